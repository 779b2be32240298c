# Reads the design's columns. A row outside `subset`, or one with no outcome, is not analysed, but
# still says when its period was and which arm its cluster had.

# The labels of the design's columns, on the rows that `source` has in use.
read_design <- function(request, source) {
  columns <- request$columns
  if (!is.null(columns$pair) && !is.null(columns$strata)) {
    crt_abort("Give `pair` or `strata`, not both. If pairs lie within strata, leave `strata` out.")
  }
  read <- if (is_factorial(request$formula)) read_crossed else read_arms
  labels <- list(arm = read(request$formula, source, request$options$control))
  for (argument in c("pair", "strata", "cluster", "period", "person", "subcluster")) {
    apart <- if (argument == "cluster") lapply(labels, `[[`, "code")
    labels[[argument]] <- read_groups(columns[[argument]], source, argument, apart)
  }
  rows <- source$rows %||% seq_len(source$n)
  labels$cluster <- labels$cluster %||% list(code = seq_along(rows), labels = rows, values = rows)
  baseline <- request$options$baseline
  if (is.null(baseline)) labels else with_baseline(labels, baseline)
}

# The same for all the data, or for as many as can be read. `labels` are those of the rows in use.
whole_design <- function(request, source, labels) {
  for (rows in if (!is.null(source$rows)) unique(list(NULL, source$chosen))) {
    whole <- if_possible(read_design(request, replace(source, "rows", list(rows))))
    if (!is.null(whole) && is.null(whole$period$doubt)) {
      return(whole)
    }
  }
  labels
}

# The trial with its `clock`, and the time of each cluster's `switch` from the control.
with_clock <- function(trial, period, whole) {
  at <- match(trial$periods, whole$period$labels)
  if (anyNA(at) || is.unsorted(at)) {
    trial$clock <- period[c("time", "doubt")]
    return(trial)
  }
  time <- whole$period$time %||% seq_along(whole$period$labels)
  trial$clock <- list(time = time[at], doubt = whole$period$doubt)
  if (trial$facts$switching) {
    cells <- trial$cells
    cluster <- match(whole$cluster$labels, trial$clusters$label)[whole$cluster$code]
    when <- time[whole$period$code]
    control <- cells$arm == 0
    last <- replace(0 * trial$clusters$arm, cells$cluster[control], time[at][cells$period[control]])
    treated <- which(whole$arm$code > 1 & when > last[cluster])
    treated <- treated[order(-when[treated])]
    trial$clusters$switch <- replace(NA * last, cluster[treated], when[treated])
  }
  trial
}

# The labels of the matched sets that have one arm in all the data.
one_arm_sets <- function(whole) {
  known <- !is.na(whole$pair$code + whole$arm$code)
  arms <- first_in_cell(whole$arm$code[known], whole$pair$code[known], length(whole$pair$labels))
  setdiff(whole$pair$labels[!arms$varies], whole$pair$labels[whole$pair$code[!known]])
}
