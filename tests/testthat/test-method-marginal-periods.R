# Standardisation over several periods.

over_time <- function(d, effect, ...) fit_effect(crt_marginal, d, effect, period = "period", ...)

with_baseline_survey <- function(d) transform(d, arm = arm * (period > 1))

test_that("the figures are those of an independent implementation", {
  w <- outside_data("sw_data_example.csv")
  figures <- function(...) {
    fit <- crt_marginal(...)
    c(coef_and_se(fit), df.residual(fit))
  }
  expect_printed(
    figures(outcome_cont ~ trt, w, cluster, "meand", period = period),
    c(".04910951", ".1282745", "12")
  )
  expect_printed(
    figures(outcome_bin ~ trt, w, cluster, "or", period = period), c("-.1739132", ".1516110", "12")
  )
  h <- transform(outside_data("hhn.csv"), y = smoking_screened_num, n = smoking_screened_denom)
  expect_printed(
    figures(cbind(y, n - y) ~ I(phase > 0), h, site_id, "or", period = quarter),
    c("-.02445916", ".1569990", "213")
  )
  bench <- bench_sources("scenarios.R", "population.R")
  d <- withr::with_seed(1, bench$g_periods("base", 2, 6, d = 0.5, r = 0.8))
  expect_printed(figures(y ~ arm, d, cl, "meand", period = per), c(".5640198", ".1978850", "9"))
  d <- withr::with_seed(1, bench$draw_trial(20)$generate())
  expect_printed(
    figures(y ~ arm, d, cl, "irr", time = t, period = per), c("-.3679983", ".1467517", "44")
  )
})

test_that("every design agrees with glm(), with covariates and several arms", {
  designs <- list(
    make_trial(periods = 3, size = 10), with_baseline_survey(make_trial(periods = 3, size = 10)),
    with_baseline_survey(make_trial(periods = 2, arms = 3)), make_wedge(size = 12),
    subset(make_wedge(clusters = 12, size = 12), (cl + period) %% 5 > 0)
  )
  for (effect in c("meand", "or", "irr")) {
    for (d in designs) {
      expect_equal(
        coef_and_se(over_time(d, effect, adjust = ~ age + alt)),
        slow_periods(d, effect, c("age", "alt")), tolerance = 1e-6
      )
    }
    d <- make_trial(periods = 3, arms = 3, crossover = TRUE)[-(1:7), ]
    expect_equal(
      coef_and_se(over_time(d, effect, adjust = ~age)),
      slow_periods(d, effect, "age", crossover = TRUE), tolerance = 1e-6
    )
  }
})

test_that("a period that loses an arm drops out of the jackknife", {
  d <- make_wedge(clusters = 6, periods = 7, size = 25)
  for (effect in c("meand", "rr", "irr")) {
    expect_equal(
      coef_and_se(over_time(d, effect, adjust = ~age, strata = "st")),
      slow_periods(d, effect, c("age", "st")), tolerance = 1e-6
    )
  }
  expect_refusal(over_time(d[d$cl <= 3, ], "meand"), "no period has two clusters")
})

test_that("a baseline is one covariate, of the cluster or of the person", {
  d <- transform(make_wedge(clusters = 12, periods = 2), arm = cl %% 2)
  d <- d[-c(1, 4, 30), ]
  wide <- function(...) {
    d$before <- ave(
      ifelse(d$period == 1, d$score, NA), ..., FUN = function(x) mean(x, na.rm = TRUE)
    )
    d$before[is.na(d$before)] <- mean(d$before[!duplicated(paste(...))], na.rm = TRUE)
    d[d$period == 2, ]
  }
  for (design in list(NULL, list(strata = "st"), list(pair = "pair"))) {
    for (estimand in estimand_choices) {
      fit <- function(d, ...) {
        do.call(fit_effect, c(list(crt_marginal, d, "meand", estimand = estimand, ...), design))
      }
      expect_same(fit(d, period = "period", baseline = 1), fit(wide(d$cl), adjust = ~before))
      expect_same(
        fit(d, period = "period", baseline = 1, person = "id"),
        fit(wide(d$cl, d$id), adjust = ~before)
      )
    }
  }
  d$score[d$period == 2 & d$id == 2 - d$arm & d$cl > 3] <- NA
  expect_same(
    over_time(d, "meand", baseline = 1, missing_by = ~age),
    fit_effect(crt_marginal, wide(d$cl), "meand", adjust = ~before, missing_by = ~age)
  )
})

test_that("a baseline with no events adds nothing", {
  d <- with_baseline_survey(make_trial(periods = 2, equal = TRUE))
  d$bin[d$period == 1] <- 0
  expect_equal(
    coef_and_se(over_time(d, "rr")),
    coef_and_se(fit_effect(crt_marginal, d[d$period == 2, ], "rr")),
    tolerance = 1e-7
  )
})

