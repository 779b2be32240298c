# crt_analyse() on 140 designs of population.R, and on real trials with their arms re-randomised.
source("bench/population.R", local = TRUE)
reps <- as.integer(Sys.getenv("REPS", 100))
attempt <- function(code) tryCatch(hush(code), crtkit_error = function(e) NULL)
excludes <- function(fit, value) if (is.null(fit)) NA else prod(confint(fit)[1, ] - value) > 0
warns <- function(fit) if (is.null(fit)) NA else "warning" %in% names(fit$notes)

one_design <- function(design) {
  set.seed(design$i)
  declared <- Filter(length, list(
    arm = "arm", cluster = "cl", strata = if (design$design == "stratified") "st",
    pair = if (design$design == "matched") "st", period = if (design$P > 1) "per",
    person = if (design$cohort) "id"
  ))
  time <- if (design$outcome == "rate") "t"
  rowMeans(na.rm = TRUE, replicate(reps, {
    trial <- hush(do.call(crt_trial, c(list(design$generate()), declared)))
    fit <- attempt(crt_analyse(y ~ arm, trial, effect = design$effect, adjust = ~x, time = time))
    mixed <- attempt(crt_glmm(
      y ~ arm, trial, effect = switch(design$outcome, binary = "or", design$effect), adjust = ~x,
      time = time, person = NULL, random = if (design$P > 1) "both" else "cluster",
      variance = if (design$P > 1) "robust" else "model"
    ))
    c(!excludes(fit, design$truth), excludes(fit, 0), excludes(mixed, 0), warns(fit), is.null(fit))
  }))
}

designs <- lapply(1:140, draw_trial)
shares <- do.call(rbind, on_two_cores(designs, one_design))
kind <- vapply(designs, `[[`, "", "design")
by_kind <- function(j, f = mean) percent(tapply(shares[, j], factor(kind, unique(kind)), f))
ordinary <- data.frame(
  design = unique(kind), covers = by_kind(1), power = by_kind(2),
  `mixed model's power` = by_kind(3), warns = by_kind(4), refused = by_kind(5), check.names = FALSE
)

# Whole clusters exchange their arms, or their sequences, within strata.
real <- function(file, formula, cluster, strata = NULL, period = NULL, then = identity, ...) {
  d <- then(read.csv(file.path(Sys.getenv("CRTKIT_DATA"), file)))
  arm <- all.vars(formula[[3]])
  cl <- match(d[[cluster]], unique(d[[cluster]]))
  per <- if (is.null(period)) 1 + 0 * cl else match(d[[period]], sort(unique(d[[period]])))
  stratum <- if (is.null(strata)) 0 * unique(cl) else d[[strata]][!duplicated(cl)]
  values <- sort(unique(d[[arm]]))
  schedule <- replace(matrix(NA, max(cl), max(per)), cbind(cl, per), match(d[[arm]], values))
  schedule <- crtkit:::filled_schedule(schedule)
  arguments <- list(formula = formula, cluster = cluster, strata = strata, period = period, ...)
  function() {
    set.seed(1)
    percent(rowMeans(na.rm = TRUE, replicate(5 * reps, {
      from <- ave(unique(cl), stratum, FUN = function(x) x[sample.int(length(x))])
      d[[arm]] <- values[schedule[cbind(from[cl], per)]]
      fit <- attempt(do.call(crt_analyse, c(arguments, data = quote(d))))
      c(!excludes(fit, 0), warns(fit))
    })))
  }
}
trials <- list(
  `MEMA kwa Vijana` = real("mkvtrial.csv", know ~ arm, "community", "stratum", adjust = ~agegp),
  SHARE = real("share.csv", kscore ~ arm, "school", adjust = ~sex),
  `Pneumococcal vaccine` = real("pneumovac.csv", bpepisodes ~ spnvac, "randunit", time = 1),
  `Ghana bed nets` = real("ghana_bednet.csv", outcome ~ bednet, "cluster", time = "follyr"),
  ZAMSTAR = real("zamstar.csv", cbind(d, n - d) ~ ecf, "cid", "country"),
  `Hong Kong` = real("hong_kong.csv", flu ~ arm, "household", adjust = ~age),
  `Kansas City` = real("kansas_city.csv", voted ~ arm, "precinct"),
  Spandana = real(
    "spandana.csv", cbind(any_mfi * households, (1 - any_mfi) * households) ~ arm, "area"
  ),
  TVSFP = real("tvsfp.csv", knowledge ~ cc, "school", adjust = ~knowledge_before),
  `Heart Health Now` = real(
    "hhn.csv", cbind(y, n - y) ~ arm, "site_id", period = "quarter", then = function(d) {
      data.frame(d, y = d$smoking_screened_num, n = d$smoking_screened_denom, arm = +(d$phase > 0))
    }
  )
)
found <- do.call(rbind, on_two_cores(trials, function(run) run()))
list(ordinary, data.frame(trial = names(trials), covers = found[, 1], warns = found[, 2]))
