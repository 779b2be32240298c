# Draws a picture with base graphics.

# The width of the widest of `text`, of which those that are `strong` are drawn in bold.
text_inches <- function(text, strong = NULL) {
  max(0, graphics::strwidth(text, "inches"), graphics::strwidth(text[strong], "inches", font = 2))
}

draw_picture <- function(picture) {
  panels <- picture$panels
  old <- graphics::par(c("mar", "mgp", "tcl", "las", "cex.axis"))
  on.exit(graphics::par(old))
  # One panel with no legend keeps to the caller's own layout.
  whole_page <- length(panels) > 1 || !is.null(picture$legend)
  if (whole_page) {
    old <- c(graphics::par(c("mfrow", "oma", "cex", "mex")), old)
    grid <- matrix(seq_len(prod(picture$layout)), picture$layout[1], byrow = TRUE)
    graphics::layout(grid, heights = picture$heights %||% rep(1, nrow(grid)))
    # `heights` are in rows of text, which shrinks until they all fit.
    fits <- graphics::par("din")[2] / (1.2 * graphics::par("cin")[2] * sum(picture$heights))
    graphics::par(cex = if (is.null(picture$heights) && length(grid) > 3) 0.75 else min(0.9, fits))
  }
  graphics::par(mgp = c(2.1, 0.5, 0), tcl = -0.25, las = 1)
  widest <- function(part) max(vapply(panels, function(p) text_inches(part(p), p$y$strong), 0))
  room <- list(labels = widest(function(p) p$y$text), right = widest(function(p) p$right))
  # Labels take at most two thirds of the width.
  size <- min(0.95, 0.66 * graphics::par("din")[1] / (room$labels + room$right))
  graphics::par(cex.axis = size)
  room <- c(lapply(room, `*`, size), line = graphics::par("cin")[2] * graphics::par("cex"))
  # Panels that share their rows share one set of labels, in the outer margin.
  shared <- length(panels) > 1 && all(vapply(panels, function(p) {
    identical(p$y, panels[[1]]$y) && is.null(p$y$label)
  }, TRUE))
  # An axis title that they share is given once in each row.
  if (length(unique(lapply(panels, function(p) p$y$label))) == 1) {
    for (i in which((seq_along(panels) - 1) %% picture$layout[2] > 0)) panels[[i]]$y$label <- NULL
  }
  columns <- legend_columns(picture$legend)
  if (whole_page) {
    below <- if (columns > 0) (ceiling(length(picture$legend) / columns) + 0.6) * room$line else 0
    above <- 1.6 * room$line * !is.null(picture$main)
    graphics::par(omi = c(below, shared * room$labels, above, 0))
  } else if (!is.null(picture$main)) {
    panels[[1]]$title <- picture$main
  }
  for (i in seq_along(panels)) {
    draw_panel(panels[[i]], c(room, shared = shared, first = i == 1), picture$colours)
  }
  if (whole_page) draw_surround(picture, columns)
}

legend_columns <- function(legend) {
  fit <- max(1, floor(graphics::par("din")[1] / (text_inches(legend) + 0.7)))
  if (is.null(legend)) 0 else ceiling(length(legend) / ceiling(length(legend) / fit))
}

# `room` has the inches of the row `labels`, of those on the `right`, and of a `line`.
draw_panel <- function(panel, room, colours) {
  lines <- function(text) {
    if (length(text) > 0 && !identical(text, "")) count_lines(text) + 0.3 else 0
  }
  margins <- c(
    0.6 + lines(panel$x$text) + lines(panel$x$label), 0.9 + lines(panel$y$label),
    0.5 + lines(panel$title), 0.9
  ) * room$line + c(0, room$labels * !room$shared, 0, room$right)
  graphics::par(mai = if (isTRUE(panel$bare)) c(0.05, 0.05, margins[3], 0.05) else margins)
  graphics::plot.new()
  graphics::plot.window(panel$x$limits, panel$y$limits, xaxs = "i", yaxs = "i")
  rectangles <- function(d, ...) if (!is.null(d)) graphics::rect(d$x0, d$y0, d$x1, d$y1, ...)
  rectangles(panel$bands, col = "grey92", border = NA)
  graphics::abline(h = panel$y$grid %||% panel$y$at, col = "grey88", lwd = 0.6)
  rectangles(panel$bars, col = panel$bars$fill %||% "grey70", border = panel$bars$fill %||% "white")
  rectangles(panel$frames, border = "black")
  graphics::abline(v = panel$at_x, h = panel$at_y, col = "grey30", lty = "dashed")
  draw_layers(panel, colours)
  draw_texts(panel)
  if (lines(panel$title) > 0) {
    graphics::mtext(panel$title, 3, 0.4, font = 2, cex = graphics::par("cex"))
  }
  if (!isTRUE(panel$bare)) draw_axes(panel, room)
}

