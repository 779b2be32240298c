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

# What a result shows: list(title, lines, tables, after, notes), all plain text. Tables are data
# frames of strings, and their names are subheadings. `digits` is NULL for a journal.
as_report <- function(x, digits) UseMethod("as_report")

#' @rdname crt_report
#' @export
print.crt_result <- function(x, digits = 4, ...) {
  refuse_options("print", ...)
  print_report(as_report(current_form(x), check_whole(digits, "digits", 1, 15)))
  invisible(x)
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
  after <- c(report$after, paste0(label, notes))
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
  trimws(do.call(paste, c("", unname(columns), sep = "  ")), "right")
}

text_table <- function(...) {
  columns <- Filter(Negate(is.null), rlang::list2(...))
  list2DF(lapply(columns, function(x) rep_len(as.character(x), max(lengths(columns)))))
}

# The columns that show a result table, after its labels.
effect_columns <- function(table, level, digits, name = effect_kinds[[table$effect[1]]]$name) {
  text <- interval_text(table, digits)
  interval <- paste(level_text(level), "CI")
  if (is.null(digits)) {
    both <- ifelse(is.na(table$estimate), "NA", paste0(text$estimate, " (", text$limits, ")"))
    return(rlang::list2(
      !!paste0(capitalise(name), " (", interval, ")") := both, p = p_text(table$p.value)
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
