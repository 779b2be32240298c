# Finds columns, and the rows that `subset` chooses.

# A name gives its column as it is, for the reader to clean. `role` is as in evaluate().
find_column <- function(expr, env, source, role) {
  if (is.call(expr) && !is_part_of_frame(expr, list(env = env, source = source), NULL)) {
    return(evaluate(expr, env, source, role))
  }
  name <- expression_text(expr)
  x <- raw_value(expr, env, source$data)
  if (is.null(x) || is.function(x)) abort_no_column(name, names(source$data))
  as_column(x, name)
}

# The column that `formula` names, on the rows in use. `single` allows one value for all.
pick_column <- function(formula, source, role, expr = formula[[length(formula)]], single = FALSE) {
  column <- find_column(expr, environment(formula), source, role)
  if (single && length(column$x) == 1) {
    return(column)
  }
  if (NROW(column$x) != source$n) {
    crt_abort(
      code_text(column$name), " has ", counted(NROW(column$x), "value"), ", but the data have ",
      counted(source$n, "row"), "."
    )
  }
  column_rows(column, source$rows)
}

# The data and their number of rows; the rows that `subset` has `chosen`; and the `rows` in use,
# which are fewer in a refit. Either is NULL for all.
data_source <- function(request) {
  formula <- request$formula
  n <- nrow(request$data)
  if (is.null(n)) { # the longest variable in the arm's expression
    arm <- without_brackets(formula[[3]])
    if (called_name(arm) == "crossed" && length(arm) > 1) arm <- arm[[2]]
    lengths <- vapply(variables_in(arm), function(name) {
      NROW(look_up(name, environment(formula)))
    }, 0)
    n <- max(lengths, 1)
    n <- NROW(find_column(arm, environment(formula), list(n = n), "subset")$x)
  }
  if (n == 0) crt_abort("The data have no rows.")
  source <- list(data = request$data, n = n)
  subset <- request$columns$subset
  if (!is.null(subset)) source$chosen <- subset_rows(subset, source, is.null(request$rows))
  source$rows <- request$rows %||% source$chosen
  source
}

subset_rows <- function(formula, source, note) {
  x <- plain_values(find_column(formula[[2]], environment(formula), source, "subset")$x)
  if (is.logical(x) && length(x) %in% c(1, source$n)) {
    if (note && anyNA(x)) {
      crt_note(
        "`subset` is missing in ", counted(sum(is.na(x)), "row"), ", left out.", kind = "data"
      )
    }
    rows <- which(rep_len(x, source$n))
  } else if (is_row_numbers(x, source$n)) {
    rows <- seq_len(source$n)[x]
  } else {
    crt_abort("`subset` must be TRUE or FALSE for each row, or distinct row numbers.")
  }
  if (length(rows) == 0) crt_abort("`subset` leaves no rows.")
  rows
}

is_row_numbers <- function(x, n) {
  is.numeric(x) && all(abs(x) %in% seq_len(n)) && !anyDuplicated(x) && length(unique(x > 0)) < 2
}

# The names in a formula that are neither columns nor values that it has kept.
unknown_columns <- function(formula, data) {
  env <- environment(formula)
  names <- setdiff(variables_in(formula), c(names(data), "."))
  values <- lapply(names, look_up, env)
  # A function may be an argument of another, or may only share a column's name, as time() does.
  called <- vapply(values, is.function, TRUE)
  if (any(called)) {
    side <- lapply(as.list(formula)[-1], function(x) suppressWarnings(raw_value(x, env, data)))
    called <- called & !all(vapply(side, NROW, 0) == nrow(data))
  }
  names[called | lengths(values) == 0]
}
