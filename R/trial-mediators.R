# Covariates that may follow from the arm, so that adjusting for them changes what is estimated.

# `means` are the cells' means of a column_set(), of which those `among` are checked.
warn_of_mediators <- function(trial, set, means, among = seq_along(set$names)) {
  arm <- trial$cells$arm
  # Only a column that has one value throughout an arm can be such.
  first <- match(seq_along(trial$arms) - 1L, arm)
  off <- means[, among, drop = FALSE] - means[first[arm + 1L], among, drop = FALSE]
  flat <- sum_by(abs(off), arm) <= 1e-9 * rep(colSums(abs(off)), each = length(first))
  for (j in among[colSums(flat) > 0]) {
    other <- arm_times(trial, set, means, j, among)
    tries <- sum(set$term == set$term[j])
    if (!is.null(other)) {
      warn_of_product(trial, set, means, j, other)
    } else if (is_in_one_arm(trial, means[, j], which(flat[, among == j])[1], tries)) {
      warn_of_data(
        "mediator",
        code_text(set$names[j]),
        if (length(first) == 2) " occurs in one arm only" else " never occurs in one of the arms",
        ", so it may follow from the arm. This is then not the effect of being randomised.",
        advice = "Take it out of `adjust`, unless it was measured at baseline."
      )
    }
  }
}

# Whether x departs from its value in the `flat` arm, and all one way, in more of the other cells
# than randomisation could explain. A factor has many `tries`.
is_in_one_arm <- function(trial, x, flat, tries) {
  own <- trial$cells$arm == flat - 1L
  off <- x[!own] - x[own][1]
  off <- off[abs(off) > 1e-9 * max(abs(x))]
  chance <- exp(lchoose(sum(!own), length(off)) - lchoose(length(x), length(off)))
  length(unique(sign(off))) == 1 && chance * tries < 0.015
}

# The column of which column j is the arm times, or NULL.
arm_times <- function(trial, set, means, j, among) {
  treated <- trial$cells$arm > 0
  column <- function(j) column_values(set$columns[[j]], set$level[j])
  alike <- colSums(abs(means * treated - means[, j])) < 1e-8 * sum(abs(means[, j]))
  is_factor <- function(k) isTRUE(all.equal(column(k) * treated[trial$cell], column(j) + 0))
  Find(is_factor, setdiff(among[alike[among]], j))
}

# The arm's coefficient is then its effect where the other is zero.
warn_of_product <- function(trial, set, means, j, other) {
  warn_of_data(
    "mediator",
    code_text(set$names[j]), " is the arm times ", code_text(set$names[other]),
    ", so this is not the arm's overall effect.",
    advice = c("Take it out of `adjust`.", if (all(means[, other] %in% 0:1)) {
      paste0(
        " For a factorial trial, write crossed(", trial$names$arm, ", ", set$term[other],
        ") in place of the arm."
      )
    })
  )
}
