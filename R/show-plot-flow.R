# The CONSORT diagram of a flow.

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
    text <- steps$reason[i]
    if (steps$stage[i] == "stopped") text <- paste("Stopped", in_sentence(text))
    c(outcome(i), if (is.null(outcome(i))) text else in_sentence(text))
  }
  losses <- lapply(groups, function(j) {
    rows <- at("withdrawn", "lost", "stopped")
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
