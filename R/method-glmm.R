#' Mixed models with a small-sample correction
#'
#' A Poisson, logistic or linear model with normal random intercepts. The default is restricted
#' pseudo-likelihood with the Kenward-Roger correction, which Jackson et al. (2021) recommend, and
#' which matches SAS's `PROC GLIMMIX` with `ddfm=kr`. The effect is conditional on the cluster.
#'
#' `"pl"` is the same fit with no correction. For a continuous outcome both are REML. `"laplace"`
#' and `"agq"` (10 points, one random effect) maximise the likelihood with lme4, and reject too
#' often when clusters are few. Strata, matched sets and periods are fixed effects.
#'
#' The model gives every arm one variance between clusters. If the arms have different numbers of
#' clusters, that can make the interval too narrow, and the fit warns. `variance = "robust"` does
#' not rest on it. It sums the squared changes in the estimate when each cluster, or each matched
#' set, is left out of the last linearised model, and its degrees of freedom allow for unequal arms.
#'
#' Counts often vary more between people than a Poisson model allows. That does little to the arm's
#' interval, but makes those of individual covariates far too narrow, and the fit warns.
#' `dispersion = TRUE` estimates a scale factor, as SAS's `random _residual_` does. Add
#' `variance = "robust"` unless the variance is known to be proportional to the mean.
#'
#' A variance component estimated at zero leaves the correction. If none is left, the standard
#' error is uncorrected and `df` applies. The printout says so. A model that does not converge gives
#' `NA` and a warning.
#'
#' Where clusters change arm, as in a crossover, `random = "cluster-period"` takes cluster as a
#' fixed effect. In such trials `random = "cluster"` assumes that a cluster's level does not drift
#' between periods, and warns.
#'
#' @inheritParams clan
#' @param effect A string: `"irr"` (rate ratio), `"or"` (odds ratio) or `"meand"` (mean difference).
#' @param method A string: `"kr"`, `"pl"`, `"laplace"` or `"agq"`.
#' @param random A string: random intercepts for `"cluster"`, `"cluster-period"` or `"both"`.
#' @param df A string: the degrees of freedom where there is no Kenward-Roger correction.
#'   `"between-within"` is the number of clusters less the cluster-level parameters. `"residual"`,
#'   people less parameters, is far too many for a cluster trial, and is there to reproduce others'
#'   results.
#' @param variance A string: `"model"` or `"robust"`. `NULL` is `"model"`.
#' @param dispersion `TRUE` or `FALSE`: allow for overdispersed counts or binomial totals?
#' @return A [crt_fit], with the elements `coefficients` and `components` that `summary()` shows.
#' @references
#' Jackson CL, Colborn K, Gao D, Rao S, Slater HC, Parikh S, Foy BD, Kittelson J (2021). Design and
#' analysis of a 2-year parallel follow-up of repeated ivermectin mass drug administrations for
#' control of malaria: small sample considerations for cluster-randomized trials with count data.
#' *Clinical Trials* 18(5), 582-593.
#'
#' Kenward MG, Roger JH (1997). Small sample inference for fixed effects from restricted maximum
#' likelihood. *Biometrics* 53(3), 983-997.
#' @examples
#' fit <- crt_glmm(episodes ~ arm, malaria,
#'   cluster = village, effect = "irr", time = years,
#'   adjust = ~ age + sex, strata = zone
#' )
#' summary(fit)
#' @export
crt_glmm <- function(formula, data, cluster, effect, adjust = NULL, time = NULL, strata = NULL,
                     period = NULL, method = c("kr", "pl", "laplace", "agq"),
                     random = c("cluster", "cluster-period", "both"),
                     df = c("between-within", "residual"), control = NULL, subset, level = 0.95,
                     pair = NULL, per = 1, variance = NULL, dispersion = FALSE, ...) {
  check_no_dots(..., .in = "crt_glmm")
  options <- list(
    effect = check_effect(effect),
    method = check_choice(method, "method", glmm_choices$method),
    random = check_choice(random, "random", glmm_choices$random),
    df = check_choice(df, "df", glmm_choices$df), control = control, level = check_level(level),
    per = check_positive(per, "per"), dispersion = check_flag(dispersion, "dispersion"),
    variance = check_choice(variance %||% "model", "variance", glmm_choices$variance)
  )
  columns <- rlang::enquos(
    cluster = cluster, time = time, strata = strata, pair = pair, period = period, subset = subset
  )
  covariates <- list(adjust = enquo(adjust))
  run_analysis(
    run_glmm, new_request("crt_glmm", formula, data, columns, covariates, options, parent.frame())
  )
}

