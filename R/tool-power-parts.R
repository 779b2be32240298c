# What the formulas for power share.

needs_gls <- function(design) {
  design$crossover || !is.null(design$schedule) || isTRUE(design$cac < 1 || design$iac > 0)
}

# Those saved with no `format` had Hayes and Bennett's formula as their "t", wherever it applied.
settings_of <- function(x) {
  settings <- attr(x, "settings")
  design <- attr(x, "designs")[[1]]
  if (is.null(settings$format) && identical(settings$test, "t") && !is.null(design)) {
    applied <- settings$side == 0 && abs(settings$level - 0.93) < 0.035 && !needs_gls(design) &&
      length(unique(design$clusters)) < 2
    if (applied) settings$test <- "hayes-bennett"
  }
  settings
}

need_clusters <- function(design) {
  if (is.null(design$clusters)) crt_abort("For power, the design needs `clusters`.")
}

# `side` is -1 or 1 for a one-sided test of `bound`, or 0. `none` is the value of no effect.
one_sided_test <- function(margin, alternative, none) {
  side <- match(
    check_choice(alternative, "alternative", c("two.sided", "less", "greater")),
    c("less", "two.sided", "greater")
  ) - 2
  if (is.null(margin)) {
    return(list(side = side, bound = none))
  }
  check_number(margin, "margin", paste("a value of the effect other than", none), function(x) {
    x != none & (none == 0 | x > 0)
  })
  list(side = if (side != 0) side else sign(none - margin), bound = margin, margin = margin)
}

tested_distance <- function(effect, bound, side) {
  if (side == 0) abs(effect) else side * (effect - bound)
}

# `stretch` multiplies the critical value.
test_power <- function(ratio, df, settings, stretch = 1) {
  df <- if (settings$test == "normal") Inf else pmax(df, 1e-3)
  critical <- stats::qt((1 + settings$level) / 2, df) * stretch
  beyond <- function(ratio) suppressWarnings(stats::pt(critical, df, ratio, lower.tail = FALSE))
  pmin(1, beyond(ratio) + if (settings$side == 0) beyond(-ratio) else 0)
}

# Each cell's people at `points` quantiles of the law of sizes.
cell_sizes <- function(design, cells, points) {
  law <- design$size_law
  u <- stats::ppoints(if (design$size_cv > 0) points else 1)
  z <- if (law$shape > 0) {
    (stats::qgamma(u, law$shape) - law$shape) / sqrt(law$shape)
  } else {
    outer(stats::qnorm(u), 0:3, `^`) %*% law$poly
  }
  size <- outer(cells$size, 1 + design$size_cv * drop(z))
  if (design$size_cv > 0) size <- pmin(pmax(size, design$size_range[1]), design$size_range[2])
  (if (design$rows == "person") pmax(size, 1) else size) * cells$share
}
