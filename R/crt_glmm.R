#' Mixed models with a small-sample correction
#'
#' A Poisson, logistic or linear model with normal random intercepts. The default is restricted
#' pseudo-likelihood with the Kenward-Roger correction, which Jackson et al. (2021) recommend, and
#' which matches SAS's `PROC GLIMMIX` with `ddfm=kr`. The effect is conditional on the cluster.
#'
#' `"pl"` is the same fit with no correction. For a continuous outcome both are REML. `"laplace"`
#' and `"agq"` (10 points, one random effect) maximise the likelihood with lme4, and reject too
#' often when clusters are few. Strata and periods are fixed effects.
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
                     per = 1, ...) {
  check_no_dots(..., .in = "crt_glmm")
  options <- list(
    effect = check_word(effect, "effect", names(effect_kinds)),
    method = check_choice(method, "method", option_choices$method),
    random = check_choice(random, "random", option_choices$random),
    df = check_choice(df, "df", option_choices$df), control = control, level = check_level(level),
    per = check_positive(per, "per")
  )
  columns <- rlang::enquos(
    cluster = cluster, time = time, strata = strata, period = period, subset = subset
  )
  adjust <- rlang::enquo(adjust)
  analyse(new_request("crt_glmm", formula, data, columns, adjust, options, parent.frame()))
}

glmm_methods <- c(
  kr = "restricted pseudo-likelihood with the Kenward-Roger correction",
  pl = "restricted pseudo-likelihood, uncorrected",
  laplace = "maximum likelihood (Laplace)",
  agq = "maximum likelihood (10-point adaptive quadrature)"
)

run_glmm <- function(request) {
  options <- request$options
  check_glmm_effect(options$effect)
  trial <- read_model_trial(request)
  plan <- plan_glmm(trial, options)
  if (trial$outcome != "continuous") check_events(trial, trial$outcome == "binary")
  likelihood <- options$method %in% c("laplace", "agq")
  out <- if (likelihood) lme4_kernel(trial, plan, options$method) else glmm_kernel(trial, plan)
  vcov <- matrix(out$vcov, length(out$coef))
  if (!explain_model(trial, out$info[1], out$info[2], diag(vcov)[plan$arms])) {
    out$coef[] <- vcov[] <- out$theta[] <- NA
  }
  components <- stats::setNames(drop(out$theta), c("cluster", "cluster-period", "residual"))
  components <- components[c(
    plan$random != "cluster-period", plan$random != "cluster", trial$outcome == "continuous"
  )]
  explain_glmm(trial, plan, options, components)
  df <- drop(glmm_df(out, plan, count_people(trial)))
  how <- glmm_methods[[options$method]]
  if (trial$outcome == "continuous") how <- sub(" [(].*", "", sub("pseudo-", "maximum ", how))
  model_fit(
    request, trial, plan, paste0("glmm-", options$method), drop(out$coef), vcov, df,
    f = if (isTRUE(out$info[3] > 0 && out$info[4] > 2)) c(scale = out$info[3], df = out$info[4]),
    title = paste("Mixed model by", how), how = how, components = components,
    estimand = list(
      kind = "conditional", text = "effect within a cluster (conditional)",
      label = "within a cluster"
    ),
    details = paste0(
      "Variance: ", paste(names(components), vapply(components, number_text, ""), collapse = ", "),
      ".", if (plan$fixed_clusters) " Clusters are fixed effects."
    )
  )
}

check_glmm_effect <- function(effect) {
  if (!effect %in% natural_effects) {
    crt_abort(
      "A mixed model estimates \"irr\", \"or\" or \"meand\". For a ", effect_kinds[[effect]]$name,
      " use crt_gee() or clan()."
    )
  }
}

plan_glmm <- function(trial, options) {
  random <- options$random
  if (random != "cluster" && !anyDuplicated(trial$cells$cluster)) {
    crt_abort(
      "random = \"", random, "\" needs `period`, and clusters seen in more than one. Leave ",
      "`random` out."
    )
  }
  if (options$method == "agq" && random == "both") {
    crt_abort("Quadrature takes one random effect. For both, use method = \"kr\" or \"laplace\".")
  }
  means <- trial$outcome == "continuous" && length(trial$y) == length(trial$cells$cluster)
  if (means) random <- random_for_means(trial, random)
  plan <- plan_model(trial, random == "cluster-period" && trial$switching)
  by <- if (random == "cluster") "cluster" else "cell"
  cluster <- if (by == "cell") trial$cells$cluster else seq_along(trial$clusters$arm)
  c(plan, list(
    means = means,
    random = random, by = by, cluster = cluster, kr = options$method == "kr",
    residual_df = options$df == "residual"
  ))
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

# info has the rows status, separated, and the scale and df of the F test.
glmm_kernel <- function(trial, plan) {
  .Call(ffi_glmm, list(
    rows = kernel_rows(trial, plan$by), design = plan$design, map = plan$map,
    cluster = plan$cluster,
    family = family_code(trial$outcome), fixed_clusters = plan$fixed_clusters,
    by_cluster = plan$random != "cluster-period", by_cell = plan$random != "cluster",
    arms = length(plan$arms), kr = plan$kr
  ))
}

# Kenward-Roger's df where there are any, from 1 to the residual df.
glmm_df <- function(out, plan, people) {
  corrected <- pmax(pmin(out$df, model_df(plan, people, residual = TRUE)), 1)
  ifelse(is.na(out$df), model_df(plan, people, plan$residual_df), corrected)
}

explain_glmm <- function(trial, plan, options, components) {
  random <- components[names(components) != "residual"]
  zero <- names(random)[random %in% 0]
  if (length(zero) > 0) {
    crt_note(
      "The ", listed(zero), plural(length(zero), " variance is", " variances are"),
      " estimated at zero",
      if (plan$kr && length(zero) < length(random)) ", and left out of the correction",
      if (plan$kr && length(zero) == length(random)) {
        paste0(", so the standard error is uncorrected and the df are ", options$df)
      }, "."
    )
  }
  clusters <- length(trial$clusters$arm)
  if (options$method %in% c("laplace", "agq") && clusters < 40) {
    crt_note(
      "With ", clusters, " clusters, maximum likelihood rejects too often. Prefer method = \"kr\"."
    )
  }
  if (plan$residual_df) {
    crt_note("Residual df count people, not clusters, so they reject too often.")
  }
  if (trial$switching && plan$random == "cluster" && !plan$means) {
    crt_warn(
      "Clusters change arm, and with no cluster-period effect the interval is too narrow if their ",
      "levels drift between periods. Prefer random = \"both\"."
    )
  }
  if (!trial$switching && plan$random == "cluster-period") {
    crt_warn(
      "This treats a cluster's periods as independent, which rejects too often. ",
      "Prefer random = \"both\"."
    )
  }
}
