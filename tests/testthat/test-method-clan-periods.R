test_that("the kind of trial is recognised and named", {
  d <- make_trial(periods = 3)
  kind <- function(arm, rows = TRUE) {
    d$arm <- +arm
    design_text(crt_describe(score ~ arm, d[rows, ], cl, period = period)$design)
  }
  expect_match(kind(d$arm), "parallel arms over 3 periods,")
  expect_match(kind(d$arm * (d$period > 2)), "2 periods of baseline and 1 after")
  expect_match(kind(d$period > 1 + d$arm), "stepped wedge over 3 periods,")
  expect_match(kind((d$arm + d$period) %% 2), "crossover")
  expect_match(kind(d$arm * (d$period > 1), d$cl != 2 | d$period != 2), "baseline.*incomplete")
})

test_that("a baseline is a covariate in stage two, however the arm is coded", {
  d <- make_trial(clusters = 14, periods = 2)
  switched <- transform(d, arm = arm * (period == 2))
  for (effect in names(outcome_of)) {
    k <- slow_clusters(d, effect, strata = "st", by = c("cl", "period"))
    after <- cbind(k[k$period == 2, ], before = k$value[k$period == 1])
    run <- function(data, ...) {
      hush(fit_effect(clan, data, effect, period = "period", strata = "st", ...))
    }
    expect_stage_two(run(d, baseline = 1), lm(value ~ arm + before + s, after))
    expect_same(run(switched), run(d, baseline = 1))
  }
  for (analysis in list(crt_glmm, crt_gee)) {
    run <- function(data, ...) fit_effect(analysis, data, "irr", period = "period", ...)
    expect_same(run(d, baseline = 1), run(switched, baseline = 1))
    expect_equal(coef(run(d, baseline = 1)), coef(run(switched)))
  }
  fit <- fit_effect(clan, d, "rd", period = "period", baseline = 1)
  expect_equal(fit$arms$events, c(rowsum(d$bin * (d$period == 2), d$arm)))
  expect_equal(crt_permute(fit)$allocations, choose(14, 7))
  expect_refusal(update(fit, baseline = 3), "values of `period`")
})

test_that("a pooled fit says what it assumes, and warns of what looks like a baseline", {
  d <- make_trial(periods = 2)
  for (analysis in list(clan, crt_glmm, crt_gee)) {
    run <- function(data) analysis(score ~ arm, data, "cl", "meand", period = "period")
    expect_match(printed(run(d)), "hold in every period")
    named <- transform(d, period = c("Baseline", "Endline")[period])
    late <- transform(d, score = score + 5 * arm * (period == 2))
    for (data in list(named, late)) expect_risk(run(data), "undeclared_baseline")
  }
})

test_that("a wedge is compared within periods, and a long crossover within clusters", {
  d <- make_wedge(clusters = 12)
  d <- d[d$cl != 3 | d$period != 2, ]
  within <- function(k) {
    both <- Filter(function(x) length(unique(x$arm)) == 2, split(k, k$period))
    each <- sapply(both, function(x) coef(summary(lm(value ~ arm, x)))[2, 1:2])
    weighted.mean(each[1, ], each[2, ]^-2)
  }
  long <- transform(d, arm = (cl + period) %% 2)
  fixed <- function(k) coef(lm(value ~ arm + factor(cl) + factor(period), k))[[2]]
  for (effect in names(outcome_of)) {
    run <- function(data) coef_and_se(hush(fit_effect(clan, data, effect, period = "period")))
    cells <- function(data) slow_clusters(data, effect, by = c("cl", "period"))
    expect_equal(run(d), slow_jackknife(cells(d), within))
    expect_equal(run(long), slow_jackknife(cells(long), fixed))
  }
})

test_that("the ICCs within and between periods are those of a balanced mixed model", {
  d <- make_trial(clusters = 20, periods = 3, equal = TRUE)
  v <- fit_effect(crt_glmm, d, "meand", period = "period", random = "both")$components
  iccs <- crt_describe(score ~ arm, d, cl, period = period)$periods
  expect_equal(
    unname(unlist(iccs)), unname(c(c(v[1] + v[2], v[1]) / sum(v), v[1] / (v[1] + v[2]))),
    tolerance = 1e-6
  )
})
