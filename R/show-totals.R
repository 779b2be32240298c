# An arm's crude outcome as the text of one cell.

# " (45%)", with a decimal under 10%.
share_text <- function(p) {
  text <- ifelse(p < 0.0995 & p > 0 | p > 0.995 & p < 1, percent_text(p), percent_text(p, 0))
  ifelse(is.na(p), "", paste0(" (", text, ")"))
}

# Decimal places that give the SD two figures, or failing that the mean three.
spread_places <- function(mean, sd) {
  if (any(sd > 0, na.rm = TRUE)) places_for(max(sd, na.rm = TRUE), 2) else places_for(mean, 3)
}

# `arms` is a fit's, and may have the crude `mean` and `sd`.
totals_text <- function(arms, fit) {
  events <- if (!is.null(arms$events)) big(arms$events)
  if (fit$design$outcome == "binary") {
    return(paste0(events, "/", big(arms$n), share_text(arms$events / arms$n)))
  }
  if (fit$design$outcome == "rate") {
    if (is.null(arms$time)) {
      return(events)
    }
    rate <- arms$events / arms$time * (fit$request$options$per %||% 1)
    return(paste0(events, "/", number_text(arms$time, 3), " (", number_text(rate, 2), ")"))
  }
  mean <- arms[["mean"]] %||% arms$summary
  sd <- arms[["sd"]] %||% NA
  places <- spread_places(mean, sd)
  paste0(
    rounded_text(mean, places), if (!anyNA(sd)) paste0(" (", fixed_text(sd, places), ")"),
    ", n = ", big(arms$n)
  )
}

totals_meaning <- function(fit, sd = FALSE) {
  units <- unit_words(fit$design)[2]
  switch(fit$design$outcome,
    continuous = paste0("the mean", if (sd) " (SD)", " and the number of ", units),
    binary = paste0("events/", units, " (percentage)"),
    if (is.null(fit$arms$time)) "events" else paste0("events/person-time (", summary_name(fit), ")")
  )
}
