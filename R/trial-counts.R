# Reads counts, and binary outcomes as one column or as two of counts.

# Yes/no and true/false text as 0/1, or NULL if no value is such a word.
read_yes_no <- function(column) {
  if (!is.character(column$x) && !is.factor(column$x)) {
    return(NULL)
  }
  distinct <- distinct_values(column)
  word <- match(tolower(distinct$text), c("no", "yes", "false", "true", "n", "y", "0", "1"))
  if (!any(word <= 6, na.rm = TRUE)) {
    return(NULL)
  }
  refuse_missing_words(column, distinct)
  bad <- is.na(word) & !is.na(distinct$text)
  if (any(bad)) {
    abort_values(column, distinct, bad, "is neither yes nor no", "Correct it, or set it to NA.")
  }
  distinct$encode(1L - word %% 2L)
}

read_binary <- function(column, formula) {
  words <- read_yes_no(column)
  if (!is.null(words)) {
    return(words)
  }
  # The formula with a test of the outcome on its left.
  recoded <- function(test) {
    paste0("(", deparse1(formula[[2]], backtick = TRUE), " ", test, ") ~ ", deparse1(formula[[3]]))
  }
  if (is.character(column$x) || is.factor(column$x)) {
    text <- stats::na.omit(distinct_values(column)$text)
    text <- sort(text[!duplicated(tolower(text))], method = "radix")
    if (length(text) > 0 && !any(grepl(number_pattern, text))) {
      crt_abort(
        code_text(column$name), " must be 0/1, logical or yes/no. Say which is the event: ",
        listed(recoded(paste("==", encodeString(text, quote = "\""))), last = "or"), "."
      )
    }
  }
  column <- read_numbers(column)
  scan <- column$scan
  if (scan[["least"]] < 0 || scan[["most"]] > 1 || scan[["fractional"]]) {
    remedy <- binary_remedy(sort(unique(column$x)), recoded)
    abort_rows(column, column$x != 0 & column$x != 1, "must be 0 or 1", remedy)
  }
  column$x
}

binary_remedy <- function(values, recoded) {
  odd <- setdiff(values, 0:1)
  if (all(values >= 0 & values <= 1)) {
    "For proportions, give the people in each row: cbind(events, non_events), or `size` in clan()."
  } else if (length(values) <= 2) {
    tests <- paste("==", number_labels(rev(values)))
    paste0("Say which is the event: ", listed(recoded(tests), last = "or"), ".")
  } else if (length(odd) <= 3 && all(odd < 0 | odd >= 7)) {
    "If that marks a missing value, set it to NA."
  } else {
    paste0(
      "An ordinal outcome is not modelled. For grades or scores, use effect = \"meand\", or ",
      "choose the threshold, as in ", recoded(paste(">", number_labels(values[1]))),
      ". For counts over time, use effect = \"irr\". For totals, use cbind(events, non_events)."
    )
  }
}

read_two_counts <- function(parts, outcome) {
  if (outcome != "binary" || length(parts) > 2) {
    crt_abort(
      "Only a binary outcome may have two columns, as cbind(events, non_events). ",
      "For a rate, make the events the outcome and give the follow-up as `time`."
    )
  }
  events <- read_counts(parts[[1]])
  others <- read_counts(parts[[2]])
  doubt_two_counts(events, others)
  list(y = events$x, size = as.double(events$x) + others$x)
}

# Totals, a second outcome and survival times all pass for counts.
doubt_two_counts <- function(events, others) {
  totals <- "^(n|n[._]?(tot|obs|people)\\w*|tot\\w*|\\w*total|size|trials|denom\\w*|people|tested)$"
  taken <- paste0(code_text(others$name), " was taken as the count of non-events.")
  if (grepl(totals, tolower(others$name)) && all(events$x <= others$x, na.rm = TRUE)) {
    warn_of_data(taken, advice = c(
      "If it is the total, write cbind(", events$name, ", ", others$name, " - ", events$name, ")."
    ))
  } else if (others$scan[["most"]] == 1 && length(others$x) >= 30) {
    if (mean(events$x > 1, na.rm = TRUE) > 0.5) {
      crt_abort(
        code_text(events$name), " and ", code_text(others$name), " look like a time and a status, ",
        "not counts of events and non-events. Write ", others$name,
        " as the outcome, with effect = \"irr\", time = ", events$name, "."
      )
    }
    if (events$scan[["most"]] == 1 && any(events$x + others$x == 2, na.rm = TRUE)) {
      warn_of_data(taken, advice = "If it is a second outcome, analyse one at a time.")
    }
  }
}

read_non_negative <- function(column, or = NULL) {
  column <- read_numbers(column)
  if (column$scan[["least"]] < 0) {
    remedy <- paste0("If that marks a missing value, set it to NA.", or)
    abort_rows(column, column$x < 0, "is negative", remedy)
  }
  column
}

read_counts <- function(column) {
  column$x <- read_yes_no(column) %||% column$x
  column <- read_non_negative(column)
  if (column$scan[["fractional"]]) {
    bad <- abs(column$x - round(column$x)) > 1e-8
    if (any(bad, na.rm = TRUE)) {
      abort_rows(column, bad, "is not a whole number", "Give counts, not rates or proportions.")
    }
    column$x <- round(column$x)
  }
  column
}
