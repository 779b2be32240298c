# Cochran and Cox's interval and test. Their critical value averages the arms' own t values,
# weighted by their shares of the variance. `parts` has those `share`s and each one's `df`, with
# a row for each arm and a column for each estimate.

# A kernel gives, for each estimate, the arms' variances and then their df. Or it gives nothing.
arm_parts <- function(x, arms) {
  if (length(x) > 0) {
    x <- matrix(x, 2 * arms)
    variance <- x[seq_len(arms), , drop = FALSE]
    df <- x[-seq_len(arms), , drop = FALSE]
    list(
      share = variance / rep(colSums(variance), each = arms),
      df = ifelse(variance > 0, pmax(df, 1e-3), NA)
    )
  }
}

# The value that is passed with this `log_tail` chance, which may differ by estimate.
cochran_critical <- function(parts, log_tail) {
  log_tail <- rep(log_tail, each = nrow(parts$df))
  own <- stats::qt(log_tail, parts$df, lower.tail = FALSE, log.p = TRUE)
  colSums(parts$share * own, na.rm = TRUE)
}

# The df at which t has that critical value, so that the interval at this `level` is a t interval.
cochran_df <- function(parts, level) {
  tail <- (1 - level) / 2
  critical <- cochran_critical(parts, log(tail))
  exp(bisect_columns(
    log(parts$df), function(x) stats::pt(critical, exp(x), lower.tail = FALSE) > tail
  ))
}

# The two-sided level at which `t` is the critical value.
cochran_p <- function(parts, t) {
  t <- abs(t)
  own <- stats::pt(rep(t, each = nrow(parts$df)), parts$df, lower.tail = FALSE, log.p = TRUE)
  2 * exp(bisect_columns(matrix(own, nrow(parts$df)), function(x) cochran_critical(parts, x) > t))
}

# For each column of `ends`, the point within its range at which `too_low` turns FALSE.
bisect_columns <- function(ends, too_low) {
  rows <- c(split(ends, row(ends)), na.rm = TRUE)
  low <- do.call(pmin, rows)
  width <- do.call(pmax, rows) - low
  for (step in 1:52) {
    width <- width / 2
    low <- low + width * too_low(low + width)
  }
  low
}
