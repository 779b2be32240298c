#' Ratio estimators of a rate ratio
#'
#' The five estimators of Ma et al. (2022), each plain and with its small-sample bias taken off
#' (starred). They need only cluster totals. With few clusters, report the last row.
#'
#' | | Ratio of | Needs | Estimates |
#' |---|---|---|---|
#' | r1 | mean counts | events | total effect |
#' | r2 | mean cluster rates | `time` | total effect |
#' | r3 | overall rates | `time` | total effect |
#' | r4 | target to non-target counts | `ref_events` | direct effect |
#' | r5 | target to non-target rates | `time`, `ref_events`, `ref_time` | direct effect |
#'
#' If `ref_events` comes from a baseline period or is a negative control outcome, which the
#' intervention cannot change, r4 and r5 estimate the total effect.
#'
#' A row that cannot be computed is `NA`, with a warning that says why.
#'
#' With `strata`, the plain log ratios are averaged by the strata's shares of the clusters, and the
#' bias is taken off once. The stratum estimates are kept as `by_stratum`. Each stratum needs two
#' clusters and some events in each arm. `pooling = "variance"` weights each row by its inverse
#' variance instead, as the papers do. That interval is too narrow unless strata have about 20
#' clusters an arm, and warns. So does r3 over five or more strata of two clusters an arm, or
#' where the clusters' person-time has a coefficient of variation over 0.65.
#'
#' With `adjust`, the estimator is a standardised rate ratio, as in [crt_marginal()], and has one
#' row, with a jackknife standard error. r2 is for the average cluster and r3 for the average unit
#' of person-time; r1 gives every cluster one unit of time. r4 and r5 divide the target group's
#' ratio by the non-target group's, which is adjusted only for the covariates that describe whole
#' clusters.
#'
#' In a matched set of more than two, the clusters of each arm stand as one, by their means.
#'
#' The t statistic is the log estimate over its standard error, and p is two-sided. The t and p
#' printed by Ma and Cheung (2022) for Stata are not; see `vignette("stata-sas")`.
#'
#' @inheritParams clan
#' @param formula A formula, `events ~ arm`, for a trial with two arms.
#' @param time The numeric column of person-time in the target group, or `NULL`.
#' @param ref_events,ref_time The numeric columns of events and person-time in the non-target
#'   group, or `NULL`.
#' @param cluster The column of cluster ids, within which rows are summed, or `NULL` if each row
#'   is a cluster.
#' @param estimator A string, `"r1"` to `"r5"`. If `NULL`, events alone give r1, `time` r2,
#'   `ref_events` r4, and all four columns r5.
#' @param jackknife `TRUE` or `FALSE`: add a row with the jackknife variance, for r3 to r5?
#' @param pooling A string: weight strata by their `"size"` in clusters, or by inverse `"variance"`.
#' @param variance A string. The standard error always allows each arm its own variance. `"pooled"`
#'   has the papers' degrees of freedom, which are too many if the arms have different numbers of
#'   clusters, and `"unequal"` has Satterthwaite's.
#' @return A [crt_fit].
#' @references
#' Ma X, Milligan P, Lam KF, Cheung YB (2022). Ratio estimators of intervention effects on event
#' rates in cluster randomized trials. *Statistics in Medicine* 41(1), 128-145.
#'
#' Ma X, Cheung YB (2022). crtrest: a command for ratio estimators of intervention effects on event
#' rates in cluster randomized trials. *Stata Journal* 22(4).
#' @examples
#' crtrest(y1 ~ group, matched_pairs, ref_events = y0, pair = pair)
#'
#' crtrest(episodes ~ arm, malaria, time = years, cluster = village, estimator = "r3")
#' @export
crtrest <- function(formula, data, time = NULL, ref_events = NULL, ref_time = NULL, pair = NULL,
                    strata = NULL, cluster = NULL, estimator = NULL, jackknife = TRUE,
                    control = NULL, subset, level = 0.95, pooling = c("size", "variance"),
                    adjust = NULL, variance = c("pooled", "unequal"), ...) {
  check_no_dots(..., .in = "crtrest")
  options <- list(
    estimator = if (!is.null(estimator)) check_word(estimator, "estimator", names(estimators)),
    jackknife = check_flag(jackknife, "jackknife"), control = control, level = check_level(level),
    pooling = check_choice(pooling, "pooling", ratio_choices$pooling),
    variance = check_choice(variance, "variance", ratio_choices$variance)
  )
  columns <- rlang::enquos(
    time = time, ref_events = ref_events, ref_time = ref_time, pair = pair, strata = strata,
    cluster = cluster, subset = subset
  )
  request <- new_request(
    "crtrest", formula, data, columns, list(adjust = enquo(adjust)), options, parent.frame()
  )
  run_analysis(if (is.null(request$adjust)) run_crtrest else run_adjusted_ratio, request)
}

