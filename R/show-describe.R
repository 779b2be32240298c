# What a description shows.

description_name <- function(x) {
  capitalise(summary_name(x, x$table, x[["per"]]))
}

#' @export
as_report.crt_description <- function(x, digits) { # nolint: object_name.
  table <- x$table
  design <- x$design
  pooled <- !is.null(x[["pooled"]])
  arms <- c(if (!pooled) arm_names(design, utils::head(table$arm, -1)), "All")
  one_row <- all(table$n == table$clusters)
  within <- if (design$strata > 1) paste(" and within", if (design$matched) "pairs" else "strata")
  advice <- if (!is.null(x$best)) advice_report(x, arms)
  list(
    title = paste0(
      "Clusters and ", outcome_label(design), " (", design$outcome, " outcome), ",
      if (pooled) "in all arms together" else "by arm"
    ),
    lines = if (!pooled) paste0("Design: ", design_text(design), "."),
    tables = c(
      list(sizes_table(x, arms, one_row, digits)),
      if (!is.null(table$k)) list(`Variation between clusters` = variation_table(x, arms, one_row)),
      period_tables(x$periods), advice$tables
    ),
    after = c(
      if (!design$facts$switching) {
        paste0(
          "k is the coefficient of variation between clusters, and ICC the intracluster ",
          "correlation. ",
          if (pooled) {
            "Any effect of the intervention adds to them"
          } else {
            "In the last row, they measure the variation within arms"
          }, within, "."
        )
      },
      advice$after
    ),
    advice = if (!is.null(advice)) "Choose from pilot or baseline data, not from the results.",
    notes = shown_notes(x, digits)
  )
}

sizes_table <- function(x, arms, one_row, digits) {
  table <- x$table
  in_time <- one_row && !is.null(table$time)
  size <- function(values) if (in_time) number_text(values) else big(values)
  text_table(
    Arm = arms, Clusters = big(table$clusters),
    !!count_heading(x$design) := if (!one_row) big(table$n),
    `Mean size (range)` = if (!one_row || in_time) {
      paste0(
        number_text(table$size_mean), " (", size(table$size_min), " to ", size(table$size_max), ")"
      )
    },
    `Size CV` = if (!one_row || in_time) fixed_text(table$size_cv, 2),
    Events = if (!is.null(table$events)) big(table$events),
    Time = if (!is.null(table$time)) number_text(table$time, 4),
    !!description_name(x) := number_text(table$summary, digits %||% 3)
  )
}

variation_table <- function(x, arms, one_row) {
  table <- x$table
  icc <- lapply(table[c("icc", "icc.low", "icc.high")], rounded_text, 3)
  heading <- paste0("ICC (", interval_name(x$level), ")")
  text_table(
    Arm = arms, k = rounded_text(table$k, 3),
    !!heading := if (!one_row) paste0(icc[[1]], " (", icc[[2]], " to ", icc[[3]], ")"),
    `Design effect` = if (!one_row) fixed_text(table$design_effect, 2)
  )
}

period_tables <- function(iccs) {
  if (!is.null(iccs)) {
    text <- lapply(iccs, rounded_text, 3)
    list(`Correlation over time` = text_table(
      `Within-period ICC` = text$within, `Between-period ICC` = text$between,
      `Their ratio (CAC)` = text$cac
    ))
  }
}

advice_report <- function(x, arms) {
  each <- function(values) {
    ifelse(abs(values) >= 100 & !is.na(values), big(values), rounded_text(values, 2))
  }
  yes_no <- function(holds) ifelse(is.na(holds), "NA", ifelse(holds, "yes", "no"))
  conditions <- x$conditions
  than <- if (is.null(x$table$time)) "r1" else conditions$than
  list(
    tables = list(
      `Events (y) and time (p) in the target (1) and non-target (0) groups` = text_table(
        Statistic = x$moments$statistic, !!arms[1] := each(x$moments$control),
        !!arms[2] := each(x$moments$intervention), Average = each(x$moments$average)
      ),
      `Conditions of Ma et al. (2022)` = text_table(
        Condition = paste0(
          "(", conditions$condition, ") ", conditions$better, " beats ", than, " in ",
          conditions$measure
        ),
        !!arms[1] := yes_no(conditions$control), !!arms[2] := yes_no(conditions$intervention)
      )
    ),
    after = paste0(
      "The most precise should be ", x$best[["total"]], " for the total effect and ",
      x$best[["direct"]],
      " for the direct effect. With no indirect effect the two are the same, and ",
      x$best[["overall"]],
      " should be the most precise."
    )
  )
}
