# Mixed models with a decaying correlation between periods, or with an effect for each person. The
# kernels give the deviance of a weighted linear model, nlminb() finds its variances, and other
# outcomes are linearised again until the fit settles.

is_general <- function(trial, options) options$random == "decay" || !is.null(trial$person)

# Strata are columns here. Matched sets have none, and are the units of the robust variance.
plan_general <- function(trial, options) {
  if (options$method %in% c("laplace", "agq") || options$random == "cluster-period") {
    crt_abort(
      "`person` and random = \"decay\" take pseudo-likelihood and random clusters. Use ",
      "method = \"kr\", random = \"both\"."
    )
  }
  if (!is.null(trial$person) && !anyDuplicated(trial$person)) {
    crt_abort("No one has more than one row, so this is not a cohort. Leave `person` out.")
  }
  if (length(trial$strata) > 1 && !leaves_out_sets(trial)) {
    trial$covariates <- join_columns(list(stratum_columns(trial), trial$covariates))
  }
  plan <- plan_model(trial, "none", options$timing)
  width <- length(plan$model$role) + max(trial$cells$period) + 2
  check_room(
    width * max(length(trial$y), width * length(trial$clusters$arm)),
    "This model", "Use fewer covariates."
  )
  c(plan, cohort = !is.null(trial$person))
}

# Returns what ffi_glmm does, with the variance of `person` and the correlation of `decay`.
general_kernel <- function(trial, plan) {
  rows <- general_rows(trial, plan)
  link <- natural_link(trial$outcome)
  eta <- link_function(link)((rows$y + sum(rows$y) / sum(rows$size) * 2) / (rows$size + 2))
  theta <- starting_variances(plan)
  for (iteration in 1:100) {
    model <- linearised(rows, eta, link, plan)
    theta <- best_variances(model, theta, plan$residual)
    fit <- model(theta, whole = TRUE)
    moved <- max(abs(fit$eta - eta))
    eta <- fit$eta
    if (link == "identity" || !isTRUE(moved > 1e-5 && max(abs(eta)) < 50)) break
  }
  if (fit$status == 0 && link != "identity" && !isTRUE(moved <= 1e-5)) {
    fit$status <- status_code("no convergence")
  }
  general_result(fit, theta, plan)
}

starting_variances <- function(plan) {
  c(
    cluster = if (plan$random != "decay") 0.05, cell = if (plan$random != "cluster") 0.05,
    decay = if (plan$random == "decay") 0.7, person = if (plan$cohort) 0.2
  )
}

# `home` is each person's cluster.
general_rows <- function(trial, plan) {
  size <- rep_len(as.double(trial$size), length(trial$y))
  x <- working_matrix(stacked_design(plan$model$design, trial, plan$timing))
  rows <- list(
    x = x, y = trial$y - trial$origin * size, size = size, cluster = trial$cluster,
    home = integer(), period = trial$cells$period[trial$cell], q = ncol(x) + 2L,
    clusters = length(trial$clusters$arm), periods = max(trial$cells$period)
  )
  if (!is.null(trial$person)) {
    rows$person <- dense_codes(trial$person[trial$part %||% TRUE])
    rows$home[rows$person] <- rows$cluster
  }
  rows
}

