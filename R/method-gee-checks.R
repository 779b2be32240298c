# Checks of whether each of crt_gee()'s variances holds its coverage in a design.

gee_to_marginal <- "Use crt_marginal(), which also averages over the population."

# What each variance would say. The spread of the clusters' weights and rates is the same for all.
gee_variance_notes <- function(trial, plan, out, variances) {
  spread <- list(
    cv = if (plan$by_period || trial$switching) 0 else gee_weights_cv(trial, c(out$correlation)),
    sd = if (!unequal_arms(trial)) skewed_rates_sd(trial)
  )
  lapply(stats::setNames(nm = names(gee_variances)), function(variance) {
    quietly(with_notes(list(check_gee_variance(variance, trial, plan, out, variances, spread))))[-1]
  })
}

gee_weights_cv <- function(trial, correlation) {
  weights_cv(trial, c(cell_sums(trial)$size) / design_effects(cluster_people(trial), correlation))
}

check_gee_variance <- function(variance, trial, plan, out, variances, spread) {
  independent <- !(plan$exchangeable || plan$by_period) || out$fell_back == 2
  if (variance == "model" && (independent || (trial$switching && !plan$by_period))) {
    crt_warn(
      "The model-based variance ignores ",
      if (independent) "clustering" else "drift between periods",
      " here, so the interval may be far too narrow.",
      kind = "variance"
    )
  }
  clusters <- length(trial$clusters$arm)
  if (variance %in% c("empirical", "model") && clusters < 40) {
    crt_note(
      "With ", clusters, " clusters, the ", gee_variances[[variance]],
      " variance rejects too often.", kind = "variance"
    )
  }
  check_gee_arms(trial, plan)
  check_skewed_rates(spread$sd, "this", gee_to_marginal, "variance")
  if (variance != "md" && !trial$switching) check_gee_leverage(variance, trial, plan, spread$cv)
  check_fay_graubard(variance, plan, variances)
}

check_gee_arms <- function(trial, plan) {
  if (unequal_arms(trial) && !trial$matched && min(clusters_by_arm(trial)) < 15) {
    remedy <- if (two_against_more(trial)) {
      cochran_remedy(trial, plan$link != "identity", TRUE)
    } else if (anyDuplicated(trial$cells$cluster)) {
      unpooled_remedy(trial, "clan() with ")
    } else {
      gee_to_marginal
    }
    warn_unequal_arms(trial, remedy, "variance")
  }
}

# Fay and Graubard's correction misses the leverage of strata, of cluster-level covariates, and of
# clusters with much of the weight. The three add up, and at these limits coverage is about 93%.
# Kauermann and Carroll's correction, and that of Morel et al., fall short only in the last.
check_gee_leverage <- function(variance, trial, plan, cv) {
  clusters <- length(trial$clusters$arm)
  lost <- c(strata = max(plan$group) - 1, covariates = plan$model$constant[["cluster"]])
  whose <- paste("the", gee_variances[[variance]])
  small_strata <- lost[["strata"]] > 0.1 * clusters && leaves_out_sets(trial)
  check_cv <- function(limit) {
    check_even_weights(trial, cv, whose, "Use variance = \"md\".", "variance", limit)
  }
  if (variance %in% c("kc", "mbn")) {
    if (!small_strata) check_cv(c(kc = 0.4, mbn = 0.6)[[variance]])
  } else if (small_strata) {
    crt_warn(
      "With strata this small ", whose, " interval is too narrow.",
      advice = "Use variance = \"kc\", or give matched sets as `pair`.", kind = "variance"
    )
  } else if (max(lost) > 0.1 * clusters || sum(lost) > 0.15 * clusters) {
    warn_of_leverage(trial, plan, lost, whose)
  } else if (sum(lost) > 0 && weights_add_to(trial, sum(lost) / clusters, cv)) {
    warn_of_leverage(trial, plan, lost, whose, cv)
  } else {
    check_cv(0.6)
  }
}

# Whether uneven weights and this `share` of cluster-level terms are together too much.
weights_add_to <- function(trial, share, cv) {
  min(clusters_by_arm(trial)) < 30 && isTRUE((share / 0.15)^2 + (cv / 0.6)^2 > 1)
}

# With very many cluster-level terms, Mancl and DeRouen's interval covers over 98%. A mixed model's
# does not, and for a difference in means or a rate ratio it estimates the same effect.
warn_of_leverage <- function(trial, plan, lost, whose, cv = NULL) {
  clusters <- length(trial$clusters$arm)
  terms <- c(paste(lost[[1]] + 1, "strata"), counted(lost[[2]], "cluster-level covariate"))
  mixed <- sum(lost) > 0.3 * clusters && trial$outcome != "binary" &&
    plan$link == natural_link(trial$outcome)
  crt_warn(
    "With ", listed(terms[lost > 0]), " in ", clusters, " clusters",
    if (!is.null(cv)) paste0(", and weights with a CV of ", fixed_text(cv, 2)), ", ", whose,
    " interval is too narrow.",
    advice = if (mixed) "Use crt_glmm()." else "Use variance = \"md\".", kind = "variance"
  )
}

check_fay_graubard <- function(variance, plan, variances) {
  design <- plan$model$design
  far <- abs(design$centre * design$scale) > 3 & design$level == 0
  change <- sqrt(variances[, "fg"] / variances[, "centred"])
  worst <- which.max(abs(log(change)))
  if (any(far) && abs(log(change[worst])) > 0.1) {
    (if (variance == "fg") crt_warn else crt_note)(
      "The Fay-Graubard standard error depends on the origin of ",
      listed(code_text(plan$model$names[far])), ": it is ", number_text(change[worst]),
      " times what centred covariates give.",
      advice = "Centre them, or use variance = \"kc\".", kind = "variance"
    )
  }
}
