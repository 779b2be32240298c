# Tests of interaction. Each gives, for each arm, the contrasts of later subgroups with the first,
# their covariance, and an F statistic with its denominator df.

test_interaction <- function(fits, shared, refit, block, whole) {
  plain <- !is.null(fits[[1]]$pooled_variance)
  if (!shared) {
    name <- if (plain) "this is an F test on the cluster summaries" else "this is Welch's test"
    by_arm <- lapply(seq_along(coef(fits[[1]])), independent_test, fits, plain)
  } else if (plain && mostly_shared(fits)) {
    name <- "subgroups are compared within each cluster"
    by_arm <- within_cluster_tests(fits)
  } else {
    name <- "the test uses a jackknife over clusters, which is a little conservative"
    by_arm <- jackknife_tests(fits, refit, block, allowed_df(whole))
  }
  if (anyNA(vapply(by_arm, `[[`, 0, "f"))) {
    crt_warn("The test of interaction is NA: there are too few clusters or events to estimate it.")
  }
  list(name = name, by_arm = by_arm)
}

# Whether enough clusters have every subgroup for them to be compared within clusters.
mostly_shared <- function(fits) {
  labels <- lapply(fits, function(fit) fit$design$labels)
  common <- length(Reduce(intersect, labels))
  common >= max(3, 0.75 * length(unique(unlist(labels))))
}

independent_test <- function(arm, fits, pool) {
  estimate <- vapply(fits, function(fit) coef(fit)[[arm]], 0)
  variance <- vapply(fits, function(fit) fit$vcov[arm, arm], 0)
  df <- vapply(fits, function(fit) headline(fit)$df[arm], 0)
  q <- length(fits) - 1
  if (pool) {
    own <- vapply(fits, function(fit) fit$pooled_variance, 0)
    variance <- variance / own * stats::weighted.mean(own, df)
  }
  test <- list(contrast = estimate[-1] - estimate[1], vcov = variance[1] + diag(variance[-1], q))
  noise <- sum((1 - 1 / variance / sum(1 / variance))^2 / df) / (q * (q + 2))
  f <- wald_f(test$contrast, test$vcov)
  c(
    test,
    if (pool) {
      list(f = f, df = sum(df))
    } else {
      list(f = f / (1 + 2 * (q - 1) * noise), df = 1 / (3 * noise))
    }
  )
}

hotelling_test <- function(contrast, vcov, df) {
  left <- df - length(contrast) + 1
  if (!isTRUE(left >= 1) || anyNA(vcov) || any(diag(vcov) < 1e-24 * contrast^2)) {
    return(list(contrast = contrast, vcov = vcov * NA, f = NA_real_, df = NA_real_))
  }
  list(contrast = contrast, vcov = vcov, f = wald_f(contrast, vcov) * left / df, df = left)
}

within_cluster_tests <- function(fits) {
  labels <- lapply(fits, function(fit) fit$design$labels)
  common <- Reduce(intersect, labels)
  partial <- setdiff(unlist(labels), common)
  if (length(partial) > 0) {
    crt_note(
      "The test of interaction leaves out ", named(partial, "cluster"), ", lacking a subgroup."
    )
  }
  first <- fits[[1]]
  arms <- seq_along(coef(first))
  at <- match(common, labels[[1]])
  layout <- kernel_layout(
    first$units$layout$arm[at], first$units$layout$stratum[at], length(arms) + 1
  )
  layout$coding <- first$units$layout$coding
  values <- Map(function(fit, own) fit$units$value[match(common, own)], fits, labels)
  models <- lapply(values[-1], function(value) stage_two(layout, value - values[[1]]))
  cross <- crossprod(vapply(models, `[[`, numeric(length(at)), "residual"))
  df <- models[[1]]$df - max(vapply(fits, `[[`, 0, "df_lost"))
  lapply(arms, function(arm) {
    contrast <- vapply(models, function(model) model$coef[arm], 0)
    hotelling_test(contrast, cross * models[[1]]$vcov[arm, arm] / cross[1, 1], df)
  })
}

# `most` are the df that the whole trial's arms allow.
jackknife_tests <- function(fits, refit, block, most) {
  contrasts <- function(fits) {
    estimates <- do.call(cbind, lapply(fits, coef))
    estimates[, -1, drop = FALSE] - estimates[, 1]
  }
  block <- block %% 100
  full <- contrasts(fits)
  values <- c(list(full), lapply_watched(unique(block), function(b) {
    tryCatch(contrasts(refit(block != b)), crtkit_error = function(e) full * NA)
  }))
  # A mixed model's df can count people; the jackknife has only clusters.
  clusters <- vapply(fits, function(fit) length(fit$design$labels) - nrow(fit$arms), 0)
  lapply(seq_len(nrow(full)), function(arm) {
    result <- jackknife(vapply(values, function(x) x[arm, ], full[1, ]), length(values))
    hotelling_test(c(result$estimate), result$vcov, min(length(values) - 2, clusters, most[arm]))
  })
}
