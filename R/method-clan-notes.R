# What clan() refuses, and what it says of its result.

check_crossover <- function(reweighted) {
  if (reweighted) {
    crt_abort(
      "Where clusters change arm, clan() has equal weights and geometric averages: other choices ",
      "would mix in differences between clusters. Leave out `weights` and `average`."
    )
  }
}

check_clan <- function(trial, plan, out) {
  status <- status_name(out$status)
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
      "Stage one did not converge, so the adjusted result cannot be trusted.",
      advice = "Simplify `adjust`."
    )
  } else if (out$separated == 1) {
    warn_separation()
  }
  if (out$added > 0) warn_half(trial, plan, out)
  if (plan$df_lost > 0) {
    crt_note(
      counted(plan$df_lost, "degree"), " of freedom lost to cluster-level covariates: ",
      listed(code_text(plan$df_terms), 10), ".",
      kind = "interval"
    )
  }
  if (plan$link == "identity" && trial$outcome != "continuous") {
    empty <- arms_without_events(trial, out$y, plan$by)
    if (length(empty) > 0) {
      crt_warn(
        "There are no events in ", named(quoted(empty), "arm"), "; the interval is rough."
      )
    }
  }
}

warn_half <- function(trial, plan, out) {
  odds <- plan$link == "logit"
  empty <- sum(out$y == 0 | (odds & out$y == out$size))
  unit <- if (plan$crossover) "cluster-period" else "cluster"
  events <- min(sum(out$y), if (odds) sum(out$size - out$y))
  if (length(out$y) / 2 > events) {
    crt_abort(
      "A geometric mean would add 0.5 to each of ", counted(length(out$y), unit), ", more than ",
      "the data's own ", big(events), if (events < sum(out$y)) " non-events. " else " events. ",
      if (trial$switching) "Use crt_gee()." else "Use crt_marginal(), or average = \"arithmetic\"."
    )
  }
  crt_warn(
    counted(empty, unit), plural(empty, " has", " have"), " no events", if (odds) " or only events",
    ", so 0.5 was added to the events", if (odds) " and non-events", " of every ", unit,
    ". That can bias the ratio.",
    advice = if (!is.null(skewed_rates_sd(trial))) {
      marginal_remedy(plan$weights == "size")
    } else if (!plan$crossover) {
      "Use average = \"arithmetic\", which needs no 0.5."
    }
  )
}

# A two-period crossover, and a trial with a baseline, need each cluster at both times. Gives TRUE
# for the rows to leave out.
incomplete_clusters <- function(trial) {
  cells <- trial$cells
  if (trial$switching && !any(
    first_in_cell(cells$arm + 1L, cells$period, length(trial$periods))$varies
  )) {
    crt_abort(
      "All clusters have the arms in the same order, so arm and period cannot be told apart."
    )
  }
  if (!has_baseline(trial) && !is_simple_crossover(trial)) {
    return(FALSE)
  }
  after <- cells$period > max(trial$pattern$before, 1)
  whole <- first_in_cell(after + 1L, cells$cluster, length(trial$clusters$arm))$varies
  if (!all(whole)) {
    crt_warn(
      "Left out of the comparison: ", named(trial$clusters$label[!whole], "cluster"),
      if (has_baseline(trial)) {
        ", with no baseline or nothing after it."
      } else {
        ", with only one of the two periods."
      },
      kind = "left_out"
    )
  }
  !whole[trial$cluster]
}

# Two periods and two arms, in the orders AB and BA.
is_simple_crossover <- function(trial) {
  cells <- trial$cells
  second <- which(duplicated(cells$cluster))
  trial$pattern$kind == "crossover" && length(trial$periods) == 2 && length(trial$arms) == 2 &&
    all(cells$arm[second] != cells$arm[second - 1]) && length(unique(cells$arm[second])) == 2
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

check_clan_variance <- function(trial, plan, out) {
  # Bell and McCaffrey's df allow for unequal arms already.
  allowed <- own_variances(plan) || plan$weights == "size" ||
    (plan$arithmetic && plan$weights != "equal")
  if (allowed) {
    check_scarce_arm(trial, plan)
  } else if (!plan$arithmetic) {
    check_pooled_variance(trial, out$value, unpooled_remedy(trial))
  } else if (unequal_arms(trial)) {
    warn_unequal_arms(trial, unpooled_remedy(trial))
  }
  if (plan$arithmetic && plan$link == "log") {
    check_skewed_rates(skewed_rates_sd(trial), "this", marginal_remedy(plan$weights == "size"))
  }
}

check_scarce_arm <- function(trial, plan) {
  if (!identical(plan$variance, "cochran") && has_scarce_arm(trial)) {
    warn_scarce_arm(trial, unpooled_remedy(trial))
  }
}

advice_to_move <- function(terms) {
  c("Move them from `adjust` to adjust_clusters = ~ ", paste(terms, collapse = " + "), ".")
}

# True, with a warning, if the pull of stage one matters.
check_pull <- function(trial, plan, out) {
  if (is.null(plan$own_pull)) {
    return(FALSE)
  }
  se <- sqrt(diag(matrix(out$vcov, length(out$coef))))
  bias <- max(abs(plan$own_pull / (1 - plan$own_pull) * out$coef / se))
  if (plan$usual_pull <= 0.04 && !isTRUE(bias > 0.35)) {
    return(FALSE)
  }
  terms <- plan$df_terms
  own <- length(terms) > 0 && !any(terms == trial$names$period) && !plan$crossover
  pull <- plan$own_pull[which.max(abs(plan$own_pull))]
  crt_warn(
    "Stage one leaves out the arm, so covariates that differ between clusters pull the estimate ",
    "towards no effect, and the interval misses too often. The pull is ",
    percent_text(max(pull, 0), 0), " here",
    if (plan$usual_pull > 0) {
      paste0(", and ", percent_text(plan$usual_pull, 0), " in such trials on average")
    }, ".",
    advice = if (own) {
      advice_to_move(terms)
    } else {
      "Use crt_permute() on this fit, or a model such as crt_gee()."
    },
    kind = "interval"
  )
  TRUE
}

explain_periods <- function(trial, plan, out) {
  if (status_name(out$status) == "no variation") abort_no_variation(trial)
  if (out$status != 0) {
    crt_abort(
      "Too few clusters are seen side by side in both arms for a cluster-level analysis. Use ",
      "crt_glmm() with variance = \"robust\"."
    )
  }
  terms <- plan$model$cluster_terms
  if (plan$kind == "baseline" && length(terms) > 0) {
    crt_warn(
      "Covariates that describe whole clusters are not adjusted for well in stage one.",
      advice = advice_to_move(terms), kind = "interval"
    )
  }
  if (own_variances(plan$second)) {
    check_scarce_arm(trial, plan$second)
  } else if (unequal_arms(trial)) {
    warn_unequal_arms(trial, unpooled_remedy(trial))
  }
}
