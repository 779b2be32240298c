# Draws a picture with ggplot2.

ggplot_picture <- function(picture) {
  need_package("ggplot2", "autoplot()")
  panels <- picture$panels
  first <- panels[[1]]
  free <- vapply(c("x", "y"), function(side) {
    !all(vapply(panels, function(p) identical(p[[side]], first[[side]]), TRUE))
  }, TRUE)
  y_labels <- unique(lapply(panels, function(p) p$y$label))
  titles <- vapply(panels, function(p) {
    paste(c(if (length(y_labels) > 1) p$y$label, p$title[nzchar(p$title)]), collapse = "\n")
  }, "")
  styles <- as.character(0:limits$arms)
  by_style <- function(scale, values) {
    shown <- as.character(seq_along(picture$legend))
    scale(
      name = NULL, values = stats::setNames(values, styles), breaks = shown, labels = picture$legend
    )
  }
  right <- if (is.null(first$right)) {
    ggplot2::waiver()
  } else {
    ggplot2::dup_axis(name = NULL, labels = first$right)
  }
  ggplot2::ggplot() +
    ggplot_layers(panels) +
    ggplot_axis(ggplot2::scale_x_continuous, lapply(panels, `[[`, "x"), first$x$label) +
    ggplot_axis(
      ggplot2::scale_y_continuous, lapply(panels, `[[`, "y"),
      if (length(y_labels) == 1) first$y$label, sec.axis = right
    ) +
    by_style(ggplot2::scale_colour_manual, colour_of(0:limits$arms)) +
    (if (NROW(first$points) > 0) by_style(ggplot2::scale_shape_manual, symbol_of(0:limits$arms))) +
    (if (!is.null(first$lines)) by_style(ggplot2::scale_linetype_manual, dash_of(0:limits$arms))) +
    ggplot2::scale_size_identity() +
    (if (length(panels) > 1) {
      ggplot2::facet_wrap(
        "panel", nrow = picture$layout[1],
        scales = c("fixed", "free_x", "free_y", "free")[1 + sum(free * 1:2)],
        labeller = ggplot2::as_labeller(stats::setNames(titles, seq_along(titles)))
      )
    }) +
    ggplot2::ggtitle(picture$main %||% if (length(panels) == 1) first$title) +
    ggplot2::theme_classic() +
    ggplot2::theme(
      legend.position = if (is.null(picture$legend)) "none" else "bottom",
      panel.grid.major.y = ggplot2::element_line("grey92"),
      panel.spacing = ggplot2::unit(1, "lines"), strip.background = ggplot2::element_blank(),
      strip.text = ggplot2::element_text(face = "bold"),
      plot.margin = ggplot2::margin(6, 14, 6, 6),
      axis.line.y.right = ggplot2::element_blank(), axis.ticks.y.right = ggplot2::element_blank(),
      plot.title = ggplot2::element_text(face = "bold", size = ggplot2::rel(1), hjust = 0.5)
    )
}

# ggplot2 has one scale for all panels, so each panel's axis is known by its limits.
ggplot_axis <- function(scale, axes, label, ...) {
  at <- unlist(lapply(axes, `[[`, "at"))
  text <- unlist(lapply(axes, `[[`, "text"))
  own <- function(limits) {
    axes[[which.min(vapply(axes, function(axis) sum(abs(axis$limits - limits)), 0))]]$at
  }
  scale(
    label, breaks = own, labels = function(breaks) text[match(breaks, at)], expand = c(0, 0), ...
  )
}

ggplot_layers <- function(panels) {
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
    layer(ggplot2::geom_rect, gather(function(p) p$bars), box, fill = "grey70", colour = "white"),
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
    layer(ggplot2::geom_point, points, c(place, shape = "style", size = "size"))
  )
}
