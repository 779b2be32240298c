# From a trial and its plan to clan()'s kernel, for one fit, a stack of trials or a permutation.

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
    family = family_code(trial$outcome), link = link_code(plan$link),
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
    if (trial$outcome == "continuous") cells$expected <- cells$expected / out$size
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
