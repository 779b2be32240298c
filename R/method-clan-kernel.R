# From a trial and its plan to clan()'s kernel, and what the kernel's result calls for.

clan_choices <- list(
  weights = c("equal", "size", "variance"), average = c("geometric", "arithmetic"),
  variance = variance_choices
)

# `outcome` is what stage one is fitted to, if not the trial's own y.
clan_kernel <- function(trial, plan, outcome = NULL) {
  plan$layout$arm <- c(cluster_arms(trial))
  .Call(ffi_clan, list(
    rows = kernel_rows(trial, plan$by), layout = plan$layout, outcome = outcome,
    design = if (!is.null(plan$model)) stacked_design(without_arms(plan$model$design), trial),
    family = kind_of(trial)$family, link = link_code(plan$link),
    weights = match(plan$weights, clan_choices$weights) - 1L, arithmetic = plan$arithmetic,
    crossover = plan$crossover, variance = variance_code(plan$variance), df_lost = plan$df_lost,
    group = plan$group, groups = max(plan$group)
  ))
}

clan_status <- function(out) ifelse(out$status != 0, out$status, out$stage_one)

# With an arm of very few clusters, Welch and James's test needs df as low as Cochran and Cox's.
clan_overall <- function(out, parts) {
  overall_test(out$f, length(out$coef), min(out$f_df, if (!is.null(parts)) cochran_df(parts, 0.95)))
}

# A permutation of the same plan shares the fit, through `trial$memo`.
remembered_kernel <- function(trial, plan) {
  memo <- trial$memo %||% new.env()
  if (!identical(memo$clan_plan, plan)) {
    list2env(list(clan_plan = plan, clan = clan_kernel(trial, plan)), memo)
  }
  memo[["clan"]]
}

stacked_clan <- function(trial, plan, names) {
  out <- remembered_kernel(trial, plan)
  list(stacked_result(
    out$coef, diagonals(out$vcov, seq_along(trial$terms)), out$df, clan_status(out),
    arm_parts(out$parts, length(trial$arms))
  ))
}

# What stage two compared, for crt_permute() and crt_subgroups().
clan_units <- function(trial, plan, out, unit = 1) {
  list(
    kind = if (plan$arithmetic) "means" else "linear", link = plan$link, layout = plan$layout,
    value = out$value * unit, weight = out$weight, offset = if (plan$arithmetic) out$offset,
    stratum = trial$clusters$stratum
  )
}

stacked_units <- function(trial, plan, effect = NULL) {
  out <- if (is.null(effect)) {
    remembered_kernel(trial, plan)
  } else {
    clan_kernel(trial, plan, outcome_without(trial, plan$link, effect))
  }
  plan$layout$arm <- c(cluster_arms(trial))
  c(clan_units(trial, plan, out), list(status = c(clan_status(out)), estimate = out$coef))
}

add_clan_summaries <- function(cells, trial, plan, out, per) {
  cells <- unclass(cells)
  half <- out$added
  cells$summary <- if (plan$link == "logit" && !plan$arithmetic) {
    (out$y + half) / (out$size + 2 * half)
  } else {
    ((out$y + half) / out$size + trial$origin) * per
  }
  if (!is.null(plan$model)) {
    cells$expected <- out$expected + trial$origin * out$size
    if (kind_of(trial)$linear) cells$expected <- cells$expected / out$size
    cells$residual <- if (plan$link == "identity") {
      out$cell_value * per
    } else if (!plan$arithmetic) {
      exp(out$cell_value)
    } else if (plan$link == "log") {
      out$cell_value
    } else {
      exp(stats::qlogis(out$cell_value) - out$offset)
    }
  }
  if (plan$weights != "equal") cells$weight <- out$weight / mean(out$weight)
  as_table(cells)
}

# Each arm's unadjusted risk, rate or mean, averaged as the analysis averages.
clan_averages <- function(cells, plan) {
  link <- if (plan$arithmetic) "identity" else plan$link
  arm <- as.integer(cells$arm)
  weight <- cells$weight %||% rep(1, length(arm))
  inverse_link(link)(sum_by(weight * link_function(link)(cells$summary), arm) / sum_by(weight, arm))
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
      advice = "Simplify `adjust`.", id = "no_convergence"
    )
  }
  if (out$added > 0) explain_half(trial, plan, out)
  if (plan$df_lost > 0) {
    crt_note(
      counted(plan$df_lost, "degree"), " of freedom lost to cluster-level covariates: ",
      listed(code_text(plan$df_terms), 10), ".",
      kind = "interval"
    )
  }
}

explain_half <- function(trial, plan, out) {
  odds <- plan$link == "logit"
  empty <- sum(out$y == 0 | (odds & out$y == out$size))
  unit <- if (plan$crossover) "cluster-period" else "cluster"
  events <- min(sum(out$y), if (odds) sum(out$size - out$y))
  if (length(out$y) / 2 > events) {
    crt_abort(
      "A geometric mean would add 0.5 to each of ", counted(length(out$y), unit), ", more than ",
      "the data's own ", big(events), if (events < sum(out$y)) " non-events. " else " events. ",
      if (plan$crossover) "Use crt_gee()." else "Use crt_marginal(), or average = \"arithmetic\"."
    )
  }
  crt_note(
    counted(empty, unit), plural(empty, " has", " have"), " no events", if (odds) " or only events",
    ", so 0.5 was added to the events", if (odds) " and non-events", " of every ", unit, "."
  )
}

# A two-period crossover, and a trial with a baseline, need each cluster at both times. Gives TRUE
# for the rows to leave out.
incomplete_clusters <- function(trial) {
  cells <- trial$cells
  if (trial$facts$switching && !any(
    first_in_cell(cells$arm + 1L, cells$period, length(trial$periods))$varies
  )) {
    crt_abort(
      "All clusters have the arms in the same order, so arm and period cannot be told apart."
    )
  }
  if (trial$facts$before == 0 && !trial$facts$two_orders) {
    return(FALSE)
  }
  after <- cells$period > max(trial$facts$before, 1)
  whole <- first_in_cell(after + 1L, cells$cluster, length(trial$clusters$arm))$varies
  if (!all(whole)) {
    crt_warn(
      "Left out of the comparison: ", named(trial$clusters$label[!whole], "cluster"),
      if (trial$facts$before > 0) {
        ", with no baseline or nothing after it."
      } else {
        ", with only one of the two periods."
      },
      kind = "left_out"
    )
  }
  !whole[trial$cluster]
}

check_sizes_known <- function(trial, options) {
  one_row <- length(trial$y) == length(trial$clusters$arm)
  if (one_row && options$weights != "equal" && length(trial$size) == 1) {
    crt_abort(
      "Each cluster is one row, so its size is not known. Give the column of sizes as ",
      if (kind_of(trial)$timed) "`time`." else "`size`."
    )
  }
  if (one_row && options$weights == "variance" && kind_of(trial)$linear) {
    crt_abort(
      "Variance weights need the variation within clusters, which their means do not show. ",
      "Use weights = \"size\" or \"equal\"."
    )
  }
}

explain_periods <- function(trial, plan, out) {
  if (status_name(out$status) == "no variation") abort_no_variation(trial)
  if (out$status != 0) {
    crt_abort(
      "Too few clusters are seen side by side in both arms for a cluster-level analysis. Use ",
      "crt_glmm() with variance = \"robust\"."
    )
  }
}
