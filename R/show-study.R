# What a study shows.

with_error <- function(p, error) {
  ifelse(is.na(p), "NA", paste0(percent_text(p), " (", formatC(100 * error, 1, format = "f"), ")"))
}

failure_notes <- function(failures) {
  methods <- split(as.character(names(failures)), factor(failures, unique(failures)))
  sprintf("%s failed in some trials: %s", vapply(methods, listed, "", 30), names(methods))
}

# With a margin, the trials in which the arms are alike are those that should succeed.
is_null_study <- function(x) {
  is.null(x$test$margin) && all(vapply(
    x$designs, function(design) all(total_effect(design) == 0) && design$indirect == 1, TRUE
  ))
}

#' @export
as_report.crt_study <- function(x, digits) { # nolint: object_name.
  table <- x$table
  labels <- if (length(x$varying) > 0) {
    lapply(table[x$varying], function(v) if (is.numeric(v)) signif(v, 3) else v)
  }
  named_designs <- !is.null(table$design) && (is.null(labels) || !is.null(names(x$designs)))
  places <- places_for(table$rmse, 3)
  rejects <- if (is_null_study(x)) "Type I error" else "Power"
  list(
    title = paste(
      "Simulation study:", counted(x$reps, "trial"),
      if (length(x$designs) > 1) "of each design" else "of one design"
    ),
    lines = c(
      if (length(x$designs) > 1) "The first design:", design_lines(x$designs[[1]]),
      allowance_lines(x$designs[[1]])
    ),
    tables = list(text_table(
      Design = if (named_designs) table$design, !!!labels, Method = table$method, Arm = table$arm,
      True = number_text(table$estimand),
      Bias = rounded_text(table$bias, places), RMSE = fixed_text(table$rmse, places),
      Coverage = with_error(table$coverage, table$coverage_mcse),
      !!rejects := with_error(table$power, table$power_mcse),
      Failed = big(table$failed * x$reps)
    )),
    after = c(
      paste0(
        "Coverage is of ", level_text(x$level),
        " intervals. Monte Carlo errors are in brackets. Each method is judged ",
        "against the true value of its own estimand, over the fits that did not fail."
      ),
      if (isTRUE(x$test$side != 0)) {
        paste0(
          rejects, " is the share of intervals that lie wholly ",
          if (x$test$side < 0) "below " else "above ",
          if (is.null(x$test$margin)) "no effect" else value_text(x$test$margin), "."
        )
      },
      failure_notes(x$failures)
    )
  )
}
