# The permitted allocations of a restricted randomisation.

# A checked 0/1 matrix with a row for each of the fit's clusters.
read_allocations <- function(allocations, fit) {
  if (nrow(fit$arms) > 2) {
    crt_abort("`allocations` is for two arms. Fit the two that you want with `subset`.")
  }
  if (is.data.frame(allocations)) allocations <- as.matrix(allocations)
  usable <- is.matrix(allocations) && (is.numeric(allocations) || is.logical(allocations))
  if (!usable || anyNA(allocations) || any(allocations != 0 & allocations != 1)) {
    crt_abort("`allocations` must be a matrix of 0 and 1, with a column for each cluster.")
  }
  table <- t(allocations[, match_clusters(allocations, fit$design$labels), drop = FALSE])
  units <- fit$units %||% two_sequences(fit)
  observed <- units$layout$arm[order(units$order %||% seq_along(units$stratum))]
  agree <- colSums(table == observed)
  if (fit$design$switching && !any(agree == nrow(table))) {
    table <- 1 - table
    agree <- nrow(table) - agree
  }
  if (!any(agree == nrow(table))) {
    crt_abort(
      "The trial's own allocation is not a row of `allocations`. Check that 1 is the ",
      "intervention, and name the columns by cluster id."
    )
  }
  stratum <- if (isTRUE(units$matched) || fit$design$switching) {
    rep(1L, nrow(table))
  } else {
    units$stratum
  }
  treated <- sum_by(table, stratum)
  idle <- which(colSums(treated > 0 & treated < tabulate(stratum)) == 0)
  if (length(idle) > 0) {
    crt_abort("`allocations` leaves no two arms to compare in ", named(idle, "row"), ".")
  }
  table
}

match_clusters <- function(allocations, labels) {
  labels <- as.character(labels)
  names <- trimws(colnames(allocations))
  for (ids in list(labels, make.names(labels))) {
    if (all(ids %in% names) && !anyDuplicated(names) && !anyDuplicated(ids)) {
      return(match(ids, names))
    }
  }
  if (ncol(allocations) != length(labels) || any(names %in% labels)) {
    crt_abort(
      "`allocations` needs one column for each of the ", length(labels), " clusters",
      if (any(names %in% labels)) paste(", and has none for", listed(setdiff(labels, names))),
      ". Name the columns by cluster id."
    )
  }
  crt_note("The columns of `allocations` were taken in the order ", listed(labels), ".")
  seq_along(labels)
}
