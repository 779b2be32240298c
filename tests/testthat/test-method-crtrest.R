test_that("the matched example of Ma and Cheung comes out to its printed digits", {
  shown <- c("estimate", "std.error", "conf.low", "conf.high")
  r1 <- as.data.frame(crtrest(y1 ~ group, matched_pairs, pair = pair))
  r4 <- as.data.frame(crtrest(y1 ~ group, matched_pairs, pair = pair, ref_events = y0))
  expect_equal(c(r1$method, r4$method), c("r1", "r1*", "r4", "r4*", "r4*(J)"))
  expect_printed(r1[1, shown], c(".3888889", ".5840712", ".0931418", "1.623703"))
  expect_printed(r1[2, shown], c(".357504", ".6353463", ".0755285", "1.692197"))
  expect_printed(r4[1, shown], c(".6416667", ".3204982", ".292902", "1.405713"))
  expect_printed(r4[2, shown], c(".6604752", ".3113713", ".3082964", "1.414961"))
  expect_printed(r4[3, shown], c(".6604752", ".3436941", ".2848522", "1.531417"))
  expect_equal(r4$df, rep(6, 3))
  expect_equal(r4$p.value, 2 * pt(-abs(log(r4$estimate)) / r4$std.error, 6))
})

test_that("the first Stata example has p = 0.777, not 0.019", {
  row <- wald_table("", "r1", "irr", log(0.8791209), 0.4477817, 18, 0.95)
  expect_printed(row[c("p.value", "conf.low", "conf.high")], c(".777", ".343150", "2.25223"))
})

test_that("rows with the moments of Ma et al.'s Table 1 give its Table 2", {
  build <- function(mean, cv, r) {
    cor <- diag(4)
    cor[lower.tri(cor)] <- r
    z <- stats::poly(1:9, 4) %*% chol(cor + t(cor) - diag(4)) * sqrt(8)
    t(mean * (1 + cv * t(z)))
  }
  x <- rbind(
    build(
      c(3.56, 1741, 5.89, 1187), c(1.49, 0.73, 1.08, 0.65), c(-0.05, 0.64, -0.05, 0.05, 0.998, 0.01)
    ),
    build(
      c(8, 2834, 15.44, 1977), c(1.24, 0.46, 1.15, 0.49), c(0.10, 0.88, 0.13, 0.26, 0.988, 0.34)
    )
  )
  totals <- lapply(
    c(events = 1, time = 2, ref_events = 3, ref_time = 4), function(j) x[, j, drop = FALSE]
  )
  trial <- list(clusters = list(arm = rep(0:1, each = 9), stratum = rep(1, 18)), matched = FALSE)
  published <- list( # plain, corrected, and the SE of the ratio
    r1 = c(2.25, 1.70, 1.45), r3 = c(1.38, 1.01, 0.97), r4 = c(0.86, 0.74, 0.37),
    r5 = c(0.88, 0.76, 0.38)
  )
  for (name in names(published)) {
    out <- ratio_kernel(totals, plan_ratio(trial, name, FALSE))
    ours <- c(exp(out$estimate[1:2]), exp(out$estimate[1]) * out$se[1])
    expect_lt(max(abs(ours - published[[name]])), 0.011)
  }
})

test_that("pneumovac gives the published r2 and r3", {
  d <- outside_data("pneumovac.csv")
  fit <- function(name) {
    as.data.frame(as_designed(
      crtrest(bpepisodes ~ spnvac, d, time = 1, cluster = randunit, estimator = name)
    ))
  }
  shown <- c("estimate", "conf.low", "conf.high")
  expect_printed(fit("r2")[1, shown], c(".3686", ".196", ".692"))
  expect_printed(fit("r3")[1, shown], c(".6397", ".387", "1.058"))
})

test_that("every estimator equals its plain-R statement, matched or not", {
  for (seed in 1:3) {
    k <- cluster_totals(make_trial(seed))
    k <- k[order(k$pair), ]
    for (name in paste0("r", 1:5)) {
      paired <- slow_ratio(k[k$arm == 1, 5:8], k[k$arm == 0, 5:8], name, TRUE)
      expect_equal(numbers(fit_ratio(k[12:1, ], name, pair = "pair"))[, 1:2], paired)
      u <- k[-1, ]
      unmatched <- slow_ratio(u[u$arm == 1, 5:8], u[u$arm == 0, 5:8], name)
      expect_equal(numbers(hush(fit_ratio(u, name)))[, 1:3], cbind(unmatched, 9))
    }
  }
})

