# A design's power, as a function of its clusters.

# The functions `power` and `design_effect`, of the clusters in each group; `distance`, from the
# effect to the value that is tested, beside a `scale`; and any `warning`.
power_terms <- function(design, settings) {
  design <- design[["planned"]] %||% design
  if (arm_count(design) > 2) crt_abort("The formulas are for two arms. Use crt_study().")
  if (settings$timing != "immediate" && !needs_gls(design)) {
    crt_abort("`timing` is for a design with a `schedule`. Leave `timing` out.")
  }
  if (settings$test == "hayes-bennett") check_hayes_bennett(design)
  (if (needs_gls(design)) gls_terms else parallel_terms)(design, settings)
}

check_hayes_bennett <- function(design) {
  if (needs_gls(design) || length(unique(design$clusters)) > 1) {
    crt_abort("Hayes and Bennett's formula is for two parallel arms of one size. Leave `test` out.")
  }
}

parallel_terms <- function(design, settings) {
  arms <- parallel_arms(design)
  size <- cluster_sizes(design)
  spread <- mean(size^2) / mean(size)^2
  weighted <- settings$weights == "size"
  variance <- if (weighted) {
    arms$between * spread + arms$within / mean(size)
  } else {
    arms$between + arms$within * mean(1 / size)
  }
  distance <- tested_distance(diff(arms$mean), settings$bound, settings$side)
  matched <- !is.null(design$pair_cor)
  hayes_bennett <- settings$test == "hayes-bennett" && !weighted
  power <- function(k) {
    if (hayes_bennett) {
      return(test_power(distance / sqrt(sum(variance / pmax(k - 1 - matched, 0))), Inf, settings))
    }
    true <- sum(variance / k)
    df <- if (matched) k[1] - 1 else sum(k) - 2
    pooled <- sum((k - 1) * variance) / sum(k - 1) * sum(1 / k)
    if (weighted) df <- weighted_df(size, k) / (1 + matched)
    test_power(
      distance / sqrt(true), df, settings,
      if (weighted || settings$test == "normal") 1 else sqrt(pooled / true)
    )
  }
  list(
    power = power, distance = distance, scale = max(abs(arms$mean)), sizes_vary = spread > 1.01,
    clusters = if (hayes_bennett) {
      function(power) {
        1 + matched + sum(stats::qnorm(c((1 + settings$level) / 2, power)))^2 * sum(variance) /
          distance^2
      }
    },
    design_effect = function(k) sum(variance / k) / sum((arms$total) / mean(size) / k),
    warning = if (kind_of(design)$timed && max(arms$between / arms$mean^2) > 0.35^2) {
      paste(
        "With k above 0.35 the formula understates power, by 3 points or more.",
        "Check it with crt_study()."
      )
    }
  )
}

# About what Bell and McCaffrey's df come to, for size weights.
weighted_df <- function(size, k) {
  own <- (k - 1) * mean(size)^2 / mean(size^2)
  sum(1 / k)^2 / sum(1 / k^2 / own)
}

# For each arm: the mean, the variance `between` clusters' true values, that `within` them, and the
# `total` of one person.
parallel_arms <- function(design) {
  stated <- length(c(design$k, design$icc)) > 0
  drift <- design$cluster_period_sd^2 / design$periods
  sd <- sqrt(drift + (!stated) * design$arm_sd^2)
  arms <- do.call(
    rbind, lapply(0:1, function(arm) list2DF(arm_variances(design, arm, sd[arm + 1])))
  )
  if (!is.null(design$k)) {
    arms$total <- arms$within + arms$between +
      (!kind_of(design)$bounded) * (design$k * arms$mean)^2
    arms$between <- arms$between + (design$k * arms$mean)^2
    return(arms)
  }
  if (stated) {
    if (kind_of(design)$bounded) arms$within <- arms$within * (1 - design$icc)
    arms$between <- arms$between + arms$within * design$icc / (1 - design$icc)
  }
  arms$total <- arms$between + arms$within
  if (!stated && all(sd > 0)) { # matching takes out what the pair shares
    correlation <- (design$pair_cor %||% 0) * prod(design$arm_sd / sd)
    arms$between <- arms$between - correlation * sqrt(prod(arms$between))
  }
  arms
}

cluster_sizes <- function(design) {
  cells <- design_cells(design)
  c(sum_by(cell_sizes(design, cells, 2000), cells$cluster))
}
