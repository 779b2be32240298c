# Draws a picture with ggplot2. Titles go through labs(), so that the user's own replace them.

ggplot_picture <- function(picture) {
  need_package("ggplot2", "autoplot()")
  panels <- picture$panels
  first <- panels[[1]]
  axes <- lapply(c(x = "x", y = "y"), function(side) lapply(panels, `[[`, side))
  free <- lengths(lapply(axes, unique)) > 1
  labels <- lapply(axes, function(each) unique(lapply(each, `[[`, "label")))
  titles <- vapply(panels, function(p) {
    own <- c(list(p$x$label, p$y$label)[lengths(labels) > 1], p$title[nzchar(p$title)])
    paste(unlist(own), collapse = "\n")
  }, "")
  common <- lapply(labels, function(each) if (length(each) == 1) each[[1]])
  right <- if (is.null(first$right)) {
    ggplot2::waiver()
  } else {
    ggplot2::dup_axis(
      name = NULL, labels = axis_text(lapply(panels, function(p) list(at = p$y$at, text = p$right)))
    )
  }
  ggplot2::ggplot() +
    ggplot_layers(panels, ggplot_shrink(picture)) +
    ggplot_axis(ggplot2::scale_x_continuous, axes$x) +
    ggplot_axis(ggplot2::scale_y_continuous, axes$y, sec.axis = right) +
    ggplot_styles(picture) +
    (if (length(panels) > 1) {
      with_heights(picture$heights, ggplot2::facet_wrap(
        "panel", nrow = picture$layout[1],
        scales = c("fixed", "free_x", "free_y", "free")[1 + sum(free * 1:2)],
        labeller = ggplot2::as_labeller(stats::setNames(titles, seq_along(titles)))
      ))
    }) +
    ggplot2::labs(
      title = picture$main %||% if (length(panels) == 1) first$title, x = common$x, y = common$y,
      colour = NULL, shape = NULL, linetype = NULL
    ) +
    ggplot_theme(picture)
}

# Facets have one height, which would crowd a panel that has more rows than the others.
with_heights <- function(heights, facet) {
  if (is.null(heights)) {
    return(facet)
  }
  ggplot2::ggproto(NULL, facet, draw_panels = function(self, ...) {
    table <- ggplot2::ggproto_parent(facet, self)$draw_panels(...)
    rows <- sort(unique(table$layout$t[startsWith(table$layout$name, "panel")]))
    table$heights[rows] <- ggplot2::unit(heights - forest_margin, "null")
    table
  })
}

# How far a forest's text must shrink for its rows to fit on a plot 5 inches high.
ggplot_shrink <- function(picture) {
  first <- picture$panels[[1]]
  rows <- if (isTRUE(first$y$rows)) sum(picture$heights %||% diff(first$y$limits))
  min(1, 24 / rows)
}

ggplot_styles <- function(picture) {
  styles <- -1:limits$arms
  first <- picture$panels[[1]]
  by_style <- function(scale, values) {
    shown <- as.character(seq_along(picture$legend))
    scale(values = stats::setNames(values, styles), breaks = shown, labels = picture$legend)
  }
  list(
    by_style(ggplot2::scale_colour_manual, colour_of(styles, picture$colours)),
    if (NROW(first$points) > 0) by_style(ggplot2::scale_shape_manual, symbol_of(styles)),
    if (!is.null(first$lines)) by_style(ggplot2::scale_linetype_manual, dash_of(styles)),
    if (sum(nchar(picture$legend)) > 60) {
      rows <- ggplot2::guide_legend(ncol = max(1, 70 %/% max(nchar(picture$legend) + 5)))
      ggplot2::guides(colour = rows, shape = rows, linetype = rows)
    },
    ggplot2::scale_size_identity()
  )
}

ggplot_theme <- function(picture) {
  first <- picture$panels[[1]]
  blank <- ggplot2::element_blank()
  title <- ggplot2::element_text(face = "bold", size = ggplot2::rel(1), hjust = 0.5)
  if (isTRUE(first$bare)) {
    return(ggplot2::theme_void() + ggplot2::theme(legend.position = "none", plot.title = title))
  }
  shrink <- ggplot_shrink(picture)
  theme <- ggplot2::theme_classic(11 * shrink) + ggplot2::theme(
    legend.position = if (is.null(picture$legend)) "none" else "bottom",
    panel.grid.major.y = ggplot2::element_line("grey92"),
    panel.spacing = ggplot2::unit(if (is.null(picture$heights)) 1.6 else 0.3, "lines"),
    strip.background = blank, strip.text = ggplot2::element_text(face = "bold"),
    plot.margin = ggplot2::margin(6, 14, 6, 6), plot.title = title
  )
  if (isTRUE(first$y$rows)) {
    theme <- theme + ggplot2::theme(
      axis.text.y = ggplot2::element_text(hjust = 0), axis.line.y = blank, axis.ticks.y = blank
    )
  }
  theme
}

