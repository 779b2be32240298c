# The options that mend hard trials, and the warnings that lead to them.

unequal_trial <- function(...) transform(make_trial(clusters = 16, ...), arm = +(cl %% 4 == 0))

test_that("variance = \"unequal\" is Welch's test, and with strata Bell and McCaffrey's", {
  d <- unequal_trial()
  welch <- t.test(value ~ arm, slow_clusters(d, "meand"))
  fit <- as.data.frame(fit_effect(clan, d, "meand", variance = "unequal"))
  expect_equal(
    c(fit$std.error, fit$df, fit$p.value), unname(c(welch$stderr, welch$parameter, welch$p.value))
  )
  three <- make_trial(clusters = 14, arms = 3)
  k <- slow_clusters(three, "rr")
  fit <- fit_effect(clan, three, "rr", variance = "unequal")
  expect_equal(as.data.frame(fit)$p.value[2], t.test(value ~ arm, k[k$arm != 1, ])$p.value)
  expect_equal(fit$overall$p.value, oneway.test(value ~ arm, k)$p.value)
  skip_if_not_installed("clubSandwich")
  model <- slow_stage_two(slow_clusters(d, "meand", strata = "st"))
  fit <- fit_effect(clan, d, "meand", strata = "st", variance = "unequal")
  expect_equal(vcov(fit)[[1]], clubSandwich::vcovCR(model, 1:16, "CR2")[2, 2])
})

test_that("a ratio's unequal df are Welch's, but no more than for arms that vary alike", {
  d <- data.frame(arm = rep(0:1, c(12, 4)), st = 1:2)
  df <- function(y, ...) df.residual(crtrest(y ~ arm, cbind(d, y), variance = "unequal", ...))
  relative <- function(y) y / ave(y, d$arm)
  wide <- c(31:42, 10, 30, 55, 90)
  expect_equal(df(wide), t.test(relative(wide) ~ d$arm)$parameter[[1]])
  narrow <- c(1:12 * 8, 40:43)
  expect_equal(df(narrow), (1 / 12 + 1 / 4)^2 / (1 / 12^2 / 11 + 1 / 4^2 / 3))
  expect_equal(df(narrow, strata = st), 2 * (1 / 6 + 1 / 2)^2 / (1 / 6^2 / 5 + 1 / 2^2))
})

test_that("adjust_clusters is a regression in stage two", {
  d <- make_trial(clusters = 14)
  for (effect in names(outcome_of)) {
    k <- slow_clusters(d, effect, ~ age + sex, "st")
    k$alt <- d$alt[match(k$cl, d$cl)]
    fit <- fit_effect(clan, d, effect, adjust = ~ age + sex, adjust_clusters = ~alt, strata = "st")
    expect_stage_two(fit, lm(value ~ arm + s + alt, k))
  }
})

test_that("the pull of cluster-level covariates warns, and the permutation is free of it", {
  d <- make_trial()
  expect_warning(
    fit <- clan(score ~ arm, d, cl, "meand", adjust = ~alt), "pull", class = "crtkit_interval"
  )
  test <- crt_permute(fit)
  expect_equal(coef(test)[[1]], coef(lm(score ~ arm + alt, d))[[2]], tolerance = 0.1)
  moved <- crt_permute(as_designed(update(fit, data = transform(d, score = score + 50 * arm))))
  expect_equal(c(coef(moved), confint(moved)) - 50, c(coef(test), confint(test)), tolerance = 1e-4)
})

test_that("a permutation test of `null` is the test of no effect once that is taken out", {
  d <- make_trial()
  p <- function(...) as.data.frame(crt_permute(...))$p.value
  for (adjust in list(NULL, ~alt)) {
    fit <- fit_effect(clan, d, "meand", adjust = adjust)
    expect_equal(p(fit, null = -0.4), p(as_designed(update(fit, I(score + 0.4 * arm) ~ .))))
  }
  fit <- fit_effect(clan, d, "irr")
  expect_equal(p(fit, null = 0.8), p(update(fit, time = t * 0.8^arm)))
  limits <- exp(confint(crt_permute(fit)))
  expect_true(p(fit, null = limits[1] * 1.001) > 0.05 && p(fit, null = limits[1] / 1.001) <= 0.05)
})

