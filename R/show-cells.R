# Tables of text, as reports hold them.

# Columns of words go to the left, and columns of figures to the right.
is_text_column <- function(table) {
  words <- function(x) {
    isTRUE(mean((grepl("^[[:alpha:]]{2}|^r[1-5]", x) & x != "NA")[nzchar(x)]) > 0.5)
  }
  seq_along(table) == 1 | vapply(table, words, TRUE)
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
