# Turns a model's terms into columns. A factor stays as its codes, and C reads each level's
# indicator from those, so only interactions need a model matrix.

# A set of design columns. With level > 0, a column is that level's indicator.
column_set <- function(columns, level, names, term, role) {
  n <- length(columns)
  list(
    columns = unname(columns), level = rep_len(as.integer(level), n), names = names[seq_len(n)],
    term = rep_len(term, n), role = rep_len(role, n)
  )
}

# The values that one such column stands for.
column_values <- function(x, level) if (level > 0) unclass(x) == level else x

join_columns <- function(sets) {
  out <- list(
    columns = list(), level = integer(), names = character(), term = character(), role = character()
  )
  for (set in sets) for (i in seq_along(set)) out[[i]] <- c(out[[i]], set[[i]])
  out
}

indicator_columns <- function(code, labels, name, role, levels = seq_along(labels)[-1]) {
  column_set(rep(list(code), length(levels)), levels, paste0(name, labels[levels]), name, role)
}

stratum_columns <- function(trial) {
  name <- trial$names$strata %||% trial$names$pair
  indicator_columns(trial$clusters$stratum[trial$cluster], trial$strata, name, "stratum")
}

period_columns <- function(trial) {
  if (length(trial$periods) > 1) {
    indicator_columns(trial$period, trial$periods, trial$names$period, "period")
  }
}

check_width <- function(widths) {
  if (sum(widths) > limits$columns) {
    widest <- which.max(widths)
    crt_abort(
      "The model would have ", big(sum(widths)), " columns, past the limit of ", limits$columns,
      "; ", code_text(names(widths)[widest]), " makes ", big(widths[[widest]]),
      ". Is it an id? For many strata or pairs, use `strata` or `pair`."
    )
  }
}

covariate_columns <- function(adjust, frame) {
  terms <- stats::terms.formula(adjust)
  used <- lapply(frame, function(x) {
    if (is.factor(x)) which(tabulate(x, length(attr(x, "levels"))) > 0)
  })
  width <- vapply(frame, NCOL, 0) + pmax.int(lengths(used) - 1, 0)
  factors <- attr(terms, "factors") > 0
  variables <- lapply(seq_len(ncol(factors)), function(j) which(factors[, j]))
  widths <- stats::setNames(vapply(variables, function(j) prod(width[j]), 0), colnames(factors))
  check_width(widths)
  if (any(attr(terms, "order") > 1)) {
    check_room(sum(widths) * NROW(frame[[1]]), "The interactions in `adjust`", "Use fewer.")
    return(interaction_columns(terms, frame, used))
  }
  join_columns(lapply(variables, function(j) {
    main_effect_columns(frame[[j]], names(frame)[j], used[[j]])
  }))
}

main_effect_columns <- function(x, name, used) {
  if (is.factor(x)) {
    return(
      indicator_columns(x, levels(x), name, "covariate", if (length(used) > 1) used[-1] else used)
    )
  }
  if (!is.matrix(x)) {
    return(column_set(list(x), 0, name, name, "covariate"))
  }
  names <- paste0(name, if (ncol(x) > 1) colnames(x) %||% seq_len(ncol(x)))
  column_set(lapply(seq_len(ncol(x)), function(j) as.double(x[, j])), 0, names, name, "covariate")
}

interaction_columns <- function(terms, frame, used) {
  for (j in which(lengths(used) > 0)) {
    code <- match(as.integer(frame[[j]]), used[[j]])
    if (length(used[[j]]) > 1) {
      code <- structure(code, levels = levels(frame[[j]])[used[[j]]], class = "factor")
      stats::contrasts(code) <- "contr.treatment"
    }
    frame[[j]] <- code
  }
  # model.matrix() matches variables by these names.
  names(frame) <- vapply(as.list(attr(terms, "variables"))[-1], function(x) {
    paste(deparse(x, width.cutoff = 500, backtick = !is.symbol(x)), collapse = " ")
  }, "")
  attr(terms, "intercept") <- 1L
  frame <- structure(
    frame, row.names = c(NA, -NROW(frame[[1]])), class = "data.frame", terms = terms
  )
  x <- stats::model.matrix(terms, frame)
  names <- colnames(x)[-1]
  dimnames(x) <- NULL
  term <- attr(terms, "term.labels")[attr(x, "assign")]
  column_set(lapply(seq_along(names) + 1, function(j) x[, j]), 0, names, term, "covariate")
}
