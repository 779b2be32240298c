# An effect that depends on the time since a cluster's switch, or on the period. The arm's column
# stays, and further columns that sum to zero over those times make its coefficient their mean.

# `timing` may also be "trend", which has one column for an effect that builds up. The result has
# that `kind` and the `labels` of the times. For "calendar" it has their `periods`, and otherwise
# those that are `controlled` by clusters in the same period.
plan_timing <- function(trial, options) {
  timing <- if (is.null(options$exposure)) options$timing else "exposure"
  if (is.null(timing) || timing == "immediate") {
    return(NULL)
  }
  cells <- trial$cells
  both <- which(first_in_cell(cells$arm + 1L, cells$period, max(cells$period))$varies)
  if (length(trial$arms) > 2 || length(trial$periods) < 2 || length(both) == 0) {
    crt_abort("`timing` is for two arms, side by side over several periods. Leave `timing` out.")
  }
  if (timing == "calendar") {
    return(list(kind = timing, labels = trial$periods[both], periods = both))
  }
  if (trial$facts$kind == "crossover") {
    crt_abort("A crossover has no time since the switch. Use timing = \"calendar\".")
  }
  plan <- list(kind = timing, time = period_times(trial), switch = trial$clusters$switch)
  since <- c(exposure_times(plan, cells, as.matrix(cells$arm)))
  controlled <- setdiff(since[cells$period %in% both], 0)
  window <- options$exposure
  if (!all(window %in% controlled)) {
    bare <- setdiff(window, controlled)
    crt_abort(
      "No cluster at ", plural(length(bare), "time"), " ", runs(bare),
      " since the switch was seen ",
      "beside a control, so the effect there would rest on the model alone.",
      advice = c("Choose `exposure` from ", runs(sort(controlled)), "."), id = "unsupported"
    )
  }
  c(plan, list(labels = sort(setdiff(since, 0)), controlled = controlled, window = window))
}

# Each time's effect as a sum of the arm's coefficient and the other columns': times by columns. The
# effects in the `window`, or else all, average to that coefficient.
timing_coding <- function(timing) {
  inside <- timing$labels %in% (timing$window %||% timing$labels)
  last <- max(which(inside))
  coding <- diag(length(inside))
  coding[last, ] <- -inside
  coding[, -last, drop = FALSE]
}

# Periods since each cluster was first seen in the intervention, counting that one, or 0 in
# control. `arms` and the result are cells by trials. The trial's own `switch` may be earlier than
# its cells show, but is not known for arms that were drawn again.
exposure_times <- function(timing, cells, arms) {
  unit <- cells$cluster + max(cells$cluster) * (col(arms) - 1L)
  time <- rep_len(timing$time[cells$period], length(arms))
  treated <- rev(which(arms > 0))
  first <- replace(integer(max(unit)), unit[treated], time[treated])
  own <- rep(colSums(arms != cells$arm) == 0, each = max(cells$cluster))
  first[own] <- pmin(first[own], timing$switch %||% NA, na.rm = TRUE)
  (arms > 0) * (time - first[unit] + 1L)
}

# Which of the times each cell's effect is for, or 0.
effect_times <- function(timing, cells, arms) {
  if (timing$kind == "calendar") {
    (arms > 0) * match(cells$period, timing$periods, 0L)
  } else {
    (arms > 0) * pmax(findInterval(exposure_times(timing, cells, arms), timing$labels), 1)
  }
}

# The columns, each with a value for every cell of every trial.
timing_values <- function(timing, cells, arms) {
  time <- effect_times(timing, cells, arms)
  if (timing$kind == "trend") {
    return(list(c((time > 0) / pmax(time, 1))))
  }
  coding <- timing_coding(timing)
  lapply(seq_len(ncol(coding)), function(j) c(0, coding[, j])[time + 1])
}

timing_columns <- function(trial) {
  timing <- trial$timing
  values <- if (!is.null(timing)) timing_values(timing, trial$cells, as.matrix(trial$cells$arm))
  if (length(values) > 0) {
    last <- max(timing$window %||% 0)
    names <- paste0(trial$terms, ":", timing$kind, timing$labels[timing$labels != last])
    column_set(lapply(values, `[`, trial$cell), 0, names, timing$kind, "timing")
  }
}
