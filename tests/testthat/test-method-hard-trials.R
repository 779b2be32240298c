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

test_that("dispersion scales as a quasi-Poisson model does, and its lack warns", {
  d <- make_trial(size = 200, sd = 0)
  d$count <- withr::with_seed(1, rnbinom(nrow(d), 0.5, mu = 2 * d$t))
  expect_warning(
    plain <- crt_glmm(count ~ arm, d, cl, "irr", ~age, t), class = "crtkit_coefficients"
  )
  fit <- expect_no_warning(update(plain, dispersion = TRUE))
  peer <- summary(glm(count ~ arm + age + offset(log(t)), quasipoisson, d))
  expect_equal(fit$components[["residual"]], peer$dispersion, tolerance = 0.02)
  expect_equal(fit$coefficients$std.error[2] / peer$coefficients[3, 2], 1, tolerance = 0.02)
  expect_equal(fit_effect(crt_gee, d, "irr", adjust = ~age)$coefficients$df[2], 10)
})

test_that("unequal arms warn in each analysis that needs it, and balanced trials in none", {
  ratio <- function(effect, ...) crtrest(...)
  for (analysis in list(clan, crt_glmm, crt_gee, ratio)) {
    call <- function(d) {
      analysis(count ~ arm, d, cluster = "cl", effect = "irr", time = "t", adjust = NULL)
    }
    expect_warning(call(unequal_trial()), "12 and 4 clusters")
    expect_no_warning(call(make_trial(clusters = 16)))
    expect_warning(call(make_trial(clusters = 9)), "5 and 4 clusters|4 and 5 clusters")
    expect_no_warning(call(make_trial(clusters = 21)))
  }
  expect_no_warning(crt_glmm(score - 10 ~ arm, make_trial(), cl, "meand"))
  expect_no_warning(crt_marginal(count ~ arm, unequal_trial(), cl, "irr", time = t))
})

test_that("a pooled variance over several small arms warns, unless every effect uses them all", {
  for (analysis in list(clan, crt_glmm)) {
    expect_warning(analysis(score ~ arm, make_trial(arms = 3), cl, "meand"), "in every arm")
  }
  d <- transform(make_trial(clusters = 16), b = cl %% 4 > 1)
  expect_no_warning(clan(score ~ crossed(arm, b), d, cl, "meand"))
})

test_that("with the fewest clusters that need no warning, under 7% of intervals miss in silence", {
  withr::local_seed(1)
  for (arms in 3:6) {
    warns <- function(k) {
      d <- data.frame(cl = seq_len(arms * k), arm = rep(seq_len(arms) - 1, each = k), y = 1:k)
      "warning" %in% names(hush(clan(y ~ arm, d, cl, "meand"))$notes)
    }
    k <- Find(Negate(warns), 4:50)
    expect_equal(k, c(10, 18, 26, 34)[arms - 2])
    # The two arms that are compared have an SD of 1, and the others have less.
    silent <- vapply(5:9 / 10, function(sd) {
      v <- matrix(rchisq(5e4 * arms, k - 1) / (k - 1), arms) * c(1, 1, rep(sd^2, arms - 2))
      bartlett <- (k - 1) * (arms * log(colMeans(v)) - colSums(log(v))) /
        (1 + (arms + 1) / (3 * arms * (k - 1)))
      missed <- 2 * pnorm(qt(0.025, arms * (k - 1)) * sqrt(colMeans(v)))
      mean(missed * (bartlett < qchisq(0.97, arms - 1)))
    }, 0)
    expect_lt(max(silent), 0.07)
  }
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
  expect_no_warning(fit(0, strata = st))
  expect_no_warning(fit(0, adjust = ~ z + v))
  expect_no_warning(fit(0.55))
  expect_warning(
    fit(0, strata = st, adjust = ~ z + v),
    "With 3 strata and 2 cluster-level covariates in 24 clusters, the Fay-Graubard.*\"md\""
  )
  expect_warning(fit(0.55, strata = st), "3 strata in 24 clusters, and weights with a CV of 0.55")
  expect_warning(fit(0.55, adjust = ~ z + v), "With 2 cluster-level covariates in 24 clusters, and")
  expect_warning(fit(0.55, variance = "kc"), "CV 0.55.*Kauermann-Carroll.*\"md\"")
  expect_no_warning(fit(0.55, variance = "mbn"))
  expect_warning(fit(0.7, variance = "mbn"), "CV 0.70")
  expect_no_warning(fit(0.7, strata = st, adjust = ~ z + v, variance = "md"))
})

test_that("where those together warn, the GEE covers under 93% and the advised variance does not", {
  withr::local_seed(1)
  covers <- rowMeans(replicate(1000, {
    fit <- hush(crt_gee(y ~ arm, stratified_totals(0.55), cl, "irr", ~ z + v, t, st))
    with(fit$variances, stats::setNames(p.value > 0.05, method))
  }))
  expect_lt(covers[["gee-fg"]], 0.93)
  expect_true(covers[["gee-md"]] >= 0.93 && covers[["gee-md"]] <= 0.98)
})

test_that("a GEE with very many cluster-level terms names a mixed model of the same effect", {
  fit <- function(effect) {
    fit_effect(crt_gee, make_trial(), effect, adjust = ~ sin(cl) + cos(cl) + alt, strata = "st")
  }
  for (effect in c("meand", "irr")) expect_match(fit(effect)$notes, "crt_glmm", all = FALSE)
  for (effect in c("or", "rd", "ird")) expect_match(fit(effect)$notes, "\"md\"", all = FALSE)
})

