# Coverage, bias and warnings of each default on the hard trials, and of the call that it advises.
# For another look, set REPS, SEED, or the patterns TRIALS and ANALYSES, in the environment.

folder <- Sys.getenv("CRTKIT_DATA")
source("bench/scenarios.R", local = TRUE)

usual <- c("clan", "glmm", "gee", "marginal")
# A trial has a generator, the true effect on the scale of the analysis, and the arguments of its
# analyses. `truth` may name analyses whose estimand differs from the first value, or the
# `advised` call.
trial <- function(draw, truth, effect, ..., formula = y ~ arm, by = usual, term = 1) {
  arguments <- list(formula = formula, cluster = "cl", effect = effect, ...)
  if (effect %in% c("irr", "ird")) arguments$time <- "t"
  if (effect %in% c("rr", "rd", "ird")) by <- setdiff(by, "glmm")
  draw <- substitute(draw)
  env <- parent.frame()
  list(
    draw = function() eval(draw, env), truth = truth, arguments = arguments, by = by, term = term
  )
}

reps <- as.integer(Sys.getenv("REPS", 1500))

ratio <- function(name) function(effect, ...) crtrest(..., estimator = name)
analyses <- list(
  clan = clan, glmm = crt_glmm, gee = crt_gee, marginal = crt_marginal,
  r2 = ratio("r2"), r3 = ratio("r3"), r5 = ratio("r5"),
  cox = function(effect, ...) crt_cox(...),
  permutation = function(...) crt_permute(hush(clan(...))),
  both = function(...) crt_glmm(..., random = "both"),
  robust = function(...) crt_glmm(..., random = "both", variance = "robust"),
  exposure = function(...) crt_glmm(..., random = "both", timing = "exposure"),
  decay = function(...) crt_glmm(..., random = "decay"),
  person = function(...) crt_glmm(..., random = "both", person = "id"),
  nested = function(...) crt_gee(..., corstr = "nested", variance = "md")
)

# The headline's estimate and limits on the scale of the analysis, and the fit's first finding that
# has a remedy. `analyse` is a function of the data.
attempt <- function(analyse, data, term) {
  force(data)
  fit <- tryCatch(hush(analyse(data)), crtkit_error = function(e) NULL)
  if (is.null(fit)) {
    return(list(values = rep(NA, 3), levels = character()))
  }
  values <- c(coef(fit)[1], confint(fit)[1, ])
  if (is.character(term)) {
    fit <- hush(summary(fit))
    row <- fit$coefficients[fit$coefficients$term == term, ]
    values <- row$estimate + c(0, -1, 1) * qt(0.975, row$df) * row$std.error
  }
  table <- as.data.frame(crt_check(fit))
  list(values = values, levels = table$level, remedy = head(na.omit(table$remedy), 1))
}

# A remedy without what the trial's own call had.
remedy_label <- function(call, arguments) {
  code <- vapply(as.list(call)[-(1:3)], deparse1, "")
  kept <- c(setdiff(names(arguments), c("variance", "effect")), "estimator")
  new <- code[!names(code) %in% kept & code != deparse1(arguments$effect)]
  toString(c(paste0(call[[1]], "()"), sub(" = [~!].*", "", sprintf("%s = %s", names(new), new))))
}

# `judged` gives a result's figures, named by their limits. If one is within two Monte Carlo errors
# of its limit, the row gets five times the trials.
measure <- function(trial, analyse, truth, judged) {
  set.seed(as.integer(Sys.getenv("SEED", 1)))
  run <- function(n) {
    replicate(n, attempt(analyse, trial$draw(), trial$term), simplify = FALSE)
  }
  runs <- run(reps)
  result <- summarise_runs(runs, truth)
  limits <- judged(result)
  limit <- as.numeric(names(limits))
  if (any(abs(limits - limit) < 2 * sqrt(limit * (1 - limit) / reps), na.rm = TRUE)) {
    result <- summarise_runs(c(runs, run(4 * reps)), truth)
  }
  result
}

