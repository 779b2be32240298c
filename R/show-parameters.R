# What the parameters package needs of a fit. Its own defaults would use the normal distribution.

# nolint start: object_name_linter. lintr cannot see the generics, since parameters is optional.

#' @exportS3Method parameters::standard_error
standard_error.crt_fit <- function(model, ...) parameter_table(model)[c("Parameter", "SE")]

#' @exportS3Method parameters::p_value
p_value.crt_fit <- function(model, ...) parameter_table(model)[c("Parameter", "p")]

#' @exportS3Method parameters::ci
ci.crt_fit <- function(x, ci = x$level, ...) {
  parameter_table(x, ci)[c("Parameter", "CI", "CI_low", "CI_high")]
}

#' @exportS3Method parameters::model_parameters
model_parameters.crt_fit <- function(model, ci = model$level, exponentiate = FALSE, ...) {
  table <- parameter_table(model, ci %||% model$level, exponentiate)
  link <- effect_link(model$effect)
  structure(
    table,
    class = c("parameters_model", "see_parameters_model", "data.frame"), ci = table$CI[1],
    exponentiate = exponentiate && link == "log", model_class = class(model), digits = 2,
    ci_digits = 2,
    p_digits = 3, pretty_names = stats::setNames(table$Parameter, table$Parameter),
    coefficient_name = capitalise(paste(c(
      if (link != "identity" && !exponentiate) link, effect_name(model)
    ), collapse = " "))
  )
}

# nolint end

# That package gives a ratio's standard error by the delta method.
parameter_table <- function(fit, level = fit$level, exponentiate = FALSE) {
  rows <- tidy(fit, conf.int = TRUE, conf.level = level, exponentiate = exponentiate)
  slope <- switch(if (exponentiate) effect_link(fit$effect) else "identity",
    log = rows$estimate, logit = rows$estimate * (1 - rows$estimate), 1
  )
  data.frame(
    Parameter = rows$term, Coefficient = rows$estimate,
    SE = rows$std.error * slope,
    CI = level,
    CI_low = rows$conf.low, CI_high = rows$conf.high, t = rows$statistic, df_error = rows$df,
    p = rows$p.value
  )
}
