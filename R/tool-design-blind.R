# Re-estimates a design's variation from a running trial's outcomes, without their arms.

# `seen` is a crt_describe() of outcome ~ 1. `changes` are the other arguments of crt_design(),
# which is `make`.
blind_arguments <- function(seen, changes, make) {
  if (is.null(seen[["pooled"]])) {
    crt_abort(
      "This description shows the arms.", advice = "Describe the outcome with ~ 1, or give a fit."
    )
  }
  plan <- planned_design(changes[["plan"]] %||% do.call(make, changed_arguments(
    as_described(seen), changes
  )))
  if (plan$outcome != seen$design$outcome) {
    crt_abort("The plan's outcome is ", plan$outcome, ", and the one described is not.")
  }
  if (max(plan$periods, length(plan$baseline)) > 1 || arm_count(plan) > 2 ||
      !is.null(plan$pair_cor)) {
    crt_abort("Blinded re-estimation is for two unmatched arms, with one period and one baseline.")
  }
  given <- changed_arguments(plan$given, changes[names(changes) != "plan"])
  now <- do.call(make, given)
  link <- kind_of(now)$link
  gap <- diff(link_function(link)(arm_means(now)))
  treated <- prop.table(plan$clusters)[2]
  pooled <- seen$pooled
  # The planned effect holds, about the level that has been seen.
  allocated <- function(level) {
    means <- inverse_link(link)(level + c(0, gap))
    means[1] + (now$uptake %||% 0:1) * diff(means)
  }
  level <- stats::uniroot(
    function(x) sum(allocated(x) * c(1 - treated, treated)) - pooled$mean,
    link_function(link)(pooled$mean) + c(-1, 1) * (abs(gap) + 1), tol = 1e-12
  )$root
  k <- pooled$clusters
  between <- pooled$between - diff(allocated(level))^2 * treated * (1 - treated) * k / (k - 1)
  # The design adds the subclusters' part itself.
  share <- sum(now$subclusters[["icc"]] / now$subclusters[["number"]])
  between <- between - share * (pooled$within + max(between, 0))
  estimated <- c(
    list(baseline = inverse_link(link)(level), plan = check_floor(changes[["plan"]])),
    if (kind_of(now)$linear) list(effect = gap) else list(effect = exp(gap) / now$indirect),
    blind_spread(now, max(between, 0), pooled, allocated(level))
  )
  changed_arguments(given, estimated)
}

# With no plan, the trial is as it has been seen.
as_described <- function(seen) {
  pooled <- seen$pooled
  totals <- kind_of(seen$design)$timed && is.na(pooled$follow_up)
  list(
    clusters = max(2, pooled$clusters %/% 2), size = seen$table$size_mean, baseline = pooled$mean,
    outcome = seen$design$outcome, rows = if (totals) "cluster",
    follow_up = if (is.na(pooled$follow_up)) 1 else pooled$follow_up
  )
}

blind_spread <- function(design, between, pooled, means) {
  if (!kind_of(design)$timed) {
    icc <- list(icc = between / (between + pooled$within))
    return(c(icc, if (kind_of(design)$linear) list(sd = sqrt(pooled$within))))
  }
  second <- mean(means^2) + between
  list(
    k = sqrt(between / mean(means^2)),
    dispersion = if (is.na(pooled$follow_up)) {
      design$dispersion
    } else {
      max(0, pooled$within - pooled$mean) / (pooled$follow_up * second)
    }
  )
}

# A design that has its clusters, or the one row of a power or a size.
planned_design <- function(plan) {
  if (inherits(plan, "crt_power") && nrow(plan) == 1) plan <- attr(plan, "designs")[[1]]
  if (!inherits(plan, "crt_design") || is.null(plan$clusters)) {
    crt_abort("`plan` must be one result of crt_size(), or a design that has its `clusters`.")
  }
  current_form(plan)
}

# The least `clusters` and `size` that a solution may have, and the `settings` of any formula that
# gave them.
check_floor <- function(plan) {
  if (!is.null(plan) && !identical(names(plan), c("clusters", "size", "settings"))) {
    settings <- if (inherits(plan, "crt_power")) settings_of(plan)
    plan <- c(planned_design(plan)[c("clusters", "size")], list(settings = settings))
  }
  plan
}
