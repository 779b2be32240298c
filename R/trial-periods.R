# Puts periods that are given as text in their order in time.

stage_words <- c(
  baseline = 1, base = 1, pre = 1, before = 1, first = 1, midline = 2, mid = 2, during = 2,
  second = 2, third = 3, fourth = 4, "follow up" = 5, followup = 5, post = 6, after = 6,
  endline = 7, end = 7, final = 7
)

# `labels` come from read_labels(). A factor keeps its order, unless that is the alphabet's.
in_time_order <- function(labels, x) {
  text <- labels$labels
  worded <- is.character(x) || (is.factor(x) && is_alphabetical(text))
  if (!worded || length(text) < 2 || all(grepl(number_pattern, text))) {
    return(labels)
  }
  order <- time_order(tolower(text))
  if (is.null(order)) {
    if (!is.factor(x) && length(text) > 2) {
      crt_inform(
        "The periods in ", code_text(labels$name), " were put in alphabetical order.",
        advice = "To set their order, give a factor.", kind = "data"
      )
    }
    return(labels)
  }
  reorder_labels(labels, order)
}

# NULL if the text does not show the order.
time_order <- function(text) {
  words <- trimws(gsub("[^[:alpha:]]+", " ", text))
  digits <- regmatches(text, gregexpr("[0-9]+", text))
  month <- month_in(words)
  stage <- stage_words[sub(" (survey|intervention|test|period)$", "", words)]
  if (!anyNA(month) && all(lengths(digits) == 0)) {
    return(month_order(month))
  }
  # A baseline and an endline may stand on either side of numbered rounds.
  numbered <- lengths(digits) > 0
  if (anyNA(stage[!numbered])) {
    return(NULL)
  }
  rank <- numeric(length(text))
  if (any(numbered)) {
    rank[numbered] <- number_rank(digits[numbered], words[numbered], month[numbered])
    stage[numbered] <- 4.5
  }
  if (!anyNA(rank) && !anyDuplicated(paste(stage, rank))) order(stage, rank)
}

month_in <- function(words) {
  first <- as.Date(sprintf("2001-%d-01", 1:12))
  names <- tolower(c(month.name, month.abb, format(first, "%B"), format(first, "%b")))
  (match(sub("^sept$", "sep", words), names) - 1) %% 12 + 1
}

# Months with no year start after their longest gap, as November to February do.
month_order <- function(month) {
  order <- order(month)
  gap <- diff(c(max(month) - 12, month[order]))
  start <- if (max(gap) > 6) which.max(gap) else 1
  order[(seq_along(order) + start - 2) %% length(order) + 1]
}

# The ranks of labels such as "round 10", "2019q4", "q4 2019" or "jan 2020", or NA.
number_rank <- function(digits, words, month) {
  dated <- !anyNA(month)
  if (length(unique(lengths(digits))) > 1 || (!dated && length(unique(words)) > 1)) {
    return(NA)
  }
  digits <- do.call(rbind, digits)
  parts <- lapply(seq_len(ncol(digits)), function(j) as.double(digits[, j]))
  year <- which(apply(nchar(digits) == 4, 2, all))
  if (dated) {
    year <- c(year, length(parts))[1]
    parts <- c(parts[year], list(month), parts[-year])
  } else if (length(parts) > 1 && !1 %in% year) {
    parts <- year_first(parts, year, words[1])
  }
  if (is.null(parts)) NA else order(do.call(order, parts))
}

# Three numbers that do not start with a year are a date whose day and month could be either way.
year_first <- function(parts, year, word) {
  if (length(parts) > 2) {
    return(NULL)
  }
  if (length(year) > 0 || word %in% c("q", "quarter", "h")) {
    if (length(year) > 0 || max(parts[[1]]) <= 4) rev(parts) else parts
  } else if (nzchar(word)) {
    parts
  }
}
