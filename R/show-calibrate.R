# What a calibration shows.

scenario_labels <- function(x) {
  sds <- vapply(x$designs, function(design) {
    name <- if (design_pattern(design) == "parallel") "cluster SD" else "cluster-period SD"
    paste0(name, " (", listed(number_text(varied_sd(design), 2), 50), ")")
  }, "")
  labels <- c(
    stats::setNames(paste(capitalise(names(sds)), sds), names(sds)),
    `re-randomised` = "Your outcomes, re-randomised"
  )
  labels[unique(x$table$scenario)]
}

calibration_labels <- function(x) {
  table <- x$table
  paste0(
    table$method, ifelse(table$method == x$own, " (yours)", ""),
    if (!is.null(table$arm)) paste(",", table$arm)
  )
}

# Each method's verdict over all scenarios. Few allocations cannot settle the re-randomised one,
# which then counts only against a method.
overall_verdicts <- function(table) {
  unsettled <- table$scenario == "re-randomised" & table$verdict == "unclear"
  verdict <- replace(table$verdict, unsettled & any(table$scenario != "re-randomised"), "holds")
  order <- c("liberal", "often fails", "unclear")
  worst <- tapply(match(verdict, order, 4), factor(table$method, unique(table$method)), min)
  stats::setNames(c(order, "holds")[worst], names(worst))
}

calibration_findings <- function(x) {
  verdicts <- overall_verdicts(x$table)
  own <- x$table[x$table$method == x$own, ]
  those <- function(verdict, text) {
    others <- setdiff(names(which(verdicts == verdict)), x$own)
    if (length(others) > 0) paste0(text, listed(others, 30), ".")
  }
  worst <- function(values, f) percent_text(if (all(is.na(values))) NA else f(values, na.rm = TRUE))
  c(
    if (nrow(own) > 0) {
      paste0(
        "Your method, ", x$own, ", ",
        switch(verdicts[[x$own]],
          liberal = "is too liberal here", holds = "keeps its error rate here",
          unclear = "has no clear verdict", "often fails here"
        ),
        ". At worst its type I error is ", worst(own$type1, max), ", against a nominal ",
        level_text(1 - x$level),
        if (!all(is.na(own$coverage))) paste(", and its coverage", worst(own$coverage, min)), "."
      )
    },
    those("holds", "No scenario found fault with: "),
    those("liberal", "Too liberal in some scenario: "),
    those("unclear", "Too close to call: "),
    if (any(verdicts == "unclear")) "Raise `reps`."
  )
}

#' @export
as_report.crt_calibration <- function(x, digits) { # nolint: object_name.
  labels <- scenario_labels(x)
  labelled <- cbind(x$table, label = calibration_labels(x))
  tables <- lapply(split(labelled, labelled$scenario)[names(labels)], function(table) {
    simulated <- table$scenario[1] != "re-randomised"
    text_table(
      Method = table$label,
      `Type I error` = with_error(table$type1, table$type1_mcse),
      Coverage = if (simulated) with_error(table$coverage, table$coverage_mcse),
      Power = if (simulated) with_error(table$power, table$power_mcse),
      Failed = if (any(x$table$failed > 0)) percent_text(table$failed),
      Verdict = table$verdict
    )
  })
  left_out <- split(as.character(names(x$left_out)), factor(x$left_out, unique(x$left_out)))
  list(
    title = "How each method behaves on a trial like yours",
    lines = paste0(
      "Design: ", design_text(x$design), ", with your cluster sizes and baseline; ", big(x$reps),
      " trials for each figure, with Monte Carlo errors in brackets."
    ),
    tables = stats::setNames(tables, labels),
    after = c(
      calibration_findings(x), if (length(x$designs) > 0) simulated_effect_text(x), x$untested,
      sprintf("Left out: %s. %s", vapply(left_out, listed, "", 30), names(left_out)),
      failure_notes(x$failures)
    ),
    notes = x$notes
  )
}

simulated_effect_text <- function(x) {
  design <- x$designs[[1]]
  effect <- if (design$outcome == "continuous") design$effect else design$effect * design$indirect
  paste0(
    "For coverage and power the true ", effect_kinds[[natural_effects[[design$outcome]]]]$name,
    " is ", listed(vapply(effect, value_text, ""), 50),
    if (x$observed) ", as a mixed model of your data has it",
    if (design$indirect != 1) paste0(" (direct effect ", value_text(design$effect), ")"), ". ",
    if (length(varied_sd(design)) > 1) "The SDs are by arm, control first. ",
    "An upper SD is a one-sided 90% limit."
  )
}
