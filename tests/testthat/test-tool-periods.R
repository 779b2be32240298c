# The tools, in trials with several periods.

test_that("whole sequences are permuted, and each allocation is refitted", {
  d <- make_wedge(clusters = 6)
  orders <- all_orders(1:6 %% 3 + 1)
  expect_equal(dim(unique(orders, MARGIN = 2)), c(6, 90))
  models <- list(
    clan, function(...) crt_glmm(..., random = "both", timing = "exposure"),
    function(...) crt_gee(..., corstr = "independence")
  )
  for (model in models) {
    fit <- hush(fit_effect(model, d, "meand", period = "period"))
    p_value <- function(null) {
      d$score <- d$score - null * d$arm
      estimate <- function(start) {
        coef(hush(update(fit, data = transform(d, arm = +(period > start[cl])))))
      }
      mean(abs(apply(orders, 2, estimate)) >= abs(estimate(1:6 %% 3 + 1)) - 1e-6)
    }
    test <- hush(crt_permute(update(fit, level = 0.8), null = 0.5))
    expect_true(test$exact && test$allocations == 90)
    expect_equal(as.data.frame(test)$p.value, p_value(0.5))
  }
  upper <- confint(test)[2]
  expect_true(p_value(upper - 1e-3) > 0.2 && p_value(upper + 1e-3) <= 0.2)
  expect_match(
    paste(crt_methods_text(test), collapse = " "), "estimating equations.*whole sequences"
  )
})

test_that("a model of a balanced parallel trial is permuted as clan() is", {
  d <- make_trial(equal = TRUE)
  test <- function(analysis, ...) crt_permute(fit_effect(analysis, d, "meand", strata = "st"), ...)
  expect_same(test(crt_glmm), test(clan), 1e-5)
  rows <- rbind(d$arm[match(1:12, d$cl)], all_allocations(rep(0:1, 6))[seq(5, 900, 9), ])
  expect_same(test(crt_gee, allocations = rows), test(crt_glmm, allocations = rows), 1e-5)
  drawn <- test(crt_gee, n = 200, seed = 1)
  expect_true(!drawn$exact && drawn$allocations == 201)
})

test_that("designs have the schedule and the correlations that they state", {
  schedule <- rbind(c(0, 1, NA), c(0, 0, 1))
  d <- simulate(crt_design(2, 1, 1, 0.5, schedule = schedule), seed = 1)[[1]]
  expect_equal(unname(tapply(d$arm, d[c("cluster", "period")], mean)), schedule[c(1, 1, 2, 2), ])
  lagged <- function(..., baseline = 0, effect = 0, outcome = "continuous") {
    d <- simulate(crt_design(5000, 1, baseline, effect, outcome, periods = 3, ...), seed = 1)[[1]]
    y <- matrix(d$y, ncol = 3, byrow = TRUE)
    c(mean(y), cor(y)[1, 2:3])
  }
  expect_lt(max(abs(lagged(cluster_sd = 1, sd = 0.01, cac = 0.6) - c(0, 0.6, 0.6))), 0.03)
  expect_lt(
    max(abs(lagged(cluster_sd = 1, sd = 0.01, cac = 0.6, decay = TRUE) - c(0, 0.6, 0.36))), 0.03
  )
  expect_lt(max(abs(lagged(iac = 0.4) - c(0, 0.4, 0.4))), 0.03)
  risks <- lagged(iac = 0.5, baseline = 0.5, effect = 1, outcome = "binary")
  expect_lt(max(abs(risks - c(1 / 2, 1 / 3, 1 / 3))), 0.03)
  expect_lt(abs(lagged(iac = 0.5, baseline = 2, effect = 1, outcome = "rate")[1] - 2), 0.05)
  expect_refusal(crt_design(2, 5, 1, 0.5, schedule = rbind(0:1, 0:1)), "no period in which")
})

test_that("a study's methods are the analyses of its trials", {
  wedge <- crt_design(
    3, 10, 1, 0.6, cluster_sd = 0.4, periods = 4, schedule = "wedge",
    cac = 0.7, iac = 0.3, rerandomise = TRUE
  )
  run <- function(analysis, ...) {
    function(d) analysis(y ~ arm, d, cluster, "irr", time = time, period = period, ...)
  }
  pairs <- list(
    "clan", run(clan), list("glmm-robust", random = "decay"), run(crt_glmm, random = "decay"),
    list("gee-md", corstr = "nested", timing = "exposure"),
    run(crt_gee, corstr = "nested", timing = "exposure", variance = "md")
  )
  for (design in list(wedge, update(wedge, schedule = "baseline", clusters = 5))) {
    rows <- as.data.frame(crt_study(
      design, pairs, 6, seed = 1
    ))[c("bias", "rmse", "coverage", "power", "failed")]
    expect_equal(rows[c(1, 3, 5), ], rows[c(2, 4, 6), ], tolerance = 1e-4, ignore_attr = TRUE)
  }
})

test_that("wedges and baselines can be calibrated, compared, split and drawn", {
  d <- make_wedge(size = 12)
  withr::local_pdf(NULL)
  fits <- hush(list(
    fit_effect(
      crt_glmm, d[d$cl != 3 | d$period != 2, ], "irr", period = "period",
      random = "both", timing = "exposure"
    ),
    fit_effect(clan, make_trial(periods = 2), "meand", period = "period", baseline = 1)
  ))
  for (fit in fits) {
    own <- as.data.frame(fit)
    check <- as.data.frame(crt_calibrate(fit, own$method, 400, seed = 1))
    expect_lt(max(abs(check$type1 - 0.045), check$failed), 0.04)
    compared <- as.data.frame(hush(crt_compare(fit, c("clan", "glmm-robust", "gee-md"))))
    expect_equal(compared$std.error[compared$method == own$method], own$std.error)
    expect_equal(
      as.data.frame(hush(crt_subgroups(fit, sex)))$estimate[1],
      as.data.frame(hush(update(fit, subset = sex == "f")))$estimate
    )
    for (type in list(NULL, "time", "schedule", "clusters")) expect_silent(plot(fit, type = type))
  }
  expect_refusal(plot(fits[[2]], type = "effect"), "type")
})
