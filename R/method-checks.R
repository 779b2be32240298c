# Checks that several analyses share.

read_trial_for_effect <- function(request, leave_out) {
  outcome <- effect_kinds[[request$options$effect]]$outcome
  check_cluster_named(request)
  if (request$options$effect %in% c("irr", "ird") && !"time" %in% given_columns(request)) {
    crt_abort(
      "A rate needs `time`, the follow-up in each row. If every row has the same, say time = 1."
    )
  }
  check_per(request$options$per, outcome)
  read_trial(request, outcome, leave_out)
}

check_df <- function(df, trial, terms) {
  if (df < 1) {
    crt_abort(
      "No degrees of freedom are left: ", counted(length(trial$clusters$arm), "cluster"),
      " are too few for the arms", if (length(trial$strata) > 1) ", the strata",
      if (length(terms)) paste(" and the cluster-level terms", listed(code_text(terms), 10)),
      ". Use fewer cluster-level covariates or strata."
    )
  }
}

arms_without_events <- function(trial, y, by = "cell") {
  trial$arms[sum_by(drop(y), if (by == "cell") trial$cells$arm else trial$clusters$arm) == 0]
}

check_events <- function(trial, odds = FALSE) {
  sums <- cell_sums(trial, "cell")
  none <- arms_without_events(trial, sums$y)
  all <- if (odds) arms_without_events(trial, sums$size - sums$y)
  if (length(none) > 0 || length(all) > 0) {
    crt_abort(
      code_text(trial$names$outcome),
      if (length(none)) " has no events in " else " has only events in ",
      named(quoted(if (length(none)) none else all), "arm"), ", so this effect has no finite ",
      "estimate and standard error. clan() can estimate a difference (effect = \"rd\" or \"ird\")."
    )
  }
}

abort_no_variation <- function(trial) {
  crt_abort(
    code_text(trial$names$outcome), " shows no variation between clusters once the arm and the ",
    "design are allowed for, so there is no standard error. Check the outcome and the cluster ids."
  )
}

warn_separation <- function() {
  crt_warn(
    "Separation: the covariates or strata predict the outcome perfectly in some rows, so some of ",
    "their coefficients are infinite.", advice = "Merging sparse categories would avoid that."
  )
}

has_parallel_arms <- function(trial) !trial$switching || has_baseline(trial)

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

# Welch's interval can cover under 93% with 2 clusters against more, or 3 against 9 or more.
too_few_for_welch <- function(trial) {
  k <- range(clusters_by_arm(trial))
  unequal_arms(trial) && (k[1] <= 2 || (k[1] == 3 && k[2] >= 9))
}

marginal_remedy <- "Use crt_marginal() with estimand = \"cluster\"."

# For clusters seen in several periods. That model has crt_marginal()'s df, but only one link.
robust_model_remedy <- function(trial, link) {
  effect <- natural_effects[trial$outcome][link != natural_link(trial$outcome)]
  paste0(
    "Use crt_glmm() with random = \"both\", variance = \"robust\"",
    sprintf(", effect = \"%s\"", effect), "."
  )
}

# For intervals whose df do not allow for a few clusters, or matched sets, having most of the
# `weight`, which is by cluster.
check_even_weights <- function(trial, weight, whose, remedy, kind = "interval") {
  share <- weight / stats::ave(weight, trial$clusters$arm)
  if (trial$matched) share <- sum_by(share, trial$clusters$stratum)
  cv <- stats::sd(share) / mean(share)
  if (isTRUE(cv > 0.6) && min(clusters_by_arm(trial)) < 30) {
    crt_warn(
      "The ", if (trial$matched) "matched sets'" else "clusters'", " weights vary so much (CV ",
      fixed_text(cv, 2), ") that ", whose,
      " interval is a little narrow.", advice = remedy, kind = kind
    )
  }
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

# A comparison takes part of its variance from arms that are not in it. Under 10 clusters an arm,
# Bartlett's test misses most of the differences that would spoil the interval.
check_borrowed_variance <- function(trial, remedy) {
  assumed <- "Each comparison assumes that clusters vary as much in every arm"
  if (min(clusters_by_arm(trial)) < 10) {
    crt_warn(
      assumed, ". So few clusters cannot show that, and without it the interval may be too ",
      "narrow.", advice = remedy, kind = "interval"
    )
  } else {
    crt_note(assumed, ".", advice = sub("[.]$", " if they may not.", remedy), kind = "interval")
  }
}

# The df of each arm's comparison where the variance comes from leaving out clusters, or sets if
# `by_set`. They are Satterthwaite's for the arms' sizes, cut in proportion for the `lost`
# cluster-level dimensions, and so are the clusters less 2 for two equal arms.
jackknife_df <- function(trial, lost, by_set = trial$matched) {
  k <- clusters_by_arm(trial)
  if (by_set || !has_parallel_arms(trial)) {
    return(rep(
      if (by_set) length(trial$strata) - 1 - lost else length(trial$clusters$arm) - 2 - lost,
      length(k) - 1
    ))
  }
  shares <- t(arm_contrasts(trial)^2) / k
  colSums(shares)^2 / colSums(shares^2 / (k - 1)) * (1 - lost / sum(k - 1))
}

# Leaving out one cluster of a small stratum leaves out its comparison, so such strata go whole.
leaves_out_sets <- function(trial) {
  has_parallel_arms(trial) && (trial$matched ||
    (length(trial$strata) > 1 && max(tabulate(trial$clusters$stratum)) <= length(trial$arms) + 1))
}

# A parallel trial is pooled over its periods. Its first looks like a baseline by its name, or if
# the arms differ there much less than they do later.
check_pooled_periods <- function(trial, link) {
  if (trial$switching || length(trial$periods) < 2) {
    return(invisible())
  }
  first <- trial$periods[1]
  if (grepl("^(base ?(line)?|pre|before)([^a-z]|$)", tolower(first)) ||
      effect_starts_late(trial, link)) {
    crt_warn(
      "Period ", quoted(first),
      " looks like a baseline, but this fit takes the effect to hold there ",
      "too, which dilutes it.",
      advice = c(
        "If it came before the intervention, use baseline = ",
        encodeString(first, quote = "\""), "."
      ),
      kind = "interval"
    )
  } else {
    crt_note("The effect is taken to hold in every period.", kind = "interval")
  }
}

effect_starts_late <- function(trial, link) {
  sums <- lapply(cell_sums(trial, "cell"), c)
  value <- link_function(link)(smoothed_mean(sums$y, sums$size, link))
  mean_in <- function(keep) {
    sum_by(value * keep, trial$cells$cluster) / sum_by(keep, trial$cells$cluster)
  }
  first <- mean_in(trial$cells$period == 1)
  change <- mean_in(trial$cells$period > 1) - first
  known <- is.finite(change)
  treated <- trial$clusters$arm[known] > 0
  if (min(sum(treated), sum(!treated)) < 2) {
    return(FALSE)
  }
  fit <- function(x) stage_two(kernel_layout(treated), x[known])
  gap <- fit(change)
  p <- 2 * stats::pt(-abs(gap$coef) / sqrt(c(gap$vcov)), gap$df)
  isTRUE(p < 0.05 && abs(fit(first)$coef) < abs(fit(first + change)$coef))
}
