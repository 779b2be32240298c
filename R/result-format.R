# The stored form of results. One that was saved in an earlier form is brought up to date when it
# is used.

format_version <- 2L

new_result <- function(class, ...) {
  x <- list(format = format_version, ...)
  class(x) <- c(class, "crt_result")
  x
}

current_form <- function(x) {
  if (identical(x$format, 1L)) x <- from_format_1(x)
  if (!identical(x$format, format_version)) {
    crt_abort("This object was edited, or saved by a later version of crtkit. Update the package.")
  }
  x
}

# Format 1 did not keep the kinds of its notes or their facts, which its wording shows. It pooled
# ratio estimators by variance, with no option to say so.
from_format_1 <- function(x) {
  wording <- c(
    dropped = "^Dropped [0-9]", left_out = "^Left out",
    data = "^(`subset` is missing|The control is|Cluster .* has one row)|read as (one|numbers)[.]$",
    interval = "the (pooled )?interval is too|of freedom lost", row = " NA: ",
    boundary = "estimated at zero"
  )
  x$note_kinds <- rep("fit", length(x$notes))
  for (kind in names(wording)) x$note_kinds[grepl(wording[[kind]], x$notes)] <- kind
  x$note_facts <- format_1_facts(x$notes)
  if (!is.null(x$table$note)) x$row_facts <- format_1_facts(x$table$note)
  if (!is.null(x[["estimator"]])) x$request$options$pooling <- "variance"
  if (!is.null(x[["fit"]])) x$fit <- from_format_1(x$fit)
  if (!is.null(x[["designs"]])) x$designs <- lapply(x$designs, from_format_1)
  x$format <- 2L
  x
}

format_1_facts <- function(notes) {
  unname(gsub("( (Prefer|Use|Simplify|Merging|Centre|Check) [^.]*[.]|; average = .*5)", "", notes))
}

# Returns the fit in the current form.
check_fit <- function(fit, permutation = FALSE) {
  if (!inherits(fit, "crt_fit") || !is.list(fit) ||
      (inherits(fit, "crt_permutation") && !permutation)) {
    crt_abort("`fit` must be the result of an analysis, such as clan(), not ", shown(fit), ".")
  }
  current_form(fit)
}
