# The parts that pictures are made of.

# A picture says what to draw, and plot-base.R and plot-ggplot.R draw it. It is a list of panels
# with `layout` (rows, columns), `main` and `legend`. A panel has `title`, the axes `x` and `y`,
# and any of the data frames `bands` and `bars` (x0, x1, y0, y1), `segments` (the same, with style,
# width and arrow), `points` (x, y, style, size) and `lines` (x, y, style), and the rules `at_x`
# and `at_y`. Positions are on the scale of drawing: logs on a log axis. Style 0 is grey.
as_picture <- function(x, ...) UseMethod("as_picture")

#' @export
as_picture.default <- function(x, ...) crt_abort("There is no plot of ", shown(x), ".")

# Okabe and Ito's colours, in an order that alternates dark and light.
style_colours <- c("#0072B2", "#E69F00", "#000000", "#56B4E9", "#D55E00", "#009E73", "#CC79A7")

style_symbols <- c(16, 17, 15, 1, 2, 0, 18, 5, 6, 3, 4, 8)

colour_of <- function(style) ifelse(style == 0, "grey65", style_colours[(style - 1) %% 7 + 1])

symbol_of <- function(style) style_symbols[(style - 1) %% 12 + 1]

dash_of <- function(style) c("solid", "42", "11", "4212", "73", "2262")[(style - 1) %% 6 + 1]

number_axis <- function(values, label = NULL, log = FALSE, percent = FALSE, from_zero = FALSE,
  n = 6) {
  limits <- range(values[is.finite(values)], if (!any(is.finite(values))) 0)
  margin <- 0.06 * if (diff(limits) > 1e-9 * max(abs(limits))) diff(limits) else max(1, abs(limits))
  limits <- limits + c(if (from_zero) 0 else -margin, margin)
  ticks <- if (log && diff(limits) > 1.2) {
    grDevices::axisTicks(limits / log(10), TRUE, nint = n)
  } else {
    pretty(if (log) exp(limits) else limits, n)
  }
  at <- if (log) suppressWarnings(log(ticks)) else ticks
  inside <- which(at >= limits[1] & at <= limits[2])
  text <- format(
    ticks[inside] * if (percent) 100 else 1, trim = TRUE, drop0trailing = TRUE,
    big.mark = big_mark(), scientific = 6
  )
  list(limits = limits, at = at[inside], text = paste0(text, if (percent) "%"), label = label)
}

category_axis <- function(text, at = seq_along(text), label = NULL) {
  list(limits = range(at) + c(-0.6, 0.6), at = at, text = text, label = label)
}

# Row i of a forest or dot plot is drawn at -i, so that the first is on top.
row_axis <- function(text) category_axis(text, -seq_along(text))

segment_layer <- function(x0, x1, y0, y1, style = 0, width = 1, arrow = FALSE) {
  stats::na.omit(data.frame(x0, x1, y0, y1, style, width, arrow))
}

point_layer <- function(x, y, style, size = 1) {
  data.frame(x, y, style, size)[is.finite(x + y), ]
}

new_picture <- function(panels, layout = c(1, length(panels)), legend = NULL, main = NULL,
                        xlab = NULL, ylab = NULL, ...) {
  check_no_dots(...)
  for (i in seq_along(panels)) {
    panels[[i]]$x$label <- xlab %||% panels[[i]]$x$label
    panels[[i]]$y$label <- ylab %||% panels[[i]]$y$label
  }
  list(panels = panels, layout = layout, legend = legend, main = main)
}
