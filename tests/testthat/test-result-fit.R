d <- make_trial()

test_that("the accessors hold the headline result on the analysis scale", {
  fit <- crtrest(count ~ arm, d, time = t, cluster = cl, estimator = "r3")
  table <- as.data.frame(fit)
  expect_s3_class(fit, "crt_fit")
  expect_named(table, c(
    "term", "method", "effect", "estimate", "std.error", "statistic", "df", "p.value", "conf.low",
    "conf.high"
  ))
  expect_equal(coef(fit), c(arm = log(table$estimate[3])))
  expect_equal(vcov(fit), matrix(table$std.error[3]^2, dimnames = list("arm", "arm")))
  expect_equal(exp(c(confint(fit))), c(table$conf.low[3], table$conf.high[3]))
  expect_equal(tidy(fit)$estimate, unname(coef(fit)))
  expect_equal(
    tidy(fit, exponentiate = TRUE, conf.int = TRUE), table[3, -(2:3)], ignore_attr = TRUE
  )
  expect_equal(c(nobs(fit), df.residual(fit), glance(fit)$clusters), c(nrow(d), 10, 12))
  difference <- fit_effect(clan, d, "rd")
  expect_equal(tidy(difference, exponentiate = TRUE), tidy(difference))
})

test_that("a fit is whole after saveRDS(), and never looks its data up again", {
  make <- function() {
    local_data <- d
    ballast <- runif(1e6)
    limit <- 25
    clan(
      bin ~ arm, local_data, cluster = cl, effect = "rr", adjust = ~ I(age > limit),
      subset = age > limit - 5
    )
  }
  path <- withr::local_tempfile()
  saveRDS(make(), path)
  expect_lt(file.size(path), 1e5)
  fit <- readRDS(path)
  limit <- 99
  expect_same(fit, make())
  direct <- clan(
    bin ~ arm, d[d$age > 20, ], cluster = cl, effect = "or", adjust = ~ I(age > 25) + sex
  )
  expect_same(update(fit, effect = "or", adjust = ~ . + sex), direct)
})

test_that("update() changes the formula, the data and the columns", {
  fit <- fit_effect(clan, d, "rr", strata = "st")
  other <- make_trial(2)
  expect_same(update(fit, data = other, strata = NULL), fit_effect(clan, other, "rr"))
  expect_same(update(fit, score ~ ., effect = "meand"), fit_effect(clan, d, "meand", strata = "st"))
  expect_same(update(fit, strata = pair), fit_effect(clan, d, "rr", pair = "pair"))
  expect_refusal(update(fit, estimator = "r1"), "named arguments of clan")
})

test_that("changing a data.table in place leaves its fit alone", {
  skip_if_not_installed("data.table")
  table <- data.table::as.data.table(d)
  fit <- fit_effect(clan, table, "rr")
  data.table::set(table, 1:20, "bin", 1L)
  expect_same(update(fit), fit)
})

test_that("the printouts say what was compared, and how", {
  expect_snapshot(crtrest(y1 ~ group, matched_pairs, ref_events = y0, pair = pair))
  expect_snapshot(summary(clan(episodes ~ arm, malaria,
    cluster = village, effect = "ird", time = years, per = 100, adjust = ~age, strata = zone,
    adjust_clusters = ~river_km
  )))
})
