# What the flow of a trial shows.

# Its counts as matrices of steps by groups, with all groups last. Steps that every outcome shares
# come once, and `outcome` is NA for them. So do the others, unless the outcomes have `several`
# different flows.
flow_steps <- function(x) {
  table <- x$table
  labels <- outcome_names(x$fits)
  table$outcome <- labels[match(table$outcome, unique(table$outcome[!is.na(table$outcome)]))]
  start <- table$stage == "randomised"
  groups <- length(x$groups$labels)
  people <- matrix(table$people[start], groups)
  known <- people[, !is.na(colSums(people)), drop = FALSE]
  table$people[start] <- if (ncol(known) > 0 && all(known == known[, 1])) known[, 1] else NA
  shared <- start | table$stage == "withdrawn"
  again <- shared & table$outcome != labels[1]
  table$outcome[shared] <- NA
  own <- !is.na(table$outcome)
  each <- split(table[own, names(table) != "outcome"], table$outcome[own])
  several <- length(unique(lapply(each, as.list))) > 1
  if (!several) again <- again | (own & table$outcome != labels[1])
  table <- table[!again, ]
  key <- paste(table$outcome, table$stage, table$reason, sep = "\r")
  at <- cbind(match(key, unique(key)), match(table$arm, x$groups$labels, groups + 1))
  counts <- lapply(table[c("clusters", "people")], function(count) {
    cells <- replace(matrix(NA_real_, max(at[, 1]), groups + 1), at, count)
    by_arm <- unique(at[at[, 2] <= groups, 1])
    cells[by_arm, groups + 1] <- rowSums(cells[by_arm, seq_len(groups), drop = FALSE])
    cells
  })
  c(table[!duplicated(key), c("outcome", "stage", "reason")], counts, several = several)
}

flow_unit <- function(x) if (x$records) c("record", "records") else c("person", "people")

#' @export
as_report.crt_flow <- function(x, digits) { # nolint: object_name.
  steps <- flow_steps(x)
  text <- paste0(
    ifelse(is.na(steps$clusters), "", big(steps$clusters)),
    ifelse(is.na(steps$people), "", paste0(" (", big(steps$people), ")"))
  )
  several <- steps$several
  label <- mapply(function(stage, reason, outcome) {
    switch(stage,
      before = reason, randomised = "Randomised",
      analysed = paste0("Analysed", if (several) paste0(": ", outcome)),
      paste0("  ", capitalise(stage), ": ", in_sentence(reason))
    )
  }, steps$stage, steps$reason, steps$outcome)
  cells <- cbind(label, matrix(trimws(text), length(label)))
  colnames(cells) <- c("Stage", group_names(x), "All")
  # With several outcomes, each one's losses are listed under it.
  order <- order(
    match(steps$outcome, unique(steps$outcome)), several & steps$stage == "lost"
  )
  unit <- if (!all(is.na(steps$people))) paste0(" (", flow_unit(x)[2], ")")
  list(
    title = paste0("Clusters", unit, " randomised, lost and analysed"),
    tables = list(with_strong_rows(cells[order, ], which(steps$stage[order] == "randomised"))),
    after = c(
      if (any(steps$stage == "lost")) "A cluster is lost if nothing of it was analysed.",
      if (any(steps$stage == "withdrawn")) "The people of withdrawn clusters are not counted.",
      if (x$records) "A person has a record for each period in which they were seen."
    ),
    notes = shown_notes(x, digits)
  )
}

#' @export
as_picture.crt_flow <- function(x, ...) { # nolint: object_name.
  steps <- flow_steps(x)
  unit <- flow_unit(x)
  names <- group_names(x)
  groups <- seq_along(names)
  all <- length(names) + 1
  counts <- function(i, j) {
    clusters <- steps$clusters[i, j]
    people <- steps$people[i, j]
    toString(c(
      if (isTRUE(clusters > 0 || steps$stage[i] != "lost") && !is.na(clusters)) {
        counted(clusters, "cluster")
      },
      if (!is.na(people)) counted(people, unit[1], unit[2])
    ))
  }
  at <- function(...) which(steps$stage %in% c(...))
  outcome <- function(i) {
    if (steps$several && !is.na(steps$outcome[i])) capitalise(steps$outcome[i])
  }
  items <- function(rows, j, label) {
    unlist(lapply(rows, function(i) {
      lines <- c(if (length(label(i)) > 0) paste0(toString(label(i)), ":"), counts(i, j))
      if (sum(nchar(lines)) < 64 / max(length(names), 2)) paste(lines, collapse = " ") else lines
    }))
  }
  reason <- function(i) {
    c(outcome(i), (if (is.null(outcome(i))) identity else in_sentence)(steps$reason[i]))
  }
  losses <- lapply(groups, function(j) {
    rows <- at("withdrawn", "lost")
    rows <- rows[steps$clusters[rows, j] > 0 | (steps$people[rows, j] > 0) %in% TRUE]
    c("Lost", if (length(rows) > 0) items(rows, j, reason) else "None")
  })
  allocated <- paste0(if (x$groups$arms > 0) "Allocated to ", names)
  new_picture(list(diagram_panel(
    trunk = c(
      lapply(at("before"), function(i) c(steps$reason[i], counts(i, all))),
      list(c("Randomised", counts(at("randomised"), all)))
    ),
    aside = if (length(at("excluded")) > 0) c("Excluded", items(at("excluded"), all, reason)),
    branches = list(
      lapply(groups, function(j) c(allocated[j], counts(at("randomised"), j))), losses,
      lapply(groups, function(j) c("Analysed", items(at("analysed"), j, outcome)))
    )
  )), ...)
}
