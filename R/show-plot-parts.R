# The parts that pictures are made of.

# A picture says what to draw, and show-plot-base.R and show-plot-ggplot.R draw it. It is a list of
# panels with `layout` (rows, columns), `heights`, `main`, `legend` and `colours`.
#
# A panel has `title`, the axes `x` and `y`, labels on its `right`, the rules `at_x` and `at_y`, and
# any of these data frames: `bands`, `bars` and `frames` (x0, x1, y0, y1, and a bar's fill);
# `segments` (the same, with style, width and arrow); `points` (x, y, style, size); `lines` (x, y,
# style); and `texts` (x, y, text, side, strong). A `bare` panel has no axes, and is `across` so
# many characters. Positions are on the scale of drawing, so they are logs on a log axis. Style 0 is
# grey, and -1 black.
as_picture <- function(x, ...) UseMethod("as_picture")

#' @export
as_picture.default <- function(x, ...) crt_abort("There is no plot of ", shown(x), ".")

# Okabe and Ito's colours, in an order that alternates dark and light.
style_colours <- c("#0072B2", "#E69F00", "#000000", "#56B4E9", "#D55E00", "#009E73", "#CC79A7")

style_symbols <- c(16, 17, 15, 1, 2, 0, 18, 5, 6, 3, 4, 8)

colour_of <- function(style, colours = style_colours) {
  ifelse(style > 0, colours[(style - 1) %% length(colours) + 1], c("black", "grey65")[style + 2])
}

symbol_of <- function(style) style_symbols[(style - 1) %% 12 + 1]

dash_of <- function(style) c("solid", "42", "11", "4212", "73", "2262")[(style - 1) %% 6 + 1]

number_axis <- function(values, label = NULL, log = FALSE, percent = FALSE, from_zero = FALSE,
                        n = 6) {
  limits <- range(values[is.finite(values)], if (!any(is.finite(values))) 0)
  margin <- 0.06 * if (diff(limits) > 1e-9 * max(abs(limits))) diff(limits) else max(1, abs(limits))
  with_ticks(
    list(label = label, log = log, percent = percent, n = n),
    limits + c(if (from_zero) 0 else -margin, margin)
  )
}

with_ticks <- function(axis, limits) {
  log <- axis$log
  ticks <- if (log && diff(limits) > 1.2) {
    grDevices::axisTicks(limits / log(10), TRUE, nint = axis$n)
  } else {
    pretty(if (log) exp(limits) else limits, axis$n)
  }
  at <- if (log) suppressWarnings(log(ticks)) else ticks
  slack <- 1e-9 * diff(limits)
  inside <- which(at >= limits[1] - slack & at <= limits[2] + slack)
  text <- format(
    ticks[inside] * if (axis$percent) 100 else 1, trim = TRUE, drop0trailing = TRUE,
    big.mark = big_mark(), scientific = 6
  )
  replace(
    axis, c("limits", "at", "text"), list(limits, at[inside], paste0(text, if (axis$percent) "%"))
  )
}

category_axis <- function(text, at = seq_along(text), label = NULL) {
  list(limits = range(at) + c(-0.6, 0.6), at = at, text = text, label = label)
}

# The first row of a forest or dot plot is drawn at -first, and each has room for its lines of text.
row_axis <- function(text, first = 1) {
  text <- gsub("(^|\n) ", "\\1  ", wrapped(text, 38))
  height <- 0.3 + 0.7 * pmax(lengths(strsplit(text, "\n")), 1)
  axis <- category_axis(text, 0.5 - first - cumsum(height) + height / 2)
  replace(axis, c("limits", "rows"), list(0.5 - first - c(sum(height) + 0.1, -0.1), TRUE))
}

# Lines of at most `width` characters, which keep any indent.
wrapped_lines <- function(text, width) {
  indent <- sub("[^ ].*", "", text)
  paste0(indent, strwrap(text, width + 1 - nchar(indent)))
}

wrapped <- function(text, width) {
  if (is.character(text)) {
    long <- nchar(text) > width & !grepl("\n", text, fixed = TRUE)
    text[long] <- vapply(
      text[long], function(x) paste(wrapped_lines(x, width), collapse = "\n"), ""
    )
  }
  text
}

count_lines <- function(text) if (is.character(text)) max(lengths(strsplit(text, "\n")), 1) else 1

# `side` is 0 to start at x, and 1 to end there.
text_layer <- function(x, y, text, side = 0.5, strong = FALSE) data.frame(x, y, text, side, strong)

segment_layer <- function(x0, x1, y0, y1, style = 0, width = 1, arrow = FALSE, interval = FALSE) {
  stats::na.omit(data.frame(x0, x1, y0, y1, style, width, arrow, interval))
}

point_layer <- function(x, y, style, size = 1) {
  data.frame(x, y, style, size)[is.finite(x + y), ]
}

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
