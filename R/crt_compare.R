#' The same question by every method
#'
#' A sensitivity analysis: the fit's effect, on the fit's rows, by each method that applies. A
#' method that fails gives a row with its reason.
#'
#' The methods do not all estimate the same thing, and the column `estimand` says which does what.
#' Ratio estimators cannot adjust for covariates. Mixed models take pairs as strata, and in a
#' crossover take cluster as fixed. GEEs are left out of matched trials unless named.
#' `"permutation"` tests the fit itself if that is from [crtrest()], and otherwise the cluster-level
#' analysis.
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
  check_fit(fit)
  check_no_dots(..., .in = "crt_compare")
  seed <- check_seed(seed)
  methods <- check_method_names(methods %||% union(applicable_methods(fit), "permutation"))
  rows <- lapply(methods, compare_one, fit, seed, new.env())
  table <- do.call(rbind, rows)
  rownames(table) <- NULL
  structure(
    list(
      format = format_version, table = table, fit = fit,
      notes = fit$notes[is_exclusion_note(fit$notes)]
    ),
    class = c("crt_comparison", "crt_result")
  )
}

# The fit's request, put to another method.
request_for <- function(fit, name) {
  spec <- method_spec(name)
  request <- request_on_rows(fit)
  request$analysis <- spec$analysis
  options <- fill_options(c(request$options, effect = fit$effect), fit$design$switching)
  options[c(names(spec$options), "jackknife")] <- c(spec$options, TRUE)
  if (spec$analysis == "crtrest") options$per <- NULL
  request$options <- options
  columns <- request$columns
  if (spec$analysis == "crtrest") {
    request$adjust <- columns$period <- NULL
  } else {
    columns$cluster <- columns$cluster %||% value_column(seq_len(data_source(fit$request)$n), "row")
    columns$ref_events <- columns$ref_time <- NULL
  }
  request$columns <- columns
  request
}

# `done` keeps each fit, since one fit can give several methods' rows.
compare_one <- function(name, fit, seed, done) {
  failure <- function(reason) {
    row <- wald_table(rownames(fit$vcov), name, fit$effect, NA_real_, NA_real_, NA_real_, fit$level)
    cbind(row, estimand = NA_character_, note = reason)
  }
  of_ratio <- name == "permutation" && inherits(fit, "crt_crtrest")
  reason <- if (!of_ratio) why_not(name, question_of(fit))
  if (!is.null(reason)) {
    return(failure(reason))
  }
  key <- if (name == "permutation") {
    "clan"
  } else if (startsWith(name, "gee")) {
    name
  } else {
    method_spec(name)$group
  }
  other <- tryCatch(
    quietly({
      base <- if (of_ratio) {
        fit
      } else {
        done[[key]] %||% assign(key, analyse(request_for(fit, name)), done)
      }
      if (name == "permutation") crt_permute(base, seed = seed) else base
    }),
    crtkit_error = conditionMessage
  )
  if (is.character(other)) failure(other) else comparison_rows(other, name, fit)
}

comparison_rows <- function(other, name, fit) {
  rows <- other$table[other$table$method == name, ]
  notes <- other$notes[!is_exclusion_note(other$notes) & names(other$notes) != "message"]
  # A ratio estimator's warning about a row that is NA belongs to that row.
  if (!anyNA(rows$estimate)) notes <- notes[!grepl(" NA: ", notes, fixed = TRUE)]
  if (!is.null(fit$request$adjust) && is.null(other$request$adjust)) {
    notes <- c("Not adjusted for covariates.", notes)
  }
  cbind(rows, estimand = other$estimand$label, note = paste(notes, collapse = " "))
}

estimand_meanings <- c(
  "average count" = "compares mean counts, ignoring follow-up time",
  "average cluster" = "gives each cluster the same weight",
  "average participant" = "gives each person, or unit of person-time, the same weight",
  "common effect" = "weights clusters by their precision",
  "direct effect" = "leaves out any effect that the non-target group shares",
  "within a cluster" = "is conditional on the cluster",
  "population average" = "is averaged over clusters"
)

estimand_text <- function(x) {
  labels <- unique(stats::na.omit(x$table$estimand))
  if (length(labels) < 2) {
    return(NULL)
  }
  kinds <- unique(sub(", geometric", "", labels))
  paste0(
    "The estimands differ: ", paste(quoted(kinds), estimand_meanings[kinds], collapse = "; "),
    if (any(endsWith(labels, "geometric"))) "; \"geometric\" averages on the log scale",
    ". They can disagree if the effect varies between clusters",
    if (x$fit$effect == "or") ", and conditional odds ratios lie further from 1 in any case", "."
  )
}

comparison_row_labels <- function(x) {
  own <- x$table$method == headline(x$fit)$method[1]
  paste0(
    x$table$method, ifelse(own, " (primary)", ""),
    if (nrow(x$fit$arms) > 2) paste0(", ", fit_arms(x$fit)[-1])
  )
}

#' @export
as_report.crt_comparison <- function(x, digits) { # nolint: object_name.
  table <- x$table
  fit <- x$fit
  notes <- unique(table$note[nzchar(table$note)])
  columns <- effect_columns(table, fit$level, digits, effect_name(fit))
  list(
    title = paste("Sensitivity to the method of analysis:", comparison_text(fit)),
    lines = fit_lines(replace(fit, c("estimand", "details"), list(NULL))),
    tables = list(text_table(
      Method = comparison_row_labels(x),
      Estimand = ifelse(is.na(table$estimand), "failed", table$estimand),
      !!!columns[!names(columns) %in% c("SE(log)", "SE", "t")],
      Note = if (length(notes) > 0) {
        ifelse(nzchar(table$note), paste0("[", match(table$note, notes), "]"), "")
      }
    )),
    after = c(estimand_text(x), if (length(notes) > 0) paste0("[", seq_along(notes), "] ", notes)),
    notes = x$notes
  )
}
