# The times that periods' values may stand for. Each reading is a number for every value.

period_readings <- function(labels, x) {
  text <- tolower(labels$labels)
  if (inherits(x, "POSIXt") && any(nchar(text) > 10)) {
    return(list(as.double(as.POSIXct(labels$labels, "UTC"))))
  }
  if (all(grepl(number_pattern, text))) {
    return(number_readings(text))
  }
  if (is.logical(x)) {
    return(list(seq_along(text)))
  }
  stage <- unname(stage_words[sub(" (survey|intervention|test|period)$", "", words_in(text))])
  staged <- !is.na(stage) & !grepl("[0-9]", text)
  if (all(staged)) {
    return(list(rank(stage)))
  }
  lapply(text_readings(text[!staged]), with_stages, stage, staged)
}

stage_words <- c(
  baseline = 1, base = 1, pre = 1, before = 1, first = 1, midline = 2, mid = 2, during = 2,
  second = 2, third = 3, fourth = 4, "follow up" = 5, followup = 5, post = 6, after = 6,
  endline = 7, end = 7, final = 7
)

words_in <- function(text) trimws(gsub("[^[:alpha:]]+", " ", text))

# A baseline and an endline stand a step to either side of the other periods.
with_stages <- function(at, stage, staged) {
  if (!any(staged)) {
    return(at)
  }
  step <- if (length(at) > 1) min(diff(sort(at, na.last = TRUE))) else 1
  place <- rank(stage[staged]) - sum(stage[staged] < 4.5)
  out <- replace(stage, !staged, at)
  replace(out, staged, ifelse(place < 1, min(at) + (place - 1) * step, max(at) + place * step))
}

# Codes such as 201912, 2019.4 and 20191231 are dates.
number_readings <- function(text) {
  found <- regmatches(text, regexec("^((?:19|20)[0-9]{2})[.]?([0-9]{1,2})([0-9]{2})?$", text))
  dated <- if (length(found) > 0 && all(lengths(found) > 0)) {
    parts <- matrix(as.double(do.call(rbind, found)[, -1]), ncol = 3)
    if (anyNA(parts[, 3])) in_years(parts[, 1], parts[, 2]) else list(in_days(parts))
  }
  c(Filter(Negate(anyNA), dated), list(as.double(text)))
}

# The parts of a year may be halves, terms, quarters or months.
in_years <- function(year, part, per = c(2, 3, 4, 12, 52)) {
  lapply(per[per >= max(part) & min(part) >= 1], function(n) n * year + part)
}

# `parts` has the columns year, month and day. Dates that are months apart count in months.
in_days <- function(parts) {
  year <- parts[, 1] + 2000 * (parts[, 1] < 100)
  days <- as.double(as.Date(paste(year, parts[, 2], parts[, 3], sep = "-"), "%Y-%m-%d"))
  monthly <- !anyNA(days) && (all(parts[, 3] == parts[1, 3]) || all(parts[, 3] >= 28))
  if (monthly && !anyDuplicated(12 * year + parts[, 2])) 12 * year + parts[, 2] else days
}

text_readings <- function(text) {
  words <- words_in(text)
  digits <- regmatches(text, gregexpr("[0-9]+", text))
  count <- unique(lengths(digits))
  month <- month_in(words)
  if (length(count) != 1) {
    return(NULL)
  }
  if (count == 0) {
    return(if (anyNA(month)) letter_readings(words) else month_readings(month))
  }
  parts <- matrix(as.double(unlist(digits)), ncol = count, byrow = TRUE)
  year <- which(colSums(parts < 1000) == 0)
  if (!anyNA(month)) {
    year <- c(year, count)[1]
    day <- if (count > 1) parts[, -year, drop = FALSE][, 1] else 1
    list(in_days(cbind(parts[, year], month, day)))
  } else if (count == 1 || all(grepl("^[^0-9]*[0-9]+([.][0-9]+)? *[a-z]+$", text))) {
    one_number_readings(text, words)
  } else if (length(unique(words)) == 1) {
    several_number_readings(parts, year, words[1])
  }
}

month_in <- function(words) {
  first <- as.Date(sprintf("2001-%d-01", 1:12))
  names <- tolower(c(month.name, month.abb, format(first, "%B"), format(first, "%b")))
  (match(sub("^sept$", "sep", words), names) - 1) %% 12 + 1
}

# Months with no year go round, and any could be the first.
month_readings <- function(month) {
  lapply(sort(month), function(first) structure((month - first) %% 12, round = TRUE))
}

# Such as "period a" and "phase iv".
letter_readings <- function(words) {
  last <- sub(".* ", "", words)
  if (length(unique(sub("[^ ]*$", "", words))) == 1) {
    list(match(last, letters), match(last, tolower(utils::as.roman(1:39))))
  }
}

days_in <- c(
  day = 1, d = 1, week = 7, wk = 7, w = 7, month = 30.44, mo = 30.44, m = 30.44, year = 365.25,
  yr = 365.25, y = 365.25
)

# Such as "round 10" and "6 weeks". A dash is a minus unless every value has one.
one_number_readings <- function(text, words) {
  minus <- grepl("[-\u2212][0-9]", text)
  number <- as.double(regmatches(text, regexpr("[0-9]+([.][0-9]+)?", text)))
  number <- number * ifelse(minus & !all(minus), -1, 1)
  words <- sub("^(st|nd|rd|th)\\b ?", "", words)
  list(number * if (length(unique(words)) == 1) 1 else unname(days_in[sub("s$", "", words)]))
}

# Such as "q4 2019", "y2 m10" and "01/02/2020". `year` is any column of four digits.
several_number_readings <- function(parts, year, word) {
  if (ncol(parts) == 3) {
    orders <- list(1:3, 3:1, c(3, 1, 2))
    if (length(year) > 0) orders <- Filter(function(order) order[1] %in% year, orders)
    return(lapply(orders, function(order) in_days(parts[, order, drop = FALSE])))
  }
  quarters <- word %in% c("q", "quarter")
  second <- 2 %in% year || (length(year) == 0 && (quarters || word == "h") && max(parts[, 1]) <= 4)
  if (ncol(parts) == 2 && (length(year) > 0 || nzchar(word))) {
    if (second) parts <- parts[, 2:1, drop = FALSE]
    part <- parts[, 2] + (min(parts[, 2]) == 0)
    in_years(parts[, 1], part, if (quarters) 4 else c(2, 3, 4, 12, 52, max(part)))
  }
}
