# R's side of the boundary with C. The codes are in the order of src/kernel.h.

statuses <- c(
  "ok", "no convergence", "singular", "no events", "no variation", "no expected",
  "not positive", "empty jackknife", "negative variance"
)

status_name <- function(code) statuses[code + 1]

# What a failed fit is put down to.
status_reasons <- c(
  "no convergence" = "the model did not converge", singular = "the model could not be estimated",
  "no expected" = "the covariates predicted the outcome perfectly",
  "no events" = "an arm has no events",
  "no variation" = "there is no variation between clusters",
  "not positive" = paste(
    "the bias correction is as large as the estimate,",
    "as when one cluster holds nearly all the events"
  ),
  "empty jackknife" = "leaving out one cluster leaves a denominator of zero",
  "negative variance" = "the matched jackknife variance is not positive"
)

status_code <- function(name) match(name, statuses) - 1

link_code <- function(link) match(link, c("identity", "log", "logit")) - 1L

variance_choices <- c("pooled", "unequal", "cochran")

own_variances <- function(options) (options$variance %||% "pooled") != "pooled"

variance_code <- function(variance) match(variance %||% "pooled", variance_choices) - 1L

# A trial's rows, grouped by "cluster" or by "cell" (cluster-period).
kernel_rows <- function(trial, by = "cluster", y = trial$y, size = trial$size) {
  list(
    y = y, size = size, origin = trial$origin, cell = trial[[by]],
    cells = if (by == "cell") length(trial$cells$cluster) else length(trial$clusters$arm),
    start = trial$start, people = trial$row_people, squares = trial$row_squares,
    rough = !is.null(trial$rough)
  )
}

# `arm` counts from 0 for control, and may have a column for each trial. `x` are covariates.
kernel_layout <- function(arm, stratum = NULL, arms = max(arm) + 1, x = NULL) {
  stratum <- if (is.null(stratum)) rep(1L, NROW(arm)) else dense_codes(stratum)
  list(
    arm = as.integer(arm), arms = as.integer(arms), stratum = stratum, strata = max(stratum), x = x
  )
}

is_small_code <- function(x) is.integer(x) && min(x) >= 0 && max(x) <= length(x)

# Codes from 1, in the order of the sorted values.
dense_codes <- function(x) {
  if (!is_small_code(x)) {
    return(match(x, sort(unique(x))))
  }
  if (min(x) == 0) x <- x + 1L
  used <- tabulate(x) > 0
  if (all(used)) as.vector(x) else cumsum(used)[as.vector(x)]
}

# Dense codes for the pairs that occur, in the order of `outer` and then of `inner`.
nested_codes <- function(outer, inner) {
  inners <- max(inner)
  if (as.double(max(outer)) * inners > .Machine$integer.max) inners <- as.double(inners)
  dense_codes((outer - 1L) * inners + inner)
}

# Totals of y (less the trial's origin) and size, as matrices with a column for each trial.
cell_sums <- function(trial, by = "cluster", ..., squares = FALSE) {
  .Call(ffi_sums, list(
    rows = kernel_rows(trial, by, ...), squares = squares, family = kind_of(trial)$family
  ))
}

stage_two <- function(layout, y, weight = rep(1, length(y))) {
  fit <- .Call(ffi_wls, list(layout = layout, y = as.double(y), weight = as.double(weight)))
  c(lapply(fit[names(fit) != "vcov"], c), fit["vcov"])
}

# Sums of x, a vector or a matrix's rows, in the order of the sorted groups.
sum_by <- function(x, group) {
  if (!is_small_code(group)) group <- dense_codes(group)
  sums <- .Call(ffi_sum_by, list(x = as.double(x), group = group))
  if (is.matrix(x)) sums else c(sums)
}

first_in_cell <- function(x, cell, cells) {
  .Call(ffi_first, list(x = x, cell = cell, cells = as.integer(cells)))
}

# A data frame of columns that are known to be of one length.
as_table <- function(columns) {
  attributes(columns) <- list(
    names = names(columns), class = "data.frame", row.names = c(NA, -length(columns[[1]]))
  )
  columns
}

as_factor <- function(code, levels) `attributes<-`(code, list(levels = levels, class = "factor"))

# The t test of clan() on one value for each cluster, with that choice of `variance`.
compare_clusters <- function(layout, value, variance, df_lost = 0L) {
  n <- length(value)
  lapply(.Call(ffi_clan, list(
    rows = list(
      y = as.double(value), size = 1, origin = 0, cell = seq_len(n), cells = n, start = c(0L, n),
      rough = FALSE
    ),
    layout = layout, outcome = NULL, design = NULL, family = kind_of("continuous")$family,
    link = link_code("identity"), weights = 0L, arithmetic = FALSE, crossover = FALSE,
    variance = variance_code(variance), df_lost = df_lost, group = layout$stratum,
    groups = layout$strata
  )), c)
}
