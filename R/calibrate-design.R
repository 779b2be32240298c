# The designs that stand for a fit's own trial, at the estimated and at an upper cluster variance.

designs_from_fit <- function(fit) {
  trial <- unnoted(read_trial(request_on_rows(fit), fit$design$outcome))
  cells <- trial$cells
  first_arm <- (cells$arm - trial$switching * (cells$period - 1L)) %% 2L
  sequence <- first_in_cell(first_arm + 1L, cells$cluster, length(trial$clusters$arm))
  if (any(sequence$varies)) {
    crt_abort("crt_calibrate() takes parallel trials, and crossovers in which the arms alternate.")
  }
  order <- order(sequence$value, trial$clusters$stratum)
  by_cell <- function(x, absent = 0) {
    replace(
      matrix(absent, length(order), max(cells$period)),
      cbind(match(cells$cluster, order), cells$period), x
    )
  }
  sums <- lapply(cell_sums(trial, "cell", squares = TRUE), drop)
  if (any(sums$size == 0)) crt_abort("crt_calibrate() needs follow-up time in every cluster.")
  people <- trial$outcome != "rate" || (is.null(trial$ref_events) && any(cells$rows > 1))
  size <- if (trial$outcome == "rate" && people) cells$rows else sums$size
  model <- fit_variation(trial, sums, size, people)
  arguments <- c(
    list(
      clusters = tabulate(sequence$value), size = by_cell(size),
      follow_up = by_cell(sums$size / size, 1),
      outcome = trial$outcome, periods = max(cells$period), crossover = trial$switching,
      rows = if (people) "person" else "cluster", pair_cor = if (trial$matched) 0,
      strata = if (!trial$matched && length(trial$strata) > 1) trial$clusters$stratum[order]
    ),
    model$arguments
  )
  if (!is.null(trial$ref_events)) arguments <- add_non_target(arguments, trial, sums, by_cell)
  estimated <- do.call(crt_design, arguments)
  if (!is.null(trial$covariates)) {
    crt_note("Covariates are not simulated; the variation is what they leave.")
  }
  upper <- if (trial$switching) {
    update(estimated, cluster_period_sd = model$upper)
  } else {
    update(estimated, cluster_sd = model$upper)
  }
  list(estimated = estimated, upper = upper)
}

pseudo_likelihood <- function(trial) {
  random <- if (anyDuplicated(trial$cells$cluster)) "both" else "cluster"
  plan <- quietly(plan_glmm(trial, list(random = random, method = "pl", df = "between-within")))
  out <- glmm_kernel(trial, plan)
  if (out$info[1] != 0) {
    crt_abort("The mixed model that estimates the variation between clusters did not converge.")
  }
  c(lapply(out[c("coef", "theta")], drop), list(plan = plan))
}

fit_variation <- function(trial, sums, size, people) {
  linear <- trial$outcome == "continuous"
  if (!linear) check_events(trial, trial$outcome == "binary")
  plain <- pseudo_likelihood(replace(trial, "covariates", list(NULL)))
  adjusted <- if (is.null(trial$covariates)) plain else pseudo_likelihood(trial)
  theta <- adjusted$theta
  role <- c("intercept", plain$plan$model$role)
  if (sum(role == "period") != max(trial$cells$period) - 1) {
    crt_abort("The periods cannot be told apart from the strata.")
  }
  as_effect <- function(x) if (length(x) > 0) if (linear) x else exp(x)
  level <- plain$coef[1] + trial$origin + c(0, plain$coef[role == "strata"])
  if (trial$outcome == "binary") level <- pmin(level, 20)

  # The mixed model has no extra-Poisson term, and puts that variation between clusters.
  dispersion <- if (trial$outcome == "rate" && people) extra_poisson(trial, sums) else 0
  sampling <- switch(trial$outcome,
    continuous = theta[3] / size,
    binary = 1 / (sums$y + 0.5) + 1 / (sums$size - sums$y + 0.5),
    rate = 1 / (sums$y + 0.5) + dispersion / size
  )
  lowest <- if (adjusted$plan$random == "both") 2 else 1
  theta[lowest] <- max(0, theta[lowest] - dispersion * mean(1 / size))
  # A variance's limit, from the chi-squared law of that variance plus the noise that hides it.
  noise <- if (trial$switching) {
    1 / mean(1 / sampling)
  } else {
    1 / mean(sum_by(1 / (sampling + theta[2]), trial$cells$cluster))
  }
  df <- if (trial$switching) {
    max(1, length(size) - length(trial$clusters$arm) - sum(role %in% c("period", "arm")))
  } else {
    adjusted$plan$between
  }
  upper <- (theta[1 + trial$switching] + noise) * df / stats::qchisq(0.1, df) - noise
  list(
    upper = sqrt(upper),
    arguments = list(
      baseline = inverse_link(natural_link(trial$outcome))(level),
      effect = as_effect(adjusted$coef[adjusted$plan$arms]),
      period_effect = as_effect(plain$coef[role == "period"]),
      cluster_sd = sqrt(theta[1]), cluster_period_sd = sqrt(theta[2]), dispersion = dispersion,
      sd = if (linear) sqrt(theta[3]) else 1
    )
  )
}

# The moment estimate of phi in Var(y) = mu + phi mu^2, within cells.
extra_poisson <- function(trial, sums) {
  rate <- sums$y / sums$size
  squared_time <- drop(cell_sums(trial, "cell", size = trial$size^2)$size)
  max(
    0,
    sum(sums$squares - rate * sums$divisor) / max(
      sum(rate^2 * squared_time * sums$divisor / sums$size), 1e-300
    )
  )
}

add_non_target <- function(arguments, trial, sums, by_cell) {
  time <- if (is.null(trial$ref_time)) trial$size else trial$ref_time
  ref <- lapply(cell_sums(trial, "cell", y = trial$ref_events, size = time), drop)
  if (any(ref$size == 0)) crt_abort("crt_calibrate() needs non-target time in every cluster.")
  arm <- trial$cells$arm
  stratum <- trial$clusters$stratum[trial$cells$cluster]
  # The target group's events, had it the non-target group's time.
  relative <- (sum_by(ref$y, arm) + 0.5) / sum_by(sums$y / sums$size * ref$size, arm)
  log_ratio <- log((ref$y + 0.5) / ref$size) - log((sums$y + 0.5) / sums$size)
  spread <- stage_two(kernel_layout(arm, if (!trial$matched) stratum), log_ratio)
  direct <- relative[1] / relative[2]
  utils::modifyList(arguments, list(
    ref_baseline = arguments$baseline * relative[1], ref_size = by_cell(ref$size), effect = direct,
    indirect = arguments$effect / direct,
    ref_sd = sqrt(max(0, spread$rss / spread$df - mean(1 / (ref$y + 0.5) + 1 / (sums$y + 0.5))))
  ))
}
