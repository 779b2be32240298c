#' @section Functions:
#' * The usual path: [crt_trial()], and then [crt_analyse()].
#' * Analyses: [clan()], [crtrest()], [crt_marginal()], [crt_glmm()], [crt_gee()], [crt_cox()]. They
#'   read data by the rules in [crt_input] and return a [crt_fit].
#' * Around a fit: [crt_clusters()], [crt_describe()], [crt_subgroups()], [crt_permute()],
#'   [crt_compare()], [crt_calibrate()], [crt_check()], [crt_tipping()].
#' * For the report: [crt_flow()], [crt_baseline()], [crt_table()], [crt_methods_text()],
#'   [crt_label()], [crt_export()]. See also [crt_print], [crt_plot] and [crt_packages].
#' * Before a trial: [crt_design()], [crt_study()], [crt_power()], [crt_size()], [crt_randomise()].
#' @examples
#' trial <- crt_trial(malaria, arm, cluster = village, strata = zone)
#' crt_analyse(episodes ~ arm, trial, time = years)
#' @keywords internal
#' @useDynLib crtkit, .registration = TRUE
#' @importFrom rlang := enquo
#' @importFrom stats coef confint df.residual fitted formula model.frame model.matrix nobs
#' @importFrom stats residuals simulate terms update vcov
"_PACKAGE"
