#' Effect modification
#'
#' Repeats a fit's analysis in each subgroup, and tests whether the effect differs between them.
#'
#' If `by` is constant within clusters, the subgroups are independent. For [clan()] with equal
#' weights the test is then the F test of arm by subgroup on the cluster summaries, and for other
#' fits it is Welch's test of the subgroups' estimates.
#'
#' If `by` varies within clusters, the subgroups share them. For [clan()] with equal weights, the
#' differences between subgroups are taken within each cluster that has them all, and compared
#' between arms. For other fits, the covariance of the subgroups' estimates comes from leaving out
#' each cluster or pair in turn (in 100 groups, if there are more). Hotelling's test follows.
#'
#' @param fit A [crt_fit].
#' @param by The column of subgroups in the fit's data, with at most 20 values: bare, as a string,
#'   or an expression such as `age >= 2`.
#' @param ... Must be empty.
#' @return A result whose `as.data.frame()` has the columns of a fit's, with `subgroup` and
#'   `p.interaction`. Its element `interaction` has the F test for each arm and, with two subgroups,
#'   the second's effect relative to the first's.
#' @examples
#' fit <- clan(episodes ~ arm, malaria, cluster = village, effect = "irr", time = years)
#' crt_subgroups(fit, sex)
#' plot(crt_subgroups(fit, zone))
#' @export
crt_subgroups <- function(fit, by, ...) {
  check_fit(fit)
  check_no_dots(..., .in = "crt_subgroups")
  data <- fit$request$data
  by <- resolve_column(rlang::enquo(by), "by", data)
  if (is.null(by)) crt_abort("Name the column of subgroups, such as by = sex.")
  with_notes(run_subgroups(fit, by))
}

run_subgroups <- function(fit, by) {
  source <- data_source(request_on_rows(fit))
  codes <- function(name) unnoted(read_groups(fit$request$columns[[name]], source, name))$code
  group <- read_groups(by, source, "by")
  labels <- group$labels
  if (length(labels) < 2 || length(labels) > 20) {
    crt_abort(
      code_text(group$name), " must make from 2 to 20 subgroups, not ", big(length(labels)),
      ".", if (length(labels) > 20) " Group a numeric column with cut()."
    )
  }
  repeat_notes(fit$notes[is_exclusion_note(fit$notes)])
  known <- !is.na(group$code)
  if (!all(known)) {
    crt_note("Dropped ", counted(sum(!known), "row"), " with ", code_text(group$name), " missing.")
  }
  labels <- arm_labels(labels, group$name)
  cluster <- codes("cluster") %||% seq_along(known)
  refit <- function(keep) {
    lapply(seq_along(labels), function(g) {
      fit_subgroup(fit, fit$rows[which(keep & group$code == g)], labels[g])
    })
  }
  fits <- refit(known)
  for (g in seq_along(fits)) {
    notes <- fits[[g]]$notes
    repeat_notes(notes[names(notes) != "message"], paste0("In ", labels[g], ": "))
  }
  present <- unique(cluster[known])
  shared <- first_in_cell(group$code[known], match(cluster[known], present), length(present))
  shared <- any(shared$varies)
  tests <- test_interaction(fits, shared, refit, codes("pair") %||% cluster)
  new_subgroups(fit, fits, labels, tests, group$name, shared)
}

fit_subgroup <- function(fit, rows, label) {
  out <- tryCatch(quietly(analyse(request_on_rows(fit, rows))), crtkit_error = function(e) {
    crt_abort("In subgroup ", label, ": ", conditionMessage(e))
  })
  if (nrow(out$arms) != nrow(fit$arms)) {
    crt_abort("Subgroup ", label, " lacks one of the arms.")
  }
  out
}

new_subgroups <- function(fit, fits, labels, tests, name, shared) {
  table <- do.call(rbind, lapply(fits, headline))
  table$subgroup <- rep(labels, each = length(fit$headline))
  interaction <- do.call(rbind, lapply(tests$by_arm, function(test) {
    out <- f_test(test$f, length(fits) - 1, test$df)
    if (length(fits) > 2) {
      return(out)
    }
    row <- wald_table("", "", fit$effect, test$contrast, sqrt(drop(test$vcov)), test$df, fit$level)
    cbind(out, row[c("estimate", "std.error", "conf.low", "conf.high")])
  }))
  table$p.interaction <- interaction$p.value
  rownames(table) <- NULL
  structure(
    list(
      format = format_version, table = table,
      interaction = cbind(term = rownames(fit$vcov), interaction),
      by = name, shared = shared, test = tests$name, fit = fit, arms = lapply(fits, `[[`, "arms")
    ),
    class = c("crt_subgroups", "crt_result")
  )
}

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
