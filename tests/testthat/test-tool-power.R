z2 <- (qnorm(0.975) + qnorm(0.8))^2

test_that("Hayes and Bennett's example needs 6.8 clusters an arm", {
  size <- crt_size(crt_design(size = 2500, baseline = 0.01, effect = 0.5, k = 0.25), power = 0.9)
  expect_printed(size[c("exact", "clusters")], c("6.8", "7"))
  expect_gt(size$power, 0.9)
  expect_printed(crt_size(crt_design(5, 2500, 0.01, 0.5, cluster_sd = 0.25), 0.9)$exact, "6.8")
})

test_that("risks, means, pairs, the ICC and unequal sizes follow the formulas", {
  exact <- function(...) crt_size(crt_design(...))$exact
  odds <- (0.2 / 0.8) / (0.3 / 0.7)
  expect_equal(
    exact(4, 50, 0.3, odds, "binary", k = 0.2), 1 + z2 * (0.37 / 50 + 0.04 * 0.13) / 0.01
  )
  expect_equal(
    exact(4, 50, 0.3, odds, "binary", k = 0.2, pair_cor = 0),
    2 + z2 * (0.37 / 50 + 0.04 * 0.13) / 0.01
  )
  expect_equal(
    exact(4, 50, 0.3, odds, "binary", icc = 0.05), 1 + z2 * 0.37 / 50 * (1 + 49 * 0.05) / 0.01
  )
  expect_equal(exact(4, 50, 10, 1, "continuous", k = 0.1, sd = 3), 1 + z2 * (18 / 50 + 0.01 * 221))
  expect_equal(exact(2, c(20, 80, 80, 20), 0.3, 0.7, k = 0.2), exact(2, 32, 0.3, 0.7, k = 0.2))
  # Gamma sizes, whose harmonic mean is the mean times 1 - cv^2.
  expect_equal(
    exact(4, 100, 0.3, 0.7, k = 0.2, size_cv = 0.4, size_skew = 0.8),
    exact(4, 84, 0.3, 0.7, k = 0.2), tolerance = 1e-3
  )
})

test_that("power is near the simulated power, and is the level with no effect", {
  design <- crt_design(12, 40, 0.5, 0.72, cluster_sd = 0.2, size_cv = 0.3)
  simulated <- as.data.frame(crt_study(design, "clan", 5000, seed = 1, effect = "ird"))$power
  expect_lt(abs(crt_power(design)$power - simulated), 0.03)
  expect_equal(crt_power(design, effect = 1, level = 0.9)$power, 0.1)
  expect_equal(
    crt_power(list(design, update(design, k = 0.3)))$power[2], crt_power(design, k = 0.3)$power
  )
  expect_warning(crt_power(design, k = 0.5), "understates power")
  expect_gt(crt_power(design, pair_cor = 0.9, effect = 0.3)$power, 0.99)
  expect_refusal(crt_power(design, crossover = TRUE), "crt_study")
  expect_refusal(crt_size(design, effect = 1), "no effect")
})
