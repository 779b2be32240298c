# What clan() refuses, and what it says of its result.

check_crossover <- function(trial, reweighted) {
  if (reweighted) {
    crt_abort(
      "A crossover is analysed with equal weights and geometric averages: each cluster is its ",
      "own control, and other choices would mix in differences between clusters."
    )
  }
  if (length(trial$periods) != 2 || length(trial$cells$arm) != 2 * length(trial$clusters$arm)) {
    crt_abort("A cluster-level crossover analysis needs two periods, and both in every cluster.")
  }
}

check_clan <- function(trial, plan, out) {
  status <- status_name(out$info["status", 1])
  if (status == "no events") check_events(trial, plan$link == "logit")
  switch(status,
    "ok" = NULL,
    "no variation" = abort_no_variation(trial),
    "no expected" = crt_abort(
      "The covariates predict the outcome perfectly (separation) in ",
      named(unexpected_clusters(trial, plan, out), "cluster"), ", so observed cannot be compared ",
      "with expected. Merge sparse categories, or take the covariate out of `adjust`."
    ),
    crt_abort(
      "The ratio of arithmetic means has no finite estimate: too few strata have events in ",
      "both arms. Merge strata, or estimate a difference."
    )
  )
}

unexpected_clusters <- function(trial, plan, out) {
  edge <- !(out$expected > 1e-6) | (plan$link == "logit" & out$size - out$expected < 1e-6)
  trial$clusters$label[unique(if (plan$crossover) trial$cells$cluster[edge] else which(edge))]
}

explain_clan <- function(trial, plan, out) {
  if (out$stage_one != 0) {
    crt_warn(
      "Stage one did not converge, so the adjusted result cannot be trusted. Simplify `adjust`."
    )
  } else if (out$separated == 1) {
    warn_separation()
  }
  if (out$added > 0) warn_half(trial, plan, out)
  if (plan$df_lost > 0) {
    crt_note(
      counted(plan$df_lost, "degree"), " of freedom lost to cluster-level covariates: ",
      listed(code_text(plan$df_terms), 10), "."
    )
  }
  if (plan$link == "identity" && trial$outcome != "continuous") {
    empty <- arms_without_events(trial, out$y, plan$by)
    if (length(empty) > 0) {
      crt_warn("There are no events in ", named(quoted(empty), "arm"), "; the interval is rough.")
    }
  }
}

warn_half <- function(trial, plan, out) {
  odds <- plan$link == "logit"
  empty <- sum(out$y == 0 | (odds & out$y == out$size))
  unit <- if (plan$crossover) "cluster-period" else "cluster"
  crt_warn(
    counted(empty, unit), plural(empty, " has", " have"), " no events", if (odds) " or only events",
    ", so 0.5 was added to the events", if (odds) " and non-events", " of every ", unit,
    ". That can bias the ratio", if (!plan$crossover) "; average = \"arithmetic\" needs no 0.5", "."
  )
}

clan_estimand <- function(plan) {
  target <- switch(plan$weights,
    equal = "effect on the average cluster (equal weights)",
    size = "effect on the average participant (size weights)",
    variance = "effect common to all clusters (minimum-variance weights)"
  )
  geometric <- plan$link != "identity" && !plan$arithmetic
  list(
    kind = if (geometric) "cluster" else "marginal",
    text = paste0(target, ", by ", if (geometric) "geometric" else "arithmetic", " means"),
    label = paste0(
      switch(
        plan$weights, equal = "average cluster", size = "average participant", "common effect"
      ),
      if (geometric) ", geometric"
    )
  )
}

# clan() analyses one design in which clusters change arm: two periods, with orders AB and BA.
# Gives TRUE for the rows to leave out.
incomplete_crossovers <- function(trial) {
  if (!trial$switching) {
    return(FALSE)
  }
  cells <- trial$cells
  whole <- tabulate(cells$cluster) == 2
  stays <- whole & !first_in_cell(cells$arm + 1L, cells$cluster, length(whole))$varies
  if (!any(first_in_cell(cells$arm + 1L, cells$period, length(trial$periods))$varies)) {
    crt_abort("All clusters have the arms in the same order, so arm and period cannot be told apart.")
  }
  reason <- if (length(trial$periods) > 2 || length(trial$arms) > 2) {
    "this trial has more than two periods or arms"
  } else if (any(stays)) {
    paste("the arm does not change in", named(trial$clusters$label[stays], "cluster"))
  } else if (length(unique(trial$clusters$arm[whole])) < 2) {
    "the clusters that have both periods all have the same order"
  }
  if (!is.null(reason)) {
    crt_abort(
      "Clusters change arm between periods. clan() can analyse that only as a two-period, ",
      "two-arm crossover, but ", reason, ". For a stepped wedge or a baseline period use ",
      "crt_glmm() with random = \"both\", or crt_gee() for effects that it does not estimate."
    )
  }
  if (!all(whole)) {
    crt_warn(
      "Left out of the comparison: ", named(trial$clusters$label[!whole], "cluster"),
      ", with only one of the two periods."
    )
  }
  !whole[trial$cluster]
}

check_sizes_known <- function(trial, options) {
  one_row <- length(trial$y) == length(trial$clusters$arm)
  if (one_row && options$weights != "equal" && length(trial$size) == 1) {
    crt_abort(
      "Each cluster is one row, so its size is not known. Give the column of sizes as ",
      if (trial$outcome == "rate") "`time`." else "`size`."
    )
  }
  if (one_row && options$weights == "variance" && trial$outcome == "continuous") {
    crt_abort(
      "Variance weights need the variation within clusters, which their means do not show. ",
      "Use weights = \"size\" or \"equal\"."
    )
  }
}
