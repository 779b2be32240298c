#' Hazard ratios, with a cluster jackknife
#'
#' Fits Cox's model with the survival package, as if rows were independent, and takes the standard
#' error from refitting it without each cluster, or each matched set, in turn. With few clusters
#' that keeps its error rate, where the robust standard error of `coxph()` rejects far too often.
#'
#' The hazard ratio is averaged over clusters, weighting each by its events, and is conditional on
#' any covariates. It assumes proportional hazards; `plot()` draws the Kaplan-Meier curves. Each
#' stratum has its own baseline hazard, and so has each level of a `strata(x)` term in `adjust`,
#' which may vary within clusters. Ties are handled by Efron's method.
#'
#' `Surv(start, stop, status)` allows delayed entry and, with a row for each interval, recurrent
#' events. The degrees of freedom are those of [crt_marginal()]. Past 300 clusters, one step of each
#' refit serves in its place.
#'
#' In [crt_study()] and [crt_calibrate()], simulated events fall at random in each person's
#' follow-up, so hazards are constant. Every trial takes a Cox fit for each cluster, so use few
#' `reps`.
#'
#' @inheritParams clan
#' @inheritParams crt_marginal
#' @param formula A formula, `Surv(time, status) ~ arm` or `Surv(start, stop, status) ~ arm`.
#' @return A [crt_fit], whose effect is `"hr"`. Its element `curves` has the Kaplan-Meier estimates.
#'   Where rows start late, it also has the cumulative `hazard`, which `plot()` then draws. For
#'   recurrent events that is the mean number of events, and `survival` has no meaning.
#' @references
#' Cox DR (1972). Regression models and life-tables. *Journal of the Royal Statistical Society B*
#' 34(2), 187-220.
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' trial <- transform(malaria, first = years / (episodes + 1))
#' fit <- crt_cox(survival::Surv(first, episodes > 0) ~ arm, trial, cluster = village)
#' fit
#' plot(fit)
#' @export
crt_cox <- function(formula, data, cluster, adjust = NULL, strata = NULL, pair = NULL,
                    control = NULL, subset, level = 0.95, sampling = NULL, ...) {
  check_no_dots(..., .in = "crt_cox")
  need_package("survival", "crt_cox()")
  options <- list(effect = "hr", control = control, level = check_level(level))
  columns <- rlang::enquos(
    cluster = cluster, strata = strata, pair = pair, subset = subset, sampling = sampling
  )
  request <- new_request(
    "crt_cox", formula, data, columns, list(adjust = enquo(adjust)), options, parent.frame()
  )
  run_analysis(run_cox, request)
}

cox_method <- function() {
  new_method(
    "crt_cox",
    names = list(cox = list()), fit = run_cox, plan = plan_cox,
    stacked = stacked_cox, text = cox_text,
    references = c(cox = reference(
      "Cox DR", "Regression models and life-tables", "J R Stat Soc B 1972;34:187-220"
    )),
    title = function(name, options) "Cox regression with a jackknife", fitted = cox_fitted,
    effect = function(effect) if (effect == "irr") "hr" else effect,
    without = function(trial, link, effect) list(offset = c(0, effect)[row_arms(trial) + 1L])
  )
}

run_cox <- function(request) {
  trial <- read_supported(request)
  plan <- plan_cox(trial, request$options)
  sums <- lapply(cell_sums(trial), c)
  check_ratio_events(trial, plan, sums)
  data <- cox_data(trial, plan)
  values <- cox_values(data, plan, !isTRUE(request$estimate_only))
  failed <- which(colSums(!is.finite(values)) > 0) - 1
  if (length(failed) > 0) {
    crt_abort(
      "The hazard ratio has no finite estimate",
      if (failed[1] > 0) paste(" without", set_label(trial, plan, failed)),
      ". Simplify `adjust`, or estimate a rate ratio with clan()."
    )
  }
  jackknife_fit(
    request, trial, plan, cell_table(trial, "cluster", sums$y, sums$size), "cox",
    jackknife(values, ncol(values)),
    title = "Cox regression with a cluster jackknife", estimand = plan$estimand,
    curves = if (!isTRUE(request$estimate_only)) {
      survival_curves(data, trial)
    }
  )
}