test_that("cluster sums rows; units do not matter; swapping arms inverts the plain ratio", {
  d <- make_trial()
  fit <- crtrest(count ~ arm, d, time = t, ref_events = ref, ref_time = ref_t, cluster = cl)
  expect_same(fit, fit_ratio(cluster_totals(d), "r5"))
  expect_same(fit, update(fit, time = t * 3.15e7, ref_time = ref_t / 100))
  swapped <- numbers(update(fit, control = 1))
  expect_equal(swapped[1, 1:2], c(1 / numbers(fit)[1, 1], numbers(fit)[1, 2]))
})

test_that("the non-target group may have rows of its own", {
  d <- make_trial()
  long <- rbind(transform(d, ref = 0, ref_t = 0), transform(d, count = 0, t = 0))
  fit <- crtrest(count ~ arm, long, time = t, ref_events = ref, ref_time = ref_t, cluster = cl)
  expect_same(fit, fit_ratio(cluster_totals(d), "r5"))
})

test_that("the columns choose the estimator, and the printout says what it estimates", {
  k <- cluster_totals(make_trial())
  expect_match(printed(crtrest(y1 ~ arm, k)), "r1: ratio of mean counts.*total effect")
  expect_match(printed(crtrest(y1 ~ arm, k, time = p1)), "r2.*total effect")
  expect_match(printed(crtrest(y1 ~ arm, k, ref_events = y0)), "r4.*direct effect")
  expect_match(printed(fit_ratio(k, NULL)), "r5.*direct effect")
  expect_equal(as.data.frame(fit_ratio(k, "r3", jackknife = FALSE))$method, c("r3", "r3*"))
  expect_refusal(crtrest(y1 ~ arm, k, time = p1, ref_events = y0), "name the `estimator`")
  expect_refusal(crtrest(y1 ~ arm, k, estimator = "r3"), "needs `time`")
  expect_refusal(crtrest(count ~ arm, make_trial(arms = 3), cluster = cl, control = 0), "`subset`")
  expect_warning(crtrest(count ~ arm, make_trial()), "If rows are people")
})

test_that("a row that cannot be computed is NA with its reason, and the others stand", {
  k <- data.frame(arm = rep(0:1, each = 3), y = c(9, 0, 0, 2, 3, 4), y0 = c(5, 3, 4, 7, 0, 0))
  expect_warning(fit <- crtrest(y ~ arm, k), "r1\\* is NA: the bias correction")
  expect_equal(as.data.frame(fit)$estimate, c(1, NA))
  k$y <- c(5, 6, 7, 4, 1, 1)
  expect_warning(fit <- crtrest(y ~ arm, k, ref_events = y0), "denominator of zero")
  expect_equal(is.na(as.data.frame(fit)$estimate), c(FALSE, FALSE, TRUE))
  k <- data.frame(arm = rep(0:1, each = 3), pair = 1:3, y = 1:6, t = 1)
  slow <- function(k) {
    arms <- lapply(1:0, function(a) data.frame(y1 = k$y, p1 = k$t)[k$arm == a, ])
    suppressWarnings(slow_ratio(arms[[1]], arms[[2]], "r3", TRUE))[3, 2]
  }
  withr::local_seed(1)
  while (!is.nan(slow(k))) {
    k[c("y", "t")] <- list(rpois(6, rep(runif(3, 50, 900), 2)), rep(runif(3), 2))
  }
  expect_warning(crtrest(y ~ arm, k, time = t, pair = pair, estimator = "r3"), "not positive")
})

test_that("strata pool their own estimates by inverse variance", {
  k <- cluster_totals(make_trial(clusters = 16))
  fit <- hush(fit_ratio(k, "r3", strata = "st", pooling = "variance"))
  expect_risk(fit, "pooling_weights")
  each <- lapply(split(k, k$st), function(s) {
    slow_ratio(s[s$arm == 1, 5:8], s[s$arm == 0, 5:8], "r3")
  })
  weight <- sapply(each, function(x) 1 / x[, 2]^2)
  pooled <- rowSums(weight * sapply(each, function(x) log(x[, 1]))) / rowSums(weight)
  expect_equal(numbers(fit)[, 1:3], unname(cbind(exp(pooled), 1 / sqrt(rowSums(weight)), 12)))
  expect_equal(fit$by_stratum$estimate, c(each$north[, 1], each$south[, 1]))
  expect_match(printed(fit), "north.*south.*Pooled")
  expect_refusal(fit_ratio(k, "r3", strata = "pair"), "only one cluster in arm")
  k$y1[k$st == "south" & k$arm == 1] <- 0
  expect_refusal(fit_ratio(k, "r3", strata = "st"), "no events in arm \"1\" of stratum south")
})