summarise_runs <- function(runs, truth) {
  values <- t(sapply(runs, `[[`, "values"))
  has <- function(level) vapply(runs, function(run) level %in% run$levels, TRUE)
  covered <- values[, 2] <= truth & truth <= values[, 3]
  list(
    coverage = mean(covered, na.rm = TRUE), warned = mean(has("warning")),
    remarked = mean(has("remark")),
    silent = mean(!covered & !has("warning"), na.rm = TRUE), refused = mean(is.na(covered)),
    bias = sprintf("%.2f", (mean(values[, 1], na.rm = TRUE) - truth) / sd(values[, 1], TRUE)),
    remedies = unlist(lapply(runs, `[[`, "remedy")), trials = length(runs)
  )
}

marked <- function(x, missed) paste0(percent(x), if (missed) " !")
one_row <- function(trial, label, name) {
  truth <- function(name) trial$truth[[max(match(name, names(trial$truth), 0), 1)]]
  balanced <- grepl("^(balanced|8 pairs($|, binary))", label)
  analyse <- function(data) do.call(analyses[[name]], c(trial$arguments, list(data = quote(data))))
  own <- measure(trial, analyse, truth(name), function(x) {
    c(`0.07` = if (x$coverage < 0.9) x$silent, if (balanced) c(`0.05` = x$warned))
  })
  counts <- table(own$remedies)
  advised <- c("", "", "")
  if (max(counts, 0) >= 0.1 * own$trials) {
    call <- str2lang(names(which.max(counts)))
    other <- sub("crt_", "", call[[1]])
    if (!other %in% c("clan", "marginal") || "average" %in% names(call)) other <- name
    known <- intersect(c("advised", other), names(trial$truth))
    then <- measure(trial, function(data) eval(call), truth(c(known, "")[1]), function(x) {
      c(`0.93` = x$coverage, `0.98` = x$coverage)
    })
    advised <- c(
      remedy_label(call, trial$arguments),
      marked(then$coverage, abs(then$coverage - 0.955) > 0.025), then$bias
    )
  }
  noisy <- balanced && own$warned >= 0.05
  c(
    label, name, percent(own$coverage), own$bias, marked(own$warned, noisy),
    percent(own$remarked), marked(own$silent, own$coverage < 0.9 && own$silent > 0.07),
    percent(own$refused), advised
  )
}

measure_trials <- function(trials) {
  trials <- trials[grepl(Sys.getenv("TRIALS"), names(trials))]
  by <- lapply(trials, `[[`, "by")
  grid <- data.frame(label = rep(names(by), lengths(by)), name = unlist(by, use.names = FALSE))
  grid <- grid[grepl(Sys.getenv("ANALYSES"), grid$name), ]
  rows <- on_two_cores(seq_len(nrow(grid)), function(i) {
    one_row(trials[[grid$label[i]]], grid$label[i], grid$name[i])
  })
  table <- stats::setNames(as.data.frame(do.call(rbind, rows)), c(
    "trial", "analysis", "covers", "bias", "warns", "remarks", "misses in silence", "refused",
    "advised call", "it covers", "its bias"
  ))
  list(hard_summary(table), table)
}

# The rows in three bands of coverage.
hard_summary <- function(table) {
  number <- function(name) as.numeric(sub(" !$", "", table[[name]]))
  band <- cut(
    number("covers"), c(0, 90, 93, 101), c("under 90", "90 to 93", "93 or more"), right = FALSE
  )
  each <- function(name) sprintf("%.1f", tapply(number(name), band, mean, na.rm = TRUE))
  data.frame(
    `default covers` = levels(band), rows = c(table(band)), `mean warns` = each("warns"),
    `mean misses in silence` = each("misses in silence"),
    `mean cover of the advised call` = sub("NaN", "", each("it covers")), check.names = FALSE
  )
}
