#' Randomisation test and interval
#'
#' Tests the effect without assuming any distribution. It allocates the clusters again in every way
#' that the trial could have, within its strata or pairs or over a list of permitted allocations,
#' and compares the trial's estimate with those that the other allocations give. It lists up to 10
#' million allocations. Past that, or where listing would take minutes, it draws `n` of them.
#'
#' The p-value is the share of allocations whose estimate is at least as far from no effect as the
#' trial's, on the log scale for ratios. Ties count, and so does an allocation that has no finite
#' estimate.
#'
#' The interval holds each effect that the test does not reject, once that effect has been taken out
#' of the treated clusters. With very few allocations no effect can be rejected, and the interval is
#' then unbounded.
#'
#' @section What it assumes:
#' The test is of an effect that is the same in every cluster. As a test of the average effect it is
#' too liberal if the arms are unequal and the smaller arm varies more, and it warns where
#' that would matter. It keeps the fit's other warnings, unless they are of the fit's own interval.
#' Variance weights stay at their fitted values, which makes that test approximate.
#'
#' @section Covariates:
#' Stage one of [clan()] leaves out the arm, so covariates that differ between clusters take part of
#' the effect with them. If any covariate describes whole clusters, or that part is over 5%, each
#' effect is taken out before stage one is fitted. The estimate and the interval are then free of
#' that bias, and the estimate differs from the fit's. With `adjust_clusters`, the statistic is
#' stage two's t.
#'
#' @section Other designs and analyses:
#' For [crtrest()] without covariates, the statistic is the plain ratio. With three or more arms,
#' each is compared with the control by re-randomising the clusters of those two arms. In a
#' two-period crossover, it is the order of the arms that is re-randomised.
#'
#' Every other analysis is fitted again to each allocation, and so is [clan()] in a factorial trial,
#' a stepped wedge or a longer crossover. Clusters then exchange whole sequences, and `n` is 999
#' unless you give it. The interval takes each allocation's estimate to be linear in the effect that
#' is tested, which is close but not exact. A hazard ratio is taken out as an offset.
#'
#' A factorial's main effect is tested by re-randomising that factor within the other's levels. An
#' interaction has no exact test, and nor has one of several arms where clusters change arm. There
#' the other effects are taken out at their estimates, and the statistic is t.
#'
#' @param fit A [crt_fit].
#' @param n A whole number: how many allocations to draw if there are too many to list.
#' @param allocations For restricted randomisation, a result of [crt_randomise()]; or a 0/1 matrix
#'   or data frame with a row for each permitted allocation, the trial's among them, and a column
#'   for each cluster. 1 is the intervention, or in a crossover one of the two orders. Columns are
#'   matched to clusters by name, or else are in the order of [crt_clusters()]. By default, they are
#'   those of the fit's [crt_trial()].
#' @param seed A whole number, or `NULL` to use the current random stream. A seed leaves that stream
#'   as it was.
#' @param null A number: the effect to test, with a ratio as a ratio. By default, no effect.
#' @param exact `TRUE` to list every allocation, up to 100 million, however long it takes; `FALSE`
#'   to draw `n`; or `NULL` to let their number decide.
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
crt_permute <- function(fit, n = 9999, allocations = NULL, seed = NULL, null = NULL, exact = NULL,
                        ...) {
  check_no_dots(..., .in = "crt_permute")
  fit <- check_fit(fit)
  check_tool(fit, "permute")
  if (missing(allocations)) allocations <- fit$request$allocations
  # Units serve where an arm's clusters are exchanged freely with the control's.
  if (nrow(fit$arms) > 2 && !is.null(fit$design$factorial %||% allocations)) fit$units <- NULL
  if (anyNA(coef(fit)) && is.null(fit$units)) {
    crt_abort("This fit has no estimate, so it cannot be permuted.")
  }
  if (is.null(fit$units) && missing(n)) n <- 999
  settings <- list(
    n = check_whole(n, "n", 1, most_exact), exact = if (!is.null(exact)) check_flag(exact, "exact"),
    null = if (is.null(null)) {
      0
    } else if (is_ratio(fit$effect)) {
      log(check_positive(null, "null"))
    } else {
      check_number(null, "null")
    }
  )
  seed <- check_seed(seed)
  with_progress("Permuting", with_notes({
    keep_findings(Filter(function(x) !x$risk && !x$kind %in% c("interval", "row"), fit$findings))
    out <- with_seed(seed, run_permute(fit, allocations, settings))
    raise_tool_risks(fit, "permute")
    out
  }))
}

