# Pictures of simulation results.

measure_names <- c(
  relative_bias = "Relative bias", bias = "Bias", rmse = "RMSE", coverage = "Coverage",
  power = "Power", failed = "Failed", type1 = "Type I error"
)

# Where a good method's figure lies.
measure_target <- function(measure, level) {
  switch(measure, relative_bias = , bias = 0, coverage = level, type1 = 1 - level)
}

# The lower and upper 95% limits, as two columns.
monte_carlo_limits <- function(table, measure) {
  ends <- table[[measure]] + table[[paste0(measure, "_mcse")]] %o% c(-1.96, 1.96)
  if (measure %in% c("bias", "relative_bias", "rmse")) ends else pmin(pmax(ends, 0), 1)
}

# A row for each method. Each scenario has its own style, a little above or below the row.
dot_panel <- function(table, measure, level, style = 1, band = FALSE) {
  methods <- unique(table$method)
  value <- table[[measure]]
  ends <- monte_carlo_limits(table, measure)
  rows <- row_axis(methods)
  y <- rows$at[match(table$method, methods)] - 0.26 * (style - mean(unique(style)))
  target <- measure_target(measure, level)
  allowed <- if (band && !is.null(target)) target + c(-0.4, 0.4) * (1 - level)
  list(
    title = measure_names[[measure]], y = rows, at_x = target,
    x = number_axis(
      c(ends, value, target, allowed), percent = !measure %in% c("bias", "rmse"), n = 3
    ),
    bands = if (!is.null(allowed)) {
      data.frame(x0 = allowed[1], x1 = allowed[2], y0 = rows$limits[1], y1 = rows$limits[2])
    },
    segments = segment_layer(value, c(ends), y, y, style, 1.3, interval = TRUE),
    points = point_layer(value, y, style, 1.1)
  )
}

#' @export
as_picture.crt_calibration <- function(x, ...) { # nolint: object_name.
  table <- x$table
  table$method <- calibration_labels(x)
  style <- match(table$scenario, unique(table$scenario))
  panels <- lapply(
    c("type1", "coverage", "power"), dot_panel, table = table, level = x$level, style = style,
    band = TRUE
  )
  new_picture(panels, legend = unname(scenario_labels(x)), ...)
}

#' @export
as_picture.crt_study <- function(x, measure = NULL, methods = NULL, ...) { # nolint: object_name.
  table <- x$table
  for (method in methods) check_choice(method, "methods", unique(table$method))
  table <- table[table$method %in% (methods %||% table$method), ]
  if (!is.null(table$arm)) table$method <- paste0(table$method, ", arm ", table$arm)
  bias <- if (anyNA(table$relative_bias[!is.na(table$bias)])) "bias" else "relative_bias"
  measure <- measure %||% c(bias, "coverage", "power")
  for (one in measure) check_choice(one, "measure", setdiff(names(measure_names), "type1"))
  if (is_null_study(x)) {
    table[c("type1", "type1_mcse")] <- table[c("power", "power_mcse")]
    measure[measure == "power"] <- "type1"
  }
  if (length(x$designs) == 1) {
    return(new_picture(lapply(measure, dot_panel, table = table, level = x$level), ...))
  }
  columns <- study_axes(table, x$varying)
  panels <- unlist(lapply(measure, line_panels, table, columns, x$level), recursive = FALSE)
  across <- length(unique(columns$panel))
  new_picture(
    panels, if (across == 1) c(1, length(measure)) else c(length(measure), across),
    unique(table$method), ...
  )
}

# What goes along the x axis, and what makes the panels.
study_axes <- function(table, varying) {
  numbers <- Filter(function(name) is.numeric(table[[name]]) && !anyNA(table[[name]]), varying)
  name <- c(intersect("clusters", numbers), numbers, "design")[1]
  others <- if (name != "design") setdiff(varying, name)
  labels <- lapply(others, function(one) {
    paste(one, "=", if (is.numeric(table[[one]])) signif(table[[one]], 3) else table[[one]])
  })
  panel <- if (length(labels) > 0) do.call(paste, c(labels, sep = ", ")) else rep("", nrow(table))
  # The designs may differ in something that has no column.
  if (anyDuplicated(paste(table[[name]], panel, table$method))) {
    return(study_axes(table, NULL))
  }
  values <- table[[name]]
  if (name == "design") {
    return(list(
      x = match(values, unique(values)), axis = category_axis(unique(values), label = "Design"),
      panel = panel
    ))
  }
  x <- if (name == "clusters") log(values) else values
  axis <- number_axis(x, if (name == "clusters") "Clusters in each arm" else name)
  axis[c("at", "text")] <- list(sort(unique(x)), as.character(signif(sort(unique(values)), 3)))
  list(x = x, axis = axis, panel = panel)
}

line_panels <- function(measure, table, columns, level) {
  target <- measure_target(measure, level)
  ends <- monte_carlo_limits(table, measure)
  y <- number_axis(
    c(table[[measure]], ends, target), measure_names[[measure]],
    percent = !measure %in% c("bias", "rmse"), n = 4
  )
  style <- match(table$method, unique(table$method))
  lapply(unique(columns$panel), function(title) {
    keep <- which(columns$panel == title)
    keep <- keep[order(columns$x[keep])]
    # The methods are set a little apart, so that their limits can be seen.
    x <- columns$x[keep] + (style[keep] - mean(unique(style))) * diff(columns$axis$limits) *
      min(0.015, 0.07 / max(style))
    value <- table[[measure]][keep]
    points <- point_layer(x, value, style[keep], 0.9)
    list(
      title = title, x = columns$axis, y = y, at_y = target, points = points, lines = points,
      segments = segment_layer(x, x, value, c(ends[keep, ]), style[keep], interval = TRUE)
    )
  })
}
