# The one place that decides whether a column's numbers are codes of categories.

# The labels of a column's codes, named by those: Stata's or SPSS's, crt_label()'s, or those that
# end its own label.
stated_labels <- function(x) {
  if (is.null(attributes(x))) {
    return(NULL)
  }
  labels <- attr(x, "labels", exact = TRUE)
  own <- if (has_value_labels(x) && is.numeric(labels)) {
    stats::setNames(trimws(readable(names(labels))), number_labels(labels))
  }
  c(own, split_label(column_words(list(x = x)), "x")$values)
}

# Whether at least two of the `codes`, and over half, have labels.
mostly_labelled <- function(codes, labelled) sum(codes %in% labelled) > max(1, length(codes) / 2)

# A column of numbers as a factor, if its value labels make them categories. Otherwise NULL. Labels
# that are only for display change no number, so those are `noted`.
coded_category <- function(column, noted = TRUE) {
  known <- if (is.numeric(column$x)) stated_labels(column$x)
  if (length(known) == 0) {
    return(NULL)
  }
  labels <- read_labels(column)
  codes <- labels$labels
  text <- with_value_labels(codes, column$x)
  if (!mostly_labelled(codes, names(known))) {
    return(NULL)
  }
  if (!noted || mostly_labelled(codes, codes[text != codes])) {
    return(as_factor(labels$code, text))
  }
  if (length(codes) > 2) {
    note_on_data(
      code_text(column$name), " has labelled codes, and was taken as a quantity. For categories, ",
      "write factor(", column$name, ")."
    )
  }
  NULL
}

# A few whole numbers, with ranges such as "10+" among them, as a factor in their order; or NULL.
grouped_counts <- function(column, distinct) {
  text <- distinct$text[!is.na(distinct$text)]
  range <- grepl(range_pattern, tolower(text))
  if (any(range) && length(text) <= 30 && all(range | grepl("^[0-9]+$", text))) {
    labels <- read_labels(column, distinct = distinct)
    first <- as.double(regmatches(labels$labels, regexpr("[0-9]+", labels$labels)))
    labels <- reorder_labels(labels, order(first, !grepl("^[<\u2264]", labels$labels)))
    as_factor(labels$code, labels$labels)
  }
}
