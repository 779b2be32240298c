# What a design shows.

design_lines <- function(x) {
  clusters <- if (is.null(x$clusters)) {
    "Clusters"
  } else {
    paste(paste(big(x$clusters), collapse = " + "), "clusters")
  }
  part <- function(condition, ...) if (condition) paste0(...)
  c(
    paste0(
      clusters, " of size ", value_text(x$size),
      part(
        x$size_cv > 0, " (CV ", value_text(x$size_cv), ", skewness ", value_text(x$size_skew), ")"
      ),
      part(isTRUE(x$attrition > 0), ", less ", percent_text(x$attrition, 0), " attrition"),
      part(any(x$follow_up != 1), ", follow-up ", value_text(x$follow_up)),
      part(x$periods > 1, ", ", x$periods, if (x$crossover) " crossover", " periods"),
      part(!is.null(x$schedule), ", in the sequences ", listed(sequence_text(x$schedule), 12)),
      part(
        !is.null(x$pair_cor), ", matched in ",
        if (is.null(x$strata) && length(x$effect) == 1) "pairs" else "sets"
      ),
      part(!is.null(x$strata) && is.null(x$pair_cor), ", in ", max(x$strata), " strata"),
      part(isTRUE(x$rerandomise), ", randomised afresh in each trial"), "."
    ),
    paste0(
      "Control ", kind_of(x)$summary, " ", value_text(x$baseline), ", ",
      terms_text(c(
        stats::setNames(each_value(x$effect), effect_kinds[[kind_of(x)$effect]]$name),
        further_effects(x)
      ))
    ),
    capitalise(terms_text(sources_of_variation(x)))
  )
}

each_value <- function(values) listed(vapply(values, value_text, ""), 50)

terms_text <- function(terms) paste0(toString(paste(names(terms), terms)), ".")

# The next two give assumptions as their values, named by what they are.

further_effects <- function(x) {
  vapply(Filter(length, list(
    `indirect effect` = if (x$indirect != 1) x$indirect, `non-target rate` = x$ref_baseline,
    `period effect` = x$period_effect, `covariate effect` = x$covariate_effect
  )), value_text, "")
}

sources_of_variation <- function(x) {
  above_zero <- function(value) if (isTRUE(value > 0)) value_text(value)
  c(
    `cluster SD` = paste(c(
      each_value(x$cluster_sd), if (!is.null(x$k)) paste0("(k ", value_text(x$k), ")"),
      if (!is.null(x$icc)) paste0("(ICC ", value_text(x$icc), ")")
    ), collapse = " "),
    `correlation in pairs` = above_zero(x$pair_cor),
    `cluster-period SD` = above_zero(x$cluster_period_sd),
    autocorrelation = if (isTRUE(x$cac < 1)) paste0(value_text(x$cac), if (x$decay) " at each lag"),
    `cohort's individual autocorrelation` = above_zero(x$iac),
    `non-target SD` = above_zero(x$ref_sd), `extra-Poisson variance` = above_zero(x$dispersion),
    `SD within clusters` = if (kind_of(x)$linear) {
      paste0(value_text(x$sd), " (total SD ", each_value(unique(total_sd(x))), ")")
    }
  )
}

total_sd <- function(x) sqrt(x$sd^2 + x$arm_sd^2 + x$cluster_period_sd^2)

# A sentence for each allowance, with its cost in clusters if that is known.
allowance_lines <- function(x, costs = NULL) {
  share <- function(p) level_text(signif(p, 3))
  lines <- vapply(allowances_of(x), function(name) {
    text <- switch(name,
      r2 = c("Covariates explain ", listed(paste(
        vapply(x$r2, share, ""), "of the variance between", c("clusters", "people")
      )[x$r2 > 0])),
      uptake = c(
        "The intervention reaches ", share(x$uptake[2]), " of the ",
        if (x$uptake_by == "person") "people" else "clusters", " in its arm and ",
        if (x$uptake[1] > 0) share(x$uptake[1]) else "none", " in control"
      ),
      lost = c("Each cluster has a ", share(x$lost), " chance of being lost"),
      subclusters = c(
        "Each cluster has ", big(x$subclusters[[1]]), " subclusters with ",
        share(x$subclusters[[2]]), " of the variance between them"
      )
    )
    cost <- c(costs, NA)[name]
    paste(c(text, if (!is.na(cost)) {
      c(
        ", which ", if (cost < 0) "saves " else "costs ", rounded_text(abs(cost), 1),
        " clusters in each arm"
      )
    }, "."), collapse = "")
  }, "", USE.NAMES = FALSE)
  floor <- x[["plan"]]
  c(
    lines,
    if (length(costs) > 1) "Each of those figures is for that assumption alone, given the others.",
    if (!is.null(floor)) {
      paste0(
        "The trial is not to be smaller than its plan, of ",
        paste(big(floor$clusters), collapse = " + "),
        " clusters of size ", value_text(floor$size), "."
      )
    }
  )
}

sequence_text <- function(schedule) {
  apply(ifelse(is.na(schedule), "-", schedule), 1, paste, collapse = "")
}

#' @export
as_report.crt_design <- function(x, digits) { # nolint: object_name.
  list(title = "Trial design", lines = c(design_lines(x), allowance_lines(x)))
}
