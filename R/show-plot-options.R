# Makes a picture of panels, with the user's own titles, limits and colours.

new_picture <- function(panels, layout = c(1, length(panels)), legend = NULL, heights = NULL,
                        main = NULL, xlab = NULL, ylab = NULL, xlim = NULL, ylim = NULL, col = NULL,
                        ...) {
  check_no_dots(...)
  panels <- lapply(panels, function(panel) {
    panel$x$label <- wrapped(xlab %||% panel$x$label, 70 / layout[2])
    panel$y$label <- wrapped(ylab %||% panel$y$label, 36 / sqrt(layout[1]))
    panel$title <- wrapped(panel$title, 72 / layout[2])
    with_limits(with_limits(panel, "x", xlim), "y", ylim)
  })
  list(
    panels = panels, layout = layout, heights = heights, legend = legend, main = main,
    colours = check_colours(col)
  )
}

check_colours <- function(col) {
  if (is.null(col)) {
    return(style_colours)
  }
  parts <- tryCatch(grDevices::col2rgb(col, TRUE), error = function(e) NULL)
  if (length(parts) == 0) {
    crt_abort("`col` must be colours, one for each group, not ", shown(col), ".")
  }
  grDevices::rgb(t(parts), alpha = parts[4, ], maxColorValue = 255)
}

# `limits` are in the outcome's own units. An interval that passes one ends there, in an arrow.
with_limits <- function(panel, side, limits) {
  if (is.null(limits)) {
    return(panel)
  }
  axis <- panel[[side]]
  name <- paste0(side, "lim")
  if (is.null(axis$log)) {
    crt_abort(code_text(name), " is for an axis of numbers, which this is not.")
  }
  limits <- check_number(
    limits, name, paste0("two rising numbers", if (axis$log) " above 0, for a log axis"),
    function(x) x[2] > x[1] && (!axis$log || x[1] > 0), 2
  )
  limits <- if (axis$log) log(limits) else limits
  panel[[side]] <- with_ticks(axis, limits)
  ends <- panel$segments[[paste0(side, 1)]]
  cut <- which((ends < limits[1] | ends > limits[2]) & panel$segments$interval)
  if (length(cut) > 0) {
    clamp <- function(x) pmin(pmax(x, limits[1]), limits[2])
    names <- paste0(side, 0:1)
    panel$segments[cut, names] <- lapply(panel$segments[cut, names], clamp)
    panel$segments$arrow[cut] <- TRUE
    outside <- panel$segments[[names[1]]] == panel$segments[[names[2]]] & panel$segments$arrow
    panel$segments <- panel$segments[!outside, ]
  }
  panel
}
