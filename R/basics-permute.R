# From the units that a method compares to the permutation kernel. Their values may have a column
# for each of many trials, and so may their arms.

most_exact <- 1e7

# The units in one arm and in control, in the order of their strata: their rows `at`, by trial if
# the arms differ between trials; which are `treated`; and their `block` and `cluster`.
arm_pair <- function(units, arm) {
  cluster <- units$order %||% seq_along(units$stratum)
  order <- order(units$stratum[cluster])
  arms <- matrix(units$layout$arm, length(order))[order, , drop = FALSE]
  keep <- arms == 0 | arms == arm
  at <- matrix(order[row(keep)[keep]], ncol = ncol(arms))
  list(
    at = at, treated = matrix(as.integer(arms[keep] == arm), ncol = ncol(arms)),
    cluster = cluster[at[, 1]], block = dense_codes(units$stratum[cluster[at[, 1]]])
  )
}

count_allocations <- function(pair) {
  prod(choose(tabulate(pair$block), sum_by(pair$treated[, 1], pair$block)))
}

# One arm against control. `table` has a row for each cluster. `shared` draws serve every trial.
permute_arm <- function(units, arm, level, n, table = NULL, most = most_exact, sample = 20000L,
                        shared = FALSE) {
  pair <- arm_pair(units, arm)
  count <- ncol(table) %||% count_allocations(pair)
  exact <- count <= most
  if (!exact) check_room(as.double(n) * nrow(pair$at) / 8, "That many draws", "Lower `n`.")
  if (!is.null(table)) {
    table <- table[pair$cluster, if (exact) TRUE else sample.int(count, n, TRUE), drop = FALSE]
    table <- as.raw(c(if (!exact) pair$treated, table))
  }
  size <- length(units$stratum)
  trials <- length(units$value %||% units$columns[[1]]) %/% size
  at <- c(pair$at) + rep(size * (seq_len(trials) - 1), each = nrow(pair$at))
  first <- pair$at[, 1]
  layout <- kernel_layout(
    pair$treated, units$layout$stratum[first], 2, units$layout$x[first, , drop = FALSE]
  )
  out <- .Call(ffi_permute, list(
    kind = match(units$kind, c("linear", "means", "ratio")) - 1L,
    layout = layout, block = pair$block,
    table = table, draws = if (exact) 0L else n, alpha = 1 - level,
    sample = sample, shared = shared,
    skipped = (units$status %||% numeric(trials)) != 0, value = units$value[at],
    weight = units$weight[at], offset = units$offset[at], link = link_code(units$link),
    columns = lapply(units$columns, `[`, at), power = units$power, matched = units$matched,
    jackknife = FALSE, by_variance = units$by_variance %||% TRUE, unequal = FALSE
  ))
  out <- lapply(out, c)
  c(out, list(p = out$extreme / out$count, exact = exact))
}

# The test of an effect of `null`, which is taken out of the arm's units and put back in the result.
shifted_test <- function(units, arm, test_at, null) {
  shift <- null * (units$layout$arm == arm)
  if (units$kind == "linear") {
    units$value <- units$value - shift
  } else if (units$kind == "ratio") {
    units$columns[[1]] <- units$columns[[1]] * exp(-shift)
  } else if (units$link == "log") {
    units$value <- units$value * exp(-shift)
  } else {
    units$offset <- units$offset + shift
  }
  test <- test_at(units, arm, 20000L)
  moved <- c("estimate", "lower", "upper", "sample")
  replace(test, moved, lapply(test[moved], `+`, null))
}
