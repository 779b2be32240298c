# Draws a picture with base graphics.

text_inches <- function(text) max(0, graphics::strwidth(text, "inches"))

draw_picture <- function(picture) {
  panels <- picture$panels
  old <- graphics::par(c("mai", "mgp", "tcl", "las", "cex.axis"))
  on.exit(graphics::par(old))
  # One panel with no legend keeps to the caller's own layout.
  whole_page <- length(panels) > 1 || !is.null(picture$legend)
  if (whole_page) {
    old <- c(graphics::par(c("mfrow", "omi", "cex")), old)
    graphics::par(mfrow = picture$layout)
    graphics::par(cex = if (prod(picture$layout) > 3) 0.75 else 0.9)
  }
  graphics::par(mgp = c(2.1, 0.5, 0), tcl = -0.25, las = 1, cex.axis = 0.95)
  line <- graphics::par("cin")[2] * graphics::par("cex")
  # Panels that share their rows share one set of labels, in the outer margin.
  shared <- length(panels) > 1 && all(vapply(panels, function(p) {
    identical(p$y, panels[[1]]$y) && is.null(p$y$label)
  }, TRUE))
  labels <- max(vapply(panels, function(p) text_inches(p$y$text), 0))
  columns <- legend_columns(picture$legend)
  if (whole_page) {
    below <- if (columns > 0) (ceiling(length(picture$legend) / columns) + 0.6) * line else 0
    graphics::par(omi = c(below, shared * labels, 1.6 * line * !is.null(picture$main), 0))
  } else if (!is.null(picture$main)) {
    panels[[1]]$title <- picture$main
  }
  for (i in seq_along(panels)) {
    draw_panel(panels[[i]], if (shared) 0 else labels, line, !shared || i == 1)
  }
  if (whole_page) draw_surround(picture, columns)
}

legend_columns <- function(legend) {
  fit <- max(1, floor(graphics::par("din")[1] / (text_inches(legend) + 0.7)))
  if (is.null(legend)) 0 else ceiling(length(legend) / ceiling(length(legend) / fit))
}

draw_panel <- function(panel, labels, line, label_rows) {
  titled <- any(nzchar(panel$title))
  wrapped <- max(lengths(strsplit(panel$x$text, "\n")), 1) - 1
  graphics::par(mai = c(
    line * (wrapped + if (is.null(panel$x$label)) 1.9 else 3.3),
    labels + line * if (is.null(panel$y$label)) 0.9 else 2.4,
    line * if (titled) 1.8 else 0.6, text_inches(panel$right) + 0.9 * line
  ))
  graphics::plot.new()
  graphics::plot.window(panel$x$limits, panel$y$limits, xaxs = "i", yaxs = "i")
  rectangles <- function(d, ...) if (!is.null(d)) graphics::rect(d$x0, d$y0, d$x1, d$y1, ...)
  rectangles(panel$bands, col = "grey92", border = NA)
  graphics::abline(h = panel$y$at, col = "grey88", lwd = 0.6)
  rectangles(panel$bars, col = "grey70", border = "white")
  graphics::abline(v = panel$at_x, h = panel$at_y, col = "grey30", lty = "dashed")
  draw_layers(panel)
  graphics::axis(
    1, panel$x$at, panel$x$text, col = "grey40", padj = 1, mgp = c(0, -0.2, 0), gap.axis = 0.3
  )
  if (label_rows) graphics::axis(2, panel$y$at, panel$y$text, col = "grey40", gap.axis = -1)
  if (!is.null(panel$right)) graphics::axis(4, panel$y$at, panel$right, tick = FALSE, gap.axis = -1)
  graphics::box(bty = "l", col = "grey40")
  cex <- graphics::par("cex")
  if (titled) graphics::mtext(panel$title, 3, 0.4, font = 2, cex = cex)
  if (!is.null(panel$x$label)) graphics::mtext(panel$x$label, 1, 1.9 + wrapped, cex = cex)
  if (!is.null(panel$y$label)) {
    graphics::mtext(panel$y$label, 2, labels / line + 1.1, las = 0, cex = cex)
  }
}

draw_layers <- function(panel) {
  for (d in if (NROW(panel$segments) > 0) split(panel$segments, panel$segments$arrow)) {
    draw <- if (d$arrow[1]) {
      function(...) graphics::arrows(..., length = 0.07)
    } else {
      graphics::segments
    }
    draw(d$x0, d$y0, d$x1, d$y1, col = colour_of(d$style), lwd = d$width)
  }
  for (d in if (NROW(panel$lines) > 0) split(panel$lines, panel$lines$style)) {
    graphics::lines(d$x, d$y, col = colour_of(d$style[1]), lty = dash_of(d$style[1]), lwd = 1.3)
  }
  d <- panel$points
  if (NROW(d) > 0) {
    graphics::points(d$x, d$y, col = colour_of(d$style), pch = symbol_of(d$style), cex = d$size)
  }
}

draw_surround <- function(picture, columns) {
  if (!is.null(picture$main)) graphics::mtext(picture$main, 3, 0.2, outer = TRUE, font = 2)
  if (columns > 0) {
    style <- seq_along(picture$legend)
    graphics::legend(
      graphics::grconvertX(0.5, "ndc"), graphics::grconvertY(0, "ndc"),
      paste0(picture$legend, "   "), col = colour_of(style),
      pch = if (!is.null(picture$panels[[1]]$points)) symbol_of(style),
      lty = if (!is.null(picture$panels[[1]]$lines)) dash_of(style),
      ncol = columns, xjust = 0.5, yjust = 0, bty = "n", xpd = NA
    )
  }
}