plan_cox <- function(trial, options) {
  need_package("survival", "A Cox model")
  set <- model_covariates(trial)
  baselines <- own_baselines(set)
  trial$covariates <- if (!is.null(set)) lapply(set, `[`, order(!set$names %in% baselines$names))
  model <- prepare_model(trial, intercept_groups(trial))
  fitted <- !model$names %in% baselines$names
  plan <- plan_jackknife(trial, model$constant[["cluster"]], model$cluster_terms)
  check_room(
    as.double(length(trial$y)) * length(model$role), "A Cox model", "Use fewer covariates."
  )
  held <- c(if (any(model$role != "arm")) "covariates", if (max(plan$group) > 1) "stratum")
  c(plan, list(
    model = model, effect = "hr", needs = "people", arms = which(model$role[fitted] == "arm"),
    fitted = fitted, baseline = baselines$code,
    estimand = list(
      kind = "marginal", label = "population average",
      text = paste0(
        "hazard ratio averaged over clusters",
        if (length(held) > 0) paste(", conditional on the", listed(held)),
        ", provided that hazards are proportional"
      )
    )
  ))
}

# The `names` of the columns that strata() terms make, and each row's `code` for their combination.
own_baselines <- function(set) {
  own <- grepl("(^|:)(survival::)?strata[(]", set$term)
  if (any(own & set$level == 0)) {
    crt_abort("strata() cannot be in an interaction. Take that term out of `adjust`.")
  }
  if (any(own)) {
    codes <- lapply(set$columns[own & !duplicated(set$term)], as.integer)
    list(names = set$names[own], code = Reduce(nested_codes, codes))
  }
}

# What survival's fitters take, in the order that they want. `row` is each one's place in the trial.
cox_data <- function(trial, plan) {
  times <- if (is.null(trial$exit)) {
    simulated_times(trial)
  } else {
    list(row = seq_along(trial$y), entry = trial$entry, exit = trial$exit, status = trial$y)
  }
  group <- plan$group[trial$cluster]
  if (!is.null(plan$baseline)) {
    group <- nested_codes(group, plan$baseline[trial$part %||% seq_along(group)])
  }
  times <- lapply(times, `[`, order(group[times$row], times$exit))
  # survival's tolerance for ties is partly absolute, so the times are in units of their own size.
  unit <- 2^round(log2(max(mean(abs(times$exit)), 1e-300)))
  y <- if (is.null(times$entry)) {
    survival::Surv(times$exit / unit, times$status)
  } else {
    survival::Surv(times$entry / unit, times$exit / unit, times$status)
  }
  x <- working_matrix(stacked_design(plan$model$design, trial))
  list(
    x = x[times$row, plan$fitted, drop = FALSE], unit = unit, group = group[times$row],
    y = if (is.null(trial$exit)) y else survival::aeqSurv(y),
    set = plan$set[trial$cluster[times$row]], row = times$row, offset = trial$offset[times$row],
    weight = trial$sampling[times$row]
  )
}

# A simulated person's events fall at random in their follow-up.
simulated_times <- function(trial) {
  row <- rep.int(seq_along(trial$y), trial$y + 1)
  status <- duplicated(row, fromLast = TRUE)
  share <- ifelse(status, stats::runif(length(row)), 1)
  exit <- share[order(row, share)] * rep_len(trial$size, length(trial$y))[row]
  entry <- c(0, exit[-length(exit)]) * duplicated(row)
  lapply(list(row = row, entry = entry, exit = exit, status = status), `[`, exit > entry)
}

cox_model <- function(data, keep = TRUE, start = NULL, resid = FALSE) {
  fitter <- if (ncol(data$y) == 2) survival::coxph.fit else survival::agreg.fit
  suppressWarnings(fitter(
    data$x[keep, , drop = FALSE], data$y[keep, ], data$group[keep], data$offset[keep], start,
    survival::coxph.control(iter.max = 50), data$weight[keep], "efron", NULL, resid = resid
  ))
}

# The residuals are the martingale's.
cox_fitted <- function(fit) {
  again <- unnoted(replan_with(plan_cox)(fit))
  data <- cox_data(again$trial, again$plan)
  observed <- stats::setNames(again$trial$y, fit$rows)
  residual <- unname(cox_model(data, resid = TRUE)$residuals)[order(data$row)]
  list(observed = observed, fitted = observed - residual, rows = TRUE)
}

