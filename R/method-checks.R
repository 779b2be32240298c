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

# The coefficient of variation of the clusters' `weight` within arms, or of the matched sets'.
weights_cv <- function(trial, weight) {
  share <- weight / stats::ave(weight, trial$clusters$arm)
  if (trial$matched) share <- sum_by(share, trial$clusters$stratum)
  stats::sd(share) / mean(share)
}

# For intervals whose df do not allow for a few clusters, or matched sets, having most of the
# weight.
check_even_weights <- function(trial, cv, whose, remedy, kind = "interval", limit = 0.6) {
  if (isTRUE(cv > limit) && min(clusters_by_arm(trial)) < 30) {
    crt_warn(
      "The ", if (trial$matched) "matched sets'" else "clusters'", " weights vary so much (CV ",
      fixed_text(cv, 2), ") that ", whose,
      " interval is a little narrow.", advice = remedy, kind = kind
    )
  }
}

# The SD of the clusters' log rates, beyond Poisson variation, if it is so large that an interval
# for the arms' mean rates covers under 93% and that of crt_marginal() does not. Otherwise NULL.
# It must be plainly over 0.6, which under 5 clusters an arm can seldom show.
skewed_rates_sd <- function(trial) {
  if (trial$outcome != "rate" || trial$matched || anyDuplicated(trial$cells$cluster) ||
      !min(clusters_by_arm(trial)) %in% 5:29) {
    return(NULL)
  }
  layout <- kernel_layout(trial$clusters$arm, trial$clusters$stratum)
  clusters <- cluster_values(trial, "log")
  fit <- stage_two(layout, clusters$value)
  variance <- fit$rss / fit$df - mean(1 / (clusters$y + 0.5))
  ordinary <- 0.6^2 * stats::qchisq(0.975, fit$df) / fit$df
  if (isTRUE(variance > max(0.75^2, ordinary))) sqrt(variance)
}

check_skewed_rates <- function(sd, whose, remedy, kind = "interval") {
  if (!is.null(sd)) {
    crt_warn(
      "The clusters' rates vary so much (SD ", fixed_text(sd, 2), " on the log scale) that ", whose,
      " interval is a little narrow.", advice = remedy, kind = kind
    )
  }
}

marginal_remedy <- function(by_size) {
  if (by_size) {
    "Use crt_marginal(), which compares the arms' overall rates."
  } else {
    "Use crt_marginal() with estimand = \"cluster\"."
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
