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
#' A row that cannot be computed is `NA`, with a warning that says why. With `strata`, each row's
#' log ratios are pooled by inverse variance, the degrees of freedom are summed, and the stratum
#' estimates are kept as `by_stratum`. Each stratum needs two clusters and some events in each arm.
#' The pooled interval is too narrow unless strata have about 20 clusters an arm, and warns.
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
                    control = NULL, subset, level = 0.95, ...) {
  check_no_dots(..., .in = "crtrest")
  options <- list(
    estimator = if (!is.null(estimator)) check_word(estimator, "estimator", names(estimators)),
    jackknife = check_flag(jackknife, "jackknife"), control = control, level = check_level(level)
  )
  columns <- rlang::enquos(
    time = time, ref_events = ref_events, ref_time = ref_time, pair = pair, strata = strata,
    cluster = cluster, subset = subset
  )
  analyse(new_request("crtrest", formula, data, columns, NULL, options, parent.frame()))
}

# Each estimator's name, the arguments that it needs, and its columns with their powers.
estimators <- list(
  r1 = list(name = "ratio of mean counts", needs = character(), power = c(events = 1L)),
  r2 = list(name = "ratio of mean cluster-level rates", needs = "time", power = c(rate = 1L)),
  r3 = list(name = "ratio of event rates", needs = "time", power = c(events = 1L, time = -1L)),
  r4 = list(
    name = "double ratio of counts", needs = "ref_events", power = c(events = 1L, ref_events = -1L)
  ),
  r5 = list(
    name = "double ratio of event rates", needs = c("time", "ref_events", "ref_time"),
    power = c(events = 1L, time = -1L, ref_events = -1L, ref_time = 1L)
  )
)

ratio_rows <- function(estimator, jackknife = TRUE) {
  paste0(estimator, c("", "*", if (jackknife && !estimator %in% c("r1", "r2")) "*(J)"))
}

choose_estimator <- function(estimator, columns) {
  given <- intersect(estimators$r5$needs, columns)
  if (is.null(estimator)) {
    matching <- Filter(function(x) setequal(x$needs, given), estimators)
    if (length(matching) == 0) {
      crt_abort(
        "With ", listed(code_text(given)), ", name the `estimator`: r2 and r3 use `time`, ",
        "r4 uses `ref_events`, and r5 uses those and `ref_time`."
      )
    }
    return(names(matching)[1])
  }
  lacking <- setdiff(estimators[[estimator]]$needs, given)
  if (length(lacking) > 0) {
    crt_abort("Estimator ", estimator, " needs ", listed(code_text(lacking)), ".")
  }
  estimator
}

run_crtrest <- function(request) {
  options <- request$options
  estimator <- choose_estimator(options$estimator, given_columns(request))
  # Columns that the estimator does not use must not cost rows.
  unused <- setdiff(estimators$r5$needs, estimators[[estimator]]$needs)
  used <- replace(
    request, "columns", list(request$columns[setdiff(names(request$columns), unused)])
  )
  idle <- intersect(unused, names(request$columns))
  if (length(idle) > 0 && is.null(request$rows)) {
    crt_note("Estimator ", estimator, " does not use ", listed(code_text(idle), last = "or"), ".")
  }
  trial <- read_trial(used, "rate", function(trial) if (!trial$matched) strata_without_events(trial))
  totals <- ratio_totals(trial)
  check_ratio_trial(trial, totals, request)
  plan <- plan_ratio(trial, estimator, options$jackknife)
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
    estimand = ratio_estimand(estimator), estimator = estimator,
    by_stratum = do.call(rbind, lapply(seq_along(out$df)[-1], function(j) {
      table_of(j, trial$strata[j - 1])
    })),
    units = c(
      plan[c("layout", "order", "power", "matched")],
      list(kind = "ratio", columns = ratio_columns(totals, plan), stratum = trial$clusters$stratum)
    )
  )
}

# Cluster totals, as matrices with a column for each trial.
ratio_totals <- function(trial) {
  target <- cell_sums(trial)
  totals <- list(events = target$y, time = target$size, rate = target$y / target$size)
  if (!is.null(trial$ref_events)) {
    ref <- cell_sums(trial, y = trial$ref_events, size = trial$ref_time %||% 1)
    totals <- c(totals, list(ref_events = ref$y, ref_time = ref$size))
  }
  totals
}

plan_ratio <- function(trial, estimator, jackknife = TRUE) {
  order <- order(trial$clusters$stratum)
  list(
    rows = ratio_rows(estimator, jackknife), power = estimators[[estimator]]$power, order = order,
    layout = kernel_layout(trial$clusters$arm[order], trial$clusters$stratum[order]),
    matched = trial$matched
  )
}

ratio_columns <- function(totals, plan) {
  columns <- totals[names(plan$power)]
  if (is.unsorted(plan$order)) columns <- lapply(columns, function(x) x[plan$order, , drop = FALSE])
  stats::setNames(columns, letters[seq_along(columns)])
}

ratio_kernel <- function(totals, plan) {
  .Call(ffi_ratio, list(
    columns = ratio_columns(totals, plan), power = plan$power, layout = plan$layout,
    matched = plan$matched, jackknife = length(plan$rows) == 3, trials = ncol(totals$events)
  ))
}

add_ratio_summaries <- function(cells, totals, estimator) {
  needs <- estimators[[estimator]]$needs
  if (!"time" %in% needs) cells$time <- NULL
  for (name in setdiff(needs, "time")) cells[[name]] <- totals[[name]]
  cells$summary <- if ("time" %in% needs) totals$rate else totals$events
  cells$summary[is.nan(cells$summary)] <- NA
  cells
}

ratio_estimand <- function(estimator) {
  if (estimator %in% c("r4", "r5")) {
    text <- "direct effect (anything that the non-target group shares cancels out)"
    return(list(kind = "direct", text = text, label = "direct effect"))
  }
  label <- switch(estimator, r1 = "average count", r2 = "average cluster", "average participant")
  list(kind = "marginal", text = "total effect (direct and indirect together)", label = label)
}
