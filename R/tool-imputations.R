# Pools the fits to imputed data sets.

# Returns the first, if they are all one analysis.
check_imputations <- function(fits) {
  kind <- function(fit) {
    list(headline(fit)[c("term", "method", "effect")], fit$level, fit$design$names$outcome)
  }
  if (length(fits) == 0 || length(unique(lapply(fits, kind))) > 1) {
    crt_abort("The imputations of an outcome must all be fitted by the same analysis.")
  }
  if (length(fits) > 1 && inherits(fits[[1]], "crt_permutation")) {
    crt_abort("Randomisation tests have no standard errors, so they cannot be pooled.")
  }
  fits[[1]]
}

# Rubin's rules, with Barnard and Rubin's df.
pooled_rows <- function(fits) {
  rows <- headline(fits[[1]])
  m <- length(fits)
  if (m == 1) {
    return(rows)
  }
  part <- function(f) matrix(vapply(fits, f, rows$df), ncol = m)
  estimates <- part(coef)
  between <- (1 + 1 / m) * apply(estimates, 1, stats::var)
  total <- rowMeans(part(function(fit) headline(fit)$std.error^2)) + between
  complete <- rowMeans(part(function(fit) headline(fit)$df))
  share <- between / total
  df <- 1 / (share^2 / (m - 1) + (complete + 3) / ((complete + 1) * complete * (1 - share)))
  wald_table(
    rows$term, rows$method, rows$effect, rowMeans(estimates), sqrt(total), df, fits[[1]]$level
  )
}

# mice keeps what glance() said of each fit.
pooled_by_mice <- function(x, level) {
  kind <- x$glanced
  if (!isTRUE(kind$effect[1] %in% names(effect_kinds))) {
    crt_abort("These pooled results are not of crtkit's fits.")
  }
  pooled <- x$pooled
  cbind(
    wald_table(
      as.character(pooled$term), kind$method[1], kind$effect[1], pooled$estimate, sqrt(pooled$t),
      pooled$df, level
    ),
    unadjusted = NA_real_, unadjusted.low = NA_real_, unadjusted.high = NA_real_, icc = NA_real_
  )
}