test_that("strata's ratios are pooled by their shares of the clusters", {
  d <- transform(make_trial(clusters = 20), st = cl > 8)
  plain <- function(...) {
    as.data.frame(crtrest(count ~ arm, d, t, cluster = cl, estimator = "r3", ...))[1, ]
  }
  each <- rbind(plain(subset = !st), plain(subset = st))
  pooled <- plain(strata = st)
  expect_equal(log(pooled$estimate), sum(c(0.4, 0.6) * log(each$estimate)))
  expect_equal(c(pooled$std.error^2, pooled$df), c(sum(c(0.4, 0.6)^2 * each$std.error^2), 16))
})

test_that("the robust variance of a linear mixed model is clubSandwich's CR3", {
  skip_if_not_installed("lme4")
  skip_if_not_installed("clubSandwich")
  d <- unequal_trial()
  fit <- fit_effect(crt_glmm, d, "meand", adjust = ~age, variance = "robust")
  peer <- clubSandwich::vcovCR(lme4::lmer(score ~ arm + age + (1 | cl), d), type = "CR3")
  expect_equal(vcov(fit)[[1]], peer[2, 2], tolerance = 1e-5)
  expect_equal(df.residual(fit), (1 / 12 + 1 / 4)^2 / (1 / 144 / 11 + 1 / 16 / 3))
})

test_that("matched sets are the GEE's units, and may hold more than two clusters", {
  d <- transform(make_trial(clusters = 18), set = (cl - 1) %/% 3, arm = +(cl %% 3 == 0))
  fit <- fit_effect(
    crt_gee, d, "irr", pair = "set", corstr = "independence", variance = "empirical"
  )
  model <- glm(count ~ arm + offset(log(t)), poisson, d, control = list(epsilon = 1e-12))
  scores <- rowsum(model.matrix(model) * (d$count - fitted(model)), d$set)
  expect_equal(
    coef_and_se(fit), c(coef(model)[[2]], sqrt(sum((scores %*% vcov(model))[, 2]^2))),
    tolerance = 1e-6
  )
  expect_equal(df.residual(fit), 5)
  expect_stage_two(
    fit_effect(clan, d, "irr", pair = "set"),
    slow_stage_two(slow_clusters(d, "irr", strata = "set"))
  )
  expect_same(
    fit_effect(crt_glmm, d, "irr", pair = "set"), fit_effect(crt_glmm, d, "irr", strata = "set")
  )
})

test_that("dispersion scales as a quasi-Poisson model does, and summary() warns of its lack", {
  d <- make_trial(size = 200, sd = 0)
  d$count <- withr::with_seed(1, rnbinom(nrow(d), 0.5, mu = 2 * d$t))
  plain <- expect_no_warning(crt_glmm(count ~ arm, d, cl, "irr", ~age, t))
  expect_warning(summary(plain), class = "crtkit_coefficients")
  fit <- expect_no_warning(update(plain, dispersion = TRUE))
  peer <- summary(glm(count ~ arm + age + offset(log(t)), quasipoisson, d))
  expect_equal(fit$components[["residual"]], peer$dispersion, tolerance = 0.02)
  expect_equal(fit$coefficients$std.error[2] / peer$coefficients[3, 2], 1, tolerance = 0.02)
  expect_equal(fit_effect(crt_gee, d, "irr", adjust = ~age)$coefficients$df[2], 10)
})

# The totals of 24 clusters in 3 strata, whose person-time has this `cv` within each arm.
stratified_totals <- function(cv) {
  d <- data.frame(cl = 1:24, arm = 0:1, st = 1:3, z = sin(1:24), v = cos(1:24))
  d$t <- 100 * (1 + cv * sqrt(23 / 24) * rep(c(-1, 1), each = 12))
  transform(d, y = rpois(24, 0.3 * t * exp(rnorm(24, 0, 0.4))))
}

