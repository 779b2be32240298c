d <- make_trial(5)

test_that("k follows Hayes and Moulton for risks, rates and means", {
  control <- d[d$arm == 0, ]
  k_of <- function(...) as.data.frame(hush(crt_describe(data = d, cluster = cl, ...)))$k[1]
  by_hand <- function(y, n, unit_variance) {
    size <- tapply(n, control$cl, sum)
    sqrt(
      var(tapply(y, control$cl, sum) / size) - unit_variance * mean(1 / size)
    ) / (sum(y) / sum(n))
  }
  one <- rep(1, nrow(control))
  p <- mean(control$bin)
  expect_equal(k_of(bin ~ arm), by_hand(control$bin, one, p * (1 - p)))
  expect_equal(k_of(count ~ arm, time = t), by_hand(
    control$count, control$t, sum(control$count) / sum(control$t)
  ))
  expect_equal(
    k_of(score ~ arm), by_hand(control$score, one, sigma(lm(score ~ factor(cl), control))^2)
  )
})

test_that("the ICC, its interval and the design effect follow the analysis of variance", {
  balanced <- make_trial(equal = TRUE)
  table <- anova(lm(score ~ arm + factor(cl), balanced))
  f <- table$`F value`[2] / c(1, qf(c(0.975, 0.025), 10, table$Df[3]))
  icc <- (f - 1) / (f + 29)
  all <- as.data.frame(crt_describe(score ~ arm, balanced, cluster = cl))[3, ]
  expect_equal(c(all$icc, all$icc.low, all$icc.high, all$design_effect), c(icc, 1 + 29 * icc[1]))
  skip_if_not_installed("lme4")
  variances <- as.data.frame(lme4::VarCorr(lme4::lmer(score ~ arm + (1 | cl), balanced)))$vcov
  expect_equal(all$icc, variances[1] / sum(variances), tolerance = 1e-5)
})

test_that("totals and units of time change nothing", {
  describe <- function(...) {
    as.data.frame(hush(crt_describe(..., cluster = cl)))[c("k", "icc", "icc.high", "design_effect")]
  }
  totals <- aggregate(cbind(yes = bin, no = 1 - bin) ~ cl + arm, d, sum)
  expect_equal(describe(cbind(yes, no) ~ arm, totals), describe(bin ~ arm, d))
  expect_equal(describe(count ~ arm, d, time = t * 365), describe(count ~ arm, d, time = t))
})

test_that("matched k recovers the variation within pairs, whatever the effect", {
  withr::local_seed(1)
  k <- data.frame(pair = rep(1:3000, each = 2), arm = 0:1, t = 100)
  k$y <- rpois(6000, k$t * 0.5^k$arm * rgamma(3000, 4, 4)[k$pair] * rgamma(6000, 25, 25))
  table <- as.data.frame(crt_describe(y ~ arm, k, time = t, pair = pair))
  expect_equal(table$k[3], 0.2, tolerance = 0.05)
  expect_gt(table$k[1], 0.5)
})

test_that("a non-target group adds Ma's table, and advice that the variances bear out", {
  advise <- function(sd) {
    withr::local_seed(2)
    k <- data.frame(arm = rep(0:1, 200), p1 = runif(400, 30, 200))
    k$p0 <- k$p1 * runif(400, 0.5, 1.5)
    risk <- exp(rnorm(400, -1, sd))
    k <- transform(k, y1 = rpois(400, p1 * risk), y0 = rpois(400, p0 * risk))
    out <- crt_describe(y1 ~ arm, k, time = p1, ref_events = y0, ref_time = p0)
    expect_equal(
      out$moments$control[out$moments$statistic == "corr(y1, y0)"],
      with(k[k$arm == 0, ], cor(y1, y0))
    )
    se <- sapply(paste0("r", 1:5), function(name) numbers(fit_ratio(k, name))[1, 2])
    expect_lt(se[[out$best[["overall"]]]], 1.1 * min(se))
    out
  }
  expect_true(advise(0.02)$best[["overall"]] %in% c("r2", "r3"))
  expect_match(printed(advise(0.7)), "r5 should be the most precise")
})

test_that("skewed cluster summaries get a note on the ICC's interval", {
  expect_match(crt_describe(count ~ arm, make_trial(sd = 1), cl, time = t)$notes, "narrow")
})

test_that("effect sets the kind of outcome, and periods are pooled unless arms change", {
  describe <- function(data, ...) as.data.frame(hush(crt_describe(count ~ arm, data, "cl", ...)))
  expect_equal(describe(d, effect = "irr")$k, describe(d, time = 1)$k)
  two <- make_trial(periods = 2)
  expect_equal(describe(two, period = period), describe(two))
  crossover <- make_trial(periods = 2, crossover = TRUE)
  crossover <- make_trial(periods = 2, crossover = TRUE)
  described <- crt_describe(bin ~ arm, crossover, cl, period = period)
  expect_equal(as.data.frame(described)$clusters, c(12, 12, 24))
})

test_that("unknown arguments are refused", {
  expect_refusal(
    crt_describe(bin ~ arm, d, cluster = cl, stratum = st), "Unknown argument: `stratum`"
  )
})
