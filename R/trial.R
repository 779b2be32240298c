# The input layer. read_trial() turns a request into the checked arrays that every method uses:
#
#   by row       y, size, ref_events, ref_time; codes cluster, period, cell (cluster-period) and
#                row_arm (from 1); rows, their positions in the data. size and ref_time may be one
#                number. For a hazard ratio, entry and exit. With `missing_by`, seen. Any sampling
#                weights, which average 1; what was received; and the codes of any subcluster.
#   clusters     label, id, arm (0 is control; the last period's if it changes), stratum
#   cells        cluster, period, arm, rows: cluster by cluster, and then by period
#   covariates   a column_set(), or NULL; and so are cluster_covariates, for stage two
#   facts        its design_facts(); and in a cohort, person by row
#   clock        when the periods were; and each cluster's `switch` from the control is on that
#   unit         what is counted: a "person", a "record" or a "row"
#   counted      NULL, or the trial with the strata and periods that had no events
#   factorial    NULL, or the contrasts of the arms that are its effects
#   words        the labels of the data's columns
#   origin       taken from a continuous y in C, so that large values lose no digits
#   start        where each trial's rows begin: a simulation stacks many in one of these

covariate_sets <- c(
  adjust = "covariates", adjust_clusters = "cluster_covariates", missing_by = "seen_by"
)

# `leave_out` is a function of the trial that gives TRUE for rows that the method cannot use. If
# that has the attribute `idle`, they only add nothing to a ratio, and still count in its totals.
read_trial <- function(request, outcome, leave_out = NULL) {
  source <- data_source(request)
  parts <- read_parts(request, source, outcome)
  labels <- parts$labels
  delayedAssign("whole", whole_design(request, source, labels))
  if (keeps_unseen(request)) parts <- keep_unseen(parts, outcome)
  parts <- drop_incomplete(parts, dropout_columns(parts, request, outcome))
  trial <- lay_out(parts, labels$arm$labels, outcome)
  for (unusable in c(function(trial) one_arm_strata(trial, whole), leave_out)) {
    drop <- unusable(trial)
    if (any(drop)) {
      if (all(drop)) crt_abort("No clusters are left to compare.")
      parts <- take_parts(parts, which(!drop))
      counted <- if (isTRUE(attr(drop, "idle"))) trial
      trial <- lay_out(parts, labels$arm$labels, outcome)
      trial$counted <- counted
    }
  }
  if (length(trial$periods) > 1) trial <- with_clock(trial, parts$labels$period, whole)
  check_arm_sizes(trial)
  if (is.null(request$columns$cluster)) warn_rows_as_clusters(trial, source)
  for (name in names(parts$frames)) {
    trial[[covariate_sets[[name]]]] <- covariate_columns(request[[name]], parts$frames[[name]])
  }
  if (!is.null(request$columns$size)) trial <- check_means(trial)
  trial$names$outcome <- outcome_name(request$formula[[2]])
  trial$lost <- parts$lost
  trial$words <- column_words(request$data)
  trial$unit <- row_unit(trial, request)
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
  rows <- source$rows %||% seq_len(source$n)
  labels <- read_design(request, source)
  if (is.null(request$rows) && !is.null(columns$cluster)) warn_tiny_clusters(labels$cluster)
  name_of <- function(argument) column_text(columns[[argument]])
  formulas <- request[names(request) %in% names(covariate_sets)]
  outcome_text <- expression_text(request$formula[[2]])
  numbers <- read_outcome(request, source, outcome)
  if (!is.null(columns$sampling)) {
    needed <- !is.na(numbers$y) | keeps_unseen(request)
    numbers$sampling <- read_sampling(columns$sampling, source, needed)
  }
  if (!is.null(columns$received)) numbers$received <- read_received(columns$received, source)
  list(
    rows = rows, labels = labels, numbers = numbers,
    frames = lapply(formulas[lengths(formulas) > 0], read_covariates, source),
    number_names = c(
      y = outcome_text, size = name_of("time") %||% name_of("size") %||% outcome_text,
      ref_events = name_of("ref_events"), ref_time = name_of("ref_time"),
      sampling = name_of("sampling"), received = name_of("received"),
      entry = outcome_text, exit = outcome_text, seen = outcome_text
    )
  )
}

# Whether the request is for a plain risk, rate or mean, with no weights of any kind.
is_plain_request <- function(request) {
  !keeps_unseen(request) && is.null(c(request$columns$sampling, request$columns$received)) &&
    is.null(request$options$horizon) && request_outcome(request) != "ordinal" &&
    request$options$effect != "smd"
}

# Whether it is for a risk in parallel arms, as Newcombe's interval needs.
is_plain_risk <- function(request, trial) {
  is_plain_request(request) && kind_of(trial)$bounded && trial$facts$parallel &&
    is.null(trial$factorial)
}
