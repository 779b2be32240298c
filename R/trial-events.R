# The one place that decides which value of a column is the event.

# For each text, 1 if it says yes, 0 if it says no, and otherwise NA.
yes_or_no <- function(text) {
  text <- sub("^[0-9]+[ .:=)-]+", "", tolower(text))
  1L - match(text, c("no", "yes", "false", "true", "n", "y")) %% 2L
}

event_words <- list(
  event = c(
    "died", "dead", "death", "deceased", "event", "case", "failed", "failure", "positive",
    "present", "ill", "sick", "infected", "relapse", "relapsed"
  ),
  none = c(
    "alive", "survived", "living", "censored", "none", "negative", "absent", "well", "healthy"
  )
)

# As yes_or_no(), for labels such as "Died" and "Not infected" too.
event_or_not <- function(text) {
  text <- sub("^[0-9]+[ .:=)-]+", "", tolower(text))
  out <- yes_or_no(text)
  out[text %in% event_words$event] <- 1L
  out[text %in% event_words$none | grepl("^(no|not|non|never)[ -]", text)] <- 0L
  out
}

# Events as 0 and 1, where the column's text or its value labels say yes and no. Otherwise NULL.
worded_events <- function(column) {
  is_text <- is.character(column$x) || is.factor(column$x)
  if (NCOL(column$x) != 1 || !(is_text || has_value_labels(column$x))) {
    return(NULL)
  }
  distinct <- distinct_values(column)
  text <- with_value_labels(distinct$text, column$x)
  word <- yes_or_no(text)
  # A count may have a label for zero alone.
  if (all(is.na(word)) || !(is_text || any(word == 1, na.rm = TRUE))) {
    return(NULL)
  }
  if (is_text) refuse_missing_words(column, distinct)
  digit <- text %in% 0:1 & (is_text | !text %in% word)
  word[digit] <- as.integer(text[digit])
  bad <- is.na(word) & !is.na(distinct$text)
  if (any(bad)) {
    abort_values(column, distinct, bad, "is neither yes nor no", "Correct it, or set it to NA.")
  }
  yes <- distinct$text[word %in% 1]
  if (!is_text && !identical(yes, "1")) {
    note_on_data("In ", code_text(column$name), ", the event is yes, which is code ", yes[1], ".")
  }
  distinct$encode(word)
}

# A column of events or not, as 0 and 1. `recoded` writes the formula with a test of the column in
# its place. A `status` of 1 and 2 is read as Surv() reads it, unless its labels say otherwise.
read_events <- function(column, recoded, status = FALSE) {
  words <- worded_events(column)
  if (!is.null(words)) {
    return(words)
  }
  ask <- function(problem, tests) {
    crt_abort(
      code_text(column$name), problem, " Say which is the event: ",
      listed(recoded(paste("==", tests)), last = "or"), "."
    )
  }
  text <- distinct_words(column)
  if (length(text) > 0) ask(" must be 0/1, logical or yes/no.", encodeString(text, quote = "\""))
  numbers <- read_numbers(column)
  plain <- all(numbers$scan[c("least", "most")] %in% c(0, 1, Inf, -Inf)) &&
    !numbers$scan[["fractional"]]
  known <- stated_labels(column$x)
  if (plain && length(known) == 0) {
    return(numbers$x)
  }
  values <- sort(unique(numbers$x))
  event <- event_code(values, known, column$name, status)
  if (!is.null(event)) {
    if (event == 2 && length(known) == 0) warn_of_status(column$name, recoded)
    return(as.integer(numbers$x == event))
  }
  if (status || (length(known) > 0 && length(values) <= 2)) {
    codes <- number_labels(rev(values))
    labels <- ifelse(codes %in% names(known), paste0(" (", quoted(known[codes]), ")"), "")
    ask(paste0(" has the codes ", listed(rev(paste0(codes, labels)), 8), "."), codes)
  }
  abort_rows(numbers, !numbers$x %in% c(0, 1, NA), "must be 0 or 1", binary_remedy(values, recoded))
}

# The values of a column that has words and no numbers.
distinct_words <- function(column) {
  if (is.character(column$x) || is.factor(column$x)) {
    text <- stats::na.omit(distinct_values(column)$text)
    if (!any(grepl(number_pattern, text))) sort(text[!duplicated(tolower(text))], method = "radix")
  }
}

# The code of the event, or NULL if that is not clear. `known` are labels, named by their codes.
event_code <- function(values, known, name, status) {
  word <- function(code) event_or_not(known[number_labels(code)])
  if (all(values %in% 0:1)) {
    said <- replace(word(0:1), is.na(word(0:1)), 0.5)
    against <- said[1] > said[2]
    # A column called `alive` counts those who are.
    own <- !status && isTRUE(tolower(known["1"]) == tolower(name))
    return(if (!against || own) 1)
  }
  if (status && length(values) <= 2) {
    said <- word(values)
    if (sum(said %in% 1) == 1) {
      values[said %in% 1]
    } else if (length(values) == 2 && sum(said %in% 0) == 1) {
      values[!said %in% 0]
    } else if (all(values %in% 1:2) && length(known) == 0) {
      2
    }
  }
}

warn_of_status <- function(name, recoded) {
  warn_of_data(
    "status",
    code_text(name), " is coded 1 and 2, and 2 was taken as the event, as Surv() takes it.",
    advice = c("Say which is the event: ", listed(recoded(c("== 2", "== 1")), last = "or"), ".")
  )
}

read_binary <- function(column, formula) {
  read_events(column, function(test) {
    paste0("(", deparse1(formula[[2]], backtick = TRUE), " ", test, ") ~ ", deparse1(formula[[3]]))
  })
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
      "For grades or scores, use effect = \"meand\" or \"win\", or ",
      "choose the threshold, as in ", recoded(paste(">", number_labels(values[1]))),
      ". For counts over time, use effect = \"irr\". For totals, use cbind(events, non_events)."
    )
  }
}
