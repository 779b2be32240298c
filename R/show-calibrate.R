# What a calibration shows.

scenario_labels <- function(x) {
  sds <- vapply(x$designs, function(design) {
    name <- if (design_pattern(design) == "parallel") "cluster SD" else "cluster-period SD"
    paste0(name, " (", listed(number_text(varied_sd(design), 2), 50), ")")
  }, "")
  labels <- c(
    stats::setNames(paste(capitalise(names(sds)), sds), names(sds)),
    `re-randomised` = "The trial's outcomes, re-randomised"
  )
  labels[unique(x$table$scenario)]
}

# Readers get the methods spelt out.
calibrated_names <- function(x, names) {
  if (isTRUE(x$design$readers) && !is.null(x$titles)) unname(x$titles[names]) else names
}

calibration_labels <- function(x) {
  table <- x$table
  paste0(
    calibrated_names(x, table$method), ifelse(table$method == x$own, " (primary)", ""),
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
    if (length(others) > 0) paste0(text, paste(calibrated_names(x, others), collapse = "; "), ".")
  }
  worst <- function(values, f) percent_text(if (all(is.na(values))) NA else f(values, na.rm = TRUE))
  c(
    if (nrow(own) > 0) {
      paste0(
        "The primary method ",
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
    those("unclear", "Too close to call: ")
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
    title = "Error rates in trials like this one",
    lines = paste0(
      "Design: ", design_text(x$design), ", with the trial's own cluster sizes and baseline. ",
      "Each figure is from ", big(x$reps), " trials, and has its Monte Carlo error in brackets."
    ),
    tables = if (is.null(digits)) {
      list(one_calibration_table(tables, labels))
    } else {
      stats::setNames(tables, labels)
    },
    after = c(
      calibration_findings(x), if (length(x$designs) > 0) simulated_effect_text(x), x$untested,
      if (is.null(digits) && length(x$failures) > 0) "Rates are over the fits that did not fail."
    ),
    advice = c(
      sprintf(
        "Left out: %s. %s", vapply(left_out, listed, "", 30),
        names(left_out)
      ),
      failure_notes(x$failures), if ("unclear" %in% overall_verdicts(x$table)) "Raise `reps`."
    ),
    notes = shown_notes(x, digits)
  )
}

# A journal's one table has each scenario as a heading above its rows.
one_calibration_table <- function(tables, labels) {
  columns <- unique(unlist(lapply(tables, names)))
  cells <- do.call(rbind, Map(function(table, label) {
    table[setdiff(columns, names(table))] <- "-"
    table$Method <- paste0("  ", table$Method)
    rbind(c(label, character(length(columns) - 1)), as.matrix(table[columns]))
  }, tables, labels))
  with_strong_rows(cells, which(!startsWith(cells[, 1], " ")))
}

simulated_effect_text <- function(x) {
  design <- x$designs[[1]]
  effect <- if (kind_of(design)$linear) design$effect else design$effect * design$indirect
  paste0(
    "For coverage and power the true ", effect_kinds[[kind_of(design)$effect]]$name,
    " is ", listed(vapply(effect, value_text, ""), 50),
    if (x$observed) ", as a mixed model of the data has it",
    if (design$indirect != 1) paste0(" (direct effect ", value_text(design$effect), ")"), ". ",
    if (length(varied_sd(design)) > 1) "The SDs are by arm, control first. ",
    "The upper SD between clusters is a one-sided 90% confidence limit."
  )
}