glmm_choices <- list(
  method = c("kr", "pl", "laplace", "agq"), random = c("cluster", "cluster-period", "both"),
  df = c("between-within", "residual"), variance = c("model", "robust")
)

glmm_method <- function() {
  names <- lapply(glmm_choices$method, function(method) list(method = method, variance = "model"))
  names <- c(names, list(list(method = "kr", variance = "robust", df = "between-within")))
  new_method(
    "crt_glmm",
    names = stats::setNames(names, paste0("glmm-", c(glmm_choices$method, "robust"))),
    fit = run_glmm, plan = plan_glmm, stacked = stacked_glmm, text = glmm_text,
    references = glmm_references(), choices = glmm_choices,
    defaults = function(question) {
      list(random = if (question$switching) "cluster-period" else "cluster", dispersion = FALSE)
    },
    refuses = function(question, options) {
      if (!question$effect %in% natural_effects) {
        paste0("A mixed model does not estimate a ", effect_kinds[[question$effect]]$name, ".")
      } else {
        lacking_columns(question) %||% needs_people(question)
      }
    },
    usual = function(question) c("glmm-kr", if (question$unequal) "glmm-robust"),
    variation = glmm_variation
  )
}

glmm_methods <- c(
  kr = "restricted pseudo-likelihood with the Kenward-Roger correction",
  pl = "restricted pseudo-likelihood, uncorrected",
  robust = "restricted pseudo-likelihood with a robust variance",
  laplace = "maximum likelihood (Laplace)",
  agq = "maximum likelihood (10-point adaptive quadrature)"
)

run_glmm <- function(request) {
  options <- request$options
  if (!options$effect %in% natural_effects) {
    crt_abort(
      "A mixed model estimates \"irr\", \"or\" or \"meand\". For a ",
      effect_kinds[[options$effect]]$name, " use crt_gee() or clan()."
    )
  }
  trial <- read_model_trial(request)
  plan <- plan_glmm(trial, options)
  if (trial$outcome != "continuous") check_events(trial, trial$outcome == "binary")
  if (plan$dispersion) check_dispersion(trial, plan)
  out <- glmm_kernel(trial, plan)
  if (plan$likelihood) out <- lme4_kernel(trial, plan, out)
  if (!explain_model(trial, out$status, out$separated, diagonals(out$vcov, plan$arms))) {
    out <- blanked(out)
  }
  components <- c(cluster = out$cluster, `cluster-period` = out$cell, residual = out$residual)[c(
    plan$random != "cluster-period", plan$random != "cluster", plan$residual
  )]
  explain_glmm(trial, plan, options, components)
  too_precise <- check_overdispersion(trial, plan, c(out$dispersion))
  people <- if (trial$outcome == "binary") sum(cell_sums(trial)$size) else length(trial$y)
  df <- c(glmm_df(rbind(out$level_df[seq_len(plan$levels), , drop = FALSE], out$df), plan, people))
  how <- glmm_methods[[if (plan$robust) "robust" else options$method]]
  if (trial$outcome == "continuous") how <- sub(" [(].*", "", sub("pseudo-", "maximum ", how))
  model_fit(
    request, trial, plan, paste0("glmm-", if (plan$robust) "robust" else options$method), out,
    out$vcov, out$level_variance, df,
    f = if (isTRUE(out$f_scale > 0 && out$f_df > 2)) c(scale = out$f_scale, df = out$f_df),
    title = paste("Mixed model by", how), how = how, components = components,
    too_precise = too_precise,
    details = paste0(
      "Variance: ", paste(names(components), vapply(components, number_text, ""), collapse = ", "),
      ".", if (plan$fixed_clusters) " Clusters are fixed effects."
    )
  )
}

