test_that("matched pairs give the paired t test", {
  d <- make_trial()
  for (effect in names(outcome_of)) {
    k <- slow_clusters(d, effect)
    test <- t.test(k$value[k$arm == 1], k$value[k$arm == 0], paired = TRUE)
    fit <- fit_effect(clan, d, effect, pair = "pair")
    expect_equal(c(confint(fit), as.data.frame(fit)$p.value), c(test$conf.int, test$p.value))
  }
})

test_that("size weights give HC2 and Bell-McCaffrey's df, as estimatr and clubSandwich do", {
  skip_if_not_installed("clubSandwich")
  skip_if_not_installed("estimatr")
  for (strata in list(NULL, "st")) {
    for (arms in 2:3) {
      d <- make_trial(4, clusters = 14, arms = arms)
      k <- slow_clusters(d, "irr", strata = strata)
      model <- slow_stage_two(k, k$n)
      fit <- hush(fit_effect(clan, d, "irr", weights = "size", strata = strata, control = 0))
      v <- clubSandwich::vcovCR(model, k$cl, "CR2", inverse_var = TRUE)
      peer <- clubSandwich::coef_test(model, v)[2:arms, ]
      expect_equal(
        numbers(fit)[, 1:3], c(exp(peer$beta), peer$SE, peer$df_Satt), ignore_attr = TRUE
      )
      robust <- estimatr::lm_robust(formula(model), k, weights = n, se_type = "HC2")
      expect_equal(numbers(fit)[, 2], unname(robust$std.error[2:arms]))
    }
    all <- clubSandwich::Wald_test(model, clubSandwich::constrain_zero(2:3), v, test = "HTZ")
    expect_equal(unlist(fit$overall), c(all$Fstat, 2, all$df_denom, all$p_val), ignore_attr = TRUE)
  }
  expect_match(printed(fit), "average participant")
})

test_that("variance weights come from the ANOVA ICC", {
  d <- make_trial(5)
  for (effect in c("rd", "meand")) {
    k <- slow_clusters(d, effect)
    squares <- anova(lm(d[[outcome_of[[effect]]]] ~ arm + factor(cl), d))$`Mean Sq`
    m0 <- (sum(k$n) - sum(tapply(k$n^2, k$arm, sum) / tapply(k$n, k$arm, sum))) / 10
    icc <- max(0, (squares[2] - squares[3]) / (squares[2] + (m0 - 1) * squares[3]))
    fit <- hush(fit_effect(clan, d, effect, weights = "variance"))
    expect_stage_two(fit, slow_stage_two(k, k$n / (1 + (k$n - 1) * icc)))
  }
  expect_gt(icc, 0)
})

test_that("arithmetic averages are r2 and r3", {
  d <- make_trial()
  ratio <- function(name) numbers(crtrest(count ~ arm, d, time = t, cluster = cl, estimator = name))
  expect_equal(numbers(fit_effect(clan, d, "irr", average = "arithmetic"))[1, ], ratio("r2")[1, ])
  sized <- hush(fit_effect(clan, d, "irr", average = "arithmetic", weights = "size"))
  expect_equal(numbers(sized)[1], ratio("r3")[1])
})

test_that("with strata and covariates they are a quasi-likelihood glm with HC2", {
  skip_if_not_installed("sandwich")
  d <- make_trial(6)
  control <- list(epsilon = 1e-14)
  for (weights in c("equal", "size")) {
    for (effect in c("irr", "or")) {
      k <- slow_clusters(d, effect, ~ age + sex, "st")
      k$w <- if (weights == "size") k$n else 1
      peer <- if (effect == "irr") {
        glm(y / e ~ arm + s, quasipoisson, k, weights = w, control = control)
      } else {
        glm(
          y / n ~ arm + s + offset(qlogis(e / n)), quasibinomial, k, weights = w, control = control
        )
      }
      fit <- hush(fit_effect(
        clan, d, effect,
        adjust = ~ age + sex, strata = "st", average = "arithmetic", weights = weights
      ))
      expected <- c(coef(peer)[[2]], sandwich::vcovHC(peer, "HC2")[2, 2])
      expect_equal(unname(c(coef(fit), vcov(fit))), expected, tolerance = 1e-7)
    }
  }
})

test_that("three arms are each compared with control, and tested together", {
  d <- make_trial(arms = 3)
  fit <- fit_effect(clan, d, "rr", adjust = ~age, strata = "st", control = 0)
  model <- slow_stage_two(slow_clusters(d, "rr", ~age, "st"))
  expect_stage_two(fit, model)
  expect_equal(vcov(fit), vcov(model)[2:3, 2:3], ignore_attr = TRUE, tolerance = 1e-7)
  expect_equal(glance(fit)$p.value, drop1(model, test = "F")$`Pr(>F)`[2], tolerance = 1e-7)
  expect_equal(as_designed(update(fit, control = 2))$overall, fit$overall)
  expect_match(printed(fit), "Test of all arms: F\\(2, 8\\)")
})

test_that("parallel periods are pooled, with period in stage one", {
  d <- make_trial(periods = 3)
  d <- d[!(d$cl == 2 & d$period == 3), ]
  fit <- fit_effect(clan, d, "irr", period = "period")
  expect_stage_two(fit, slow_stage_two(slow_clusters(d, "irr", ~ factor(period))))
})

test_that("a crossover has cluster and period effects on cluster-period summaries", {
  d <- make_trial(clusters = 9, periods = 2, crossover = TRUE)
  d$rain <- sin(d$cl * 3 + d$period^2)
  slow <- function(effect, adjust = NULL, data = d) {
    lm(value ~ arm + factor(cl) + period, slow_clusters(
      data, effect, adjust, by = c("cl", "period")
    ))
  }
  for (effect in names(outcome_of)) {
    expect_stage_two(fit_effect(clan, d, effect, period = "period"), slow(effect))
  }
  fit <- fit_effect(clan, d, "irr", period = "period", adjust = ~ age + alt + rain)
  expect_stage_two(fit, slow("irr", ~ age + alt + rain + period), lost = 1)
  partial <- d[!(d$cl == 2 & d$period == 1), ]
  expect_warning(
    fit <- fit_effect(clan, partial, "rd", period = "period"), "cluster 2, with only one"
  )
  expect_stage_two(fit, slow("rd", data = partial))
})

test_that("designs that cluster summaries cannot analyse are refused with the reason", {
  d <- make_trial(periods = 2, crossover = TRUE)
  fit <- function(data, ...) fit_effect(clan, data, "irr", period = "period", ...)
  expect_refusal(fit(d[d$cl %% 2 == 0, ]), "same order")
  expect_refusal(fit(make_trial(arms = 3, periods = 3, crossover = TRUE)), "takes two arms")
  expect_refusal(fit(d, weights = "size"), "equal weights")
  expect_refusal(fit_effect(clan, d, "irr"), "A crossover needs `period`")
})
