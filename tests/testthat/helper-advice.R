# Each sentence of advice in the package's source: text that starts with an order to the user.
advice_in_source <- function() {
  strings <- function(x) {
    if (is.function(x)) x <- body(x)
    if (is.character(x)) {
      unname(x)
    } else if (is.call(x) || is.list(x)) {
      unlist(lapply(Filter(Negate(is.symbol), as.list(x)), strings))
    }
  }
  orders_in(strings(mget(ls(asNamespace("crtkit")), asNamespace("crtkit"))))
}

orders_in <- function(text) {
  orders <- paste0(
    "use|give|name|say|set|take|merge|correct|write|leave|add|choose|read|prefer|simplify|spell|",
    "change|check|group|lower|raise|fit|describe|centre|make|wrap|analyse|permute|update|try|",
    "rename|put|drop|keep|report|treat|compare"
  )
  capital <- gsub("(\\w)(\\w+)", "\\U\\1\\E\\2", orders, perl = TRUE)
  pattern <- paste0("((^|(?<=[.?] )|(?<=^ ))(", capital, ")|(?<=[,:] )(", orders, ")) [^.]*")
  unique(trimws(as.character(unlist(regmatches(text, gregexpr(pattern, text, perl = TRUE))))))
}

# The value of a call, and all that it said: errors, warnings, messages and its printout. What a
# result keeps for its readers must hold no advice.
heard <- function(call, env) {
  said <- character()
  hear <- function(condition) {
    said <<- c(said, conditionMessage(condition))
    tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
  }
  value <- tryCatch(
    withCallingHandlers(eval(call, env), crtkit_warning = hear, crtkit_message = hear),
    crtkit_error = function(e) {
      said <<- c(said, conditionMessage(e))
      e
    }
  )
  if (inherits(value, "crt_result")) {
    expect_equal(orders_in(as.character(value$note_facts)), character())
  }
  list(
    value = value, said = said, text = c(said, if (inherits(value, "crt_result")) printed(value))
  )
}

# The trigger with its arguments changed. A string is the message's own code, which must be in it.
changed_call <- function(trigger, changes, text, env) {
  call <- match.call(eval(trigger[[1]], env), trigger)
  for (i in seq_along(changes)) {
    one <- changes[i]
    if (rlang::names2(one) == "") {
      expect_match(text, one[[1]], fixed = TRUE, all = FALSE)
      one <- as.list(str2lang(paste0("f(", one[[1]], ")")))[-1]
      names(one) <- sub("^$", "formula", rlang::names2(one))
    }
    for (name in names(one)) {
      if (!is.null(one[[name]]) || name %in% names(call)) call[[name]] <- one[[name]]
    }
  }
  call
}

# `trigger` draws advice, `then` follows it, and the result must be `answer`, without that advice.
# `then` is a call, or change(...) of the trigger. Returns what the trigger said.
follow_advice <- function(trigger, then, answer) {
  env <- parent.frame()
  trigger <- substitute(trigger)
  then <- substitute(then)
  first <- heard(trigger, env)
  if (identical(then[[1]], quote(change))) {
    then <- changed_call(trigger, as.list(then)[-1], first$text, env)
  }
  second <- heard(then, env)
  label <- deparse1(then)
  if (!missing(answer)) hush(answer)
  expect_false(inherits(second$value, "error"), label = paste(label, second$said[1]))
  expect_true(length(first$said) == 0 || !all(first$said %in% second$said), label = label)
  if (missing(answer)) {
    values <- as.data.frame(second$value)
    expect_true(nrow(values) > 0 && !anyNA(values$estimate), label = label)
  } else if (inherits(answer, "crt_fit")) {
    expect_equal(numbers(second$value), numbers(answer), tolerance = 1e-7, label = label)
  } else if (inherits(answer, "crt_result")) {
    expect_equal(as.data.frame(second$value), as.data.frame(answer), label = label)
  } else {
    expect_equal(second$value, answer, label = label)
  }
  first$text
}

# Evaluates `code` with room for only so many numbers.
with_room <- function(numbers, code) {
  package <- asNamespace("crtkit")
  old <- package$limits
  set <- function(value) {
    unlockBinding("limits", package)
    assign("limits", value, package)
    lockBinding("limits", package)
  }
  set(replace(old, "numbers", numbers))
  on.exit(set(old))
  code
}