plan_glmm <- function(trial, options) {
  check_glmm_options(trial, options)
  random <- options$random
  linear <- trial$outcome == "continuous"
  means <- linear && length(trial$y) == length(trial$cells$cluster)
  if (means) random <- random_for_means(trial, random)
  plan <- plan_model(
    trial, if (random == "cluster-period" && trial$switching) "clusters" else "strata"
  )
  by <- if (random == "cluster") "cluster" else "cell"
  dispersion <- isTRUE(options$dispersion)
  likelihood <- options$method %in% c("laplace", "agq")
  if (likelihood) need_package("lme4", paste0("method = \"", options$method, "\""))
  plan <- c(plan, list(
    means = means, random = random, by = by, method = options$method, likelihood = likelihood,
    cluster = if (by == "cell") trial$cells$cluster else seq_along(trial$clusters$arm),
    robust = identical(options$variance, "robust"), residual_df = options$df == "residual",
    dispersion = dispersion, residual = linear || dispersion,
    needs = if (dispersion || (linear && likelihood)) {
      "people"
    } else if (linear) {
      "squares"
    } else {
      "totals"
    },
    estimand = list(
      kind = "conditional", text = "effect within a cluster (conditional)",
      label = "within a cluster", within = plan$held
    )
  ))
  if (plan$robust) plan_robust(plan, trial) else plan
}

plan_robust <- function(plan, trial) {
  stratum <- trial$clusters$stratum
  by_set <- leaves_out_sets(trial)
  if (by_set) plan$set <- stratum
  lost <- if (plan$fixed_clusters) {
    0
  } else {
    plan$model$constant[["cluster"]] + if (by_set) 0 else max(stratum) - 1
  }
  plan$robust_df <- jackknife_df(trial, lost, by_set)
  check_df(min(plan$robust_df), trial, plan$model$cluster_terms)
  plan
}

# With one row for each cluster-period, the residual is the cluster-period effect.
random_for_means <- function(trial, random) {
  if (!anyDuplicated(trial$cells$cluster)) {
    crt_abort("With one row for each cluster, its variance is the residual's. Use clan().")
  }
  if (random == "cluster-period") {
    crt_abort(
      "With one row for each cluster-period, its variance is the residual's. Use random = \"both\"."
    )
  }
  crt_note("Each cluster-period is one row, so its variance is part of the residual's.")
  "cluster"
}

glmm_kernel <- function(trial, plan) {
  .Call(ffi_glmm, c(model_arguments(trial, plan, plan$by), list(
    cluster = plan$cluster, by_cluster = plan$random != "cluster-period",
    by_cell = plan$random != "cluster", residual = plan$residual, arms = length(plan$arms),
    kr = plan$method == "kr", robust = plan$robust
  )))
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
  out <- if (plan$likelihood) stacked_lme4(trial, plan) else glmm_kernel(trial, plan)
  variance <- diagonals(out$vcov, plan$arms)
  df <- glmm_df(rbind(matrix(NA, plan$levels, ncol(out$df)), out$df), plan, trial$people)
  list(stacked_result(
    out$coef[plan$arms, , drop = FALSE], variance, df[plan$levels + plan$arms, ],
    model_status(out, variance)
  ))
}

glmm_variation <- function(trial) {
  random <- if (anyDuplicated(trial$cells$cluster)) "both" else "cluster"
  if (trial$outcome != "continuous") check_events(trial, trial$outcome == "binary")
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

stacked_lme4 <- function(trial, plan) {
  each <- lapply(seq_along(trial$people), function(i) {
    one <- one_trial(trial, i)
    unnoted(lme4_kernel(one, plan, glmm_kernel(one, plan)))
  })
  lapply(stats::setNames(nm = names(each[[1]])), function(name) {
    do.call(cbind, lapply(each, `[[`, name))
  })
}