draw_axes <- function(panel, room) {
  x <- panel$x
  y <- panel$y
  cex <- graphics::par("cex")
  # Numbers that would collide are left out, but categories are made smaller.
  slot <- graphics::par("pin")[1] * min(diff(x$at), Inf) / diff(x$limits)
  size <- min(0.95, if (is.null(x$log)) 0.92 * slot / text_inches(x$text))
  graphics::axis(
    1, x$at, x$text, col = "grey40", padj = 1, mgp = c(0, -0.2, 0), gap.axis = 0.4, cex.axis = size
  )
  rows <- isTRUE(y$rows)
  if (!room$shared || room$first) {
    beside <- function(side, text, line) {
      slot <- graphics::par("pin")[2] / diff(y$limits) / room$line
      size <- min(graphics::par("cex.axis"), slot * if (count_lines(y$text) > 1) 0.8 else 1.15)
      graphics::mtext(
        text, side, line, at = y$at, adj = 0, padj = 0.5,
        cex = cex * size, font = 1 + (y$strong %||% 0)
      )
    }
    if (rows) {
      beside(2, y$text, room$labels / room$line + 0.7)
    } else {
      graphics::axis(2, y$at, y$text, col = "grey40")
    }
    if (!is.null(panel$right)) beside(4, panel$right, 0.4)
  }
  if (rows) {
    graphics::abline(h = y$limits[1], col = "grey40")
  } else {
    graphics::box(bty = "l", col = "grey40")
  }
  if (!is.null(x$label)) {
    graphics::mtext(x$label, 1, count_lines(x$text) + count_lines(x$label) - 0.2, cex = cex)
  }
  if (!is.null(y$label)) {
    graphics::mtext(y$label, 2, room$labels / room$line + 0.9, las = 0, cex = cex)
  }
}

draw_layers <- function(panel, colours) {
  colour <- function(d) colour_of(d$style, colours)
  for (d in if (NROW(panel$segments) > 0) split(panel$segments, panel$segments$arrow)) {
    draw <- if (d$arrow[1]) {
      function(...) graphics::arrows(..., length = 0.06)
    } else {
      graphics::segments
    }
    suppressWarnings(draw(d$x0, d$y0, d$x1, d$y1, col = colour(d), lwd = d$width))
  }
  for (d in if (NROW(panel$lines) > 0) split(panel$lines, panel$lines$style)) {
    graphics::lines(d$x, d$y, col = colour(d)[1], lty = dash_of(d$style[1]), lwd = 1.3)
  }
  d <- panel$points
  if (NROW(d) > 0) {
    graphics::points(d$x, d$y, col = colour(d), pch = symbol_of(d$style), cex = d$size)
  }
}

# A diagram's text is as large as its boxes allow.
draw_texts <- function(panel) {
  size <- if (isTRUE(panel$y$rows)) min(0.8, 0.45 / graphics::strheight("M")) else 0.8
  if (isTRUE(panel$bare)) {
    high <- 0.8 / graphics::strheight("M") / 1.25
    size <- min(
      1, high, 1 / panel$across / (graphics::strwidth("Randomised, analysed") / 20) / 1.08
    )
  }
  for (d in if (!is.null(panel$texts)) split(panel$texts, panel$texts$side)) {
    graphics::text(
      d$x, d$y, d$text, adj = c(d$side[1], 0.5), font = 1 + d$strong, cex = size, xpd = NA
    )
  }
}

draw_surround <- function(picture, columns) {
  if (!is.null(picture$main)) graphics::mtext(picture$main, 3, 0.2, outer = TRUE, font = 2)
  if (columns > 0) {
    style <- seq_along(picture$legend)
    graphics::legend(
      graphics::grconvertX(0.5, "ndc"), graphics::grconvertY(0, "ndc"),
      paste0(picture$legend, "   "), col = colour_of(style, picture$colours),
      pch = if (!is.null(picture$panels[[1]]$points)) symbol_of(style),
      lty = if (!is.null(picture$panels[[1]]$lines)) dash_of(style),
      ncol = columns, xjust = 0.5, yjust = 0, bty = "n", xpd = NA
    )
  }
}
