# Pictures of fits, and of what is made from them.

cluster_panel <- function(clusters, arms, value, label, log = FALSE, average = NULL, width = 64) {
  arm <- as.integer(clusters$arm)
  size <- clusters$time %||% clusters$n
  joined <- if (!is.null(clusters$period)) clusters$cluster else clusters$pair
  if (log) value <- log(value)
  # Neighbours in value are set apart; the ends of a line keep one offset.
  turn <- if (is.null(joined)) {
    stats::ave(value, arm, FUN = function(v) rank(v, ties.method = "first"))
  } else {
    match(joined, unique(joined))
  }
  x <- arm + (if (is.null(joined)) 0.4 else 0.16) * ((turn * 0.618) %% 1 - 0.5)
  partner <- if (!is.null(joined)) match(joined, joined)
  level <- if (log && !is.null(average)) log(average) else average
  list(
    x = category_axis(wrapped(gsub(", ", ",\n", arms, fixed = TRUE), width / length(arms))),
    y = number_axis(c(value, level), paste0(wrapped(label, 36), if (log) "\n(log scale)"), log),
    segments = rbind(
      if (!is.null(joined)) segment_layer(x, x[partner], value, value[partner]),
      if (!is.null(level)) {
        segment_layer(seq_along(arms) - 0.3, seq_along(arms) + 0.3, level, level, -1, 2)
      }
    ),
    points = point_layer(
      x, value, arm, pmax(0.4, (if (length(x) > 60) 1.4 else 2.2) * sqrt(size / max(size)))
    )
  )
}

#' @export
as_picture.crt_fit <- function(x, ..., type = NULL) { # nolint: object_name.
  clusters <- x$clusters
  label <- paste(capitalise(summary_name(x)), "of", outcome_label(x$design))
  over_time <- period_picture(x, type, fit_arms(x), label, ...)
  if (!is.null(over_time)) {
    return(over_time)
  }
  log <- x$estimand$kind == "cluster" && (x$effect != "or" || !is.null(clusters$residual))
  if (is.null(clusters$residual)) {
    panel <- cluster_panel(clusters, fit_arms(x), clusters$summary, label, log, x$arms$summary)
  } else {
    label <- paste0(
      capitalise(outcome_label(x$design)), ": observed ", if (is_ratio(x$effect)) "/" else "less",
      " expected"
    )
    panel <- cluster_panel(clusters, fit_arms(x), clusters$residual, label, log)
    panel$at_y <- as.double(is_ratio(x$effect) && !log)
  }
  new_picture(list(panel), ...)
}

# The bars are what the estimator compares, before any correction or adjustment. A double ratio has
# a panel for each group.
#' @export
as_picture.crt_crtrest <- function(x, ..., type = NULL) { # nolint: object_name.
  check_word(type %||% "clusters", "type", "clusters")
  clusters <- x$clusters
  arm <- as.integer(clusters$arm)
  panel <- function(events, time, title, name = outcome_label(x$design)) {
    value <- events / (time %||% 1)
    weight <- if (is.null(time) || x$estimator == "r2") rep(1, length(arm)) else time
    bars <- sum_by(replace(value * weight, weight == 0, 0), arm) / sum_by(weight, arm)
    clusters$time <- time
    label <- paste(if (is.null(time)) "Count" else "Rate", "of", name)
    out <- cluster_panel(clusters, fit_arms(x), value, label, average = bars, width = 30)
    c(out, title = if (!is.null(title)) paste0(title, ": ratio ", fixed_text(bars[2] / bars[1], 2)))
  }
  double <- !is.null(clusters$ref_events)
  panels <- list(panel(clusters$events, clusters$time, if (double) "Target group"))
  if (double) {
    panels[[2]] <- panel(
      clusters$ref_events, clusters$ref_time, "Non-target group", "non-target events"
    )
  }
  picture <- new_picture(panels, ...)
  if (double) {
    picture$main <- picture$main %||% paste("Double ratio", interval_text(headline(x))$estimate)
  }
  picture
}

#' @export
as_picture.summary.crt_fit <- function(x, ...) as_picture(x$fit, ...) # nolint: object_name.

