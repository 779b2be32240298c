# What a model predicts of its rows and of its arms, with any random effects at zero. `plan` is the
# method's, and `estimates` gives its `coef`, `level` and `level_variance` from a trial, a plan and
# the options.

model_fitted <- function(fit, plan, estimates) {
  again <- unnoted(replan_with(plan)(fit))
  trial <- again$trial
  out <- unnoted(estimates(trial, again$plan, fit$request$options))
  eta <- linear_predictor(trial, again$plan, out)
  mean <- inverse_link(effect_kinds[[fit$effect]]$link)(eta + trial$origin)
  divisor <- if (trial$outcome == "rate") 1 else trial$size
  list(
    observed = stats::setNames(trial$y / divisor, fit$rows), rows = TRUE,
    fitted = mean * trial$size / divisor + if (anyNA(coef(fit))) NA else 0
  )
}

# Each arm's level at the means of the covariates, strata and periods is made the model's intercept
# in turn. The levels' variances and the effects' then fix all their covariances.
model_margins <- function(fit, plan, estimates) {
  again <- unnoted(replan_with(plan)(fit))
  if (again$plan$fixed_clusters || anyNA(coef(fit))) {
    return(NULL)
  }
  trial <- again$trial
  plan <- unnoted(with_one_intercept(trial, again$plan))
  design <- plan$model$design
  options <- fit$request$options
  coding <- arm_coding(trial) %||% rbind(0, diag(length(trial$terms)))
  each <- vapply(seq_along(trial$arms), function(arm) {
    at <- -design$centre * design$scale * design$is_timing
    at[design$is_arm] <- coding[arm, ]
    plan$model$map[1, -1] <- at %*% (design$basis %||% diag(length(at)))
    out <- unnoted(estimates(trial, plan, options))
    c(out$level[1] + trial$origin, out$level_variance[1])
  }, numeric(2))
  unit <- effect_unit(options)
  effects <- coding %*% fit$vcov %*% t(coding)
  apart <- outer(diag(effects), diag(effects), `+`) - 2 * effects
  list(
    estimate = each[1, ] * unit + if (fit$effect == "irr") log(options$per %||% 1) else 0,
    vcov = (outer(each[2, ], each[2, ], `+`) * unit^2 - apart) / 2,
    pooled = isFALSE(plan$robust)
  )
}

with_one_intercept <- function(trial, plan) {
  if (max(plan$group) > 1) {
    trial$covariates <- join_columns(list(stratum_columns(trial), model_covariates(trial)))
    trial$timing <- plan$timing
    plan$group[] <- plan$levels <- 1L
    plan$model <- prepare_model(trial, plan$group)
  }
  plan
}
