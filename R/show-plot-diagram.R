# A diagram of boxes and arrows. Heights are in lines of text, and the width is 1.

# Each box is a heading and then its lines. The `trunk` runs down the middle, with the box `aside`
# before its last. It then divides, and each of `branches` is a row with a box for each branch.
diagram_panel <- function(trunk, aside, branches) {
  n <- length(branches[[1]])
  across <- max(84, 19 * n) # characters
  centres <- (seq_len(n) - 0.5) / n
  panel <- list(bare = TRUE, y = 0)
  add_row <- function(boxes, x, width, gap = 1.6) {
    row <- box_row(boxes, x, width, panel$y, across)
    panel$frames <<- rbind(panel$frames, row$frames)
    panel$texts <<- rbind(panel$texts, row$texts)
    panel$y <<- row$frames$y0[1] - gap
    row$frames[1, ]
  }
  add_line <- function(x0, x1, y0, y1, arrow = TRUE) {
    panel$segments <<- rbind(panel$segments, segment_layer(x0, x1, y0, y1, -1, 1, arrow))
  }
  above <- NULL
  for (i in seq_along(trunk)) {
    if (i == length(trunk) && !is.null(aside)) {
      side <- add_row(list(aside), 0.79, 0.4, 0.8)
      add_line(0.5, side$x0, mean(c(side$y0, side$y1)), mean(c(side$y0, side$y1)))
      above <- above %||% list(y0 = side$y1)
    }
    box <- add_row(trunk[i], 0.5, 0.46, if (i == length(trunk) - 1 && !is.null(aside)) 0.8 else 1.6)
    if (!is.null(above)) add_line(0.5, 0.5, above$y0, box$y1)
    above <- box
  }
  fork <- above$y0 - 0.9
  add_line(c(0.5, centres[1]), c(0.5, centres[n]), c(above$y0, fork), fork, FALSE)
  panel$y <- fork - 1.3
  for (boxes in branches) {
    box <- add_row(boxes, centres, min(0.46, 1 / n - 0.015))
    add_line(centres, centres, fork, box$y1)
    fork <- box$y0
  }
  panel[c("x", "y")] <- list(list(limits = 0:1), list(limits = c(fork - 0.2, 0.2)))
  c(panel, across = across)
}

# Boxes side by side, whose tops are at `top`.
box_row <- function(boxes, x, width, top, across) {
  texts <- do.call(rbind, Map(function(box, x) {
    lines <- lapply(box, wrapped_lines, width * across - 1)
    text_layer(
      x, top + 0.1 - seq_along(unlist(lines)), unlist(lines),
      strong = rep(seq_along(box) == 1, lengths(lines))
    )
  }, boxes, x))
  list(
    texts = texts,
    frames = data.frame(x0 = x - width / 2, x1 = x + width / 2, y0 = min(texts$y) - 0.9, y1 = top)
  )
}
