# What summary() adds to a fit's printout.

#' @rdname crt_report
#' @export
summary.crt_fit <- function(object, ...) {
  refuse_options("summary", ...)
  object <- current_form(object)
  parts <- object[intersect(
    c("format", "table", "notes", "note_kinds", "coefficients", "components", "variances"), names(object)
  )]
  structure(c(parts, list(fit = object)), class = c("summary.crt_fit", "crt_result"))
}

#' @export
as_report.summary.crt_fit <- function(x, digits) { # nolint: object_name.
  fit <- x$fit
  report <- as_report(fit, digits)
  digits_shown <- digits %||% 3
  by_arm <- function(values, f) vapply(split(values, fit$clusters$arm), f, 0, na.rm = TRUE)
  range_of <- function(values, text) {
    paste(text(by_arm(values, min)), "to", text(by_arm(values, max)))
  }
  unit <- if (is.null(fit$clusters$period)) "Clusters" else "Cluster-periods"
  heading <- paste("Range of", summary_name(fit))
  report$tables[[unit]] <- text_table(
    Arm = fit_arms(fit), `Mean size` = fixed_text(by_arm(fit$clusters$n, mean), 1),
    `Range of size` = range_of(fit$clusters$n, big),
    !!heading := range_of(fit$clusters$summary, number_text)
  )
  if (!is.null(x$coefficients)) {
    heading <- paste("Coefficients, on the", effect_kinds[[fit$effect]]$link, "scale")
    each <- function(values) vapply(values, number_text, "", digits_shown)
    report$tables[[heading]] <- text_table(
      Term = x$coefficients$term, Estimate = each(x$coefficients$estimate),
      SE = each(x$coefficients$std.error), t = fixed_text(x$coefficients$statistic, 2),
      df = df_text(x$coefficients$df), p = p_text(x$coefficients$p.value, digits),
      Warning = if (length(fit$too_precise) > 0) ifelse(x$coefficients$term %in% fit$too_precise, "SE too small", "")
    )
  }
  if (!is.null(x$components)) {
    report$tables$`Variance components` <- text_table(
      Component = names(x$components), Variance = number_text(x$components, digits_shown),
      SD = number_text(sqrt(x$components), digits_shown)
    )
  }
  if (!is.null(x$variances)) {
    report$tables[[paste("Each variance estimator:", comparison_text(fit))]] <- text_table(
      Method = x$variances$method, Term = if (nrow(fit$arms) > 2) x$variances$term,
      !!!effect_columns(x$variances, fit$level, digits)
    )
  }
  report
}