# The linear model at `eta`, as a function of its variances. With `whole` it adds the new eta.
linearised <- function(rows, eta, link, plan) {
  mean <- inverse_link(link)(eta)
  weight <- rows$size * switch(link, identity = 1, log = mean, logit = mean * (1 - mean))
  z <- eta + (rows$y - rows$size * mean) / weight
  data <- c(rows, list(response = z, weight = weight, people = length(rows$home)))
  sums <- c(
    .Call(ffi_mixed_sums, data), rows[c("clusters", "periods", "q")], list(cluster = rows$home)
  )
  set <- plan$set %||% seq_len(rows$clusters)
  kept <- new.env()
  function(theta, whole = FALSE) {
    person <- sum(theta[names(theta) == "person"])
    if (!identical(kept$person, person)) {
      list2env(c(.Call(ffi_mixed_people, c(sums, variance = person)), person = person), kept)
    }
    fit <- .Call(ffi_mixed_solve, list(
      grams = kept$grams, q = rows$q, periods = rows$periods,
      root = period_root(theta, rows$periods),
      set = set, sets = max(set), map = plan$model$map, whole = whole
    ))
    fit$log_det <- fit$log_det + kept$log_det
    fit$left <- length(z) - ncol(rows$x) - 1
    if (whole) {
      fit$eta <- fit$coef[1] + drop(rows$x %*% fit$coef[-1]) +
        fit$effects[rows$period + rows$periods * (rows$cluster - 1)]
      if (person > 0) {
        own <- sum_by(weight * (z - fit$eta), rows$person) /
          (1 / person + sum_by(weight, rows$person))
        fit$eta <- fit$eta + own[rows$person]
      }
    }
    fit
  }
}

# L, for which L L' is the covariance of a cluster's effects in its periods.
period_root <- function(theta, periods) {
  part <- function(name) sum(theta[names(theta) == name])
  lag <- outer(seq_len(periods), seq_len(periods), `-`)
  if ("decay" %in% names(theta)) {
    fresh <- c(1, rep(sqrt(1 - part("decay")^2), periods - 1))
    return(sqrt(part("cell")) * (lag >= 0) * part("decay")^abs(lag) * rep(fresh, each = periods))
  }
  (sqrt(part("cell") + periods * part("cluster")) - sqrt(part("cell"))) / periods +
    sqrt(part("cell")) * (lag == 0)
}

# By REML. With a `scaled` residual, they are relative to its variance. They are searched for as
# log(1 + variance / start), which keeps its precision at any size. Newton's steps are as few for a
# large trial as for a small one.
best_variances <- function(model, start, scaled) {
  is_variance <- names(start) != "decay"
  unit <- pmax(start, 1e-3)
  theta <- function(x) ifelse(stats::setNames(is_variance, names(start)), unit * expm1(x), x)
  deviance <- function(x) {
    fit <- model(theta(x))
    c(fit$log_det + if (scaled) fit$left * log(pmax(fit$rss, 0)) else fit$rss)
  }
  from <- ifelse(is_variance, log1p(start / unit), start)
  first <- deviance(from)
  if (!is.finite(first)) {
    return(start)
  }
  objective <- function(x) min(deviance(x) - first + 10, 1e30, na.rm = TRUE)
  upper <- ifelse(is_variance, 25, 1)
  last <- NULL
  slopes <- function(x) {
    if (!identical(last$x, x)) last <<- c(list(x = x), differences(objective, x, upper))
    last
  }
  theta(stats::nlminb(
    from, objective, function(x) slopes(x)$gradient, function(x) slopes(x)$hessian,
    lower = 0, upper = upper, control = list(rel.tol = 1e-12, x.tol = 1e-6)
  )$par)
}

# The gradient and Hessian of f at x, from points that lie between 0 and `upper`. The last parameter
# changes least often, since a change in the variance of people costs a pass over them.
differences <- function(f, x, upper, h = 2e-4) {
  k <- length(x)
  centre <- pmin(pmax(x, h), upper - h)
  pairs <- which(upper.tri(diag(k)), arr.ind = TRUE)
  both <- diag(k)[pairs[, 1], , drop = FALSE] + diag(k)[pairs[, 2], , drop = FALSE]
  steps <- rbind(0, diag(k), -diag(k), both)
  order <- order(steps[, k] %% 3)
  values <- replace(order, order, apply(steps[order, , drop = FALSE], 1, function(step) {
    f(pmin(centre + h * step, upper))
  }))
  up <- values[1 + 1:k] - values[1]
  down <- values[1 + k + 1:k] - values[1]
  hessian <- diag(up + down, k)
  hessian[rbind(pairs, pairs[, 2:1])] <- values[-(1:(2 * k + 1))] - values[1] - drop(both %*% up)
  hessian <- hessian / h^2
  list(gradient = (up - down) / (2 * h) + drop(hessian %*% (x - centre)), hessian = hessian)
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