# The arms' coefficients by fits: with all clusters, and then without each set.
cox_values <- function(data, plan, jackknife = TRUE, most_refits = 300) {
  fit <- function(keep, start) {
    model <- cox_model(data, keep, start)
    lost <- !(diag(as.matrix(model$var)) < 1e3 & diag(as.matrix(model$var)) > 0)
    replace(unname(model$coefficients), lost, NA)
  }
  full <- fit(TRUE, NULL)
  start <- replace(full, is.na(full), 0)
  sets <- seq_len(if (jackknife && !anyNA(full[plan$arms])) max(plan$set) else 0)
  stepped <- length(sets) > most_refits && !anyNA(full)
  values <- if (stepped) {
    full - t(cox_changes(data, full))
  } else {
    matrix(NA_real_, length(full), length(sets))
  }
  refitted <- sets[!stepped | tabulate(data$set, length(sets)) > 0.02 * length(data$set)]
  values[, refitted] <- unlist(lapply_watched(refitted, function(set) fit(data$set != set, start)))
  cbind(full, values)[plan$arms, , drop = FALSE]
}

# What one Newton step takes from the coefficients without each set.
cox_changes <- function(data, coef) {
  formula <- stats::as.formula(
    "y ~ x + strata(group)", list2env(c(data, strata = survival::strata))
  )
  weight <- data$weight %||% rep(1, length(data$set))
  model <- do.call(survival::coxph, list(
    formula, weights = weight, init = coef, x = TRUE, timefix = FALSE, robust = FALSE
  ))
  sum_by(as.matrix(stats::residuals(model, "dfbeta", weighted = TRUE)), data$set) /
    (1 - sum_by(weight, data$set) / sum(weight))
}

stacked_cox <- function(trial, plan, names) {
  jackknife <- !isTRUE(plan$estimate_only)
  none <- matrix(NA_real_, length(plan$arms), jackknife * max(plan$set) + 1)
  values <- vapply(seq_along(trial$people), function(i) {
    fits <- function() cox_values(cox_data(one_trial(trial, i), plan), plan, jackknife)
    replace(none, TRUE, tryCatch(fits(), simpleError = function(e) NA))
  }, none)
  dim(values) <- c(dim(none), length(trial$people))
  list(stacked_jackknife(values, plan, numeric(length(trial$people))))
}

# Rows that start late may be the later records of people who have had an event. Their curve is the
# cumulative `hazard`, and has no `survival` if some row plainly goes on from an event.
survival_curves <- function(data, trial) {
  arm <- row_arms(trial)[data$row]
  late <- if (starts_vary(trial$entry)) which(trial$entry > min(trial$entry))
  key <- function(time, rows) paste(trial$cluster[rows], time[rows])
  follows <- function(status) key(trial$entry, late) %in% key(trial$exit, trial$y == status)
  split_only <- length(late) == 0 || all(follows(0))
  recurrent <- !split_only && mean(follows(1)) > 0.5
  do.call(rbind, lapply(seq_along(trial$arms), function(a) {
    own <- data$y[arm == a - 1, ]
    curve <- survival::survfit(
      own ~ 1, weights = data$weight[arm == a - 1], se.fit = FALSE, timefix = FALSE, robust = FALSE
    )
    kept <- curve$n.event > 0 | seq_along(curve$time) == length(curve$time)
    start <- if (ncol(own) == 3) min(own[, 1]) else 0
    out <- data.frame(
      arm = factor(trial$arms[a], trial$arms), time = c(start, curve$time[kept]) * data$unit,
      survival = if (recurrent) NA_real_ else c(1, curve$surv[kept])
    )
    if (!split_only) out$hazard <- c(0, curve$cumhaz[kept])
    out
  }))
}

cox_text <- function(fit, cite) {
  terms <- adjusted_for(fit)
  own <- grepl("^(survival::)?strata[(]", terms)
  strata <- c(
    if (fit$design$strata > 1 && !fit$by_set) fit$design$names$strata,
    sub("^[^(]*[(](.*)[)]$", "\\1", terms[own])
  )
  c(
    paste0(
      "We fitted a Cox proportional hazards model", cite("cox"), " with terms for ",
      listed(c("arm", terms[!own]), 50),
      if (length(strata) > 0) paste(", stratified by", listed(term_labels(fit$design, strata))),
      ", and Efron's method for ties."
    ),
    jackknife_text(fit)
  )
}
