# A design's sequences: the arm of each group of clusters in each period.

# Turns `schedule` into a matrix, which sets `periods`.
check_schedule <- function(d, arms) {
  schedule <- d$schedule
  if (is.null(schedule)) {
    return(d)
  }
  if (d$crossover) crt_abort("A design has a `schedule` or is a `crossover`, and not both.")
  if (is.character(schedule)) {
    periods <- seq_len(max(d$periods, 2))
    schedule <- switch(check_word(schedule, "schedule", c("wedge", "baseline")),
      wedge = outer(periods[-1], periods, `<=`),
      baseline = outer(seq_len(arms) - 1, periods > 1)
    )
    if (nrow(schedule) < 2) crt_abort("A stepped wedge needs `periods` of 3 or more.")
  }
  check_sequences(schedule, arms)
  if (!d$periods %in% c(1, ncol(schedule))) {
    crt_abort("`periods` must be the number of columns of `schedule`.")
  }
  d$periods <- check_whole(ncol(schedule), "periods", 1, limits$periods)
  d$schedule <- matrix(as.integer(schedule), nrow(schedule))
  d
}

check_sequences <- function(schedule, arms) {
  usable <- is.matrix(schedule) && (is.numeric(schedule) || is.logical(schedule)) &&
    setequal(schedule[!is.na(schedule)] + 0, seq_len(arms) - 1)
  if (!usable || any(rowSums(!is.na(schedule)) == 0) || any(colSums(!is.na(schedule)) == 0)) {
    crt_abort(
      "`schedule` must be a matrix of sequences by periods that holds ",
      listed(seq_len(arms) - 1, 50),
      ", and NA for a period not observed. No row or column can be all NA."
    )
  }
  if (!any(apply(schedule, 2, function(arm) length(unique(arm[!is.na(arm)])) > 1))) {
    crt_abort("`schedule` has no period in which arms can be compared.")
  }
}

arm_count <- function(design) length(design$effect) + 1L

# Sequences by periods. Without a schedule, each arm is a sequence.
design_sequences <- function(design) {
  design$schedule %||% (outer(
    seq_len(arm_count(design)) - 1L, design$crossover * (seq_len(design$periods) - 1L), `+`
  ) %% arm_count(design))
}

# The SDs that the comparison of arms rests on.
varied_sd <- function(design) {
  if (design_pattern(design) == "parallel") design$cluster_sd else design$cluster_period_sd
}

# A trial with one cluster in each sequence, and no rows.
sequence_trial <- function(design) {
  arms <- t(design_sequences(design))
  seen <- which(!is.na(arms))
  cells <- list(cluster = col(arms)[seen], period = row(arms)[seen], arm = arms[seen])
  last <- replace(integer(ncol(arms)), cells$cluster, cells$arm)
  trial <- list(
    cells = cells, periods = seq_len(nrow(arms)), clusters = list(arm = last),
    arms = seq_len(arm_count(design))
  )
  c(trial, list(facts = design_facts(trial)))
}

design_pattern <- function(design) sequence_trial(design)$facts$kind

# The rows of a closed cohort, from each cell's `people` and `eta`, which are cells by trials. The
# first people of a cluster are the same in each period.
draw_cohort <- function(generator, people, eta) {
  design <- generator$design
  cells <- generator$cells
  unit <- cells$cluster + max(cells$cluster) * (col(people) - 1)
  person <- sequence(people)
  of <- rep.int(seq_along(people), people)
  own <- stats::rnorm(max(unit) * max(people))[(unit[of] - 1) * max(people) + person]
  score <- sqrt(design$iac) * own + sqrt(1 - design$iac) * stats::rnorm(length(own))
  mean <- inverse_link(kind_of(design)$link)(eta)[of] *
    rep_len(cells$follow_up, length(people))[of]
  y <- switch(design$outcome,
    continuous = mean + design$sd * score,
    binary = as.double(stats::pnorm(score) < mean),
    rate = if (design$dispersion > 0) {
      stats::qnbinom(stats::pnorm(score), 1 / design$dispersion, mu = mean)
    } else {
      stats::qpois(stats::pnorm(score), mean)
    }
  )
  total <- sum_by(y, of)
  list(
    y = matrix(total, nrow(people)), people = people,
    rows = list(y = y, squares = matrix(sum_by((y - (total / c(people))[of])^2, of), nrow(people)))
  )
}
