#' Randomisation test and interval
#'
#' Re-randomises the clusters as the trial did, within its strata or pairs or over a list of
#' permitted allocations, and compares the estimate with those that the other allocations give.
#' It is exact up to 10 million allocations. Past that it draws `n` of them.
#'
#' The p-value is the share of allocations whose estimate is at least as far from no effect as the
#' trial's, on the log scale for ratios. Ties count, and so does an allocation with no finite
#' estimate. The interval holds the effects that the test does not reject once they are taken out
#' of the treated clusters. With few allocations no effect can be rejected, and it is unbounded.
#'
#' Stage one ignores the arm, so it is fitted once. Variance weights stay at their fitted values,
#' which makes that test approximate. For [crtrest()] the statistic is the plain ratio. With three
#' or more arms, each is re-randomised against control using the clusters of those two arms. In a
#' crossover it is the order of the arms that is re-randomised.
#'
#' @param fit A fit from [clan()] or [crtrest()].
#' @param n A whole number: how many allocations to draw if there are too many to list.
#' @param allocations For restricted randomisation, a 0/1 matrix or data frame with a row for each
#'   permitted allocation, the trial's among them, and a column for each cluster. 1 is the
#'   intervention, or in a crossover one of the two orders. Columns are matched to clusters by name,
#'   or else are in the order of [crt_clusters()].
#' @param seed A whole number, or `NULL` to use the current random stream. A seed leaves that stream
#'   as it was.
#' @param ... Must be empty.
#' @return A [crt_fit] with no standard error or df. Its elements `allocations`, `exact` and
#'   `mc_error` give the number of allocations used, whether those were all, and the Monte Carlo
#'   standard error of p.
#' @examples
#' fit <- clan(cbind(know, n - know) ~ arm, mkv_counts,
#'   cluster = community, effect = "rr", strata = stratum
#' )
#' test <- crt_permute(fit)
#' test
#' plot(test)
#' @export
crt_permute <- function(fit, n = 9999, allocations = NULL, seed = NULL, ...) {
  check_no_dots(..., .in = "crt_permute")
  check_fit(fit, c("crt_clan", "crt_crtrest"), "clan() or crtrest()")
  n <- check_whole(n, "n", 1, most_exact)
  seed <- check_seed(seed)
  out <- with_notes(with_seed(seed, run_permute(fit, n, allocations)))
  out$notes <- c(fit$notes[!is_interval_note(fit$notes)], out$notes)
  out
}

most_exact <- 1e7

run_permute <- function(fit, n, allocations) {
  if (!is.null(allocations)) allocations <- read_allocations(allocations, fit)
  arms <- seq_len(nrow(fit$arms) - 1)
  tests <- lapply(arms, function(arm) permute_arm(fit$units, arm, fit$level, n, allocations))
  part <- function(name) vapply(tests, function(test) as.double(test[[name]]), 0)
  if (anyNA(part("estimate"))) {
    crt_abort("An arm shares no stratum with the control, so the two cannot be re-randomised.")
  }
  p <- part("p")
  out <- fit[c(
    "format", "effect", "level", "arms", "clusters", "request", "rows", "design", "estimand"
  )]
  out <- c(out, list(
    table = result_table(
      rownames(fit$vcov), "permutation", fit$effect, part("estimate"), NA_real_, part("estimate"),
      NA_real_, p, part("lower"), part("upper")
    ),
    headline = arms, vcov = fit$vcov * NA, estimator = fit$estimator, added = fit$added,
    title = paste(
      "Randomisation test of",
      if (is.null(fit$estimator)) "the cluster-level analysis" else fit$estimator
    ),
    allocations = part("count"), exact = part("exact") == 1, restricted = !is.null(allocations),
    mc_error = ifelse(part("exact") == 1, 0, sqrt(p * (1 - p) / n)),
    distribution = lapply(tests, `[[`, "sample")
  ))
  out$details <- permutation_details(out)
  explain_permutation(out)
  structure(out, class = c("crt_permutation", "crt_fit", "crt_result"))
}

# One arm against control. `units` are as a fit keeps them, and `table` has a row a cluster.
permute_arm <- function(units, arm, level, n, table = NULL, most = most_exact, sample = 20000L) {
  position <- units$order %||% seq_along(units$stratum)
  keep <- which(units$layout$arm %in% c(0, arm))
  keep <- keep[order(units$stratum[position[keep]])]
  treated <- as.integer(units$layout$arm[keep] == arm)
  block <- kernel_layout(treated, units$stratum[position[keep]])$stratum
  count <- ncol(table) %||% prod(choose(tabulate(block), sum_by(treated, block)))
  exact <- count <= most
  if (!exact) check_room(as.double(n) * length(keep) / 8, "That many draws", "Lower `n`.")
  if (!is.null(table)) {
    table <- table[position[keep], if (exact) TRUE else sample.int(count, n, TRUE), drop = FALSE]
    table <- as.raw(c(if (!exact) treated, table))
  }
  out <- .Call(ffi_permute, list(
    kind = match(units$kind, c("linear", "means", "ratio")) - 1L,
    layout = kernel_layout(treated, units$layout$stratum[keep], 2), block = block, table = table,
    draws = if (exact) 0L else n, alpha = 1 - level, sample = sample,
    value = units$value[keep], weight = units$weight[keep], offset = units$offset[keep],
    link = link_code(units$link), columns = lapply(units$columns, `[`, keep), power = units$power,
    matched = units$matched, jackknife = FALSE
  ))
  result <- stats::setNames(
    as.list(out$result), c("estimate", "lower", "upper", "extreme", "count")
  )
  c(result, list(p = result$extreme / result$count, exact = exact, sample = drop(out$sample)))
}

permutation_details <- function(x) {
  how <- if (x$restricted) {
    "over the permitted allocations"
  } else if (x$design$strata > 1) {
    if (x$design$matched) "within pairs" else "within strata"
  } else {
    "without restriction"
  }
  extent <- ifelse(
    x$exact, paste("exact over", big(x$allocations), "allocations"),
    paste0(
      big(x$allocations - 1), " random allocations, Monte Carlo error of p ",
      number_text(x$mc_error, 2)
    )
  )
  paste0("Re-randomised ", how, ": ", paste(extent, collapse = "; "), ".")
}

explain_permutation <- function(x) {
  open <- !is.finite(
    rowSums(analysis_scale(as.matrix(x$table[c("conf.low", "conf.high")]), x$effect))
  )
  if (any(open)) {
    count <- min(x$allocations[open])
    crt_warn(
      "The interval is unbounded: ", big(count), " allocations",
      if (count * (1 - x$level) < 2) {
        " are too few"
      } else {
        ", with so many clusters without events, are too few"
      },
      " for p to fall to ", signif(1 - x$level, 6), ", however large the effect. Use a lower ",
      "`level`, or the fit's own interval."
    )
  } else if (min(x$allocations) * (1 - x$level) < 5) {
    crt_note(
      "With only ", big(min(x$allocations)), " allocations p moves in large steps, so the test ",
      "and the interval are conservative."
    )
  }
}
