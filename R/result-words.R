# The words for what a fit compared.

effect_name <- function(fit) {
  paste0(
    effect_kinds[[fit$effect]]$name, if (fit$effect == "ird") per_text(fit$request$options$per)
  )
}

per_text <- function(per) if (is.null(per) || per == 1) "" else paste(" per", amount_text(per))

fit_arms <- function(fit) arm_labels(fit$arms$arm, fit$design$names$arm)

comparison_labels <- function(fit) {
  fit$design$factorial$comparisons %||% paste(fit_arms(fit)[-1], "vs", fit_arms(fit)[1])
}

comparison_text <- function(fit, joint = "vs") {
  factors <- fit$design$factorial$names
  if (is.null(factors)) {
    paste(listed(fit_arms(fit)[-1], 50), joint, fit_arms(fit)[1])
  } else {
    paste("the main effects of", listed(factors), "and their interaction")
  }
}

# What each row of a result is for, where the control is understood.
effect_labels <- function(fit) fit$design$factorial$comparisons %||% fit_arms(fit)[-1]

design_text <- function(design) {
  periods <- paste(" over", design$periods, "periods")
  paste0(
    counted(length(design$labels), "cluster"),
    switch(design$pattern$kind %||% if (design$switching) "unknown" else "parallel",
      parallel = paste0(" in parallel arms", if (design$periods > 1) periods),
      baseline = paste0(
        " in parallel arms, with ", counted(design$pattern$before, "period"), " of baseline and ",
        design$periods - design$pattern$before, " after"
      ),
      wedge = paste0(" in a stepped wedge", periods),
      crossover = paste0(" in a crossover", periods),
      paste0(" that change arm", periods)
    ),
    if (isTRUE(design$pattern$incomplete)) " (incomplete)",
    if (design$matched) {
      paste0(", matched in ", counted(design$strata, set_name(design)))
    } else if (design$strata > 1) {
      paste0(", in ", design$strata, " strata of ", design$names$strata)
    } else {
      ", unmatched"
    }
  )
}

adjusted_for <- function(fit, which = c("adjust", "adjust_clusters")) {
  formulas <- Filter(Negate(is.null), fit$request[which])
  unlist(lapply(formulas, function(f) attr(stats::terms(f), "term.labels")), use.names = FALSE)
}

summary_name <- function(fit) {
  switch(fit$design$outcome,
    binary = "risk",
    continuous = "mean",
    rate = if (is.null(fit$arms$time)) {
      "count"
    } else {
      paste0("rate", per_text(fit$request$options$per))
    }
  )
}

model_terms <- function(fit, period = TRUE) {
  names <- fit$design$names
  c(adjusted_for(fit), names$strata, names$pair, if (period && fit$design$periods > 1) names$period)
}

model_name <- function(fit) {
  switch(fit$design$outcome, binary = "logistic", rate = "Poisson", continuous = "linear")
}

set_name <- function(design) if (length(design$labels) == 2 * design$strata) "pair" else "set"
