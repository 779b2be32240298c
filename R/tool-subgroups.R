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
  fit <- check_fit(fit)
  check_no_dots(..., .in = "crt_subgroups")
  data <- fit$request$data
  by <- resolve_column(rlang::enquo(by), "by", data)
  if (is.null(by)) crt_abort("Name the column of subgroups, such as by = sex.")
  with_progress("Subgroups", with_notes(run_subgroups(fit, by)))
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
  repeat_notes(notes_about(fit, data_kinds))
  known <- !is.na(group$code)
  if (!all(known)) {
    crt_note(
      "Dropped ", counted(sum(!known), "row"), " with ", code_text(group$name), " missing.",
      kind = "dropped"
    )
  }
  labels <- arm_labels(labels, group$name)
  cluster <- codes("cluster") %||% seq_along(known)
  fit_each <- function(keep, estimate_only = TRUE) {
    lapply(seq_along(labels), function(g) {
      fit_subgroup(fit, fit$rows[which(keep & group$code == g)], labels[g], estimate_only)
    })
  }
  fits <- fit_each(known, FALSE)
  for (g in seq_along(fits)) {
    repeat_notes(own_notes(fits[[g]], fit), paste0("In ", labels[g], ": "))
  }
  present <- unique(cluster[known])
  shared <- first_in_cell(group$code[known], match(cluster[known], present), length(present))
  shared <- any(shared$varies)
  tests <- test_interaction(fits, shared, fit_each, codes("pair") %||% cluster)
  new_subgroups(fit, fits, labels, tests, group$name, shared)
}

fit_subgroup <- function(fit, rows, label, estimate_only) {
  request <- c(request_on_rows(fit, rows), estimate_only = estimate_only)
  out <- tryCatch(quietly(refit(fit, request)), crtkit_error = function(e) {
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
  new_result(
    "crt_subgroups",
    table = table, interaction = cbind(term = rownames(fit$vcov), interaction), by = name,
    shared = shared, test = tests$name, fit = fit, arms = lapply(fits, `[[`, "arms")
  )
}
