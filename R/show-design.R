# What a design shows.

design_lines <- function(x) {
  clusters <- if (is.null(x$clusters)) {
    "Clusters"
  } else {
    paste(paste(big(x$clusters), collapse = " + "), "clusters")
  }
  each <- function(values) listed(vapply(values, value_text, ""), 50)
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
      "Control ", kind_of(x)$summary, " ", value_text(x$baseline),
      ", ", effect_kinds[[kind_of(x)$effect]]$name, " ", each(x$effect),
      part(x$indirect != 1, ", indirect ", value_text(x$indirect)),
      part(!is.null(x$ref_baseline), ", non-target rate ", value_text(x$ref_baseline)),
      part(!is.null(x$period_effect), ", period effect ", value_text(x$period_effect)),
      part(!is.null(x$covariate_effect), ", covariate effect ", value_text(x$covariate_effect)), "."
    ),
    paste0(
      "Cluster SD ", each(x$cluster_sd), part(!is.null(x$k), " (k ", value_text(x$k), ")"),
      part(!is.null(x$icc), " (ICC ", value_text(x$icc), ")"),
      part(isTRUE(x$pair_cor > 0), ", correlation in pairs ", value_text(x$pair_cor)),
      part(x$cluster_period_sd > 0, ", cluster-period SD ", value_text(x$cluster_period_sd)),
      part(isTRUE(x$cac < 1), ", autocorrelation ", value_text(x$cac), if (x$decay) " at each lag"),
      part(isTRUE(x$iac > 0), ", a cohort with autocorrelation ", value_text(x$iac)),
      part(x$ref_sd > 0, ", non-target SD ", value_text(x$ref_sd)),
      part(x$dispersion > 0, ", extra-Poisson variance ", value_text(x$dispersion)),
      part(kind_of(x)$linear, ", SD within clusters ", value_text(x$sd)),
      part(kind_of(x)$linear, " (total SD ", each(unique(total_sd(x))), ")"), "."
    )
  )
}

total_sd <- function(x) sqrt(x$sd^2 + x$arm_sd^2 + x$cluster_period_sd^2)

# A sentence for each allowance, with its cost in clusters if that is known.
allowance_lines <- function(x, costs = NULL) {
  share <- function(p) level_text(signif(p, 3))
  lines <- vapply(allowances_of(x), function(name) {
    text <- switch(name,
      r2 = c(
        "Covariates explain ", share(x$r2[[1]]), " of the variance between clusters and ",
        share(x$r2[[2]]), " of that between people"
      ),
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
