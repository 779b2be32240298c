# Messages are pasted, never interpolated, so users' text stays text.

crt_condition <- function(type, ...) {
  structure(
    list(message = paste0(...), call = NULL),
    class = c(paste0("crtkit_", type), type, "condition")
  )
}

crt_abort <- function(...) stop(crt_condition("error", ...))

crt_warn <- function(...) warning(crt_condition("warning", ...))

crt_inform <- function(...) message(crt_condition("message", ..., "\n"))

# A remark for the printout alone.
crt_note <- function(...) {
  withRestarts(signalCondition(crt_condition("note", ...)), crtkit_noted = function() NULL)
  invisible()
}

# Evaluates `result`, and keeps in it the notes, messages and warnings that were raised, named
# by their kind.
with_notes <- function(result) {
  notes <- character()
  keep <- function(kind) {
    function(condition) {
      text <- trimws(conditionMessage(condition))
      again <- text %in% notes
      if (!again) notes <<- c(notes, stats::setNames(text, kind))
      if (kind == "note") invokeRestart("crtkit_noted")
      if (again) invokeRestart(if (kind == "warning") "muffleWarning" else "muffleMessage")
    }
  }
  result <- withCallingHandlers(
    result,
    crtkit_note = keep("note"), crtkit_message = keep("message"), crtkit_warning = keep("warning")
  )
  result$notes <- notes
  result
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

# Raises a fit's notes again, each after `prefix`.
repeat_notes <- function(notes, prefix = "") {
  for (i in seq_along(notes)) {
    raise <- if (names(notes)[i] == "warning") crt_warn else crt_note
    raise(prefix, notes[[i]])
  }
}

# Notes on which rows and clusters were used, which hold for all later work on a fit.
is_exclusion_note <- function(notes) grepl("^(Dropped [0-9]|Left out|`subset` is missing)", notes)

# Notes on a fit's own interval, which say nothing of a randomisation interval.
is_interval_note <- function(notes) grepl("the (pooled )?interval is|of freedom lost| NA: ", notes)

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    crt_abort(purpose, " needs the ", package, " package: install.packages(\"", package, "\").")
  }
}
