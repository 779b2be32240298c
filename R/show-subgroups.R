# What subgroups show.

subgroup_labels <- function(x) {
  several <- nrow(x$interaction) > 1
  paste0(x$table$subgroup, if (several) paste0(", ", comparison_labels(x$fit)))
}

#' @export
as_report.crt_subgroups <- function(x, digits) { # nolint: object_name.
  fit <- x$fit
  arms <- seq_len(nrow(fit$arms))
  totals <- lapply(arms, function(a) {
    rep(vapply(x$arms, function(table) events_text(table[a, ], fit), ""), each = length(arms) - 1)
  })
  tests <- paste0(
    "Interaction", if (length(arms) > 2) paste0(", ", comparison_labels(fit)), ": ",
    f_phrase(x$interaction)
  )
  if (!is.null(x$interaction$estimate)) {
    text <- interval_text(cbind(x$interaction, effect = fit$effect))
    groups <- unique(x$table$subgroup)
    tests <- paste0(
      tests, "; ", if (is_ratio(fit$effect)) "ratio of ratios" else "difference of differences",
      " (", groups[2], " vs ", groups[1], ") ", text$estimate, " (", level_text(fit$level), " CI ",
      text$limits, ")"
    )
  }
  table <- text_table(
    Subgroup = subgroup_labels(x), !!!(if (is.null(digits)) stats::setNames(totals, fit_arms(fit))),
    !!!effect_columns(x$table, fit$level, digits, effect_name(fit))
  )
  level <- if (x$shared) " varies within clusters" else " is constant within clusters"
  list(
    title = paste0("Effect in subgroups of ", x$by, ": ", comparison_text(fit)),
    lines = c(paste0(fit$title, "."), fit_lines(replace(fit, "details", list(NULL)))),
    tables = list(table),
    after = c(
      if (is.null(digits)) paste0("The arms' columns give ", events_meaning(fit), "."),
      paste0(tests, "."), paste0("Since ", x$by, level, ", ", x$test, ".")
    ),
    notes = x$notes
  )
}

events_meaning <- function(fit) {
  switch(
    fit$design$outcome, continuous = "means", binary = "events/people",
    if (is.null(fit$arms$time)) "events" else "events/time"
  )
}

events_text <- function(arm, fit) {
  if (fit$design$outcome == "continuous") {
    return(paste0(number_text(arm$summary), " (n = ", big(arm$n), ")"))
  }
  total <- if (fit$design$outcome == "binary") {
    big(arm$n)
  } else if (!is.null(arm$time)) {
    number_text(arm$time, 4)
  }
  paste(c(big(arm$events), total), collapse = "/")
}
