#' The same question by every method
#'
#' A sensitivity analysis: the fit's effect, on the fit's rows, by each method that applies. A
#' method that fails gives a row with its reason.
#'
#' The methods do not all estimate the same thing, and the column `estimand` says which does what.
#' Ratio estimators are unadjusted unless their name says so. In a crossover, mixed models take
#' cluster as fixed. `"permutation"` tests the fit itself if that is from [crtrest()], and otherwise
#' the cluster-level analysis.
#'
#' @param fit A [crt_fit].
#' @param methods A character vector of the names in [crt_study()], or `NULL` for all that apply.
#' @param ... Must be empty.
#' @param seed A whole number, for a permutation test that has to draw allocations.
#' @return A result whose `as.data.frame()` has the columns of a fit's, with `estimand` and `note`:
#'   the method's warnings, or why it failed.
#' @examples
#' fit <- clan(anaemia ~ arm, malaria, cluster = village, effect = "rr", strata = zone)
#' all <- crt_compare(fit)
#' all
#' plot(all)
#' @export
crt_compare <- function(fit, methods = NULL, ..., seed = 1) {
  fit <- check_fit(fit)
  check_no_dots(..., .in = "crt_compare")
  seed <- check_seed(seed)
  applies <- function(name) is.null(refusal_of(name, fit))
  offered <- function() {
    unlist(lapply(method_table(), function(method) method$offered(question_of(fit))))
  }
  methods <- check_method_names(methods %||% c(Filter(applies, offered()), "permutation"))
  rows <- with_progress("Comparing", lapply_watched(methods, compare_one, fit, seed, new.env()))
  table <- do.call(rbind, rows)
  rownames(table) <- NULL
  with_earlier_notes(
    new_result("crt_comparison", table = table, fit = fit), notes_about(fit, data_kinds)
  )
}

permutes_itself <- function(name, fit) name == "permutation" && !is.null(fit$units)

refusal_of <- function(name, fit) if (!permutes_itself(name, fit)) why_not(name, question_of(fit))

# The fit's request, put to another method. A method's own options stay with it.
request_for <- function(fit, name) {
  method <- method_named(name)
  request <- request_on_rows(fit)
  given <- request$options
  if (method$analysis != request$analysis) {
    given <- given[names(given) %in% c("control", "level", "per", "baseline", "timing")]
  }
  request$options <- options_for(name, given, question_of(fit))
  request$analysis <- method$analysis
  if (!"missing_by" %in% names(formals(get(method$analysis)))) request$missing_by <- NULL
  method$adapt(request)
}

# `done` keeps each fit, or why it failed, since one fit can give several methods' rows.
compare_one <- function(name, fit, seed, done) {
  fitted <- function() {
    if (permutes_itself(name, fit)) {
      return(fit)
    }
    request <- request_for(fit, name)
    key <- fit_key(name, request$options)
    done[[key]] <- done[[key]] %||% tryCatch(
      with_notes(method_named(name)$fit(request)), crtkit_error = identity
    )
    if (inherits(done[[key]], "error")) stop(done[[key]]) else done[[key]]
  }
  other <- refusal_of(name, fit) %||% tryCatch(
    quietly(if (name == "permutation") crt_permute(fitted(), seed = seed) else fitted()),
    crtkit_error = conditionMessage
  )
  if (is.character(other)) {
    row <- wald_table(rownames(fit$vcov), name, fit$effect, NA_real_, NA_real_, NA_real_, fit$level)
    return(cbind(row, estimand = NA_character_, note = other))
  }
  own <- quietly(with_notes(list(
    rows = if (name == "permutation") other$table else method_named(name)$rows(other, name)
  )))
  notes <- c(
    what_differs(fit, other, name),
    own_notes(other, fit, c("variance", "row", "coefficients"))$notes, own$notes
  )
  estimand <- other$estimands[[options_for(name, list(), question_of(fit))$estimand %||% 1]] %||%
    other[["estimand"]]
  cbind(own$rows, estimand = estimand$label, note = paste(notes, collapse = " "))
}

what_differs <- function(fit, other, name) {
  c(
    if (length(adjusted_for(fit)) > 0 && length(adjusted_for(other)) == 0) {
      "Not adjusted for covariates."
    },
    if (!is.null(fit$request$missing_by) && is.null(other$request$missing_by)) {
      "Not weighted for missing outcomes."
    },
    if (!is.null(fit$by_time) && is.null(other$by_time) && name != "permutation") {
      "The effect is not by time."
    },
    if (other$effect != fit$effect) paste0("This is a ", effect_name(other), ".")
  )
}
