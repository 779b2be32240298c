test_that("a large simulated trial gives back its parameters", {
  skip_if_not_installed("lme4")
  design <- crt_design(300, 20, 0.3, 0.6, "binary",
    cluster_sd = 0.5, periods = 2, period_effect = 1.5, covariate_effect = 2, covariate_share = 0.3
  )
  d <- simulate(design, seed = 1)[[1]]
  expect_named(d, c("cluster", "period", "arm", "x", "y"))
  peer <- lme4::glmer(y ~ arm + factor(period) + x + (1 | cluster), d, binomial, nAGQ = 0)
  table <- coef(summary(peer))
  expect_lt(max(abs(table[, 1] - c(qlogis(0.3), log(c(0.6, 1.5, 2)))) / table[, 2]), 3)
  expect_equal(
    c(mean(d$x), lme4::getME(peer, "theta")), c(0.3, 0.5), tolerance = 0.06, ignore_attr = TRUE
  )
})

test_that("people drawn from totals have the stated law", {
  draw <- function(...) simulate(crt_design(2000, 10, ...), seed = 2)[[1]]
  counts <- function(y, mass) {
    chisq.test(tabulate(pmin(y, 6) + 1), p = c(mass, 1 - sum(mass)))$p.value
  }
  expect_gt(counts(draw(0.75, 1, follow_up = 2)$y, dpois(0:5, 1.5)), 0.001)
  expect_gt(counts(draw(1.5, 1, dispersion = 0.8)$y, dnbinom(0:5, 1 / 0.8, mu = 1.5)), 0.001)
  y <- draw(5, 0, "continuous", sd = 2)$y
  expect_gt(ks.test(y, "pnorm", 5, 2)$p.value, 0.001)
  expect_lt(abs(cor(y[-1], y[-length(y)])), 0.02)
})

test_that("sizes have the stated moments and correlations", {
  for (kurtosis in list(NULL, 4)) {
    d <- simulate(crt_design(400000, 100, 0.4, 0.5,
      size_cv = 0.4, size_skew = 1.5, size_kurtosis = kurtosis, ref_baseline = 0.1, indirect = 0.75,
      pair_cor = 0.8, pair_size_cor = 0.5
    ), seed = 3)[[1]]
    z <- (d$time - 100) / 40
    expect_equal(c(mean(d$time) / 100, sd(z)), c(1, 1), tolerance = 0.01)
    expect_equal(c(mean(z^3), mean(z^4) - 3), c(1.5, kurtosis %||% 3.375), tolerance = 0.1)
    expect_equal(
      c(cor(d$time, d$ref_time), cor(z[d$arm == 0], z[d$arm == 1])), c(0.8, 0.5), tolerance = 0.02
    )
    rates <- rowsum(d[c("y", "ref_events")], d$arm) / rowsum(d[c("time", "ref_time")], d$arm)
    expect_equal(unlist(rates), c(0.4, 0.15, 0.1, 0.075), tolerance = 0.01, ignore_attr = TRUE)
  }
})

test_that("pairs, crossovers, strata and given sizes are laid out as stated", {
  d <- simulate(
    crt_design(5000, 1, 0, 0, "continuous", cluster_sd = 1, sd = 1e-6, pair_cor = 0.8), seed = 1
  )[[1]]
  expect_equal(cor(d$y[d$arm == 0], d$y[d$arm == 1]), 0.8, tolerance = 0.02)
  d <- simulate(
    crt_design(c(2, 3), 5:9, 1, 0.5, crossover = TRUE, strata = c(1, 2, 1, 2, 2)), seed = 1
  )[[1]]
  expect_equal(c(table(d$cluster, d$period)), rep(5:9, 2))
  expect_equal(c(tapply(d$arm, d[c("cluster", "period")], mean)), c(0, 0, 1, 1, 1, 1, 1, 0, 0, 0))
})

test_that("k and the ICC come back from crt_describe()", {
  describe <- function(..., arm = 0) {
    trial <- simulate(crt_design(3000, 50, ...), seed = 1)[[1]]
    as.data.frame(hush(crt_describe(y ~ arm, trial, cluster = cluster)))[arm + 1, ]
  }
  expect_equal(describe(0.2, 1, "binary", k = 0.4)$k, 0.4, tolerance = 0.05)
  expect_equal(describe(0.2, 1, "binary", icc = 0.1)$icc, 0.1, tolerance = 0.08)
  treated <- describe(0.3, 0.5, "binary", k = 0.4, arm = 1)
  expect_equal(c(treated$summary, treated$k), c(0.15 / 0.85, 0.4), tolerance = 0.03)
  expect_equal(describe(2, 1, icc = 0.1)$icc, 0.1, tolerance = 0.08)
  expect_equal(describe(2, 0, "continuous", icc = 0.1, sd = 3)$icc, 0.1, tolerance = 0.08)
})

test_that("a seed fixes the trials and leaves the caller's stream", {
  design <- crt_design(3, 10, 1, 0.5, cluster_sd = 0.2)
  withr::local_seed(1)
  before <- .Random.seed
  expect_identical(simulate(design, 60, seed = 5)[1:30], simulate(design, 30, seed = 5))
  expect_identical(.Random.seed, before)
  expect_false(identical(simulate(design), simulate(design)))
  expect_equal(anyDuplicated(simulate(design, 300, seed = 1)), 0)
})

test_that("impossible designs name the argument", {
  expect_refusal(crt_design(4, 10, 1.2, 0.5, "binary"), "`baseline` must be a risk")
  expect_refusal(crt_design(4, 1:3, 1, 0.5), "`size`")
  expect_refusal(crt_design(4, 10, 1, -0.5), "`effect` must be a ratio")
  expect_refusal(crt_design(4, 10, 1, 0.5, k = 0.2, cluster_sd = 0.2), "one of")
  expect_refusal(crt_design(4, 10, 0.2, 0.5, "binary", dispersion = 1), "for rates only")
  expect_refusal(crt_design(4, 10, 1, 0.5, clustr_sd = 1), "Unknown argument")
  expect_refusal(simulate(crt_design(1e5, 1e5, 1, 0.5)), "past the limit")
})

test_that("each of several arms has its own effect and variation", {
  design <- crt_design(2000, 1, 0, c(1, 2), "continuous", cluster_sd = c(0.5, 1, 2), sd = 1e-3)
  d <- simulate(design, seed = 1)
  if (!is.data.frame(d)) d <- d[[1]]
  expect_equal(as.vector(tapply(d$y, d$arm, mean)), 0:2, tolerance = 0.05)
  expect_equal(as.vector(tapply(d$y, d$arm, sd)), c(0.5, 1, 2), tolerance = 0.05)
})
