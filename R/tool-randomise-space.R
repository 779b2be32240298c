# The allocations that strata and the arms' sizes allow.
#
# Each arm gets its share of a block, rounded down, and the clusters that are left over go to arms
# whose shares had a fraction. The totals must come out right, so the blocks are taken in turn, and
# a `state` is how many of those extra clusters each arm has had so far.

# Gives their `count`, and a raw `table` of clusters by allocations. If `exact`, that has one for
# each set of counts by block and arm. Otherwise, past `most`, it has a number of `draws`.
allocation_space <- function(block, arms, most, draws) {
  n <- length(block)
  shares <- outer(tabulate(block), arms$counts / n)
  base <- floor(shares + 1e-9)
  ways <- lapply(seq_len(nrow(base)), function(b) block_ways(shares[b, ], base[b, ]))
  steps <- block_steps(
    ways, floor(arms$counts + 1e-9) - colSums(base), ceiling(arms$counts - 1e-9) - colSums(base)
  )
  count <- round(exp(steps$log_count))
  exact <- count <= most
  check_room(as.double(n) * if (exact) 1 else draws, "So many clusters", NULL)
  paths <- if (exact) all_paths(steps$steps) else drawn_paths(steps$steps, draws)
  table <- matrix(as.raw(0), n, nrow(paths))
  for (b in seq_along(ways)) {
    at <- which(block == b)
    each <- matrix(vapply(seq_len(nrow(ways[[b]]$extra)), function(j) {
      as.raw(rep(seq_along(arms$labels) - 1L, base[b, ] + ways[[b]]$extra[j, ]))
    }, raw(length(at))), length(at))
    for (piece in in_pieces(nrow(paths), length(at))) {
      own <- each[, paths[piece, b], drop = FALSE]
      table[at, piece] <- if (exact) own else own[order(col(own), stats::runif(length(own)))]
    }
  }
  list(table = table, exact = exact, count = count)
}

# The columns of a table that has so many `rows`, in runs that take little memory.
in_pieces <- function(columns, rows) {
  width <- max(1, 2e5 %/% rows)
  lapply(seq(1, columns, width), function(from) from:min(from + width - 1, columns))
}

# Each way to give out a block's `extra` clusters, a row each, and the log of its allocations.
block_ways <- function(shares, base) {
  open <- which(shares - base > 1e-9)
  left <- round(sum(shares - base))
  if (choose(length(open), left) > 1e4) {
    crt_abort("There are too many ways to divide these strata among so many arms.")
  }
  picks <- utils::combn(length(open), left)
  extra <- matrix(0, ncol(picks), length(base))
  extra[cbind(c(col(picks)), open[picks])] <- 1
  list(
    extra = extra, log_count = lfactorial(sum(base) + left) - colSums(lfactorial(t(extra) + base))
  )
}

# For each block, matrices of its states by its ways: the state that each leads `to`, and the
# `chance` of that way among the allocations that can still be finished.
block_steps <- function(ways, least, most) {
  states <- matrix(0, 1, length(most))
  steps <- list()
  for (b in seq_along(ways)) {
    extra <- ways[[b]]$extra
    if (nrow(states) * nrow(extra) > 1e6) {
      crt_abort("There are too many ways to divide these strata among so many arms.")
    }
    after <- states[rep(seq_len(nrow(states)), nrow(extra)), , drop = FALSE] +
      extra[rep(seq_len(nrow(extra)), each = nrow(states)), , drop = FALSE]
    key <- do.call(paste, as.data.frame(after))
    kept <- !duplicated(key) & colSums(t(after) > most) == 0
    steps[[b]] <- list(to = matrix(match(key, key[kept]), nrow(states)))
    states <- after[kept, , drop = FALSE]
  }
  ahead <- as.double(colSums(t(states) < least) == 0)
  log_count <- 0
  for (b in rev(seq_along(ways))) {
    to <- steps[[b]]$to
    top <- max(ways[[b]]$log_count)
    weight <- ifelse(is.na(to), 0, ahead[to]) * rep(exp(ways[[b]]$log_count - top), each = nrow(to))
    steps[[b]]$chance <- weight / rowSums(weight)
    ahead <- rowSums(weight) / max(rowSums(weight))
    log_count <- log_count + top + log(max(rowSums(weight)))
  }
  list(steps = steps, log_count = log_count)
}

# The next two give the way taken in each block, with a row for each path.

all_paths <- function(steps) {
  paths <- matrix(0L, 1, 0)
  state <- 1L
  for (step in steps) {
    open <- which(step$chance[state, , drop = FALSE] > 0, arr.ind = TRUE)
    paths <- cbind(paths[open[, 1], , drop = FALSE], open[, 2])
    state <- step$to[cbind(state[open[, 1]], open[, 2])]
  }
  paths
}

drawn_paths <- function(steps, draws) {
  paths <- matrix(1L, draws, length(steps))
  state <- rep(1L, draws)
  for (b in seq_along(steps)) {
    chance <- steps[[b]]$chance
    for (at in if (ncol(chance) > 1) split(seq_len(draws), state)) {
      paths[at, b] <- sample.int(ncol(chance), length(at), TRUE, chance[state[at[1]], ])
    }
    state <- steps[[b]]$to[cbind(state, paths[, b])]
  }
  paths
}