test_that("very skewed rates warn where arithmetic means are compared, and few events do not", {
  withr::local_seed(1)
  totals <- function(sd, events) {
    d <- data.frame(cl = 1:24, arm = 0:1, t = 1)
    transform(d, y = rpois(24, events * exp(rnorm(24, 0, sd))))
  }
  d <- totals(1.3, 30)
  sd <- sqrt(sigma(lm(log(y + 0.5) ~ arm, d))^2 - mean(1 / (d$y + 0.5)))
  said <- sprintf("SD %.2f on the log scale.*crt_marginal", sd)
  expect_warning(crtrest(y ~ arm, d, t, estimator = "r3"), said)
  expect_warning(crtrest(y ~ arm, d, t * 365, estimator = "r2"), paste0(said, ".*\"cluster\""))
  expect_warning(crt_gee(y ~ arm, d, cl, "irr", time = t), said)
  by_clan <- function(d, ...) clan(y ~ arm, d, cl, "irr", time = t, ...)
  expect_warning(by_clan(d, average = "arithmetic"), paste0(said, ".*\"cluster\""))
  expect_warning(by_clan(d, average = "arithmetic", weights = "size"), "overall rates")
  expect_warning(by_clan(transform(d, y = y * (cl > 1))), "0.5 was added.*crt_marginal")
  expect_no_warning(by_clan(transform(d, y = y + 1)))
  expect_no_warning(crt_marginal(y ~ arm, d, cl, "irr", time = t))
  warns <- function(...) {
    notes <- function() hush(crtrest(y ~ arm, totals(...), t, estimator = "r3"))$notes
    mean(replicate(200, any(grepl("log scale", notes()))))
  }
  expect_gt(warns(1, 30), 0.85)
  expect_lt(warns(0.5, 30), 0.02)
  expect_lt(warns(0.25, 3), 0.02)
})

test_that("a GEE warns of most trials whose effect depends on size, and of few ordinary ones", {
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
  expect_gt(warns(20, either(c(20, 100)), function(n) 0.6 * (n == 20)), 0.9)
  expect_gt(warns(60, either(c(40, 80)), function(n) 0.6 * (n == 40)), 0.85)
  expect_lt(warns(20, either(c(40, 80))), 0.05)
  expect_lt(warns(16, usual, pair = "set"), 0.05)
})

test_that("the test of an effect that changes with size is lm()'s, where it can be made", {
  d <- make_trial(clusters = 18, arms = 3)
  p <- function(d) {
    fit <- hush(crt_gee(score ~ arm, d, cl, "meand", strata = st))
    trial <- unnoted(replan_with(plan_gee)(fit))$trial
    size_effect_p(trial, tabulate(d$cl), "identity", 0.1)
  }
  k <- transform(aggregate(score ~ cl + arm + st, d, mean), n = tabulate(d$cl)[cl])
  model <- lm(score ~ st + factor(arm) * n, k, weights = n / (1 + (n - 1) * 0.1))
  expect_equal(p(d), anova(model)["factor(arm):n", "Pr(>F)"])
  expect_true(is.na(p(make_trial(equal = TRUE))))
  expect_true(is.na(p(make_trial(clusters = 4))))
})

test_that("a GEE notes a large shift by its weights, where it cannot rule out chance", {
  fit <- function(seed) hush(crt_gee(score ~ arm, make_trial(seed, sd = 0.5), cl, "meand"))
  fits <- lapply(1:60, fit)
  gap <- vapply(fits, function(one) {
    abs(coef(one) - coef(hush(update(one, corstr = "independence")))) / sqrt(c(vcov(one)))
  }, 0)
  said <- vapply(fits, function(one) toString(names(one$notes)[grep("less than", one$notes)]), "")
  expect_gt(sum(said == "note"), 0)
  expect_equal(said == "note", gap > 0.5 & said != "warning")
})

test_that("the joint test of size has its level where sizes are lognormal with a CV of 0.5", {
  withr::local_seed(4)
  p <- replicate(400, {
    n <- ceiling(rlnorm(16, 3.5, sqrt(log(1.25))))
    d <- data.frame(cl = rep(1:16, n))
    d <- transform(d, arm = cl %% 2, y = rnorm(16, 0, 0.5)[cl] + rnorm(sum(n)))
    request <- hush(clan(y ~ arm, d, cl, "meand"))$request
    size_matters_p(read_trial(request, "continuous"), "identity", 0.2)
  })
  expect_gt(ks.test(p, "punif")$p.value, 0.01)
})

test_that("a matched GEE warns of its sets' weights, not of its clusters'", {
  k <- data.frame(cl = 1:16, arm = 0:1, set = rep(1:8, each = 2))
  k$noise <- c(0.8, 1, 1.3, 0.9, 1.1, 1, 0.7, 1.2)
  fit <- function(t) crt_gee(round(t * noise) ~ arm, cbind(k, t), cl, "irr", time = t, pair = set)
  expect_no_warning(fit(rep(c(20, 200, 200, 20), 4)))
  expect_warning(fit(rep(c(20, 20, 200, 200), 4)), "matched sets' weights")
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
