# The designs that stand for a fit's own trial, at the estimated and at an upper cluster variance.

simulated_designs <- function(copy) {
  trial <- copy$trial
  model <- unnoted(method_part("variation")(trial))
  if (sum(model$role == "period") != max(trial$cells$period) - 1) {
    crt_abort("The periods cannot be told apart from the strata.")
  }
  linear <- trial$outcome == "continuous"
  as_effect <- function(x) {
    if (length(x) > 0) if (linear) unname(x) else exp(pmax(pmin(unname(x), 700), -700))
  }
  slopes <- model$coef[model$role == "covariate"][names(copy$covariates)]
  slopes[is.na(slopes)] <- 0 # aliased
  people <- row_amounts(copy)$people
  level <- model$levels + sum(slopes * vapply(copy$covariates, stats::weighted.mean, 0, people))
  if (!linear) level <- pmax(if (trial$outcome == "binary") pmin(level, 20) else level, -600)
  constant <- function(x) {
    !any(first_in_cell(dense_codes(x), trial$cluster, length(copy$order))$varies)
  }
  copy$groups <- group_rows(copy, exact = FALSE)
  arguments <- c(copy$groups$arguments, list(
    baseline = inverse_link(natural_link(trial$outcome))(level),
    effect = as_effect(model$coef[model$role == "arm"]),
    period_effect = as_effect(model$coef[model$role == "period"]),
    covariate_effect = as_effect(slopes), sd = if (linear) sqrt(model$variances$residual) else 1,
    rerandomise = any(vapply(copy$covariates, constant, TRUE))
  ))
  if (!is.null(trial$ref_events)) arguments <- add_non_target(arguments, copy)
  with_variation(do.call(crt_design, arguments), copy, model)
}

# A variance's limit comes from the chi-squared law of that variance plus the noise that hides it.
with_variation <- function(design, copy, model) {
  trial <- copy$trial
  sums <- copy$sums
  theta <- model$variances
  size <- sum_by(row_amounts(copy)$people, trial$cell)
  fixed <- fixed_part(design, copy)
  # The mixed model has no extra-Poisson term, and puts that variation between clusters.
  dispersion <- if (trial$outcome == "rate" && copy$people && max(trial$y) > 1) {
    extra_poisson(trial, fixed$rate)
  } else {
    0
  }
  theta[[model$lowest]] <- max(0, theta[[model$lowest]] - dispersion * mean(1 / size))
  sampling <- switch(trial$outcome,
    continuous = theta$residual / size,
    binary = 1 / (sums$y + 0.5) + 1 / (sums$size - sums$y + 0.5),
    rate = 1 / (sums$y + 0.5) + dispersion / size
  )
  upper <- function(variance, noise, df) {
    sqrt(pmax(0, (variance + noise) * df / stats::qchisq(0.1, df) - noise))
  }
  design <- update(
    design, cluster_sd = sqrt(theta$cluster), cluster_period_sd = sqrt(theta$cell),
    dispersion = dispersion
  )
  if (trial$switching) {
    df <- max(1, length(size) - length(copy$order) - sum(model$role %in% c("period", "arm")))
    return(list(
      estimated = design,
      upper = update(design, cluster_period_sd = upper(theta$cell, 1 / mean(1 / sampling), df))
    ))
  }
  precision <- sum_by(1 / (sampling + theta$cell), trial$cells$cluster)
  arms <- arm_variation(trial, fixed$expected, theta$cluster, precision)
  df <- (arms$clusters - 1) * model$df / sum(arms$clusters - 1)
  list(
    estimated = update(design, cluster_sd = sqrt(pmax(arms$variance, 0))),
    upper = update(design, cluster_sd = upper(arms$variance, arms$noise, pmax(df, 1)))
  )
}

# With no cluster effects: each row's `rate`, risk or mean, and each cluster's `expected` total.
fixed_part <- function(design, copy) {
  cells <- design_cells(design)
  eta <- cells$eta + c(0, total_effect(design))[cells$arm + 1]
  rate <- inverse_link(natural_link(design$outcome))(eta)[copy$groups$group]
  list(rate = rate, expected = sum_by(rate * row_amounts(copy)$time, copy$trial$cluster))
}

# Shares the common `variance` among the arms as their clusters' residuals do. A share may be
# negative.
arm_variation <- function(trial, expected, variance, precision) {
  link <- natural_link(trial$outcome)
  observed <- cluster_values(trial, link)
  residual <- observed$value + trial$origin -
    link_function(link)(smoothed_mean(expected, observed$size, link))
  arm <- trial$clusters$arm
  weight <- 1 / (variance + 1 / precision)
  residual <- stage_two(kernel_layout(arm, trial$clusters$stratum), residual, weight)$residual
  clusters <- tabulate(arm + 1L)
  squares <- sum_by(weight * residual^2, arm) / (clusters - 1)
  share <- squares / stats::weighted.mean(squares, clusters - 1)
  # In pairs, the two arms' residuals are the same.
  if (anyNA(share) || all(tabulate(trial$clusters$stratum) == 2)) share[] <- 1
  noise <- clusters / sum_by(precision, arm)
  list(variance = (variance + noise) * share - noise, noise = noise, clusters = clusters)
}

# The moment estimate of phi in Var(y) = mu + phi mu^2, within cells. `rate` is by row.
extra_poisson <- function(trial, rate) {
  time <- pmax(rate * trial$size, 1e-300)
  sums <- lapply(cell_sums(trial, "cell", size = time, squares = TRUE), drop)
  level <- sums$y / sums$size
  expected <- sum(level^2 * sum_by(time^2, trial$cell) * sums$divisor / sums$size)
  max(0, sum(sums$squares - level * sums$divisor) / max(expected, 1e-300))
}

add_non_target <- function(arguments, copy) {
  trial <- copy$trial
  sums <- copy$sums
  ref <- non_target_sums(trial)
  arm <- trial$cells$arm
  stratum <- trial$clusters$stratum[trial$cells$cluster]
  # The target group's events, had it the non-target group's time.
  relative <- (sum_by(ref$y, arm) + 0.5) / sum_by(sums$y / sums$size * ref$size, arm)
  log_ratio <- log((ref$y + 0.5) / ref$size) - log((sums$y + 0.5) / sums$size)
  spread <- stage_two(kernel_layout(arm, if (!trial$matched) stratum), log_ratio)
  direct <- relative[1] / relative[2]
  utils::modifyList(arguments, list(
    ref_baseline = arguments$baseline * relative[1], ref_size = by_cell(copy, ref$size),
    effect = direct, indirect = arguments$effect / direct,
    ref_sd = sqrt(max(0, spread$rss / spread$df - mean(1 / (ref$y + 0.5) + 1 / (sums$y + 0.5))))
  ))
}