test_that("weights for missing outcomes recover a wedge's effect", {
  d <- make_wedge(clusters = 12, size = 400)
  d$score <- d$score + d$age / 4
  gaps <- withr::with_seed(1, runif(nrow(d)) < plogis((d$age - 30) / 8 * (2 * d$arm - 1) - 1))
  lost <- transform(d, score = ifelse(gaps, NA, score))
  bias <- function(...) coef(hush(over_time(lost, "meand", ...))) - coef(over_time(d, "meand"))
  expect_gt(abs(bias()), 0.8)
  expect_lt(abs(bias(missing_by = ~age)), 0.1)
})

test_that("a crossover is free of the clusters' own levels, and its df are its sequences'", {
  d <- make_trial(periods = 2, crossover = TRUE)[-(1:20), ]
  d <- d[!d$cl %in% c(2, 4), ]
  for (estimand in estimand_choices) {
    fit <- over_time(d, "meand", estimand = estimand)
    expect_same(update(fit, score + 50 * sin(cl) ~ .), fit, 1e-8)
  }
  expect_equal(df.residual(fit), (1 / 6 + 1 / 4)^2 / (1 / 180 + 1 / 48))
})

test_that("the average cluster counts each once, and steps stand in for refits", {
  d <- make_trial(periods = 2)
  means <- with(d, tapply(tapply(score, cl, mean), tapply(arm, cl, mean), mean))
  expect_equal(unname(coef(over_time(d, "meand", estimand = "cluster"))), means[[2]] - means[[1]])
  fit <- over_time(make_wedge(clusters = 90, size = 8), "or", adjust = ~age)
  again <- replan_with(plan_marginal)(fit)
  stepped <- standardised_means(again$trial, again$plan, most_refits = 10L)$means
  variance <- jackknife(marginal_values(again$trial, stepped, "participant", "or"))$variance
  expect_equal(sqrt(c(variance)), coef_and_se(fit)[2], tolerance = 0.01)
})

test_that("row order, ids, units and swapped arms change nothing", {
  for (d in list(make_wedge(size = 10), make_trial(periods = 2, crossover = TRUE))) {
    fit <- over_time(d, "irr", adjust = ~age)
    other <- transform(d, cl = paste0("c", 20 - cl), t = t * 365, period = period + 2000)
    expect_same(update(fit, data = other[rev(seq_len(nrow(d))), ]), fit, 1e-7)
  }
  expect_equal(coef_and_se(update(fit, control = 1)), coef_and_se(fit) * c(-1, 1), tolerance = 1e-7)
})

test_that("a wedge says which effect it has", {
  fit <- over_time(make_wedge(), "meand")
  expect_snapshot(fit)
  expect_match(crt_methods_text(fit)[1], "during the rollout")
})

test_that("`exposure` averages the times that it names, and needs their controls", {
  w <- growing_wedge(1:7, 2:6)
  for (analysis in list(crt_glmm, crt_gee)) {
    all <- hush(analysis(y ~ arm, w, cl, "meand", period = p, timing = "exposure", variance = if (
      identical(analysis, crt_gee)
    ) "md"))
    for (times in list(1, 2:4, c(4, 1))) {
      fit <- hush(update(all, exposure = times))
      expect_equal(unname(coef(fit)), mean(all$by_time$estimate[times]), tolerance = 1e-6)
      expect_equal(fit$by_time, all$by_time, tolerance = 1e-5)
    }
    expect_equal(
      numbers(hush(update(all, exposure = 3)))[2], all$by_time$std.error[3], tolerance = 1e-5
    )
    expect_match(printed(fit), "mean over periods 1 and 4 since the switch")
    expect_refusal(update(all, exposure = 4:5), "time 5 since the switch")
    expect_refusal(update(all, exposure = 1.5), "times since the switch")
    expect_refusal(analysis(y ~ arm, w, cl, "meand", exposure = since), "follow-up as `time`")
  }
  expect_equal(as.data.frame(crt_compare(fit, "gee-md"))$estimate, unname(coef(fit)))
})

test_that("rows that are alike give the same fit whether or not they can be pooled", {
  for (d in list(make_wedge(size = 30), make_trial(periods = 4, crossover = TRUE), make_trial())) {
    d$male <- +(d$sex == "m")
    d$nearly <- d$male + 1e-12 * seq_len(nrow(d)) / nrow(d)
    for (effect in c("rr", "irr", "meand")) {
      fit <- function(by) fit_effect(crt_marginal, d, effect, adjust = by, period = "period")
      expect_same(fit(~male), fit(~nearly), 1e-7)
    }
  }
})