ratio_choices <- list(pooling = c("size", "variance"), variance = c("pooled", "unequal"))

crtrest_method <- function() {
  rows <- unlist(lapply(names(estimators), ratio_rows))
  new_method(
    "crtrest",
    names = lapply(stats::setNames(nm = rows), function(row) {
      list(estimator = substr(row, 1, 2), jackknife = TRUE)
    }),
    fit = run_crtrest, stacked = stacked_ratio, text = ratio_text, references = ratio_references(),
    plan = function(trial, options) {
      plan_ratio(trial, options$estimator, options$jackknife, options)
    },
    choices = ratio_choices, refuses = ratio_refusal, rows = ratio_rows_of,
    usual = ratio_leads,
    leads = function(question) if (!question$adjusted) ratio_leads(question),
    title = ratio_title,
    adapt = function(request) without_periods(without_covariates(request)),
    owns = function(request) is.null(request$adjust),
    units = function(trial, plan, effect = NULL) ratio_units(trial, ratio_totals(trial), plan),
    footnotes = function(fit) {
      paste0("The table gives ", headline(fit)$method, ", in which * marks a correction for bias.")
    },
    advise = advise_estimator
  )
}

ratio_leads <- function(question) {
  c(if (!"time" %in% question$columns) "r1*", "r2*", "r3*(J)", "r4*(J)", "r5*(J)")
}

# A warning about a row that is NA belongs to that row.
ratio_rows_of <- function(fit, name) {
  rows <- fit$table[fit$table$method == name, ]
  if (anyNA(rows$estimate)) repeat_notes(notes_about(fit, "row"))
  rows
}

run_crtrest <- function(request) {
  options <- request$options
  read <- read_ratio_trial(request, function(trial) {
    if (!trial$matched) strata_without_events(trial)
  })
  trial <- read$trial
  estimator <- read$estimator
  totals <- ratio_totals(trial)
  check_ratio_trial(trial, totals, request)
  plan <- plan_ratio(trial, estimator, options$jackknife, options)
  out <- ratio_kernel(totals, plan)
  explain_ratio(trial, plan, out)
  rows <- seq_along(plan$rows)
  table_of <- function(j, term) {
    wald_table(
      term, plan$rows, "irr", out$estimate[rows, j], out$se[rows, j], out$df[j], options$level
    )
  }
  cells <- cell_table(trial, "cluster", drop(totals$events), drop(totals$time))
  cells <- add_ratio_summaries(cells, lapply(totals, drop), estimator)
  new_fit(
    request, trial, cells,
    table = table_of(1, trial$terms), vcov = matrix(out$se[max(rows), 1]^2), headline = max(rows),
    title = paste0("Ratio estimator ", estimator, ": ", estimators[[estimator]]$name),
    estimand = plan$estimand, estimator = estimator,
    by_stratum = do.call(rbind, lapply(seq_along(out$df)[-1], function(j) {
      table_of(j, trial$strata[j - 1])
    })),
    units = ratio_units(trial, totals, plan)
  )
}
