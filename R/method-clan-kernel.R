# From a trial and its plan to clan()'s kernel, for one fit, a stack of trials or a permutation.

clan_choices <- list(
  weights = c("equal", "size", "variance"), average = c("geometric", "arithmetic"),
  variance = c("pooled", "unequal")
)

# `outcome` is what stage one is fitted to, if not the trial's own y.
clan_kernel <- function(trial, plan, outcome = NULL) {
  plan$layout$arm <- c(cluster_arms(trial))
  .Call(ffi_clan, list(
    rows = kernel_rows(trial, plan$by), layout = plan$layout, outcome = outcome,
    design = if (!is.null(plan$model)) stacked_design(without_arms(plan$model$design), trial),
    family = family_code(trial$outcome), link = link_code(plan$link),
    weights = match(plan$weights, clan_choices$weights) - 1L, arithmetic = plan$arithmetic,
    crossover = plan$crossover, unequal = plan$unequal, df_lost = plan$df_lost, group = plan$group,
    groups = max(plan$group)
  ))
}

clan_status <- function(out) ifelse(out$status != 0, out$status, out$stage_one)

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
    out$coef, diagonals(out$vcov, seq_along(trial$terms)), out$df, clan_status(out)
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
    clan_kernel(trial, plan, outcome_without(trial, plan, effect))
  }
  plan$layout$arm <- c(cluster_arms(trial))
  c(clan_units(trial, plan, out), list(status = c(clan_status(out)), estimate = out$coef))
}

# The outcomes as they would be midway between the arms, for an effect that is arms by trials. For
# odds, each cell's events or its non-events are scaled down to match.
outcome_without <- function(trial, plan, effect) {
  of_trial <- rep.int(seq_along(trial$start[-1]), diff(trial$start))
  effect <- rbind(0, as.matrix(effect))
  effect <- effect - rep(colMeans(effect), each = nrow(effect))
  effect <- effect[cbind(row_arms(trial) + 1L, of_trial)]
  if (plan$link != "logit") {
    return(if (plan$link == "log") trial$y * exp(-effect) else trial$y - effect * trial$size)
  }
  sums <- cell_sums(trial, "cell")
  risk <- (sums$y / sums$size)[cbind(trial$cell, of_trial)]
  shrink <- 1 / (1 - risk + risk * exp(-effect))
  ifelse(
    effect > 0, trial$y * exp(-effect) * shrink, trial$size - (trial$size - trial$y) * shrink
  )
}
