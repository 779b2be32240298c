# What the models say of an effect that may change with time.

# The effect at each time, from the arm's coefficient and the deviations from it.
timing_table <- function(plan, coef, vcov, df, method, options) {
  if (is.null(plan$timing)) {
    return(NULL)
  }
  at <- c(plan$arms, which(plan$model$role == "timing"))
  times <- length(at)
  each <- cbind(1, rbind(diag(1, times - 1), rep(-1, times - 1)))
  variance <- rowSums(each %*% vcov[at, at, drop = FALSE] * each)
  wald_table(
    as.character(plan$timing$labels), method, options$effect, drop(each %*% coef[at]),
    sqrt(ifelse(variance > 0, variance, NA)), df, options$level
  )
}

timed_estimand <- function(plan, trial) {
  times <- length(plan$timing$labels)
  plan$estimand$text <- paste0(plan$estimand$text, switch(plan$timing$kind %||% trial$pattern$kind,
    exposure = paste(", as the mean over", times_text(plan$timing$labels), "since the switch"),
    calendar = paste(", as the mean over the", counted(times, "period"), "with both arms"),
    wedge = ". It assumes that the effect is whole at once, and does not change after the switch"
  ))
  plan$estimand
}

# "4 periods", or "periods 1, 2 and 4 to 7".
times_text <- function(times) {
  if (max(times) == length(times)) counted(max(times), "period") else paste("periods", runs(times))
}

# The last period of a stepped wedge usually has no control. With more such periods, the effects
# at late times rest on how the model carries the trend forward.
check_concurrent_controls <- function(request, trial, timing) {
  cells <- trial$cells
  bare <- setdiff(cells$period, cells$period[cells$arm == 0])
  times <- setdiff(timing$labels, timing$controlled)
  if (identical(timing$kind, "exposure") && length(bare) > 1 && length(times) > 0) {
    values <- trial$periods[sort(bare)]
    if (!all(grepl(number_pattern, values))) values <- encodeString(values, quote = "\"")
    keep <- paste0("!", deparse1(request$columns$period[[2]], backtick = TRUE), " %in% c(")
    crt_warn(
      "No cluster is in control in ", named(trial$periods[sort(bare)], "period"), ", so the ",
      "effects at ", plural(length(times), "time"), " ", runs(times), " since the switch rest on ",
      "the model alone, and so does much of their mean.",
      advice = c(
        "Use subset = ", keep, toString(values), ")",
        if (!is.null(request$columns$subset)) c(" & (", deparse1(request$columns$subset[[2]]), ")"),
        "."
      )
    )
  }
}

timing_text <- function(fit, cite) {
  switch(fit$request$options$timing %||% "immediate",
    exposure = paste0(
      "There was a separate effect for each period since the switch", cite("kenny"),
      ", and we report their mean."
    ),
    calendar = "Each period with both arms had its own effect, and we report their mean.",
    if (identical(fit$design$pattern$kind, "wedge")) {
      "The effect was assumed to be immediate and constant."
    }
  )
}

timing_reference <- function() {
  c(kenny = reference(
    "Kenny A, Voldal EC, Xia F, Heagerty PJ, Hughes JP",
    paste(
      "Analysis of stepped wedge cluster randomized trials in the presence of a time-varying",
      "treatment effect"
    ),
    "Stat Med 2022; doi:10.1002/sim.9511"
  ))
}

# Warns if a wedge's effect is not immediate, by a robust test of a trend. `plan` and `stacked` are
# the method's, and `name` that of its robust variance.
check_timing <- function(request, trial, plan, stacked, options, name) {
  immediate <- (request$options$timing %||% "immediate") == "immediate"
  if (immediate) check_pooled_periods(trial, effect_kinds[[options$effect]]$link)
  if (!immediate || trial$pattern$kind != "wedge" || length(trial$arms) > 2 ||
      isTRUE(request$estimate_only)) {
    return(invisible())
  }
  trend <- tryCatch(
    unnoted(plan(trial, replace(options, "timing", "trend"))), crtkit_error = function(e) NULL
  )
  if (is.null(trend)) {
    return(invisible())
  }
  trend$arms <- which(trend$model$role == "timing")
  test <- stacked(c(trial, people = length(trial$y)), trend, name)[[1]]
  if (isTRUE(test$status == 0 && abs(test$estimate) / test$se > stats::qt(0.975, test$df))) {
    crt_warn(
      "The effect seems to change with the time since the switch. This estimate is then not its ",
      "average, and can lie outside all its values.",
      advice = "Use timing = \"exposure\".", kind = "interval"
    )
  }
}
