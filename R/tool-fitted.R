# A fit's fitted values and residuals. ?crt_frame says what they are for each method.

#' @rdname crt_frame
#' @export
fitted.crt_fit <- function(object, ...) {
  values <- fitted_values(object)
  stats::setNames(values$fitted, names(values$observed))
}

#' @rdname crt_frame
#' @export
residuals.crt_fit <- function(object, type = c("response", "link"), ...) {
  values <- fitted_values(object)
  type <- check_choice(type, "type", c("response", "link"))
  if (type == "link" && isTRUE(values$rows)) crt_abort("Rows have only residuals of the response.")
  link <- link_function(if (type == "link") effect_kinds[[object$effect]]$link else "identity")
  link(values$observed) - link(values$fitted)
}

fitted_values <- function(fit) {
  fit <- check_fit(fit, permutation = TRUE)
  fit <- fit[["tested"]] %||% fit
  if (inherits(fit, "crt_permutation")) fit <- unnoted(refit(fit, request_on_rows(fit)))
  method_of(fit)$fitted(fit) %||% arm_averages(fit)
}

arm_averages <- function(fit) {
  cells <- fit$clusters
  fitted <- if (is.null(cells$period)) {
    fit$arms$summary[as.integer(cells$arm)]
  } else {
    stats::ave(cells$summary, cells$arm, cells$period)
  }
  names <- paste0(cells$cluster, if (!is.null(cells$period)) ":", cells$period)
  list(observed = stats::setNames(cells$summary, names), fitted = fitted)
}
