# The five ratio estimators, from a request to their kernel.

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

plan_ratio <- function(trial, estimator, jackknife = TRUE, options = list()) {
  order <- order(trial$clusters$stratum)
  layout <- kernel_layout(trial$clusters$arm[order], trial$clusters$stratum[order])
  if (!trial$matched) check_stratum_sizes(trial)
  list(
    rows = ratio_rows(estimator, jackknife), power = estimators[[estimator]]$power, order = order,
    layout = layout, matched = trial$matched, by_variance = identical(options$pooling, "variance"),
    variance = options$variance %||% "pooled", needs = "totals",
    estimand = ratio_estimand(estimator)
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
    matched = plan$matched, jackknife = length(plan$rows) == 3, trials = ncol(totals$events),
    by_variance = plan$by_variance, unequal = plan$variance == "unequal"
  ))
}

# A matched trial compares within sets, and so has one variance.
ratio_parts <- function(plan, out, columns) {
  if (plan$variance == "cochran" && !plan$matched) arm_parts(out$parts[, columns], 2)
}

with_own_arms <- function(plan, trial) {
  plan$layout$arm <- c(cluster_arms(trial)[plan$order, ])
  plan
}

# The estimators of one chunk share its totals, through `trial$memo`.
stacked_ratio <- function(trial, plan, names) {
  memo <- trial$memo
  memo$ratio_totals <- memo$ratio_totals %||% ratio_totals(trial)
  out <- ratio_kernel(memo$ratio_totals, with_own_arms(plan, trial))
  at <- seq_along(trial$people)
  lapply(match(names, plan$rows), function(row) {
    list(
      estimate = out$estimate[row, at], se = out$se[row, at],
      df = out$df[at], status = out$status[row, at], parts = ratio_parts(plan, out, at)
    )
  })
}

ratio_units <- function(trial, totals, plan) {
  c(
    with_own_arms(plan, trial)[c("layout", "order", "power", "matched", "by_variance")],
    list(kind = "ratio", columns = ratio_columns(totals, plan), stratum = trial$clusters$stratum)
  )
}

ratio_estimand <- function(estimator) {
  if (estimator %in% c("r4", "r5")) {
    text <- "direct effect (anything that the non-target group shares cancels out)"
    return(list(kind = "direct", text = text, label = "direct effect"))
  }
  label <- switch(estimator, r1 = "average count", r2 = "average cluster", "average participant")
  list(kind = "marginal", text = "total effect (direct and indirect together)", label = label)
}

check_stratum_sizes <- function(trial) {
  stratum <- trial$clusters$stratum
  single <- which(tabulate(2L * stratum + trial$clusters$arm - 1L) < 2)
  if (length(single) > 0) {
    crt_abort(
      "There is only one cluster in ", listed(arm_of_stratum(trial, single)),
      ". If the strata are matched sets, give them as `pair`. Otherwise use clan()."
    )
  }
}

# `group` counts the two arms of each stratum in turn.
arm_of_stratum <- function(trial, group) {
  paste0(
    "arm ", quoted(trial$arms[(group - 1) %% 2 + 1]),
    if (length(trial$strata) > 1 && !trial$matched) {
      paste(" of stratum", trial$strata[(group + 1) %/% 2])
    }
  )
}

add_ratio_summaries <- function(cells, totals, estimator) {
  needs <- estimators[[estimator]]$needs
  if (!"time" %in% needs) cells$time <- NULL
  for (name in setdiff(needs, "time")) cells[[name]] <- totals[[name]]
  cells$summary <- if ("time" %in% needs) totals$rate else totals$events
  cells$summary[is.nan(cells$summary)] <- NA
  cells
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
  estimator
}

read_ratio_trial <- function(request, leave_out, standardised = FALSE) {
  estimator <- choose_estimator(request$options$estimator, given_columns(request))
  # Columns that the estimator does not use must not cost rows.
  unused <- setdiff(estimators$r5$needs, estimators[[estimator]]$needs)
  used <- replace(
    request, "columns", list(request$columns[setdiff(names(request$columns), unused)])
  )
  idle <- intersect(unused, names(request$columns))
  if (length(idle) > 0 && is.null(request$rows)) {
    crt_note(
      advice = c(
        "Estimator ", estimator, " does not use ", listed(code_text(idle), last = "or"), "."
      )
    )
  }
  options <- replace(request$options, c("estimator", "standardised"), list(estimator, standardised))
  list(trial = read_supported(used, leave_out, options), estimator = estimator)
}

without_periods <- function(request) {
  request$columns$period <- request$options$per <- NULL
  request
}
