#' Printing results, in the console and in reports
#'
#' Every result prints in words and tables. In an R Markdown chunk it becomes a table for a journal,
#' in HTML, PDF or Word, with footnotes for corrections and exclusions. For the console's form
#' there, call `print()`. `summary()` adds cluster sizes and, for models, the coefficients, the
#' variance components and the GEE variances side by side.
#'
#' `format()` gives a phrase for inline text, such as "rate ratio 0.61 (95% CI 0.45 to 0.83; p =
#' 0.004)". A fit alone in inline code gives the same. Labels come out literally in every format.
#'
#' The chunk option `tab.cap` replaces a table's caption.
#'
#' @param x,object A result from crtkit.
#' @param digits A whole number: significant digits in `print()`, and decimal places in `format()`,
#'   which gives more where a value would otherwise round to nothing.
#' @param comparison `TRUE` or `FALSE`: start the phrase with the arms compared, as in "Nets vs
#'   Control: "? With three or more arms that is the default.
#' @param ... Ignored.
#' @return `print()` returns `x` invisibly, `summary()` an object to print, and `format()` a string
#'   for each comparison.
#' @examples
#' fit <- clan(episodes ~ arm, malaria, cluster = village, effect = "irr", time = years)
#' summary(fit)
#' format(fit)
#' @name crt_report
NULL

# What a result shows: list(title, lines, tables, after, advice, notes), all plain text. Tables are
# data frames of strings, and their names are subheadings. Spaces at the start of a row indent it.
# `digits` is NULL for a journal, whose readers are not given the `advice`.
as_report <- function(x, digits) UseMethod("as_report")

#' @rdname crt_report
#' @export
print.crt_result <- function(x, digits = 4, ...) {
  refuse_options("print", ...)
  print_report(as_report(current_form(x), check_whole(digits, "digits", 1, 15)))
  invisible(x)
}

journal_form <- function(x) as_report(for_readers(x), NULL)

# The analyst gets the notes whole, and a reader their facts. `about` has the design and the arms.
shown_notes <- function(x, digits, about = x) {
  if (!is.null(digits)) {
    return(x$notes)
  }
  facts <- x$note_facts %||% x$notes
  unique(reader_text(facts[nzchar(facts)], about))
}

# Text with labels in place of the columns' names and the arms' codes.
reader_text <- function(text, about) {
  design <- about[["design"]]
  found <- gregexpr("`[^`]+`", text)
  regmatches(text, found) <- lapply(regmatches(text, found), function(names) {
    variable_labels(design$words, gsub("`", "", names))
  })
  arms <- if (is.data.frame(about[["arms"]])) about$arms$arm
  codes <- if (!is.null(arms)) arm_labels(arms, design$names$arm)
  for (i in if (!identical(codes, arms)) order(-nchar(codes))) {
    text <- gsub(codes[i], arm_names(design, arms)[i], text, fixed = TRUE)
  }
  text
}

print_report <- function(report) {
  wrap <- function(text, ...) strwrap(text, width = min(getOption("width"), 100), ...)
  out <- c(wrap(report$title), wrap(report$lines, exdent = 2))
  for (i in seq_along(report$tables)) {
    heading <- rlang::names2(report$tables)[i]
    out <- c(out, "", if (nzchar(heading)) wrap(heading), console_table(report$tables[[i]]))
  }
  notes <- report$notes
  label <- ifelse(rlang::names2(notes) == "warning", "Warning: ", "Note: ")
  after <- c(report$after, report$advice, paste0(label, notes))
  if (length(after) > 0) out <- c(out, "", wrap(after, exdent = 2))
  writeLines(out)
}

# Columns of words go to the left, and columns of figures to the right.
is_text_column <- function(table) {
  words <- function(x) mean(grepl("^[[:alpha:]]{2}|^r[1-5]", x) & x != "NA") > 0.5
  seq_along(table) == 1 | vapply(table, words, TRUE)
}

console_table <- function(table) {
  justify <- ifelse(is_text_column(table), "left", "right")
  columns <- Map(function(x, name, side) {
    x <- c(name, x)
    space <- strrep(" ", max(nchar(x, "width")) - nchar(x, "width"))
    if (side == "left") paste0(x, space) else paste0(space, x)
  }, table, names(table), justify)
  widths <- vapply(columns, function(x) nchar(x[1], "width") + 2, 0)
  blocks <- lapply(column_blocks(widths, getOption("width")), function(at) {
    c("", trimws(do.call(paste, c("", unname(columns[c(1, at)]), sep = "  ")), "right"))
  })
  unlist(blocks, use.names = FALSE)[-1]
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

text_table <- function(...) {
  columns <- Filter(Negate(is.null), rlang::list2(...))
  list2DF(lapply(columns, function(x) rep_len(as.character(x), max(lengths(columns)))))
}

# A matrix of text as a table, with some rows to be set in bold.
with_strong_rows <- function(cells, rows = NULL) {
  table <- list2DF(lapply(seq_len(ncol(cells)), function(j) unname(cells[, j])))
  structure(stats::setNames(table, colnames(cells)), strong = rows)
}

# The columns that show a result table, after its labels.
effect_columns <- function(table, level, digits, name = effect_kinds[[table$effect[1]]]$name) {
  text <- interval_text(table, digits)
  interval <- paste(level_text(level), "CI")
  if (is.null(digits)) {
    return(rlang::list2(
      !!paste0(capitalise(name), " (", interval, ")") := estimate_text(table),
      p = p_text(table$p.value)
    ))
  }
  wald <- !all(is.na(table$std.error))
  se <- if (is_ratio(table$effect[1])) "SE(log)" else "SE"
  rlang::list2(
    !!capitalise(name) := text$estimate, !!interval := text$limits,
    !!se := if (wald) number_text(table$std.error, digits),
    t = if (wald) fixed_text(table$statistic, 2), df = if (wald) df_text(table$df),
    p = p_text(table$p.value, digits)
  )
}
