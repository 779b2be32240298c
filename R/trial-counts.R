# Reads counts, and binary outcomes that are two columns of counts.

read_two_counts <- function(parts, outcome) {
  if (!kind_of(outcome)$bounded || length(parts) > 2) {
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
    warn_of_data("two_counts", taken, advice = c(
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
      warn_of_data("two_counts", taken, advice = "If it is an outcome too, analyse one at a time.")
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
  column$x <- worded_events(column) %||% column$x
  # Labels such as "Died" and "Alive" show that the numbers are no counts.
  if (setequal(event_or_not(stated_labels(column$x)), 0:1)) {
    column$x <- read_events(column, function(test) paste0("(", column$name, " ", test, ")"))
  }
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