test_that("a GEE's strata, cluster-level covariates and uneven weights count together", {
  withr::local_seed(1)
  fit <- function(cv, ...) crt_gee(y ~ arm, stratified_totals(cv), cl, "irr", time = t, ...)
  for (quiet in list(
    fit(0, strata = st), fit(0, adjust = ~ z + v), fit(0.55), fit(0.55, variance = "mbn"),
    fit(0.7, strata = st, adjust = ~ z + v, variance = "md")
  )) {
    expect_length(risk_ids(quiet), 0)
  }
  expect_risk(fit(0, strata = st, adjust = ~ z + v), "gee_leverage", "remark")
  expect_risk(fit(0.55, strata = st), "gee_leverage", "remark")
  expect_risk(fit(0.55, adjust = ~ z + v), "gee_leverage", "remark")
  expect_risk(fit(0.55, variance = "kc"), "uneven_weights", "remark")
  expect_risk(fit(0.7, variance = "mbn"), "uneven_weights", "remark")
  expect_risk(fit(0, strata = (cl - 1) %/% 6), "gee_strata")
})

test_that("where those add up, the GEE covers under 93% and the advised variance does not", {
  withr::local_seed(1)
  covers <- rowMeans(replicate(1000, {
    fit <- hush(crt_gee(y ~ arm, stratified_totals(0.55), cl, "irr", ~ z + v, t, st))
    with(fit$variances, stats::setNames(p.value > 0.05, method))
  }))
  expect_lt(covers[["gee-fg"]], 0.93)
  expect_true(covers[["gee-md"]] >= 0.93 && covers[["gee-md"]] <= 0.98)
})

test_that("very skewed rates have a remark where means are compared, and few events do not", {
  withr::local_seed(1)
  totals <- function(sd, events) {
    d <- data.frame(cl = 1:24, arm = 0:1, t = 1)
    transform(d, y = rpois(24, events * exp(rnorm(24, 0, sd))))
  }
  d <- totals(1.3, 30)
  sd <- sqrt(sigma(lm(log(y + 0.5) ~ arm, d))^2 - mean(1 / (d$y + 0.5)))
  estimand <- function(fit) remedy_for(fit, "skewed_rates")$estimand %||% "participant"
  by_clan <- function(d, ...) clan(y ~ arm, d, cl, "irr", time = t, ...)
  fits <- hush(list(
    crtrest(y ~ arm, d, t, estimator = "r3"), crtrest(y ~ arm, d, t * 365, estimator = "r2"),
    crt_gee(y ~ arm, d, cl, "irr", time = t), by_clan(d, average = "arithmetic"),
    by_clan(d, average = "arithmetic", weights = "size")
  ))
  for (fit in fits) expect_match(printed(crt_check(fit)), sprintf("SD %.2f on the log scale", sd))
  expect_equal(vapply(fits, estimand, "") == "cluster", c(FALSE, TRUE, FALSE, TRUE, FALSE))
  expect_risk(crt_gee(y ~ arm, d[-c(1, 3), ], cl, "irr", time = t), "skewed_rates", "remark")
  expect_length(risk_ids(by_clan(transform(d, y = y + 1))), 0)
  expect_length(risk_ids(crt_marginal(y ~ arm, d, cl, "irr", time = t)), 0)
  warns <- function(...) {
    ids <- function() risk_ids(crtrest(y ~ arm, totals(...), t, estimator = "r3"))
    mean(replicate(200, "skewed_rates" %in% ids()))
  }
  expect_gt(warns(1, 30), 0.85)
  expect_lt(warns(0.5, 30), 0.02)
  expect_lt(warns(0.25, 3), 0.02)
})

