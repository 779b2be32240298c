# Cleans a column for an expression to read: declared missing codes and empty strings become NA,
# spellings are made one, and numbers held as text become numbers.

# `use` is "number", "text" or "any". `named` are the values that the expression compares with.
# Faults are looked for in the `checked` rows, or in all if that is NULL.
clean_column <- function(column, use, role, named, checked = NULL) {
  x <- column$x
  if (!is.atomic(x) || NCOL(x) > 1 || is.complex(x) || is.raw(x)) {
    return(x)
  }
  if (!is.character(x) && !is.factor(x)) {
    return(clean_numbers(x, named))
  }
  clean_strings(column, use, role, named, checked)
}

clean_strings <- function(column, use, role, named, checked) {
  distinct <- distinct_values(column)
  part <- if (is.null(checked)) column else column_rows(column, checked)
  in_part <- if (is.null(checked)) distinct else distinct_values(part)
  own <- tolower(in_part$text) %in% tolower(clean_text(as.character(named), column$name))
  in_part$text[own & !grepl(number_pattern, in_part$text)] <- NA
  if (wants_numbers(column$x, in_part$text[!is.na(in_part$text)], use, role)) {
    text_to_numbers(part, in_part)
    numbers <- replace(distinct$text, !grepl(number_pattern, distinct$text), NA)
    return(as.double(numbers)[distinct$encode(seq_along(numbers))])
  }
  if (!role %in% c("subset", "covariate")) refuse_missing_words(part, in_part)
  clean_words(column, distinct, role, named)
}

clean_numbers <- function(x, named) {
  if (inherits(x, "integer64")) {
    values <- plain_values(x)
    return(if (any(abs(values) >= 1e15, na.rm = TRUE)) x else values)
  }
  if (is.null(attr(x, "na_values")) && is.null(attr(x, "na_range"))) {
    return(x)
  }
  kept <- attributes(x)
  kept[c("na_values", "na_range")] <- NULL
  kept$class <- setdiff(kept$class, "haven_labelled_spss")
  values <- as.vector(unclass(x))
  values[is.na(plain_values(x)) & !values %in% suppressWarnings(as.double(named))] <- NA
  attributes(values) <- kept
  values
}

# A factor's levels, and digits with a leading zero, are codes unless the use says otherwise.
wants_numbers <- function(x, text, use, role) {
  number <- grepl(number_pattern, text)
  if (use == "number") {
    return(meant_as_numbers(text, number, FALSE) || (role == "number" && any(number)))
  }
  if (is.factor(x)) { # as.numeric() would give its codes
    return(role == "number" && length(text) > 2 && all(number))
  }
  use == "any" && role != "id" && meant_as_numbers(text, number, any(grepl("^0[0-9]", text)))
}

clean_words <- function(column, distinct, role, named) {
  text <- distinct$text
  if (role != "id") {
    key <- tolower(text)
    clash <- clashing_keys(key, distinct)
    if (length(clash) > 0) text <- settle_spellings(column, distinct, key, clash, FALSE)
    warn_stray_spellings(
      column$name, text, distinct$counts(), distinct$plain, function(a, b) !a %in% named
    )
  }
  # A value that the expression names takes the expression's spelling.
  plain <- function(x) replace(tolower(x), is.na(x), "")
  named <- as.character(named[!is.na(named)])
  at <- match(plain(text), plain(clean_text(named, column$name)))
  at <- ifelse(distinct$spelling %in% named, match(distinct$spelling, named), at)
  at[is.na(distinct$spelling)] <- NA
  text[!is.na(at)] <- named[at[!is.na(at)]]
  x <- column$x
  values <- text[distinct$encode(seq_along(text))]
  if (!is.factor(x)) {
    return(structure(values, labels = attr(x, "labels"), class = if (!is.null(attr(x, "labels"))) {
      setdiff(class(x), "haven_labelled_spss")
    }))
  }
  # Levels keep their order, and unused ones their places.
  levels <- levels(x)
  levels[as.integer(distinct$values)[!is.na(distinct$values)]] <- text[!is.na(distinct$values)]
  factor(values, unique(levels[!is.na(levels)]), ordered = is.ordered(x))
}
