# Checks of whether an interval allows for arms whose clusters vary differently.

own_variances <- function(options) (options$variance %||% "pooled") != "pooled"

unequal_arms <- function(trial) has_parallel_arms(trial) && far_apart(clusters_by_arm(trial))

# Whether the arms' variances are plainly not one, by Bartlett's test. With two arms of one size
# that does a pooled test no harm. `value` is by cluster.
variances_differ <- function(trial, value) {
  counts <- clusters_by_arm(trial)
  if (trial$switching || (length(counts) == 2 && counts[1] == counts[2]) ||
      !all(is.finite(value))) {
    return(FALSE)
  }
  fit <- stage_two(kernel_layout(trial$clusters$arm, trial$clusters$stratum), value)
  df <- (counts - 1) * fit$df / sum(counts - 1)
  squares <- sum_by(fit$residual^2, trial$clusters$arm)
  statistic <- sum(df * log(fit$rss / fit$df / (squares / df))) /
    (1 + (sum(1 / df) - 1 / fit$df) / (3 * (length(df) - 1)))
  isTRUE(stats::pchisq(statistic, length(df) - 1, lower.tail = FALSE) < 0.03)
}

warn_unequal_arms <- function(trial, remedy, kind = "interval") {
  crt_warn(
    "The arms have ", listed(big(clusters_by_arm(trial)), 10),
    " clusters, and this interval is too narrow if a smaller arm's clusters vary more.",
    advice = remedy, kind = kind
  )
}

# For the methods that pool the arms' variation between clusters.
check_pooled_variance <- function(trial, value, remedy) {
  if (unequal_arms(trial)) {
    warn_unequal_arms(trial, remedy)
  } else if (variances_differ(trial, value)) {
    crt_warn(
      "The clusters vary more in some arms than in others, but this interval pools them.",
      advice = remedy, kind = "interval"
    )
  } else if (any(arm_contrasts(trial) == 0) && !trial$switching) {
    check_borrowed_variance(trial, remedy)
  }
}

# A comparison takes part of its variance from arms that are not in it. Bartlett's test guards
# against that only with enough clusters an arm: 10 for three arms, and 8 more for each further arm.
# With those, no ratio of variances makes over 7% of intervals miss with no warning.
check_borrowed_variance <- function(trial, remedy) {
  assumed <- "Each comparison assumes that clusters vary as much in every arm"
  if (min(clusters_by_arm(trial)) < 10 + 8 * (length(trial$arms) - 3)) {
    crt_warn(
      assumed, ". So few clusters cannot show that, and without it the interval may be too ",
      "narrow.", advice = remedy, kind = "interval"
    )
  } else {
    crt_note(assumed, ".", advice = sub("[.]$", " if they may not.", remedy), kind = "interval")
  }
}

has_scarce_arm <- function(trial) {
  has_parallel_arms(trial) && too_few_for_welch(clusters_by_arm(trial), trial$factorial)
}

unpooled_remedy <- function(trial, analysis = "") {
  paste0("Use ", analysis, unpooled_option(clusters_by_arm(trial), trial$factorial), ".")
}

# With 2 clusters against more, df that come from the arms' sizes give an interval that is much too
# wide if the arms vary alike, and too narrow if the small arm varies far more.
two_against_more <- function(trial) {
  has_scarce_arm(trial) && !leaves_out_sets(trial) && min(clusters_by_arm(trial)) == 2
}

warn_scarce_arm <- function(trial, remedy, or_wide = FALSE) {
  crt_warn(
    "The arms have ", listed(big(clusters_by_arm(trial)), 10), " clusters. The smallest has too ",
    "few to show its own variance, so this interval may be too narrow",
    if (or_wide) ", or much too wide", ".", advice = remedy, kind = "interval"
  )
}

# The cluster-level analysis of the same estimand that is safe with 2 clusters in an arm.
cochran_remedy <- function(trial, arithmetic = FALSE, by_size = FALSE) {
  sizes <- cell_sums(trial)$size
  paste0(
    "Use clan() with variance = \"cochran\"",
    if (!trial$switching && by_size && any(sizes != sizes[1])) ", weights = \"size\"",
    if (!trial$switching && arithmetic) ", average = \"arithmetic\"", "."
  )
}
