# Reads the variables of a baseline table, with their missing values.

people_in_rows <- function(size, source) {
  if (is.null(size)) {
    return(rep(1, length(source$rows)))
  }
  column <- read_counts(pick_column(size, source, "number"))
  if (anyNA(column$x)) abort_rows(column, is.na(column$x), "is missing", "Correct it.")
  as.double(column$x)
}

# Each variable as numbers or as a factor. One that is there or not has the levels "no" and "yes".
read_characteristics <- function(request, source, words) {
  formula <- request$formula
  left <- formula[[2]]
  if (identical(left, quote(.))) {
    used <- unlist(lapply(c(formula[[3]], request$columns), all.vars))
    left <- sum_of_names(setdiff(names(request$data), used)) %||% 1
  }
  terms <- Filter(is.language, summands(left))
  terms <- terms[!duplicated(terms)]
  names(terms) <- vapply(terms, expression_text, "")
  lapply(terms, function(term) {
    coded <- called_name(term) %in% c("factor", "as.factor") && length(term) == 2
    column <- pick_column(formula, source, "covariate", if (coded) term[[2]] else term)
    if (NCOL(column$x) > 1 || inherits(column$x, c("Date", "POSIXt"))) {
      crt_abort(code_text(column$name), " must be one column of numbers or categories.")
    }
    x <- read_covariate(column)
    if (all(is.na(x))) x <- rep(NA_real_, length(x))
    if (is.numeric(x)) {
      x <- as_labelled_category(replace(column, "x", list(x)), column$x, words, coded)
    }
    if (nlevels(x) > 50) {
      crt_abort(code_text(column$name), " has ", big(nlevels(x)), " categories. Is it an id?")
    }
    as_yes_no(x, words, column$name)
  })
}

# Numbers are categories if they are said to be `coded`, if each has a label, or if they are 0 and
# 1.
as_labelled_category <- function(column, original, words, coded) {
  check_finite(column)
  codes <- number_labels(sort(unique(column$x)))
  text <- with_value_labels(codes, original)
  labelled <- all(text != codes | codes %in% names(split_label(words, column$name)$values))
  if (length(codes) == 0 || !(coded || labelled || all(codes %in% 0:1))) {
    return(column$x)
  }
  as_factor(match(number_labels(column$x), codes), text)
}

as_yes_no <- function(x, words, name) {
  yes <- match(tolower(levels(x)), c("0", "1", "false", "true", "no", "yes")) %% 2 == 0
  if (length(yes) == 0 || anyNA(yes) || length(split_label(words, name)$values) > 0) {
    return(x)
  }
  as_factor(yes[x] + 1L, c("no", "yes"))
}