test_that("a GEE warns where its test finds that the effect depends on size", {
  withr::local_seed(1)
  warns <- function(clusters, sizes, effect = function(n) 0, pair = NULL) {
    mean(replicate(100, {
      n <- sizes(clusters)
      k <- data.frame(cl = seq_along(n), arm = 0:1, set = (seq_along(n) + 1) %/% 2)
      k$mean <- rnorm(clusters, 0, 0.25) + k$arm * effect(n) +
        length(pair) * rnorm(clusters, 0, 0.4)[k$set]
      d <- k[rep(k$cl, n), ]
      d$y <- d$mean + rnorm(nrow(d))
      "warning" %in% names(hush(crt_gee(y ~ arm, d, cl, "meand", pair = !!pair))$notes)
    }))
  }
  either <- function(sizes) function(clusters) sample(sizes, clusters, TRUE)
  usual <- function(clusters) ceiling(rlnorm(clusters, 3.3, 0.45))
  by_chance <- qbinom(0.999, 100, risks$informative_size$limits$alpha) / 100
  expect_gt(warns(20, either(c(20, 100)), function(n) 0.6 * (n == 20)), 2 * by_chance)
  expect_gt(warns(60, either(c(40, 80)), function(n) 0.6 * (n == 40)), 0.85)
  expect_lt(warns(20, either(c(40, 80))), by_chance)
  expect_lt(warns(16, usual, pair = "set"), by_chance)
})

test_that("the test of an effect that changes with size is lm()'s, where it can be made", {
  d <- make_trial(clusters = 18, arms = 3)
  p <- function(d) {
    fit <- hush(crt_gee(score ~ arm, d, cl, "meand", strata = st))
    trial <- unnoted(replan_with(plan_gee)(fit))$trial
    size_effect_p(trial, "identity", 0.1)
  }
  k <- transform(aggregate(score ~ cl + arm + st, d, mean), n = tabulate(d$cl)[cl])
  model <- lm(score ~ st + factor(arm) * n, k, weights = n / (1 + (n - 1) * 0.1))
  expect_equal(p(d), anova(model)["factor(arm):n", "Pr(>F)"])
  expect_true(is.na(p(make_trial(equal = TRUE))))
  expect_true(is.na(p(make_trial(clusters = 4))))
})

test_that("a GEE has a remark on a large shift by its weights", {
  fit <- function(seed) hush(crt_gee(score ~ arm, make_trial(seed, sd = 0.5), cl, "meand"))
  fits <- lapply(1:60, fit)
  gap <- vapply(fits, function(one) {
    abs(coef(one) - coef(hush(update(one, corstr = "independence")))) / sqrt(c(vcov(one)))
  }, 0)
  said <- vapply(fits, function(one) "size_weights" %in% risk_ids(one), TRUE)
  expect_gt(sum(said), 0)
  expect_equal(said, gap > 0.5)
})

test_that("a matched GEE is judged by its sets' weights, not by its clusters'", {
  k <- data.frame(cl = 1:16, arm = 0:1, set = rep(1:8, each = 2))
  k$noise <- c(0.8, 1, 1.3, 0.9, 1.1, 1, 0.7, 1.2)
  fit <- function(t) crt_gee(round(t * noise) ~ arm, cbind(k, t), cl, "irr", time = t, pair = set)
  expect_length(risk_ids(fit(rep(c(20, 200, 200, 20), 4))), 0)
  expect_risk(fit(rep(c(20, 20, 200, 200), 4)), "uneven_weights", "remark")
})

test_that("each estimand says what it is conditional on", {
  d <- make_trial()
  says <- function(...) fit_effect(...)$estimand$text
  expect_match(says(crt_gee, d, "or", adjust = ~age), "conditional on the covariates.*cluster size")
  expect_equal(
    says(crt_gee, d, "or", corstr = "independence"), "population-averaged (marginal) effect"
  )
  expect_match(says(clan, d, "rr", weights = "size"), "geometric")
})

test_that("strata are absorbed, so there may be over 500, and the fit is that of indicators", {
  equal <- make_trial(clusters = 1100, size = 4, equal = TRUE)
  difference <- coef(lm(score ~ arm, equal))[[2]]
  d <- make_trial(clusters = 16)
  for (analysis in list(crt_glmm, crt_gee)) {
    expect_equal(coef(fit_effect(analysis, equal, "meand", strata = "pair"))[[1]], difference)
    absorbed <- fit_effect(analysis, d, "irr", strata = "pair")
    expect_same(absorbed, fit_effect(analysis, d, "irr", adjust = ~ factor(pair)), 1e-6)
  }
})
