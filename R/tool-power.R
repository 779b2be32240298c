#' Power and number of clusters, by formula
#'
#' Hayes and Bennett's formulas for comparing rates, risks or means by a t test on cluster
#' summaries. With variances V0 and V1 of a cluster's summary and a difference D between arms, each
#' arm needs `1 + (z[alpha/2] + z[beta])^2 (V0 + V1) / D^2` clusters, or 2 in place of the 1 if
#' matched.
#'
#' Unequal sizes enter by their harmonic mean. With `cluster_sd`, the means and
#' variances are those that the design's model implies. For rates with k above about 0.35 the
#' formula understates power, and warns. The formulas do not cover crossovers, and
#' analyses of ratios or of individuals may have other power: [crt_study()] gives those.
#'
#' @param design A [crt_design()], or a list of them.
#' @param power A number between 0 and 1: the power wanted.
#' @param ... Arguments of [crt_design()] to change, such as `k` or `icc`.
#' @param level A number between 0 and 1: one less the two-sided significance level.
#' @return A data frame with a row for each design, and the columns `clusters` (in each arm; the
#'   mean if they differ) and `power`. From `crt_size()`, `clusters` is rounded up from the
#'   formula's `exact`, and `power` is at that number.
#' @references Hayes RJ, Bennett S (1999). Simple sample size calculation for cluster-randomized
#'   trials. *International Journal of Epidemiology* 28(2), 319-326.
#' @examples
#' design <- crt_design(size = 2500, baseline = 0.01, effect = 0.5, k = 0.25)
#' crt_size(design, power = 0.9)
#' crt_power(design, clusters = 6)
#' @export
crt_power <- function(design, ..., level = 0.95) {
  by_formula(design, list(...), level, function(design, terms) {
    if (is.null(design$clusters)) crt_abort("For power, the design needs `clusters`.")
    list(clusters = mean(design$clusters), power = formula_power(terms, design$clusters, level))
  })
}

#' @rdname crt_power
#' @export
crt_size <- function(design, power = 0.8, ..., level = 0.95) {
  check_number(power, "power", "a proportion above the significance level", function(x) {
    x < 1 & x > 1 - check_level(level)
  })
  by_formula(design, list(...), level, function(design, terms) {
    if (all(total_effect(design) == 0)) {
      crt_abort("The design has no effect, so no number of clusters gives that power.")
    }
    z <- stats::qnorm((1 + level) / 2) + stats::qnorm(power)
    exact <- terms$extra + z^2 * sum(terms$variance) / terms$difference^2
    clusters <- max(ceiling(exact), terms$extra + 1)
    list(clusters = clusters, exact = exact, power = formula_power(terms, clusters, level))
  })
}

by_formula <- function(design, changes, level, solve) {
  check_level(level)
  designs <- lapply(design_list(design), function(one) {
    if (length(changes)) do.call(update, c(list(one), changes)) else one
  })
  table <- do.call(rbind, lapply(unname(designs), function(one) {
    list2DF(solve(one, formula_terms(one)))
  }))
  if (any(table$clusters < 4)) {
    crt_warn(
      "With fewer than 4 clusters an arm the formula is rough, and no randomisation test can ",
      "reach 5%."
    )
  }
  labels <- design_columns(designs)
  if (!is.null(labels)) table <- cbind(labels[setdiff(names(labels), names(table))], table)
  structure(table, class = c("crt_power", "data.frame"))
}

formula_power <- function(terms, clusters, level) {
  z <- abs(terms$difference) / sqrt(sum(terms$variance / pmax(clusters - terms$extra, 0)))
  sum(stats::pnorm(c(z, -z) - stats::qnorm((1 + level) / 2)))
}

formula_terms <- function(design) {
  if (design_pattern(design) != "parallel" || arm_count(design) > 2 ||
      length(design$schedule) > 0 || isTRUE(design$cac < 1 || design$iac > 0)) {
    crt_abort(
      "The formulas are for two parallel arms, with no `schedule`, `cac` or `iac`. Use crt_study()."
    )
  }
  stated <- length(c(design$k, design$icc)) > 0
  drift <- design$cluster_period_sd^2 / design$periods
  sd <- sqrt(drift + (!stated) * design$arm_sd^2)
  arms <- do.call(
    rbind, lapply(0:1, function(arm) list2DF(arm_variances(design, arm, sd[arm + 1])))
  )
  if (!is.null(design$k)) {
    arms$between <- arms$between + (design$k * arms$mean)^2
  } else if (stated) {
    if (design$outcome == "binary") arms$within <- arms$within * (1 - design$icc)
    arms$between <- arms$between + arms$within * design$icc / (1 - design$icc)
  } else if (all(sd > 0)) { # matching takes out what the pair shares
    correlation <- (design$pair_cor %||% 0) * prod(design$arm_sd / sd)
    arms$between <- arms$between - correlation * sqrt(prod(arms$between))
  }
  if (design$outcome == "rate" && max(arms$between / arms$mean^2) > 0.35^2) {
    crt_warn(
      "With k above 0.35 the formula understates power, by 3 points or more. ",
      "Check it with crt_study()."
    )
  }
  list(
    difference = diff(arms$mean), variance = arms$between + arms$within / harmonic_size(design),
    extra = if (is.null(design$pair_cor)) 1 else 2
  )
}

# The harmonic mean, over clusters and over the law of their sizes, of people in all periods.
harmonic_size <- function(design) {
  cells <- design_cells(design)
  law <- design$size_law
  u <- stats::ppoints(if (design$size_cv > 0) 2000 else 1)
  z <- if (law$shape > 0) {
    (stats::qgamma(u, law$shape) - law$shape) / sqrt(law$shape)
  } else {
    outer(stats::qnorm(u), 0:3, `^`) %*% law$poly
  }
  size <- outer(cells$size, 1 + design$size_cv * drop(z))
  if (design$size_cv > 0) size <- pmin(pmax(size, design$size_range[1]), design$size_range[2])
  if (design$rows == "person") size <- pmax(size, 1)
  1 / mean(1 / sum_by(size * cells$share, cells$cluster))
}
