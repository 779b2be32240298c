# Spellings that may be of one thing.

# The keys, which ignore case and spaces, that have more than one spelling.
clashing_keys <- function(key, distinct) {
  if (!anyDuplicated.default(key)) {
    return(NULL)
  }
  key <- key[!is.na(key) & !duplicated(distinct$spelling)]
  key[duplicated(key)]
}

# The text of each distinct value, with variants replaced by the commonest spelling.
settle_spellings <- function(column, distinct, key, clash, ids) {
  both <- listed(quoted(sort(unique(distinct$spelling[key %in% clash[1]]), method = "radix")))
  if (ids) {
    crt_abort(
      code_text(column$name), " has ids that differ only by case or spaces: ", both,
      ". Spell them alike if they are the same, or rename one."
    )
  }
  note_on_data("In ", code_text(column$name), ", spellings such as ", both, " were read as one.")
  best <- order(-distinct$counts(), distinct$text, method = "radix")
  distinct$text[best][match(key, key[best])]
}

# The lower-case Latin letters with accents, from U+00E0 on, and the letters under them.
accented <- list(
  from = intToUtf8(c(0xe0:0xf6, 0xf8:0xfd, 0xff, 0x100:0x17e)),
  to = paste0(
    "aaaaaaaceeeeiiiidnoooooouuuuyy", "aaaaaaccccccccddddeeeeeeeeeegggggggghhhhiiiiiiiiiiiijjkkk",
    "llllllllllnnnnnnnnnoooooooorrrrrrssssssssttttttuuuuuuuuuuuuwwyyyzzzzzz"
  )
)

# Text without what never tells two things apart: markup, quotes, a closing full stop, invisible
# characters, the kind of dash or apostrophe, and accents.
bare_text <- function(text) {
  text <- gsub("&(nbsp|#160);", " ", tolower(text))
  text <- gsub("</?[a-z][^<>]*>|[\u0300-\u036f\u200b-\u200f\u2060\u00ad]", "", text, perl = TRUE)
  text <- gsub("[\u2010-\u2015\u2212]", "-", gsub("&amp;", "&", text, fixed = TRUE), perl = TRUE)
  text <- gsub("[\u2018\u2019\u201c\u201d\"]", "'", text, perl = TRUE)
  text <- sub("^([*_`']+)(.+?)\\1$", "\\2", sub("^\\[(.+)\\]\\(.*\\)$", "\\1", text), perl = TRUE)
  chartr(accented$from, accented$to, gsub("^[' ]+|[.,;:!? ]+$", "", text))
}

# Warns of values that look like another's. `count` is the rows that have each. `plain` text has
# only letters, digits and spaces. `could_be` says whether the rest of the data allow one value to
# be another.
warn_stray_spellings <- function(name, text, count, plain, could_be = function(a, b) TRUE) {
  known <- !is.na(text)
  if (anyDuplicated.default(text) || !all(known)) {
    count <- sum_by(count[known], match(text[known], text))
    text <- unique(text[known])
  }
  rare <- count <= 2 & count < max(count, 0) / 2
  if (sum(rare) > min(20, length(rare) / 2)) rare[] <- FALSE # too many to be slips
  if (plain && !any(rare)) {
    return(FALSE)
  }
  bare <- if (plain) tolower(text) else bare_text(text)
  by_count <- order(-count)
  twin <- by_count[match(bare, bare[by_count])]
  numbers <- if (any(rare)) trimws(gsub("[^0-9<>=+*]+", " ", sub("-$", "=", bare), perl = TRUE))
  for (k in which(rare & twin == seq_along(twin))) {
    among <- which(count >= 3 * count[k] & !rare & numbers == numbers[k])
    slips <- Filter(function(j) could_be(text[k], text[j]), slips_of(bare, k, among))
    twin[k] <- c(slips, k)[1]
  }
  stray <- Filter(function(k) could_be(text[k], text[twin[k]]), which(twin != seq_along(twin)))
  if (length(stray) > 0) {
    warn_of_data(
      "spelling",
      "In ", code_text(name), ", ", listed(paste0(
        quoted(text[stray]), " (", counted(count[stray], "row"), ") looks like ",
        quoted(text[twin[stray]])
      ), 3), ". They were taken as different.",
      advice = "If they are the same, spell them alike."
    )
  }
  length(stray) > 0
}

# Those of `among` that value k could be a slip for. Short words must agree, as numbers and signs
# do, since those tell real values apart. The rest may differ in punctuation and one letter.
slips_of <- function(bare, k, among) {
  bare <- bare[c(k, among)]
  letters <- gsub("[^[:alnum:]]", "", bare)
  short <- gsub("[[:alpha:]]{4,}|[^[:alnum:]]", "", bare)
  sorted <- function(x) vapply(strsplit(x, ""), function(x) paste(sort(x), collapse = ""), "")
  edits <- drop(utils::adist(letters[1], letters))
  # Two letters that changed places are two edits. Text in the wrong encoding is more.
  foreign <- nchar(gsub("[ -~]", "", bare, perl = TRUE))
  near <- edits == 1 | (edits == 2 & sorted(letters) == sorted(letters[1])) |
    (foreign[1] > 0 & foreign == 0 & edits <= 2 * foreign[1] & edits < nchar(letters) / 2)
  alike <- edits == 0 | (near & short == short[1])
  among[alike[-1]]
}

# A slip in one row's id makes a cluster of one row, whatever the id looks like.
warn_tiny_clusters <- function(cluster) {
  rows <- tabulate(cluster$code, length(cluster$labels))
  tiny <- rows == 1
  few <- any(tiny) && sum(tiny) <= max(1, length(rows) / 5) && !all(tiny)
  if (few && !isTRUE(cluster$stray) && min(rows[!tiny]) >= 5 && stats::median(rows) >= 10) {
    warn_of_data(
      "tiny_cluster",
      "In ", code_text(cluster$name), ", ", named(quoted(cluster$labels[tiny]), "cluster"),
      plural(sum(tiny), " has", " have"), " one row, far smaller than the rest, which have ",
      big(min(rows[!tiny])), " or more.", advice = "If that is a slip in an id, correct it."
    )
  }
}
