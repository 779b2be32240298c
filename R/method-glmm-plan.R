# From a trial to the mixed model's kernels, for one fit or a stack of trials.

plan_glmm <- function(trial, options) {
  options$variance <- glmm_variance(trial, options)
  random <- options$random
  linear <- kind_of(trial)$linear
  means <- linear && length(trial$y) == length(trial$cells$cluster)
  if (means) random <- random_for_means(trial, random)
  general <- is_general(trial, options)
  fixed <- random == "cluster-period" && trial$facts$switching
  plan <- if (general) {
    plan_general(trial, options)
  } else {
    plan_model(trial, if (fixed) "clusters" else "strata", options)
  }
  by <- if (random == "cluster") "cluster" else "cell"
  dispersion <- isTRUE(options$dispersion)
  likelihood <- by_likelihood(options)
  negbin <- likelihood && identical(options$dispersion, "negbin")
  if (negbin) need_package("glmmTMB", "dispersion = \"negbin\"")
  if (likelihood && !negbin) need_package("lme4", paste0("method = \"", options$method, "\""))
  check_subclusters(trial)
  plan <- c(plan, list(
    means = means, random = random, by = by, method = if (general) "pl" else options$method,
    likelihood = likelihood, general = general, negbin = negbin,
    inner = inner_name(trial),
    cluster = if (by == "cell") trial$cells$cluster else seq_along(trial$clusters$arm),
    robust = options$variance == "robust", residual_df = options$df == "residual",
    dispersion = dispersion, residual = linear || dispersion,
    needs = glmm_needs(linear, dispersion || negbin, likelihood || general),
    estimand = conditional_estimand(trial, plan)
  ))
  if (plan$robust) plan_robust(plan, trial) else plan
}

conditional_estimand <- function(trial, plan) {
  list(
    kind = "conditional", label = "within a cluster", within = plan$held,
    text = paste("effect within a", inner_name(trial) %||% "cluster", "(conditional)")
  )
}

inner_name <- function(trial) Find(function(x) !is.null(trial[[x]]), c("person", "subcluster"))

glmm_needs <- function(linear, dispersion, by_row) {
  if (dispersion || (linear && by_row)) "people" else if (linear) "squares" else "totals"
}

plan_robust <- function(plan, trial) {
  stratum <- trial$clusters$stratum
  by_set <- trial$facts$by_set
  if (by_set) plan$set <- stratum
  lost <- if (plan$fixed_clusters) {
    0
  } else {
    plan$model$constant[["cluster"]] + if (by_set) 0 else max(plan$group) - 1
  }
  plan$robust_df <- jackknife_df(trial, lost, by_set)
  check_df(min(plan$robust_df), trial, plan$model$cluster_terms)
  plan
}

# With one row for each cluster-period, the residual is the cluster-period effect.
random_for_means <- function(trial, random) {
  if (!trial$facts$repeated) {
    crt_abort("With one row for each cluster, its variance is the residual's. Use clan().")
  }
  if (random == "cluster-period") {
    crt_abort(
      "With one row for each cluster-period, its variance is the residual's. Use random = \"both\"."
    )
  }
  if (random == "decay") {
    return(random)
  }
  crt_note("Each cluster-period is one row, so its variance is part of the residual's.")
  "cluster"
}

glmm_kernel <- function(trial, plan) {
  if (plan$general) {
    return(general_kernel(trial, plan))
  }
  .Call(ffi_glmm, c(model_arguments(trial, plan, plan$by), list(
    cluster = plan$cluster, by_cluster = plan$random != "cluster-period",
    by_cell = plan$random != "cluster", residual = plan$residual, arms = length(plan$arms),
    kr = plan$method == "kr", robust = plan$robust
  )))
}

# For one trial, by pseudo-likelihood and then, if it is wanted, by lme4.
glmm_estimates <- function(trial, plan, ...) {
  out <- glmm_kernel(trial, plan)
  if (plan$likelihood) lme4_kernel(trial, plan, out) else out
}

# Terms by trials. `corrected` are Kenward and Roger's df, or NA, and are kept from 1 to the
# residual df.
glmm_df <- function(corrected, plan, people) {
  if (plan$robust) {
    df <- replace(
      rep(min(plan$robust_df), length(plan$names)), plan$levels + plan$arms, plan$robust_df
    )
    return(matrix(df, length(df), length(people)))
  }
  residual <- matrix(people - plan$rank, length(plan$names), length(people), byrow = TRUE)
  plain <- residual
  if (!plan$residual_df) {
    plain <- residual - plan$between
    plain[!plan$varies, ] <- plan$between
  }
  pmax(ifelse(is.na(corrected), plain, pmin(corrected, residual)), 1)
}

stacked_glmm <- function(trial, plan, names) {
  out <- if (plan$likelihood || plan$general) one_by_one(trial, plan) else glmm_kernel(trial, plan)
  variance <- diagonals(out$vcov, plan$arms)
  df <- glmm_df(rbind(matrix(NA, plan$levels, ncol(out$df)), out$df), plan, trial$people)
  list(stacked_result(
    out$coef[plan$arms, , drop = FALSE], variance, df[plan$levels + plan$arms, ],
    model_status(out, variance)
  ))
}

one_by_one <- function(trial, plan) {
  each <- lapply(seq_along(trial$people), function(i) {
    unnoted(glmm_estimates(one_trial(trial, i), plan))
  })
  lapply(stats::setNames(nm = names(each[[1]])), function(name) {
    do.call(cbind, lapply(each, `[[`, name))
  })
}

glmm_variation <- function(trial) {
  random <- if (trial$facts$repeated) "both" else "cluster"
  check_model_events(trial)
  trial$person <- trial$subcluster <- NULL
  plan <- plan_glmm(trial, list(random = random, method = "pl", df = "between-within"))
  out <- lapply(glmm_kernel(trial, plan), c)
  if (out$status != 0) {
    crt_abort("The mixed model that estimates the variation between clusters did not converge.")
  }
  list(
    levels = out$level[1] + trial$origin + c(0, out$level[-1]), role = plan$model$role,
    coef = stats::setNames(out$coef, plan$model$names), df = plan$between,
    variances = out[c("cluster", "cell", "residual")],
    lowest = if (plan$random == "both") "cell" else "cluster"
  )
}
