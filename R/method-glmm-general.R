# Mixed models with a decaying correlation between periods, or with an effect for each person. The
# kernels give the deviance of a weighted linear model, nlminb() finds its variances, and other
# outcomes are linearised again until the fit settles.

is_general <- function(trial, options) {
  !by_likelihood(options) && (options$random == "decay" || !is.null(inner_units(trial)))
}

# Subclusters take the place of people, which is what the kernels call them.
inner_units <- function(trial) trial$person %||% trial$subcluster

# Models that the first release had keep its variance unless told otherwise.
glmm_variance <- function(trial, options) {
  is_new <- options$random == "decay" || !is.null(trial$person) || !is.null(options$baseline) ||
    (options$timing %||% "immediate") != "immediate"
  plain <- by_likelihood(options) || options$df == "residual"
  options$variance %||% if (is_new && !plain) "robust" else "model"
}

sets_are_units <- function(trial, options) {
  is_general(trial, options) && trial$facts$by_set && glmm_variance(trial, options) == "robust"
}

# Strata are columns here. Matched sets have none if they are the units of the robust variance.
plan_general <- function(trial, options) {
  if (!is.null(trial$person) && max(trial$person) == length(trial$person)) {
    crt_abort("No one has more than one row, so this is not a cohort. Leave `person` out.")
  }
  if (length(trial$strata) > 1 && !sets_are_units(trial, options)) {
    trial$covariates <- join_columns(list(stratum_columns(trial), trial$covariates))
  }
  plan <- plan_model(trial, "none", options)
  width <- length(plan$model$role) + max(trial$cells$period) + 2
  check_room(
    width * max(inner_units(trial), width * length(trial$clusters$arm)),
    "This model", "Use fewer covariates."
  )
  time <- if (options$random == "decay") period_times(trial) else seq_len(max(trial$cells$period))
  c(plan, list(cohort = !is.null(inner_units(trial)), time = time))
}

# Returns what ffi_glmm does, with the variance of `person` and the correlation of `decay`.
general_kernel <- function(trial, plan) {
  rows <- general_rows(trial, plan)
  theta <- starting_variances(plan)
  step <- NULL
  for (iteration in 1:100) {
    data <- c(rows, list(eta = step$eta))
    data <- c(data, .Call(ffi_mixed_sums, data))
    theta <- best_variances(data, theta, plan)
    fit <- linear_fits(data, list(theta), plan, whole = TRUE)
    if (kind_of(trial)$linear || fit$status != 0) {
      return(general_result(fit, theta, plan))
    }
    step <- .Call(
      ffi_mixed_predict, c(data, fit[c("coef", "effects")], variance = person_variance(theta))
    )
    if (step$moved <= 1e-5 || step$largest >= 50) break
  }
  if (step$moved > 1e-5) fit$status <- status_code("no convergence")
  general_result(fit, theta, plan)
}

person_variance <- function(theta) sum(theta[names(theta) == "person"])

starting_variances <- function(plan) {
  c(
    cluster = if (plan$random != "decay") 0.05, cell = if (plan$random != "cluster") 0.05,
    decay = if (plan$random == "decay") 0.7, person = if (plan$cohort) 0.2
  )
}

# `home` is each person's cluster.
general_rows <- function(trial, plan) {
  design <- stacked_design(plan$model$design, trial, plan$timing)
  rows <- list(
    rows = kernel_rows(trial, "cell"), design = design, q = length(design$columns) + 2L,
    link = link_code(kind_of(trial)$link), overall = mean(trial$y) / mean(trial$size),
    cluster = trial$cells$cluster, period = trial$cells$period, home = integer(),
    clusters = length(trial$clusters$arm), periods = max(trial$cells$period),
    varies = may_vary(plan$model)
  )
  if (plan$cohort) {
    rows$person <- dense_codes(inner_units(trial)[trial$part %||% TRUE])
    rows$home <- first_in_cell(trial$cluster, rows$person, max(rows$person))$value
  }
  rows
}

# Which working columns may vary within a cluster-period: covariates, and any mixed with them.
may_vary <- function(model) {
  varies <- !model$role %in% c("period", "stratum", "timing", "arm")
  basis <- model$design$basis
  as.integer(if (is.null(basis)) varies else colSums(basis[varies, , drop = FALSE] != 0) > 0)
}