run_permute <- function(fit, allocations, settings) {
  table <- if (!is.null(allocations)) allocation_table(allocations, fit)
  arms <- seq_len(nrow(fit$arms) - 1)
  most <- if (!is.null(fit$units)) most_to_list(fit, table, settings)
  test_at <- function(units, arm, sample = 1L) {
    permute_arm(units, arm, fit$level, settings$n, table, most, sample)
  }
  tests <- if (is.null(fit$units)) {
    refitted_tests(fit, table, settings)
  } else if (isTRUE(fit$pulled)) {
    tests_without_pull(fit, test_at, settings$null)
  } else {
    lapply_watched(arms, function(arm) shifted_test(fit$units, arm, test_at, settings$null))
  }
  part <- function(name) vapply(tests, function(test) as.double(test[[name]]), 0)
  if (anyNA(part("estimate"))) {
    crt_abort(
      "An arm cannot be compared with the control alone, so the two cannot be re-randomised."
    )
  }
  p <- part("p")
  out <- fit[c(
    "format", "effect", "level", "arms", "clusters", "request", "rows", "design", "estimand"
  )]
  out <- c(out, list(
    table = result_table(
      rownames(fit$vcov), "permutation", fit$effect, part("estimate"), NA_real_,
      part("estimate") - settings$null, NA_real_, p, part("lower"), part("upper")
    ),
    headline = arms, vcov = fit$vcov * NA, estimator = fit$estimator, added = fit$added,
    title = paste("Randomisation test of", fit$estimator %||% refitted_name(fit)),
    counted = fit[["counted"]], people = fit[["people"]], by_periods = fit$by_periods,
    tested = if (is.null(fit$units)) fit,
    allocations = part("count"), exact = part("exact") == 1, restricted = !is.null(table),
    mc_error = ifelse(part("exact") == 1, 0, sqrt(p * (1 - p) / settings$n)),
    distribution = lapply(tests, `[[`, "sample"), null = settings$null, pulled = isTRUE(fit$pulled)
  ))
  out$details <- permutation_details(out)
  approximate <- vapply(tests, function(test) isTRUE(test$approximate), TRUE)
  if (any(approximate)) {
    crt_note(
      "The test is approximate for ", listed(effect_labels(fit)[approximate]),
      ", since the other effects were taken out at their estimates."
    )
  }
  explain_permutation(out)
  structure(out, class = c("crt_permutation", "crt_fit", "crt_result"))
}

# The most allocations to list. The time is reckoned from the work, not from a clock, so that every
# machine makes the same choice.
most_to_list <- function(fit, table, settings) {
  count <- ncol(table) %||% max(vapply(seq_len(nrow(fit$arms) - 1), function(arm) {
    count_allocations(arm_pair(fit$units, arm))
  }, 0))
  if (isTRUE(settings$exact) && count >= 10 * most_exact) {
    crt_abort(
      "There are too many allocations to list: ", fixed_text(count, 0), ". Leave `exact` out."
    )
  }
  if (!is.null(settings$exact)) {
    return(settings$exact * 10 * most_exact)
  }
  steps <- length(fit$units$stratum) * (if (fit$units$kind == "linear") 1 else 5) +
    length(fit$units$layout$x) / 2
  seconds <- 2e-9 * steps * (nrow(fit$arms) - 1) * if (isTRUE(fit$pulled)) 20 else 1
  if (count <= most_exact && count > settings$n && count * seconds > 60) {
    crt_inform(advice = c(
      "Listing all ", big(count), " allocations would take minutes, so ", big(settings$n),
      " were drawn. To list them, use exact = TRUE."
    ))
    return(settings$n)
  }
  most_exact
}

permutation_details <- function(x) {
  how <- if (x$restricted) {
    "over the permitted allocations"
  } else if (x$design$strata > 1) {
    if (x$design$matched) paste0("within ", set_name(x$design), "s") else "within strata"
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
  paste0(
    "Re-randomised ", if (x$design$facts$switching) "whole sequences ", how, ": ",
    paste(extent, collapse = "; "), ".",
    if (x$pulled) " Each effect was taken out before adjusting for covariates.",
    if (x$null != 0) {
      paste0(
        " The p-value is for a ", effect_name(x), " of ",
        value_text(inverse_link(if (is_ratio(x$effect)) "log" else "identity")(x$null)), "."
      )
    }
  )
}

explain_permutation <- function(x) {
  open <- !is.finite(
    rowSums(analysis_scale(as.matrix(x$table[c("conf.low", "conf.high")]), x$effect))
  )
  if (any(open)) {
    count <- min(x$allocations[open])
    crt_note(
      id = "unbounded", "The interval is unbounded: ", big(count), " allocations",
      if (count * (1 - x$level) < 2) {
        " are too few"
      } else if (x$pulled) {
        ", with covariates that differ so much between the arms, are too few"
      } else {
        ", with so many clusters without events, are too few"
      },
      " for p to fall to ", signif(1 - x$level, 6), ", however large the effect.",
      advice = "Use a lower `level`, or the fit's own interval."
    )
  } else if (min(x$allocations) * (1 - x$level) < 5) {
    crt_note(
      "With only ", big(min(x$allocations)), " allocations p moves in large steps, so the test ",
      "and the interval are conservative."
    )
  }
}
