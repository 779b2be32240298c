#' Fits in other packages
#'
#' Fits work with the packages below. Each gets the arms' effects with crtkit's own standard errors
#' and degrees of freedom. Ratios are on the log scale until you ask that package to exponentiate.
#'
#' * **broom** and **modelsummary** use `tidy()` and `glance()`; see [crt_fit].
#' * **gtsummary**, through **broom.helpers**, gets the arms with their labels and a row for the
#'   control. `add_glance_table()` gets the numbers of `glance()`, without its text.
#' * **parameters** has `model_parameters()`, `standard_error()`, `p_value()` and `ci()`.
#' * **mice** pools fits that were made inside `with()`. [crt_table()] does that too. Its tests of
#'   nested models, such as `D1()`, are refused, since a fit has only the arms' effects.
#' * **emmeans** gives any contrast of the arms, Dunnett's test, and tests of equivalence or
#'   non-inferiority against a margin.
#'
#' @section emmeans:
#' The reference grid has the arm alone, or the two factors of a factorial trial. If the arm is an
#' expression, the grid calls it `arm`. An arm's comparison with the control has the fit's degrees
#' of freedom for it, and any other contrast has the least of those. With a sandwich or jackknife
#' variance, an arm's mean has at most its own clusters less one.
#'
#' The arms' own means are the standardised ones for [crt_marginal()]. For [crt_glmm()] and
#' [crt_gee()] they are at the means of the covariates, strata and periods, with random effects at
#' zero. For an unadjusted [clan()] with equal weights, a pooled variance and no arithmetic ratio,
#' they are those of stage two. Other fits, and models whose clusters are fixed effects, estimate
#' only the differences between arms, so emmeans shows their means as `nonEst`.
#'
#' @examplesIf requireNamespace("emmeans", quietly = TRUE)
#' fit <- crt_marginal(anaemia ~ arm, malaria, cluster = village, effect = "rr", adjust = ~age)
#' means <- emmeans::emmeans(fit, "arm", type = "response")
#' means
#' emmeans::contrast(means, "trt.vs.ctrl")
#' @name crt_packages
NULL