# ggplot2 has one scale for all panels, so each panel's axis is known by its limits and its ticks.
ggplot_axis <- function(scale, axes, ...) {
  own <- function(limits) {
    axes[[which.min(vapply(axes, function(axis) sum(abs(axis$limits - limits)), 0))]]$at
  }
  limits <- unique(lapply(axes, `[[`, "limits"))
  scale(
    breaks = own, labels = axis_text(axes), expand = c(0, 0), oob = function(x, range) x,
    limits = if (length(limits) == 1) limits[[1]],
    guide = ggplot2::guide_axis(check.overlap = !is.null(axes[[1]]$log)), ...
  )
}

axis_text <- function(axes) {
  function(breaks) {
    found <- lapply(axes, function(axis) match(breaks, axis$at))
    best <- which.max(vapply(found, function(at) sum(!is.na(at)), 0))
    axes[[best]]$text[found[[best]]]
  }
}

ggplot_layers <- function(panels, shrink) {
  gather <- function(part) {
    d <- do.call(rbind, Map(function(p, i) {
      d <- part(p)
      if (NROW(d) > 0) cbind(d, panel = i)
    }, panels, seq_along(panels)))
    if (!is.null(d$style)) d$style <- as.character(d$style)
    d
  }
  # `mapping` names a column for each aesthetic.
  layer <- function(geom, d, mapping, ...) {
    if (NROW(d) > 0) geom(data = d, mapping = ggplot2::aes(!!!rlang::syms(as.list(mapping))), ...)
  }
  box <- c(xmin = "x0", xmax = "x1", ymin = "y0", ymax = "y1")
  place <- c(x = "x", y = "y", colour = "style")
  bars <- gather(function(p) p$bars)
  points <- gather(function(p) p$points)
  if (!is.null(points)) points$size <- 2.2 * points$size
  segments <- gather(function(p) p$segments)
  if (!is.null(segments)) segments <- split(segments, paste(segments$width, segments$arrow))
  rule <- function(geom, name, aesthetic) {
    layer(
      geom, gather(function(p) data.frame(at = p[[name]])), stats::setNames("at", aesthetic),
      linetype = "dashed", colour = "grey30"
    )
  }
  list(
    layer(ggplot2::geom_blank, gather(function(p) {
      data.frame(x = p$x$limits, y = p$y$limits)
    }), place[1:2]),
    layer(ggplot2::geom_rect, gather(function(p) p$bands), box, fill = "grey50", alpha = 0.15),
    layer(
      ggplot2::geom_rect, bars, box, fill = bars$fill %||% "grey70", colour = bars$fill %||% "white"
    ),
    layer(ggplot2::geom_rect, gather(function(p) p$frames), box, fill = NA, colour = "black"),
    rule(ggplot2::geom_vline, "at_x", "xintercept"),
    rule(ggplot2::geom_hline, "at_y", "yintercept"),
    lapply(segments, function(d) {
      layer(
        ggplot2::geom_segment, d, c(x = "x0", xend = "x1", y = "y0", yend = "y1", colour = "style"),
        linewidth = 0.4 * d$width[1],
        arrow = if (d$arrow[1]) ggplot2::arrow(length = ggplot2::unit(0.07, "inches")),
        show.legend = FALSE
      )
    }),
    layer(ggplot2::geom_line, gather(function(p) p$lines), c(place, linetype = "style")),
    layer(ggplot2::geom_point, points, c(place, shape = "style", size = "size")),
    layer(
      ggplot2::geom_text, gather(function(p) {
        if (!is.null(p$texts)) cbind(p$texts, face = 1 + p$texts$strong)
      }), c(place[1:2], label = "text", hjust = "side", fontface = "face"),
      size = min(2.9 * shrink, 260 / (panels[[1]]$across %||% 1)), lineheight = 0.9
    )
  )
}
