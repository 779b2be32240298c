# The model's columns: which are aliased, which are constant in clusters, and a well-conditioned
# basis for C to fit in. The arms come last and are never centred or mixed with other columns.
#
# `absorb` says what has its own intercepts, outside the columns: "none", "strata" or "clusters".

prepare_model <- function(trial, absorb) {
  set <- model_columns(trial, absorb)
  parts <- variation(trial, set, absorb)
  kept <- independent(parts$total, parts$floor)
  check_aliased(trial, set, kept)
  role <- set$role[kept]
  nuisance <- kept[role != "arm"]
  constant <- function(root, among) setdiff(among, independent(root, parts$floor, among))
  at_cluster_level <- constant(parts$in_cluster, nuisance)
  at_cell_level <- constant(parts$in_cell, nuisance)
  c(
    working_basis(set, parts, kept, nuisance),
    list(
      names = set$names[kept], role = role,
      cluster_terms = unique(set$term[at_cluster_level]),
      cell_terms = unique(set$term[setdiff(at_cell_level, at_cluster_level)]),
      # The dimensions that are constant in clusters and in cells, without and with the arms.
      constant = c(
        cluster = length(at_cluster_level), cell = length(at_cell_level),
        cluster_all = length(constant(parts$in_cluster, kept)),
        cell_all = length(constant(parts$in_cell, kept))
      ),
      varies_in_cluster = (norms(parts$in_cluster) > parts$floor)[kept],
      varies_in_cell = (norms(parts$in_cell) > parts$floor)[kept]
    )
  )
}

model_columns <- function(trial, absorb) {
  strata <- if (absorb == "none" && length(trial$strata) > 1) {
    name <- trial$names$pair %||% trial$names$strata
    check_width(stats::setNames(length(trial$strata) - 1, name))
    indicator_columns(trial$clusters$stratum[trial$cluster], trial$strata, name, "strata")
  }
  period <- if (length(trial$periods) > 1) {
    indicator_columns(trial$period, trial$periods, trial$names$period, "period")
  }
  arm <- indicator_columns((trial$cells$arm + 1L)[trial$cell], trial$arms, trial$names$arm, "arm")
  arm$names <- trial$terms
  set <- join_columns(list(strata, period, trial$covariates, arm))
  check_width(c(table(set$term[set$role != "arm"])))
  check_room(
    as.double(length(set$level)) * length(trial$cells$cluster), "The model", "Use fewer covariates."
  )
  set
}

norms <- function(x) sqrt(colSums(x^2))

# Matrices whose cross-products are those of the columns about their means in cells, in clusters,
# and in what is absorbed. Below `floor`, a column's length is rounding error.
variation <- function(trial, set, absorb) {
  p <- length(set$level)
  first <- vapply(seq_len(p), function(j) if (set$level[j] > 0) 0 else set$columns[[j]][1], 0)
  design <- list(columns = set$columns, level = set$level, centre = first, scale = rep(1, p))
  within <- .Call(
    ffi_within, list(rows = kernel_rows(trial, "cell", y = 0, size = 1), design = design)
  )
  # Columns are searched for infinite values only if this pass has met one.
  if (!isTRUE(max(abs(c(first, within$means, within$root))) < limits$magnitude / 4)) {
    Map(function(x, name) {
      check_finite(list(x = x, name = name, rows = trial$rows))
    }, set$columns, set$term)
  }
  count <- drop(within$count)
  means <- t(within$means)
  about <- function(group) {
    centres <- sum_by(count * means, group) / sum_by(count, group)
    rbind(within$root, sqrt(count) * (means - centres[group, , drop = FALSE]))
  }
  cluster <- trial$cells$cluster
  overall <- about(rep(1L, length(count)))
  in_cluster <- if (anyDuplicated(cluster)) about(cluster) else within$root
  centre <- first + colSums(count * means) / sum(count)
  list(
    in_cell = within$root, in_cluster = in_cluster, centre = centre, n = sum(count),
    total = switch(absorb,
      none = overall,
      strata = about(trial$clusters$stratum[cluster]),
      clusters = in_cluster
    ),
    floor = pmax(1e-9 * norms(overall), 1e-13 * sqrt(sum(count)) * abs(centre))
  )
}

# Those columns, taken in order, that are not sums of earlier ones.
independent <- function(x, floor, among = seq_len(ncol(x))) {
  kept <- among[norms(x)[among] > floor[among]]
  while (length(kept) > 0) {
    qr <- qr(x[, kept, drop = FALSE], tol = 1e-9)
    kept <- kept[qr$pivot[seq_len(qr$rank)]]
    small <- which(abs(diag(qr$qr))[seq_len(qr$rank)] <= floor[kept])
    if (length(small) == 0) break
    kept <- kept[-small[1]]
  }
  kept
}

check_aliased <- function(trial, set, kept) {
  aliased <- setdiff(seq_along(set$role), kept)
  if (any(set$role[aliased] == "arm")) {
    others <- unique(set$term[set$role != "arm"])
    crt_abort(
      "The arm, ", code_text(trial$names$arm), ", cannot be told apart from ",
      if (length(others)) listed(code_text(others), 10) else "the design",
      if (any(set$role == "covariate")) {
        ". Take out of `adjust` anything that identifies the arm or the clusters."
      } else {
        ": the arms must be seen side by side in some period and stratum."
      }
    )
  }
  if (length(aliased) > 0) {
    crt_inform(
      "Dropped as aliased (constant, or fixed by other terms or the design): ",
      listed(code_text(set$names[aliased])), "."
    )
  }
}

# Columns are centred and scaled, and made orthogonal if they are nearly collinear. `map` takes
# the intercept and coefficients in that basis back to the user's columns.
working_basis <- function(set, parts, kept, nuisance) {
  p <- length(kept)
  own <- seq_along(nuisance)
  centre <- replace(numeric(p), own, parts$centre[nuisance])
  scale <- replace(rep(1, p), own, sqrt(parts$n) / norms(parts$total)[nuisance])
  basis <- NULL
  if (length(own) > 1) {
    scaled <- parts$total[, nuisance] * rep(scale[own] / sqrt(parts$n), each = nrow(parts$total))
    root <- qr.R(qr(scaled, tol = 0))
    if (min(abs(diag(root))) < 0.03) {
      basis <- diag(p)
      basis[own, own] <- backsolve(root, diag(length(own)))
    }
  }
  slopes <- scale * (basis %||% diag(p))
  list(
    design = list(
      columns = set$columns[kept], level = set$level[kept], centre = centre, scale = scale,
      basis = basis
    ),
    map = rbind(c(1, -drop(centre %*% slopes)), cbind(0, slopes))
  )
}

# The design without the arms: stage one.
without_arms <- function(model) {
  keep <- model$role != "arm"
  design <- lapply(model$design[c("columns", "level", "centre", "scale")], `[`, keep)
  c(design, list(basis = model$design$basis[keep, keep, drop = FALSE]))
}
