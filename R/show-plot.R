#' Plots of results
#'
#' `plot()` draws with base graphics, and `ggplot2::autoplot()` gives the same picture as a ggplot.
#' Groups differ in symbol as well as in colour, so the plots read in grey.
#'
#' * A fit: the cluster summaries by arm, with areas in proportion to cluster size. Lines join
#'   pairs, or a cluster's periods. Bars mark the arms' averages. For an adjusted [clan()] fit the
#'   points are stage one's residuals, and there are no bars.
#' * A fit or description in which clusters change arm: the cluster-periods against time. With
#'   `timing`, the effect at each time, and a grey line at their mean. `type` chooses among
#'   `"time"`, `"effect"`, `"schedule"` (each cluster's arm in each period) and `"clusters"` (by
#'   arm).
#' * [crt_cox()]: Kaplan-Meier curves by arm.
#' * [crt_compare()] and [crt_subgroups()]: a forest plot. An arrow marks an unbounded limit.
#' * [crt_permute()]: the estimates that other allocations give, with the trial's own and its mirror
#'   image marked. It shows at most 20,000 allocations, evenly spaced.
#' * [crt_study()]: for one design, each method's figures with 95% Monte Carlo limits. For several,
#'   lines against the number of clusters (or else the first argument that differs), with a panel
#'   for each value of the others.
#' * [crt_calibrate()]: type I error, coverage and power in each scenario, with the acceptable
#'   range shaded.
#'
#' @param x,object A result from crtkit.
#' @param measure A character vector of a study's columns: `"bias"`, `"relative_bias"`, `"rmse"`,
#'   `"coverage"`, `"power"` or `"failed"`.
#' @param methods A character vector that chooses a study's methods, or `NULL` for all.
#' @param ... The strings `main`, `xlab` and `ylab`, to replace the plot's own, and `type`.
#' @return `plot()` returns `x` invisibly, and `autoplot()` a ggplot.
#' @examples
#' fit <- clan(episodes ~ arm, malaria, cluster = village, effect = "irr", time = years)
#' plot(fit, ylab = "Episodes per child-year")
#' if (requireNamespace("ggplot2", quietly = TRUE)) ggplot2::autoplot(fit)
#' @name crt_plot
NULL

#' @rdname crt_plot
#' @export
plot.crt_result <- function(x, ...) {
  draw_picture(as_picture(current_form(x), ...))
  invisible(x)
}

#' @rdname crt_plot
#' @export
plot.crt_study <- function(x, measure = NULL, methods = NULL, ...) {
  plot.crt_result(x, measure = measure, methods = methods, ...)
}

#' @rdname crt_plot
#' @exportS3Method ggplot2::autoplot
autoplot.crt_result <- function(object, ...) { # nolint: object_name_linter.
  ggplot_picture(as_picture(current_form(object), ...))
}
