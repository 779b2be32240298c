# What crt_glmm() and crt_gee() share.

read_model_trial <- function(request) {
  effect <- request$options$effect
  read_trial_for_effect(request, if (is_ratio(effect)) {
    function(trial) strata_without_events(trial, effect == "or")
  })
}

# Between-within df: clusters, less the rank of the design's cluster-constant part. Where clusters
# are fixed effects, cluster-periods take their place.
plan_model <- function(trial, fixed_clusters = FALSE) {
  model <- prepare_model(trial, if (fixed_clusters) "clusters" else "none")
  clusters <- length(trial$clusters$arm)
  if (fixed_clusters) {
    between <- length(trial$cells$arm) - clusters - model$constant[["cell_all"]]
    check_df(between, trial, model$cell_terms)
    map <- model$map[-1, -1, drop = FALSE]
    within <- model$varies_in_cell
  } else {
    between <- clusters - 1 - model$constant[["cluster_all"]]
    check_df(between, trial, setdiff(model$cluster_terms, trial$names$strata))
    map <- model$map
    within <- c(FALSE, model$varies_in_cluster)
  }
  arms <- utils::tail(seq_len(nrow(map)), length(trial$terms))
  list(
    model = model, design = model$design, map = map, arms = arms, between = between,
    within = replace(within, arms, FALSE), fixed_clusters = fixed_clusters,
    names = c(if (!fixed_clusters) "(Intercept)", model$names),
    rank = nrow(map) + if (fixed_clusters) clusters else 0
  )
}

count_people <- function(trial) {
  if (trial$outcome == "binary") colSums(cell_sums(trial)$size) else diff(trial$start)
}

# A row for each coefficient and a column for each trial.
model_df <- function(plan, people, residual = FALSE) {
  left <- matrix(people - plan$rank, length(plan$within), length(people), byrow = TRUE)
  if (!residual) {
    left <- left - plan$between
    left[!plan$within, ] <- plan$between
  }
  pmax(left, 1)
}

# Where each coefficient's variance is, in a p by p matrix laid out as a vector.
diagonal_at <- function(j, p) (j - 1) * p + j

# Under separation, a coefficient that is on its way to infinity has a vast standard error.
unbounded <- function(variance, separated) separated == 1 & !(variance > 0 & variance < 1e4)

# A fit from the model's coefficients and their covariance, both in the user's terms.
model_fit <- function(request, trial, plan, method, coef, vcov, df, f = NULL, ...) {
  options <- request$options
  if (!plan$fixed_clusters) coef[1] <- coef[1] + trial$origin
  # Separation can leave a covariate's variance to rounding.
  se <- sqrt(ifelse(diag(vcov) > 0, diag(vcov), NA))
  arms <- plan$arms
  f <- f %||% c(scale = 1, df = min(df[arms]))
  by <- if (trial$switching) "cell" else "cluster"
  sums <- lapply(cell_sums(trial, by), drop)
  coefficients <- wald_table(plan$names, method, "meand", coef, se, df, options$level)
  new_fit(
    request, trial, cell_table(trial, by, sums$y, sums$size, options$per %||% 1),
    table = wald_table(
      trial$terms, method, options$effect, coef[arms], se[arms], df[arms], options$level
    ),
    vcov = vcov[arms, arms, drop = FALSE], coefficients = coefficients[-(2:3)],
    overall = overall_test(
      f[["scale"]] * wald_f(coef[arms], vcov[arms, arms]), length(arms), f[["df"]]
    ),
    converged = !anyNA(coef[arms]), ...
  )
}

# Reports how a kernel ended. `variance` is the arms' model-based one. False if there is no result.
explain_model <- function(trial, status, separated, variance, advice = NULL) {
  status <- status_name(status)
  instead <- if (!trial$switching) " Use clan() instead."
  if (status == "no variation") {
    crt_abort(code_text(trial$names$outcome), " shows no variation about the model.", instead)
  }
  if (status == "ok" && separated == 1) warn_separation()
  if (status != "ok") {
    crt_warn("The model did not converge, so the result is NA.", advice, instead)
  } else if (any(unbounded(variance, separated))) {
    crt_warn("The effect itself has no finite estimate, so the result is NA. Simplify `adjust`.")
  }
  status == "ok" && !any(unbounded(variance, separated))
}