# The linearised model's fits at each of `thetas`, in one pass over its sums.
linear_fits <- function(data, thetas, plan, whole = FALSE) {
  set <- plan$set %||% seq_len(data$clusters)
  fit <- .Call(ffi_mixed_solve, c(data, list(
    roots = unlist(lapply(thetas, period_root, plan$time)),
    variances = vapply(thetas, person_variance, 0),
    set = set, sets = max(set), map = plan$model$map, whole = whole
  )))
  c(fit, left = length(data$rows$cell) - data$q + 1)
}

# L, for which L L' is the covariance of a cluster's effects in periods at these times.
period_root <- function(theta, time) {
  periods <- length(time)
  part <- function(name) sum(theta[names(theta) == name])
  lag <- outer(time, time, `-`)
  if ("decay" %in% names(theta)) {
    fresh <- c(1, sqrt(1 - part("decay")^(2 * diff(time))))
    return(sqrt(part("cell")) * (lag >= 0) * part("decay")^abs(lag) * rep(fresh, each = periods))
  }
  (sqrt(part("cell") + periods * part("cluster")) - sqrt(part("cell"))) / periods +
    sqrt(part("cell")) * (lag == 0)
}

# By REML. With a residual variance, they are relative to it. They are searched for as
# log(1 + variance / start), which keeps its precision at any size. Newton's steps are as few for a
# large trial as for a small one.
best_variances <- function(data, start, plan) {
  is_variance <- names(start) != "decay"
  unit <- pmax(start, 1e-3)
  theta <- function(x) ifelse(stats::setNames(is_variance, names(start)), unit * expm1(x), x)
  deviance <- function(...) {
    fit <- linear_fits(data, lapply(list(...), theta), plan)
    c(fit$log_det + if (plan$residual) fit$left * log(pmax(fit$rss, 0)) else fit$rss)
  }
  from <- ifelse(is_variance, log1p(start / unit), start)
  first <- deviance(from)
  if (!is.finite(first)) {
    return(start)
  }
  objective <- function(...) pmin(deviance(...) - first + 10, 1e30, na.rm = TRUE)
  upper <- ifelse(is_variance, 25, 1)
  last <- NULL
  # New differences so near the last would add only rounding error.
  slopes <- function(x) {
    if (is.null(last) || max(abs(x - last$x)) > 1e-5) last <<- differences(objective, x, upper)
    list(
      gradient = last$gradient + drop(last$hessian %*% (x - last$centre)), hessian = last$hessian
    )
  }
  theta(stats::nlminb(
    from, objective, function(x) slopes(x)$gradient, function(x) slopes(x)$hessian,
    lower = 0, upper = upper, control = list(rel.tol = 1e-12, x.tol = 1e-6)
  )$par)
}

# The gradient and Hessian of f at the `centre` nearest x whose points lie between 0 and `upper`. f
# takes them all at once. The last parameter changes least often, since a new variance of people
# costs the most.
differences <- function(f, x, upper, h = 2e-4) {
  k <- length(x)
  centre <- pmin(pmax(x, h), upper - h)
  pairs <- which(upper.tri(diag(k)), arr.ind = TRUE)
  both <- diag(k)[pairs[, 1], , drop = FALSE] + diag(k)[pairs[, 2], , drop = FALSE]
  steps <- rbind(0, diag(k), -diag(k), both)
  order <- order(steps[, k] %% 3)
  points <- lapply(order, function(i) pmin(centre + h * steps[i, ], upper))
  values <- replace(order, order, do.call(f, points))
  up <- values[1 + 1:k] - values[1]
  down <- values[1 + k + 1:k] - values[1]
  hessian <- diag(up + down, k)
  hessian[rbind(pairs, pairs[, 2:1])] <- values[-(1:(2 * k + 1))] - values[1] - drop(both %*% up)
  list(x = x, centre = centre, gradient = (up - down) / (2 * h), hessian = hessian / h^2)
}

general_result <- function(fit, theta, plan) {
  scale <- if (plan$residual) c(fit$rss) / fit$left else 1
  if (plan$residual && !isTRUE(scale > 0) && fit$status == 0) {
    fit$status <- status_code("no variation")
  }
  coef <- drop(plan$model$map %*% fit$coef)
  variances <- if (plan$robust) {
    fit[c("robust", "level_robust")]
  } else {
    lapply(fit[c("model", "level_model")], `*`, scale)
  }
  out <- list(
    coef = coef[-1], level = coef[1], vcov = variances[[1]], level_variance = variances[[2]],
    df = NA * coef[-1], level_df = NA, residual = scale, status = fit$status, separated = 0,
    dispersion = NA
  )
  lapply(c(out, as.list(theta * ifelse(names(theta) == "decay", 1, scale))), as.matrix)
}
