# Curves of power and of size.

#' @export
plot.crt_power <- function(x, ...) {
  draw_picture(as_picture(x, ...))
  invisible(x)
}

#' @exportS3Method ggplot2::autoplot
autoplot.crt_power <- function(object, ...) { # nolint: object_name_linter.
  ggplot_picture(as_picture(object, ...))
}

# The answer against the input that has most values, with a line for each value of the others. One
# row is drawn as its power at other numbers of clusters.
#' @export
as_picture.crt_power <- function(x, ...) { # nolint: object_name.
  solve <- settings_of(x)$solve
  if (nrow(x) == 1 && !is.null(power_designs(x))) {
    design <- power_designs(x)[[1]]
    power <- power_terms(design, settings_of(x))$power
    scale <- seq(max(0.3, 2 / min(design$clusters)), 2, length.out = 40)
    x <- data.frame(
      clusters = scale * x$clusters,
      power = vapply(scale, function(s) power(s * design$clusters), 0)
    )
    solve <- NULL
  }
  answer <- solve %||% "power"
  outputs <- c(
    answer, "power", "exact", "people", "design_effect",
    "weighted", if (answer == "effect") "treated"
  )
  inputs <- Filter(function(v) length(unique(v)) > 1, as.list(x)[setdiff(names(x), outputs)])
  numeric <- vapply(inputs, function(v) is.numeric(v) * length(unique(v)), 0)
  if (!any(numeric > 0)) crt_abort("The rows differ in no number that could be an axis.")
  along <- names(which.max(numeric))
  others <- inputs[!names(inputs) %in% c(along, "design")]
  line <- if (length(others) > 0) {
    do.call(paste, c(Map(paste, names(others), others), sep = ", "))
  } else {
    rep("", nrow(x))
  }
  at <- order(x[[along]])
  points <- point_layer(x[[along]], x[[answer]], match(line, unique(line)), 0.7)[at, ]
  label <- function(name) {
    if (name == "clusters") {
      "Clusters per arm or sequence"
    } else if (name %in% c("power", "size", "effect")) {
      capitalise(name)
    } else {
      name
    }
  }
  panel <- list(
    x = number_axis(points$x, label(along)), lines = points,
    points = if (max(numeric) <= 20) points,
    y = number_axis(points$y, label(answer), percent = answer == "power"),
    at_y = if (answer == "power") 0.8
  )
  new_picture(list(panel), legend = if (length(others) > 0) unique(line), ...)
}
