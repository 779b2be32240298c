# What the arms' numbers of `clusters` mean for an interval.

# Whether the numbers of clusters in the arms are far enough apart to matter. Past a tenth, a pooled
# test rejects over 7% of the time when the smaller arm's SD is four times the other's.
far_apart <- function(clusters) 10 * max(clusters) > 11 * min(clusters)

# Whether Welch's interval can cover under 93% when the smallest arm's SD is up to four times the
# others'. Each comparison of a `factorial` has at least four cells in it.
too_few_for_welch <- function(clusters, factorial) {
  k <- sort(clusters)
  if (is.null(factorial)) {
    (k[1] == 2 && max(k) > 2) || (k[1] == 3 && max(k) >= 9)
  } else {
    (k[1] == 2 && k[3] > 2) || (k[1] == 3 && k[2] >= 5)
  }
}

# The argument that lets the arms vary differently.
unpooled_option <- function(clusters, factorial) {
  paste("variance =", if (too_few_for_welch(clusters, factorial)) "\"cochran\"" else "\"unequal\"")
}
