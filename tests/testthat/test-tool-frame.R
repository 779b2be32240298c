d <- make_trial()

test_that("the model frame has the rows that were analysed, and the matrix the fit's terms", {
  d$age[2] <- NA
  d$group <- c("Control", "Nets")[d$arm + 1]
  fit <- crt_gee(count ~ group, d, cl, "irr", ~ log(age), t)
  frame <- model.frame(fit)
  expect_equal(formula(fit), count ~ group, ignore_formula_env = TRUE)
  expect_equal(names(frame), c("count", "group", "log(age)", "(cluster)", "(time)"))
  expect_equal(frame$`log(age)`, log(d$age[-2]))
  expect_equal(rownames(frame)[1:2], c("1", "3"))
  expect_equal(model.matrix(fit)[, names(coef(fit))], d$arm[-2], ignore_attr = TRUE)
  counts <- model.frame(clan(cbind(know, n - know) ~ arm, mkv_counts, community, "rr"))
  expect_equal(counts[[1]] * counts$`(weights)`, mkv_counts$know)
})

test_that("a GEE's fitted values and residuals are those of glm()", {
  formulas <- list(
    irr = count ~ arm + age + st + offset(log(t)), or = bin ~ arm + age + st,
    meand = score ~ arm + age + st
  )
  for (effect in names(formulas)) {
    fit <- fit_effect(crt_gee, d, effect, adjust = ~age, strata = "st", corstr = "independence")
    peer <- glm(formulas[[effect]], switch(effect, irr = poisson, or = binomial, gaussian), d)
    expect_equal(fitted(fit), fitted(peer), tolerance = 1e-7)
    expect_equal(residuals(fit), residuals(peer, "response"), tolerance = 1e-6)
  }
})

test_that("a mixed model's are lme4's with no random effects, and Cox's are survival's", {
  skip_if_not_installed("lme4")
  skip_if_not_installed("survival")
  peer <- lme4::lmer(score ~ arm + age + (1 | cl), d)
  fit <- fit_effect(crt_glmm, d, "meand", adjust = ~age)
  expect_equal(fitted(fit), predict(peer, re.form = NA), tolerance = 1e-6)
  expect_equal(
    residuals(crt_cox(survival::Surv(t, bin) ~ arm, d, cl, ~age)),
    residuals(survival::coxph(survival::Surv(t, bin) ~ arm + age, d)), tolerance = 1e-6
  )
})

test_that("clan()'s residuals are stage two's", {
  fit <- fit_effect(clan, d, "irr", strata = "st")
  peer <- lm(log(summary) ~ arm + stratum, crt_clusters(fit))
  expect_equal(residuals(fit, "link"), residuals(peer))
  expect_equal(fitted(fit), exp(fitted(peer)))
})

test_that("every fit's fitted values and residuals add up to its outcomes", {
  for (fit in Filter(function(x) inherits(x, "crt_fit"), all_results())) {
    outcome <- if (inherits(fit, "crt_glmm")) model.frame(fit)[[1]] else crt_clusters(fit)$summary
    expect_equal(fitted(fit) + residuals(fit), outcome, ignore_attr = TRUE)
  }
})
