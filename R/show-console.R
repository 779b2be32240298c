# Lays a report out for the console.

#' @rdname crt_print
#' @export
print.crt_result <- function(x, digits = 4, ...) {
  refuse_options("print", ...)
  shown <- current_form(x)
  remarks <- sum(of_findings(shown$findings, "type") == "remark")
  print_report(marked_report(shown, check_whole(digits, "digits", 1, 15)), if (remarks > 0) {
    paste0("crt_check() has ", counted(remarks, "remark"), " on this result.")
  })
  invisible(x)
}

print_report <- function(report, last = NULL) {
  wrap <- function(text, ...) strwrap(text, width = min(getOption("width"), 100), ...)
  out <- c(wrap(report$title), wrap(report$lines, exdent = 2))
  for (i in seq_along(report$tables)) {
    heading <- rlang::names2(report$tables)[i]
    out <- c(out, "", if (nzchar(heading)) wrap(heading), console_table(report$tables[[i]]))
  }
  notes <- report$notes
  label <- ifelse(rlang::names2(notes) == "warning", "Warning: ", "Note: ")
  after <- c(report$after, report$advice, paste0(label, notes), last)
  # A call has a line of its own, which is left whole so that it can be pasted.
  lines <- lapply(strsplit(after, "\n", fixed = TRUE), function(x) c(wrap(x[1], exdent = 2), x[-1]))
  if (length(after) > 0) out <- c(out, "", unlist(lines, use.names = FALSE))
  writeLines(out)
}

# A table that is too wide has its words wrapped, and failing that is cut into blocks of columns.
console_table <- function(table) {
  is_text <- is_text_column(table)
  cells <- Map(c, names(table), table)
  widths <- console_widths(cells, is_text, getOption("width"))
  lines <- Map(function(x, width) {
    lapply(x, function(cell) if (nchar(cell, "width") > width) hanging_lines(cell, width) else cell)
  }, cells, widths)
  padded <- function(j, heights) {
    x <- unlist(Map(function(cell, n) c(cell, character(n - length(cell))), lines[[j]], heights))
    space <- strrep(" ", max(nchar(x, "width")) - nchar(x, "width"))
    if (is_text[j]) paste0(x, space) else paste0(space, x)
  }
  blocks <- lapply(column_blocks(widths + 2, getOption("width")), function(at) {
    heights <- Reduce(pmax, lapply(lines[c(1, at)], lengths))
    c("", trimws(do.call(paste, c("", lapply(c(1, at), padded, heights), sep = "  ")), "right"))
  })
  unlist(blocks, use.names = FALSE)[-1]
}

# A long heading over short cells may wrap down to its longest word, with its indent.
console_widths <- function(cells, is_text, room) {
  widths <- vapply(cells, function(x) max(nchar(x, "width")), 0)
  needed <- vapply(cells, function(x) {
    max(nchar(x[-1], "width"), nchar(strsplit(x[1], " ")[[1]], "width") + 1, 0)
  }, 0)
  least <- ifelse(is_text, pmin(widths, needed, c(22, rep(16, length(widths) - 1))), widths)
  while (sum(widths + 2) > room && any(widths > least)) {
    widest <- which.max(widths - least)
    widths[widest] <- widths[widest] - 1
  }
  widths
}

hanging_lines <- function(text, width) {
  indent <- nchar(sub("[^ ].*", "", text))
  strwrap(text, width + 1, indent, indent + 1)
}

# The columns after the first, in runs that fit beside it.
column_blocks <- function(widths, room) {
  block <- used <- 0
  blocks <- vapply(widths[-1], function(width) {
    if (used > 0 && widths[1] + used + width > room) {
      block <<- block + 1
      used <<- 0
    }
    used <<- used + width
    block
  }, 0)
  if (length(blocks) > 0) split(seq_along(widths)[-1], blocks) else list(NULL)
}
