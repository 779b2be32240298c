# What the arms' numbers of `clusters` mean for an interval.

# Whether the numbers of clusters in the arms are far enough apart to matter. Past a tenth, a pooled
# test rejects over 7% of the time when the smaller arm's SD is four times the other's.
far_apart <- function(clusters) 10 * max(clusters) > 11 * min(clusters)

# Welch's interval can cover under 93% with 2 clusters against more, or 3 against 9 or more. In a
# `factorial`, the smallest cell is set against all the others, whose variances add up.
too_few_for_welch <- function(clusters, factorial) {
  k <- sort(clusters)
  against <- if (is.null(factorial)) max(k) else round(1 / sum(1 / k[-1]), 9)
  (k[1] == 2 && against > 2) || (k[1] == 3 && against >= 9)
}

# The argument that lets the arms vary differently.
unpooled_option <- function(clusters, factorial) {
  paste("variance =", if (too_few_for_welch(clusters, factorial)) "\"cochran\"" else "\"unequal\"")
}
