# Correlation within and between periods, from an analysis of variance of the cluster-period means.

# The ICCs `within` a period and `between` two, and their ratio `cac`. They are within arms, periods
# and strata.
period_iccs <- function(trial) {
  sums <- lapply(cell_sums(trial, "cell", squares = TRUE), drop)
  seen <- sums$size > 0
  cells <- lapply(trial$cells, `[`, seen)
  sums <- lapply(sums, `[`, seen)
  cluster <- dense_codes(cells$cluster)
  stratum <- trial$clusters$stratum[cells$cluster]
  indicators <- function(code) outer(code, unique(code)[-1], `==`)
  x <- cbind(indicators(cells$period), indicators(cells$arm)) + 0
  fit <- function(group) {
    centred <- function(x) x - (sum_by(x, group) / tabulate(group))[group, , drop = FALSE]
    qr <- qr(centred(x))
    list(
      rss = sum(qr.resid(qr, centred(cbind(sums$y / sums$size)))^2),
      df = length(group) - max(group) - qr$rank, q = qr.Q(qr)[, seq_len(qr$rank), drop = FALSE]
    )
  }
  stratum <- dense_codes(stratum)
  apart <- fit(cluster)
  together <- fit(stratum)
  count <- tabulate(cluster)
  reach <- length(cluster) - sum(sum_by(count[cluster], stratum) / tabulate(stratum)) -
    sum(sum_by(together$q, cluster)^2)
  noise <- apart$rss / apart$df
  within <- sum(sums$squares) / sum(sums$divisor)
  between <- max(0, (together$rss - together$df * noise) / reach)
  both <- between + max(0, noise - within * mean(1 / sums$size))
  total <- both + within * (if (trial$outcome == "rate") sum(cells$rows) / sum(sums$size) else 1)
  values <- c(within = both / total, between = between / total, cac = between / both)
  values[!is.finite(values) | min(apart$df, together$df - apart$df) < 1] <- NA
  as.data.frame(as.list(values))
}
