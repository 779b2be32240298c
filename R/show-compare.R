# What a comparison of methods shows.

estimand_meanings <- c(
  "average count" = "compares mean counts, ignoring follow-up time",
  "average cluster" = "gives each cluster the same weight",
  "average participant" = "gives each person, or unit of person-time, the same weight",
  "size-weighted" = "weights each cluster's effect by its size",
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
    if (nrow(x$fit$arms) > 2) paste0(", ", effect_labels(x$fit))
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
