# Checks that several analyses share.

check_df <- function(df, trial, terms) {
  if (df < 1) {
    crt_abort(
      "No degrees of freedom are left: ", counted(length(trial$clusters$arm), "cluster"),
      " are too few for the arms", if (length(trial$strata) > 1) ", the strata",
      if (length(terms)) paste(" and the cluster-level terms", listed(code_text(terms), 10)),
      ". Use fewer cluster-level covariates or strata."
    )
  }
}

arms_without_events <- function(trial, y, by = "cell") {
  trial$arms[sum_by(drop(y), if (by == "cell") trial$cells$arm else trial$clusters$arm) == 0]
}

check_events <- function(trial, odds = FALSE) {
  sums <- cell_sums(trial, "cell")
  none <- arms_without_events(trial, sums$y)
  all <- if (odds) arms_without_events(trial, sums$size - sums$y)
  if (length(none) > 0 || length(all) > 0) {
    crt_abort(
      code_text(trial$names$outcome),
      if (length(none)) " has no events in " else " has only events in ",
      named(quoted(if (length(none)) none else all), "arm"), ", so this effect has no finite ",
      "estimate and standard error. clan() can estimate a difference (effect = \"rd\" or \"ird\")."
    )
  }
}

abort_no_variation <- function(trial) {
  crt_abort(
    code_text(trial$names$outcome), " shows no variation between clusters once the arm and the ",
    "design are allowed for, so there is no standard error. Check the outcome and the cluster ids."
  )
}
