# Intervals that are not an estimate and a margin. A fit keeps their parts as its `interval`.

# A matrix with a row for each effect. Its first two columns are the limits.
own_limits <- function(interval, level) {
  q <- stats::qt((1 + level) / 2, interval$df)
  if (interval$kind == "fieller") fieller_limits(interval, q) else newcombe_limits(interval, q)
}

with_own_limits <- function(table, interval, level) {
  if (!is.null(interval)) {
    limits <- own_limits(interval, level)
    table[c("conf.low", "conf.high")] <- list(limits[, 1], limits[, 2])
    table[c("statistic", "p.value")] <- interval[c("statistic", "p.value")]
  }
  table
}

# The ratios of `y` to `r` that a t test does not reject, given their variances and covariance. If
# those are unbounded, the last two columns are the ends of any gap in them.
fieller_limits <- function(x, q) {
  a <- x$r^2 - q^2 * x$rr
  b <- x$y * x$r - q^2 * x$yr
  square <- b^2 - a * (x$y^2 - q^2 * x$yy)
  roots <- (b + sign(a) * sqrt(pmax(square, 0)) %o% c(-1, 1)) / a
  gap <- ifelse(a < 0 & square > 0, 1, NA)
  cbind(ifelse(a > 0, roots[, 1], -Inf), ifelse(a > 0, roots[, 2], Inf), roots * gap)
}

# Each later arm's risk less the control's, from Wilson's limits. `risk` and `size` have a row for
# each comparison, with the control first.
newcombe_limits <- function(x, q) {
  shrink <- q^2 / x$size
  centre <- (x$risk + shrink / 2) / (1 + shrink)
  margin <- sqrt(shrink * x$risk * (1 - x$risk) + shrink^2 / 4) / (1 + shrink)
  below <- x$risk - centre + margin
  above <- centre + margin - x$risk
  x$risk[, 2] - x$risk[, 1] +
    cbind(-sqrt(below[, 2]^2 + above[, 1]^2), sqrt(above[, 2]^2 + below[, 1]^2))
}
