# Checks of arguments that are not columns.

shown <- function(x) {
  if (is.atomic(x) && length(x) <= 5) {
    return(paste(deparse(x), collapse = ""))
  }
  paste("an object of class", class(x)[1])
}

# As match.arg(), but exact, and with the default taken only where there is one.
check_choice <- function(x, name, choices, default = TRUE, also = NULL) {
  x <- withCallingHandlers(x, error = function(e) {
    crt_abort(code_text(name), " must be given, in quotes: ", listed(quoted(choices), 9, "or"), ".")
  })
  if (default && identical(x, choices)) {
    return(choices[1])
  }
  if (!is.character(x) || length(x) != 1 || !x %in% c(choices, also)) {
    crt_abort(
      code_text(name), " must be ", listed(quoted(choices), 30, "or"), ", not ", shown(x), "."
    )
  }
  x
}

check_flag <- function(x, name) {
  if (!isTRUE(x) && !isFALSE(x)) {
    crt_abort(code_text(name), " must be TRUE or FALSE, not ", shown(x), ".")
  }
  x
}

# `ok` tests the values, and `what` says in words what it wants. `lengths` NULL allows any.
check_number <- function(x, name, what = "a number", ok = is.finite, lengths = 1) {
  fits <- length(x) %in% (lengths %||% seq_along(x))
  if (!is.numeric(x) || !fits || !all(is.finite(x)) || !all(ok(x))) {
    crt_abort(code_text(name), " must be ", what, ", not ", shown(x), ".")
  }
  as.double(x)
}

check_positive <- function(x, name) check_number(x, name, "a number above 0", function(x) x > 0)

check_between <- function(x, name, least, most) {
  what <- paste("a number from", least, "to", most)
  check_number(x, name, what, function(x) x >= least & x <= most)
}

check_whole <- function(x, name, least, most, lengths = 1) {
  what <- paste("a whole number from", big(least), "to", big(most))
  as.integer(check_number(x, name, what, function(x) {
    x >= least & x <= most & x == round(x)
  }, lengths))
}

check_level <- function(level, name = "level") {
  check_number(level, name, "a proportion between 0 and 1, such as 0.95", function(x) x > 0 & x < 1)
}

# An argument with no default, such as `effect`. Those `also` allowed are not listed in an error.
check_word <- function(x, name, choices, also = NULL) check_choice(x, name, choices, FALSE, also)

# The limits that ?crt_input states.
limits <- list(columns = 500, arms = 50, periods = 200, numbers = 5e8, magnitude = 1e100)

check_room <- function(numbers, what, remedy) {
  if (numbers > limits$numbers) {
    crt_abort(
      what, " would need ", big(numbers), " numbers in memory, past the limit of ",
      big(limits$numbers), ". ", remedy
    )
  }
}

# The argument `effect`. The hazard ratio has a function of its own.
check_effect <- function(effect) {
  choices <- names(effect_kinds)[names(effect_kinds) != "hr"]
  if (check_word(effect, "effect", choices, "hr") == "hr") {
    crt_abort("For a hazard ratio, use crt_cox().")
  }
  effect
}

check_per <- function(per, outcome) {
  if (outcome != "rate" && (per %||% 1) != 1) crt_abort("`per` is for rates only. Leave it out.")
}

# A program may pass on an earlier release's default, which listed fewer choices.
first_of <- function(x, earlier) if (identical(x, earlier)) x[1] else x
