# Errors, and the notes that a result keeps. Messages are pasted, never interpolated, so users'
# text stays text.
#
# A note is a warning, a message or a remark for the printout alone. Its `kind` is also a class,
# "crtkit_<kind>", and says what it is about:
#
#   dropped       rows that were incomplete       left_out      clusters that could not be used
#   data          how the data were read          fit           how the fitting went
#   interval      the fit's own interval          variance      one choice of its variance
#   row           one row of its table            coefficients  its other coefficients
#   boundary      a variance estimated at zero
#
# Its text is a fact that qualifies the result, and then any `advice` to the analyst. A report for
# readers has the fact alone.

# These hold for all later work on a fit.
data_kinds <- c("dropped", "left_out", "data")

# These say nothing of an interval that is made in another way.
interval_kinds <- c("interval", "variance", "row", "coefficients")

crt_condition <- function(type, kind, ..., advice = NULL) {
  fact <- paste0(..., "")
  text <- if (is.null(advice)) fact else trimws(paste(fact, paste(advice, collapse = "")))
  structure(
    list(
      message = paste0(text, if (type == "message") "\n"), call = NULL, kind = kind, fact = fact
    ),
    class = c(paste0("crtkit_", c(kind, type)), type, "condition")
  )
}

crt_abort <- function(...) stop(crt_condition("error", NULL, ...))

crt_warn <- function(..., kind = "fit") warning(crt_condition("warning", kind, ...))

crt_inform <- function(..., kind = "fit") message(crt_condition("message", kind, ...))

crt_note <- function(..., kind = "fit") {
  withRestarts(signalCondition(crt_condition("note", kind, ...)), crtkit_noted = function() NULL)
  invisible()
}

warn_of_data <- function(...) crt_warn(..., kind = "data")

note_on_data <- function(...) crt_note(advice = c(...), kind = "data")

# Evaluates `result`, and keeps in it the `notes` that were raised, each once and named "note",
# "message" or "warning", with their `note_kinds` and `note_facts`.
with_notes <- function(result) {
  notes <- kinds <- facts <- character()
  keep <- function(type) {
    function(condition) {
      text <- trimws(conditionMessage(condition))
      again <- text %in% notes
      if (!again) {
        notes <<- c(notes, stats::setNames(text, type))
        kinds <<- c(kinds, condition$kind)
        facts <<- c(facts, condition$fact)
      }
      if (type == "note") invokeRestart("crtkit_noted")
      if (again) invokeRestart(if (type == "warning") "muffleWarning" else "muffleMessage")
    }
  }
  result <- withCallingHandlers(
    result,
    crtkit_note = keep("note"), crtkit_message = keep("message"), crtkit_warning = keep("warning")
  )
  result$notes <- notes
  result$note_kinds <- kinds
  result$note_facts <- facts
  result
}

# The elements of x that hold its notes, where `keep` is true.
some_notes <- function(x, keep) {
  list(notes = x$notes[keep], note_kinds = x$note_kinds[keep], note_facts = x$note_facts[keep])
}

notes_about <- function(x, kinds) some_notes(x, x$note_kinds %in% kinds)

# x, with `earlier` notes before its own.
with_earlier_notes <- function(x, earlier) {
  for (name in names(earlier)) x[[name]] <- c(earlier[[name]], x[[name]])
  x
}

# For inner fits, whose notes the caller reports in its own way.
quietly <- function(result) {
  withCallingHandlers(
    result,
    crtkit_warning = function(condition) invokeRestart("muffleWarning"),
    crtkit_message = function(condition) invokeRestart("muffleMessage")
  )
}

# For work whose notes have been given already, or are beside the point.
unnoted <- function(value) quietly(with_notes(list(value)))[[1]]

# Raises some_notes() again, each after `prefix`.
repeat_notes <- function(x, prefix = "") {
  for (i in seq_along(x$notes)) {
    raise <- if (names(x$notes)[i] == "warning") crt_warn else crt_note
    fact <- x$note_facts[i]
    advice <- trimws(substring(x$notes[[i]], nchar(fact) + 1))
    if (nzchar(fact)) fact <- paste0(prefix, fact) else advice <- c(prefix, advice)
    raise(fact, advice = advice, kind = x$note_kinds[i])
  }
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    crt_abort(purpose, " needs the ", package, " package: install.packages(\"", package, "\").")
  }
}
