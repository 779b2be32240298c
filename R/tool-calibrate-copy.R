# A fit's own trial, in the terms of crt_design().

# `arguments` are the design's layout. `order` puts the trial's clusters in the design's order, and
# `covariates` are by row, with `later` naming those that were for stage two.
copy_of_trial <- function(fit) {
  request <- request_on_rows(fit)
  request$missing_by <- request$columns$person <- NULL
  trial <- unnoted(read_trial(request, fit$design$outcome))
  trial$factorial <- NULL
  cells <- trial$cells
  sequences <- trial_sequences(trial)
  sequence <- sequences$code
  schedule <- sequences$arms
  alternating <- length(trial$arms) == 2 && nrow(schedule) == 2 &&
    all(schedule == (row(schedule) + col(schedule)) %% 2)
  sums <- lapply(cell_sums(trial, "cell", squares = TRUE), drop)
  if (any(sums$size == 0)) crt_abort("crt_calibrate() needs follow-up time in every cluster.")
  stratum <- trial$clusters$stratum
  order <- order(sequence, stratum)
  people <- trial$outcome != "rate" || (is.null(trial$ref_events) && any(cells$rows > 1))
  covariates <- numeric_covariates(trial)
  trial$covariates <- column_set(covariates, 0, names(covariates), names(covariates), "covariate")
  later <- utils::tail(names(covariates), length(trial$cluster_covariates$level))
  trial$cluster_covariates <- NULL
  list(
    trial = trial, sums = sums, order = order, people = people,
    covariates = covariates, later = later,
    allocations = exp(
      sum(lfactorial(tabulate(stratum))) - sum(lfactorial(table(stratum, sequence)))
    ),
    arguments = list(
      clusters = tabulate(sequence), outcome = trial$outcome, periods = max(cells$period),
      crossover = trial$switching && alternating,
      schedule = if (trial$switching && !alternating) schedule,
      rows = if (people) "person" else "cluster",
      pair_cor = if (trial$matched) 0, strata = if (length(trial$strata) > 1) stratum[order]
    )
  )
}

# The model's columns as numbers, under names that a simulated trial does not use.
numeric_covariates <- function(trial) {
  set <- model_covariates(trial)
  columns <- lapply(Map(column_values, set$columns, set$level), as.double)
  taken <- c(
    "cluster", "period", "size", "follow_up", "arm", "y",
    "time", "stratum", "pair", "ref_events", "ref_time"
  )
  stats::setNames(columns, make.names(c(taken, set$names), unique = TRUE)[-seq_along(taken)])
}

# A value for each cell, as a matrix of the design's clusters by periods.
by_cell <- function(copy, x, absent = 0) {
  cells <- copy$trial$cells
  at <- cbind(match(cells$cluster, copy$order), cells$period)
  replace(matrix(absent, length(copy$order), max(cells$period)), at, x)
}

# The people of each row, and their time in all.
row_amounts <- function(copy) {
  size <- rep_len(copy$trial$size, length(copy$trial$y))
  list(
    people = if (copy$trial$outcome == "rate" && copy$people) 1 + 0 * size else size, time = size
  )
}

# Groups the rows that share a cell, their covariates and their follow-up. Unless `exact`, they need
# only share each covariate's quartile, and take their group's means. Gives each row's `group`, in
# the design's order, and crt_design()'s arguments for the groups.
group_rows <- function(copy, exact) {
  trial <- copy$trial
  amounts <- row_amounts(copy)
  period <- trial$cells$period[trial$cell]
  place <- list(cluster = match(trial$cluster, copy$order), period = period)
  quartile <- function(x) {
    if (length(unique(x)) > 4) findInterval(x, stats::quantile(x, 1:3 / 4), left.open = TRUE) else x
  }
  alike <- if (exact) {
    c(copy$covariates, list(amounts$time / amounts$people), trial[names(trial) == "entry"])
  } else {
    lapply(copy$covariates, quartile)
  }
  keys <- c(place, if (copy$people) alike)
  sorted <- do.call(order, unname(keys))
  starts <- Reduce(`|`, lapply(keys, function(x) c(TRUE, diff(x[sorted]) != 0)))
  group <- replace(sorted, sorted, cumsum(starts))
  first <- sorted[starts]
  size <- sum_by(amounts$people, group)
  follow_up <- sum_by(amounts$time, group) / size
  mean_of <- function(x) x[first] + sum_by((x - x[first][group]) * amounts$people, group) / size
  table <- list2DF(c(lapply(place, `[`, first), lapply(copy$covariates, mean_of)))
  whole_cells <- length(first) == length(trial$cells$cluster)
  arguments <- if (whole_cells && (length(copy$covariates) == 0 || max(period) == 1)) {
    of_cell <- group[match(seq_along(trial$cells$cluster), trial$cell)]
    list(
      size = by_cell(copy, size[of_cell]), follow_up = by_cell(copy, follow_up[of_cell], 1),
      covariates = if (length(copy$covariates) > 0) table[-2]
    )
  } else {
    list(covariates = cbind(table, size = size, follow_up = follow_up))
  }
  list(group = group, size = size, arguments = c(copy$arguments, arguments))
}

# The design whose trials all have the real outcomes.
rerandomised_design <- function(copy) {
  trial <- copy$trial
  groups <- group_rows(copy, exact = TRUE)
  group <- groups$group
  none <- as.double(trial$outcome != "continuous")
  y <- trial$y - trial$origin
  totals <- list(y = sum_by(y, group), people = groups$size)
  arguments <- c(groups$arguments, list(
    baseline = 0.5, effect = rep(none, length(trial$terms)), rerandomise = TRUE,
    covariate_effect = if (length(copy$covariates) > 0) rep(none, length(copy$covariates))
  ))
  if (!is.null(trial$ref_events)) {
    ref <- non_target_sums(trial)
    arguments[c("ref_baseline", "ref_size")] <- list(0.5, by_cell(copy, ref$size))
    totals[c("ref_events", "ref_time")] <- lapply(ref[c("y", "size")], function(x) {
      x[trial$cell[match(seq_along(groups$size), group)]]
    })
  }
  design <- do.call(crt_design, arguments)
  is_person <- trial$outcome != "binary" && all(row_amounts(copy)$people == 1)
  if (is_person) totals$squares <- sum_by((y - (totals$y / groups$size)[group])^2, group)
  design$outcomes <- list(
    totals = totals, people = if (is_person) as.double(y[order(group)]),
    times = lapply(trial[names(trial) %in% c("entry", "exit")], `[`, order(group))
  )
  design
}

non_target_sums <- function(trial) {
  ref <- lapply(
    cell_sums(trial, "cell", y = trial$ref_events, size = trial$ref_time %||% trial$size), drop
  )
  if (any(ref$size == 0)) crt_abort("crt_calibrate() needs non-target time in every cluster.")
  ref
}
