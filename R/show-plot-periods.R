# Pictures of trials in which clusters change arm. `x` is a fit or a description.

# The picture that `type` names, or NULL for that of the clusters by arm.
period_picture <- function(x, type, arms, label, ...) {
  timed <- !is.null(x$clusters$period)
  types <- c(
    if (!is.null(x$by_time)) "effect", if (identical(x$design$facts$kind, "wedge")) "sequences",
    if (timed) c("time", "schedule"), "clusters"
  )
  type <- check_word(type %||% types[1], "type", types)
  if (type == "sequences") {
    return(sequence_picture(x, arms, label, ...))
  }
  panel <- switch(
    type, effect = timing_panel(x), time = time_panel(x, label), schedule = schedule_panel(x)
  )
  if (!is.null(panel)) new_picture(list(panel), legend = if (type != "effect") arms, ...)
}

period_labels <- function(x) x$design$period_labels %||% sort(unique(x$clusters$period))

# With as many labels as have room.
period_axis <- function(labels, name, room = 64) {
  at <- seq(1, length(labels), by = ceiling(sum(nchar(labels) + 2) / room))
  replace(category_axis(labels[at], at, name), "limits", list(c(0.5, length(labels) + 0.5)))
}

time_panel <- function(x, label) {
  cells <- x$clusters
  arm <- as.integer(cells$arm)
  size <- cells$time %||% cells$n
  cluster <- match(cells$cluster, unique(cells$cluster))
  at <- match(cells$period, period_labels(x)) + 0.3 * ((cluster * 0.618) %% 1 - 0.5)
  later <- if (max(cluster) <= 40) which(duplicated(cluster))
  list(
    x = period_axis(period_labels(x), "Period"), y = number_axis(cells$summary, label),
    segments = if (length(later) > 0) {
      segment_layer(at[later - 1], at[later], cells$summary[later - 1], cells$summary[later])
    },
    points = point_layer(at, cells$summary, arm, pmax(0.4, 1.3 * sqrt(size / max(size))))
  )
}

# Each cell's place `at` its cluster and period, and the `schedule` of their arms from 1.
cell_places <- function(x) {
  cells <- x$clusters
  at <- cbind(match(cells$cluster, unique(cells$cluster)), match(cells$period, period_labels(x)))
  empty <- matrix(NA_integer_, max(at[, 1]), max(at[, 2]))
  list(at = at, schedule = replace(empty, at, as.integer(cells$arm)))
}

# A panel for each sequence, all on one scale, with a dashed line where it changes arm. Past 12
# sequences, their lines share one panel. A report gives `x` the `sequences` of its flow diagram, as
# a factor by cluster.
sequence_picture <- function(x, arms, label, ...) {
  cells <- x$clusters
  places <- cell_places(x)
  sequences <- x[["sequences"]] %||% pictured_sequences(places$schedule, period_labels(x))
  code <- as.integer(sequences)
  sequence <- code[places$at[, 1]]
  group <- nested_codes(sequence, places$at[, 2])
  size <- (cells$time %||% cells$n) * !is.na(cells$summary)
  first <- match(seq_len(max(group)), group)
  means <- data.frame(
    sequence = sequence[first], x = places$at[first, 2],
    arm = max.col(table(group, cells$arm), "first"),
    y = sum_by(ifelse(size > 0, cells$summary * size, 0), group) / sum_by(size, group)
  )
  panel <- function(own, title = NULL, at_x = NULL) {
    later <- which(duplicated(own$sequence))
    list(
      title = title, x = period_axis(period_labels(x), "Period", 52 / across), at_x = at_x,
      y = number_axis(means$y, label, n = 4), points = point_layer(own$x, own$y, own$arm, 1.2),
      segments = if (length(later) > 0) {
        segment_layer(own$x[later - 1], own$x[later], own$y[later - 1], own$y[later], 0, 1.5)
      }
    )
  }
  across <- if (max(code) > 12) 1 else ceiling(sqrt(max(code)))
  panels <- if (max(code) > 12) {
    list(panel(means))
  } else {
    lapply(seq_len(max(code)), function(s) {
      own <- means[means$sequence == s, ]
      title <- paste0(
        levels(sequences)[s], if (across > 2) ":\n" else ": ", counted(sum(code == s), "cluster")
      )
      changes <- if (levels(sequences)[s] != "Not known") own$x[-1][diff(own$arm) != 0] - 0.5
      panel(own, title, changes)
    })
  }
  new_picture(panels, c(ceiling(length(panels) / across), across), legend = arms, ...)
}

# The sequence that each cluster's own periods show.
pictured_sequences <- function(schedule, periods) {
  filled <- filled_schedule(schedule)
  code <- sequence_codes(-filled)
  arms <- filled[match(seq_len(max(code)), code), , drop = FALSE]
  names <- c(if (max(arms) == 2) {
    c(paste("From", periods), "Never")[rowSums(arms == 1) + 1]
  } else {
    paste("Sequence", seq_len(max(code)))
  }, "Not known")
  droplevels(as_factor(replace(code, is_unplaced(schedule, arms), length(names)), names))
}

# Clusters are in the order of their sequences.
schedule_panel <- function(x) {
  ids <- unique(x$clusters$cluster)
  at <- cell_places(x)$at
  schedule <- cell_places(x)$schedule
  order <- order(-sequence_codes(filled_schedule(schedule)))
  y <- row_axis(as.character(ids[order]))
  row <- y$at[match(at[, 1], order)]
  if (length(ids) > 30) y[c("at", "text")] <- list(-1, "")
  y$label <- if (length(ids) > 30) {
    paste(counted(length(ids), "cluster"), "by sequence")
  } else {
    "Cluster"
  }
  list(
    x = period_axis(period_labels(x), "Period"), y = y,
    segments = segment_layer(at[, 2] - 0.48, at[, 2] + 0.48, row, row, schedule[at], 1.5),
    points = point_layer(at[, 2], row, schedule[at], if (length(ids) <= 30) 1.2 else 0.01)
  )
}

# The grey line is the mean, which is the fit's estimate.
timing_panel <- function(fit) {
  values <- lapply(fit$by_time[c("estimate", "conf.low", "conf.high")], analysis_scale, fit$effect)
  at <- seq_along(values$estimate)
  y <- number_axis(
    c(unlist(values), 0), paste0(capitalise(effect_name(fit)), " (", interval_name(fit$level), ")"),
    is_ratio(fit$effect)
  )
  list(
    x = period_axis(fit$by_time$term, timing_name(fit)), y = y, at_y = 0,
    segments = rbind(
      segment_layer(0.6, max(at) + 0.4, coef(fit)[[1]], coef(fit)[[1]], 0, 2),
      segment_layer(
        at, at, values$estimate, c(values$conf.low, values$conf.high), 1, 1.5, interval = TRUE
      )
    ),
    points = point_layer(at, values$estimate, 1, 1.2)
  )
}
