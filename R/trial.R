# The input layer. read_trial() turns a request into the checked arrays that every method uses:
#
#   by row       y, size, ref_events, ref_time; codes cluster, period, cell (cluster-period);
#                rows, their positions in the data. size and ref_time may be one number.
#   clusters     label, id, arm (0 is control; the last period's if it changes), stratum
#   cells        cluster, period, arm, rows: cluster by cluster, and then by period
#   covariates   a column_set(), or NULL
#   origin       taken from a continuous y in C, so that large values lose no digits
#   start        where each trial's rows begin: a simulation stacks many in one of these

# `leave_out` is a function of the trial that gives TRUE for rows that the method cannot use.
read_trial <- function(request, outcome, leave_out = NULL) {
  source <- data_source(request)
  parts <- read_parts(request, source, outcome)
  arms <- parts$labels$arm$labels
  parts <- drop_incomplete(parts)
  trial <- lay_out(parts, arms, outcome)
  for (unusable in c(one_arm_strata, leave_out)) {
    drop <- unusable(trial)
    if (any(drop)) {
      if (all(drop)) crt_abort("No clusters are left to compare.")
      parts <- take_parts(parts, which(!drop))
      trial <- lay_out(parts, arms, outcome)
    }
  }
  check_arm_sizes(trial)
  if (is.null(request$columns$cluster)) warn_rows_as_clusters(trial, source)
  if (!is.null(request$adjust)) trial$covariates <- covariate_columns(request$adjust, parts$frame)
  if (!is.null(request$columns$size)) trial <- check_means(trial)
  trial$names$outcome <- outcome_name(request$formula[[2]])
  trial
}

# Rows that are means have their totals in y, from which no one origin can be taken.
check_means <- function(trial) {
  if (any(trial$cells$rows > 1)) {
    crt_abort(
      "`size` is for data with one row for each cluster, or for each cluster in each period. ",
      "Where rows are people, leave `size` out."
    )
  }
  trial$origin <- 0
  trial
}

read_parts <- function(request, source, outcome) {
  columns <- request$columns
  if (!is.null(columns$pair) && !is.null(columns$strata)) {
    crt_abort("Give `pair` or `strata`, not both. If pairs lie within strata, leave `strata` out.")
  }
  rows <- source$rows %||% seq_len(source$n)
  labels <- list(arm = read_arms(request$formula, source, request$options$control))
  for (argument in c("cluster", "pair", "strata", "period")) {
    labels[[argument]] <- read_groups(columns[[argument]], source, argument)
    if (is.null(labels$cluster)) labels$cluster <- list(code = seq_along(rows), labels = rows, values = rows)
  }
  if (is.null(request$rows) && !is.null(columns$cluster)) warn_tiny_clusters(labels$cluster)
  name_of <- function(argument) {
    if (!is.null(columns[[argument]])) expression_text(columns[[argument]][[2]])
  }
  outcome_text <- expression_text(request$formula[[2]])
  list(
    rows = rows, labels = labels, numbers = read_outcome(request, source, outcome),
    frame = read_covariates(request$adjust, source),
    number_names = c(
      y = outcome_text, size = name_of("time") %||% name_of("size") %||% outcome_text,
      ref_events = name_of("ref_events"), ref_time = name_of("ref_time")
    )
  )
}

take_parts <- function(parts, keep) {
  n <- length(parts$rows)
  parts$rows <- parts$rows[keep]
  parts$labels <- lapply(parts$labels, take_labels, keep)
  parts$numbers <- lapply(parts$numbers, function(x) if (length(x) == n) x[keep] else x)
  parts$frame <- lapply(parts$frame, take_rows, keep)
  parts
}

# Rows with a missing value, and the names of the columns that have one.
find_missing <- function(columns, n) {
  has_gap <- function(x) if (is.factor(x)) sum(tabulate(x, nlevels(x))) < n else anyNA(unclass(x))
  columns <- Filter(has_gap, columns)
  gaps <- lapply(columns, function(x) {
    if (is.matrix(x)) rowSums(is.na(x)) > 0 else is.na(unclass(x))
  })
  list(rows = if (length(gaps)) rep_len(Reduce(`|`, gaps), n), columns = unique(names(columns)))
}

drop_rows <- function(parts, drop, reason) {
  if (!any(drop)) {
    return(parts)
  }
  if (all(drop)) crt_abort("No rows are left: all have ", reason, ".")
  before <- parts$labels$cluster$labels
  parts <- take_parts(parts, which(!drop))
  lost <- setdiff(before, parts$labels$cluster$labels)
  crt_note(
    "Dropped ", counted(sum(drop), "row"), " with ", reason, "; ", counted(length(lost), "cluster"),
    " lost", if (length(lost) > 0) paste0(" (", listed(lost), ")"), "."
  )
  parts
}

drop_incomplete <- function(parts) {
  named_labels <- Filter(function(x) !is.null(x$name), parts$labels)
  missing <- find_missing(c(
    stats::setNames(parts$numbers, parts$number_names[names(parts$numbers)]),
    stats::setNames(lapply(named_labels, `[[`, "code"), vapply(named_labels, `[[`, "", "name")),
    parts$frame
  ), length(parts$rows))
  parts <- drop_rows(
    parts, missing$rows, paste("missing values in", listed(code_text(missing$columns)))
  )
  # With a non-target group, a row may hold that group alone.
  if (is.null(parts$numbers$ref_events) && min(parts$numbers$size) == 0) {
    parts <- drop_rows(parts, parts$numbers$size == 0, "no follow-up time or no people")
  }
  parts
}
