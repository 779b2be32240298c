# A risk difference and an exact test, for outcomes too rare for a ratio or a jackknife.

rare_method <- function() {
  new_method(
    "crt_marginal",
    names = list(newcombe = list(rare = TRUE, effect = "rd")), fit = run_rare, plan = NULL,
    stacked = NULL, owns = function(request) isTRUE(request$options$rare),
    offered = function(question) character(),
    title = function(name, options) "Newcombe's interval with an exact test",
    text = function(fit, cite) {
      paste0(
        "The interval was Newcombe's", cite("newcombe"), ", with t quantiles and with each arm's ",
        "size divided by its design effect. The p-value came from permuting the clusters' risks."
      )
    },
    references = c(newcombe = reference(
      "Newcombe RG",
      paste(
        "Interval estimation for the difference between independent proportions: comparison of",
        "eleven methods"
      ),
      "Stat Med 1998;17:873-890"
    ))
  )
}

run_rare <- function(request) {
  options <- request$options
  trial <- read_supported(request)
  if (!suits_newcombe(trial)) crt_abort("Newcombe's interval is for risks in parallel arms.")
  if (!is.null(request$adjust)) crt_note("With so few events, the covariates were not used.")
  if (trial$facts$before > 0) crt_note("With so few events, the baseline was not used.")
  after <- after_baseline(trial)
  cluster <- trial$cells$cluster[after]
  sums <- lapply(seen_sums(trial, "cell")[c("y", "size")], function(x) {
    sum_by(x[after], dense_codes(cluster))
  })
  clusters <- lapply(trial$clusters, `[`, unique(cluster))
  arm <- clusters$arm + 1L
  k <- trial$facts$clusters
  people <- sum_by(sums$size, arm)
  risk <- sum_by(sums$y, arm) / people
  typical <- sum_by(sums$size^2, arm) / people
  inflation <- k / (k - 1) * sum_by((sums$y - sums$size * risk[arm])^2, arm) /
    (people * risk * (1 - risk))
  icc <- ifelse(is.finite((inflation - 1) / (typical - 1)), (inflation - 1) / (typical - 1), 0)
  pairs <- cbind(1, seq_along(k)[-1])
  icc <- pmin(pmax(0.01, icc[1], icc[-1]), 1)
  interval <- list(
    kind = "newcombe", risk = matrix(risk[pairs[TRUE]], ncol = 2), df = k[1] + k[-1] - 2,
    size = matrix(people[pairs[TRUE]] / (1 + (typical[pairs[TRUE]] - 1) * icc), ncol = 2),
    statistic = NA_real_, p.value = exact_p(clusters, sums$y / sums$size, options$level)
  )
  table <- wald_table(
    trial$terms, "newcombe", "rd", risk[-1] - risk[1], NA_real_, interval$df, options$level
  )
  fit <- new_fit(
    replace(request, "adjust", list(NULL)), trial, seen_cells(trial, 1),
    with_own_limits(table, interval, options$level), diag(NA_real_, nrow(table)),
    interval = interval, title = "Newcombe's interval, with an exact test of the clusters' risks",
    estimand = list(
      kind = "people", label = "average participant", text = "effect on the average participant"
    ),
    details = paste0("The interval allows for an ICC of ", value_text(icc), ".")
  )
  raise_risks(fit, trial)
}

# Each arm against the control, within strata. Past 10 million allocations, some are drawn.
exact_p <- function(clusters, risk, level) {
  stratum <- dense_codes(clusters$stratum)
  units <- list(
    kind = "linear", link = "identity", value = risk, weight = 1 + 0 * risk, stratum = stratum,
    layout = kernel_layout(clusters$arm, stratum), matched = FALSE
  )
  vapply(seq_len(max(clusters$arm)), function(arm) {
    compared <- risk[clusters$arm %in% c(0, arm)]
    if (all(compared == compared[1])) 1 else with_seed(1, permute_arm(units, arm, level, 99999L))$p
  }, 0)
}