#' @export
as_picture.crt_description <- function(x, ..., type = NULL) { # nolint: object_name.
  rows <- seq_len(nrow(x$table) - 1)
  arms <- arm_names(x$design, x$table$arm[rows])
  label <- paste(description_name(x), "of", outcome_label(x$design))
  period_picture(x, type, arms, label, ...) %||% new_picture(
    list(cluster_panel(
      x$clusters, arms, x$clusters$summary, label, average = x$table$summary[rows]
    )), ...
  )
}

#' @export
as_picture.crt_permutation <- function(x, ...) { # nolint: object_name.
  observed <- unname(coef(x))
  null <- x$null %||% 0
  panels <- lapply(seq_along(observed), function(j) {
    values <- x$distribution[[j]][is.finite(x$distribution[[j]])]
    reach <- max(abs(c(values, observed[j]) - null), 1e-12) * (1 + 1e-9)
    breaks <- null + seq(-reach, reach, length.out = 2 * min(20, ceiling(sqrt(length(values)))) + 2)
    share <- tabulate(findInterval(values, breaks), length(breaks) - 1) / length(values)
    list(
      title = paste0(
        if (length(observed) > 1) paste0(comparison_labels(x)[j], ": "), "Observed ",
        interval_text(x$table[j, ])$estimate, ", ", p_phrase(x$table$p.value[j])
      ),
      x = effect_axis(null + c(-reach, reach), x, " under re-randomisation"),
      y = number_axis(c(0, share), "Share of allocations", percent = TRUE, from_zero = TRUE),
      bars = data.frame(x0 = breaks[-length(breaks)], x1 = breaks[-1], y0 = 0, y1 = share),
      segments = segment_layer(observed[j], observed[j], 0, max(share), 1, 2.5),
      at_x = 2 * null - observed[j]
    )
  })
  new_picture(panels, ...)
}

#' @export
as_picture.crt_cox <- function(x, ...) { # nolint: object_name.
  curves <- x$curves
  value <- curves$hazard %||% curves$survival
  # Each time has two points: before its step, and after.
  before <- ifelse(!duplicated(curves$arm), value, c(0, value[-nrow(curves)]))
  at <- rep(seq_len(nrow(curves)), each = 2)
  panel <- list(
    x = number_axis(curves$time, "Time", from_zero = TRUE),
    y = number_axis(value, curve_label(x), percent = is.null(curves$hazard)),
    lines = point_layer(curves$time[at], c(rbind(before, value)), as.integer(curves$arm)[at])
  )
  picture <- new_picture(list(panel), legend = fit_arms(x), ...)
  picture$panels[[1]] <- with_numbers_at_risk(picture$panels[[1]], x)
  picture
}

# They take a strip at the foot of the panel, with a row for each arm and a column for each tick.
with_numbers_at_risk <- function(panel, fit) {
  trial <- unnoted(read_trial(request_on_rows(fit), fit$design$outcome))
  time <- panel$x$at
  arms <- length(trial$arms)
  entry <- trial$entry %||% 0
  counts <- vapply(time, function(t) {
    tabulate(trial$row_arm[trial$exit >= t & (entry < t | (entry == t & t == min(entry)))], arms)
  }, numeric(arms))
  line <- 0.065 * diff(panel$y$limits)
  top <- panel$y$limits[1]
  panel$y$limits[1] <- top - line * (arms + 1.4)
  panel$x$limits <- panel$x$limits + c(-0.1, 0.02) * diff(panel$x$limits)
  rows <- top - line * (seq_len(arms) + 0.7)
  panel$texts <- rbind(
    text_layer(time[col(counts)], rows[row(counts)], big(c(counts))),
    text_layer(panel$x$limits[1], top - 0.7 * line, "  Number at risk", 0, TRUE)
  )
  left <- panel$x$limits[1] + diff(panel$x$limits) * c(0.008, 0.04)
  panel$segments <- rbind(
    segment_layer(left[1], left[2], rows, rows, seq_len(arms), 3),
    segment_layer(panel$x$limits[1], panel$x$limits[2], top, top)
  )
  panel
}

curve_label <- function(fit) {
  outcome <- outcome_label(fit$design)
  if (is.null(fit$curves$hazard)) {
    paste0("Free of ", outcome, " (Kaplan-Meier)")
  } else if (anyNA(fit$curves$survival)) {
    paste("Mean number of events of", outcome)
  } else {
    paste("Cumulative hazard of", outcome)
  }
}
