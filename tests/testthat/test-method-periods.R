# The models in trials with several periods.

test_that("the simulated wedge gives the reference figures", {
  d <- outside_data("sw_data_example.csv")
  fit <- function(...) hush(crt_glmm(outcome_cont ~ trt, d, cluster, "meand", period = period, ...))
  both <- function(...) {
    model <- fit(random = "both", method = "pl", variance = "model", ...)
    c(coef_and_se(model), sqrt(vcov(fit(random = "both", variance = "robust", ...))))
  }
  expect_printed(both(), c(".0224086", ".0741507", ".0801328"))
  expect_printed(both(timing = "exposure"), c(".0227260", ".1007222", ".1120122"))
  decay <- fit(random = "decay")
  expect_printed(
    c(coef(decay), sqrt(decay$components[1]), decay$decay), c(".014288", ".14101", ".8729")
  )
  gee <- function(corstr) {
    fit <- hush(crt_gee(outcome_bin ~ trt, d, cluster, "or", period = period, corstr = corstr))
    c(coef(fit), fit$variances$std.error[5:4])
  }
  expect_printed(gee("nested"), c("-.1912318", ".1277241", ".1481626"))
  expect_printed(gee("decay"), c("-.1821460", ".1268336", ".1470404"))
})

test_that("the wedge's model-based variance under decay is that of a dense plain-R statement", {
  d <- outside_data("sw_data_example.csv")
  fit <- hush(crt_glmm(
    outcome_cont ~ trt, d, cluster, "meand", period = period, random = "decay", variance = "model"
  ))
  x <- model.matrix(~ trt + factor(period), d)
  information <- Reduce(`+`, lapply(split(seq_len(nrow(d)), d$cluster), function(i) {
    lag <- abs(outer(d$period[i], d$period[i], "-"))
    v <- fit$components[[1]] * c(fit$decay)^lag + diag(fit$components[[2]], length(i))
    crossprod(x[i, ], solve(v, x[i, ]))
  }))
  expect_equal(c(vcov(fit)), solve(information)[2, 2], tolerance = 1e-6)
  expect_printed(sqrt(c(vcov(fit))), ".077385")
})

test_that("Heart Health Now gives its authors' figures, and with true lags a little more", {
  d <- transform(outside_data("hhn.csv"), y = smoking_screened_num, n = smoking_screened_denom)
  fit <- hush(crt_gee(
    cbind(y, n - y) ~ I(phase > 0), d, site_id, "or", period = quarter, corstr = "nested"
  ))
  expect_printed(c(coef(fit), fit$variances$std.error[5:4]), c(".2365330", ".0717488", ".0725381"))
  expect_printed(coef(hush(update(fit, corstr = "decay"))), ".0648261")
  expect_match(printed(fit), "217 clusters in a stepped wedge over 11 periods .incomplete")
})

test_that("a cohort's fit is lme4's, open or closed, and its robust variance is CR3", {
  skip_if_not_installed("lme4")
  closed <- make_wedge()
  for (d in list(closed, closed[closed$age < 36, ])) {
    fit <- fit_effect(
      crt_glmm, d, "meand", period = "period", person = "id",
      random = "both", adjust = ~sex, strata = "st"
    )
    peer <- lme4::lmer(
      score ~ arm + sex + st + factor(period) + (1 | cl) + (1 | cl:period) + (1 | cl:id), d,
      control = lme4::lmerControl(optimizer = "bobyqa")
    )
    model <- as_designed(update(fit, variance = "model"))
    expect_equal(coef_and_se(model), unname(coef(summary(peer))[2, 1:2]), tolerance = 1e-5)
    expect_equal(
      unname(fit$components), as.data.frame(lme4::VarCorr(peer))$vcov[c(3, 2, 1, 4)],
      tolerance = 1e-4
    )
    same <- function(...) outer(paste(...), paste(...), "==")
    parts <- list(same(d$cl), same(d$cl, d$period), same(d$cl, d$id), diag(nrow(d)))
    v <- Reduce(`+`, Map(`*`, fit$components, parts))
    x <- model.matrix(peer)
    left_out <- sapply(unique(d$cl), function(k) {
      weighted <- t(solve(v[d$cl != k, d$cl != k], x[d$cl != k, ]))
      solve(weighted %*% x[d$cl != k, ], weighted %*% d$score[d$cl != k])[2]
    })
    expect_equal(vcov(fit)[[1]], sum((left_out - coef(fit))^2), tolerance = 1e-6)
  }
})

test_that("a cohort's fit is lme4's when covariates are nearly alike and the effect has a timing", {
  skip_if_not_installed("lme4")
  d <- transform(make_wedge(), near = age + sin(seq_along(age)) / 20)
  d <- d[d$age < 40 & !(d$cl == 2 & d$period == 2), ]
  d$exposure <- factor(d$arm * (d$period - d$cl %% 3 - 1))
  fit <- hush(fit_effect(
    crt_glmm, d, "meand", period = "period", person = "id", random = "both",
    adjust = ~ age + near, timing = "exposure", variance = "model"
  ))
  peer <- lme4::lmer(
    score ~ exposure + age + near + factor(period) + (1 | cl) + (1 | cl:period) + (1 | cl:id), d,
    control = lme4::lmerControl(optimizer = "bobyqa")
  )
  each <- unname(coef(summary(peer))[2:4, 1:2])
  expect_equal(cbind(fit$by_time$estimate, fit$by_time$std.error), each, tolerance = 1e-5)
})

test_that("a cohort of counts agrees with dense pseudo-likelihood", {
  d <- make_wedge()
  fit <- fit_effect(
    crt_glmm, d, "irr", period = "period", person = "id", random = "both", variance = "model"
  )
  groups <- list(d$cl, paste(d$cl, d$period), paste(d$cl, d$id))
  slow <- slow_glmm(d$count, model.matrix(~ arm + factor(period), d), groups, poisson(), log(d$t))
  expect_equal(coef_and_se(fit), c(slow$estimate, slow$se), tolerance = 1e-5)
  expect_equal(unname(fit$components), slow$theta, tolerance = 1e-4)
})

test_that("a cohort's fit is the same whether or not each person's rows come together", {
  d <- make_wedge()
  d <- d[d$age < 40, ]
  together <- d[order(d$cl, d$id), ]
  shuffled <- d[withr::with_seed(1, sample(nrow(d))), ]
  for (effect in c("irr", "or")) {
    run <- function(data) {
      fit <- hush(fit_effect(
        crt_glmm, data, effect, period = "period", person = "id", random = "both",
        adjust = ~ age + sex, timing = "exposure"
      ))
      c(coef_and_se(fit), fit$coefficients$estimate, fit$components)
    }
    expect_equal(run(shuffled), run(together), tolerance = 1e-5)
  }
})

test_that("decay agrees with nlme, on cluster-period means with a gap", {
  skip_if_not_installed("nlme")
  design <- crt_design(
    4, 1, 0, 1, "continuous", 1, sd = 0.6, periods = 7, schedule = "wedge", cac = 0.7, decay = TRUE
  )
  d <- simulate(design, seed = 1)[[1]][-c(3, 20), ]
  fit <- hush(crt_glmm(
    y ~ arm, d, cluster, "meand", period = period, random = "decay", variance = "model"
  ))
  lags <- nlme::corExp(c(3, 0.3), ~ period | cluster, nugget = TRUE)
  peer <- nlme::gls(y ~ arm + factor(period), d, lags)
  expect_equal(coef_and_se(fit), unname(coef(summary(peer))[2, 1:2]), tolerance = 1e-4)
  range <- coef(peer$modelStruct$corStruct, unconstrained = FALSE)[["range"]]
  expect_equal(c(fit$decay), exp(-1 / range), tolerance = 1e-4)
})

test_that("the cluster-period GEE solves its equations, for every outcome", {
  d <- make_wedge(size = 20)
  d <- d[d$age < 40 & !(d$cl == 2 & d$period == 2), ]
  for (effect in names(outcome_of)) {
    for (corstr in c("nested", "decay")) {
      fit <- hush(fit_effect(
        crt_gee, d, effect, period = "period", corstr = corstr, variance = "md", strata = "st"
      ))
      d$y <- d[[outcome_of[[effect]]]]
      k <- aggregate(
        cbind(y, n = if (effect %in% c("irr", "ird")) t else t^0) ~ period + cl + arm + st, d, sum
      )
      x <- model.matrix(~ st + factor(period) + arm, k)
      link <- make.link(effect_kinds[[effect]]$link)
      eta <- drop(x %*% fit$coefficients$estimate)
      mu <- link$linkinv(eta)
      within <- summary(lm(y ~ paste(cl, period), d))$sigma^2
      v <- switch(outcome_of[[effect]], bin = mu * (1 - mu), count = mu, within)
      s <- switch(outcome_of[[effect]], bin = sqrt(v), count = mu, mu^0)
      lag <- abs(outer(k$period, k$period, "-"))
      a <- fit$correlation
      shared <- outer(k$cl, k$cl, "==") * s %o% s *
        if (corstr == "decay") a[1] * a[2]^lag else a[1 + (lag > 0)]
      covariance <- shared + diag((v - (outcome_of[[effect]] == "bin") * diag(shared)) / k$n)
      slope <- x * link$mu.eta(eta)
      step <- function(keep) {
        weighted <- t(solve(covariance[keep, keep], slope[keep, ]))
        solve(weighted %*% slope[keep, ], weighted %*% (k$y / k$n - mu)[keep])[ncol(x)]
      }
      expect_lt(abs(step(TRUE)), 1e-8)
      expect_equal(
        vcov(fit)[[1]], sum(sapply(1:9, function(i) step(k$cl != i))^2), tolerance = 1e-6
      )
    }
  }
})

test_that("`timing` gives each time's effect, and their mean", {
  d <- make_wedge(periods = 5, clusters = 12)
  d$exposure <- d$arm * (d$period - d$cl %% 4 - 1)
  d$calendar <- d$arm * d$period * (d$period < 5)
  for (timing in c("exposure", "calendar")) {
    fit <- hush(fit_effect(
      crt_gee, d, "meand", period = "period", timing = timing, corstr = "independence"
    ))
    each <- unname(coef(lm(d$score ~ factor(d$period) + factor(d[[timing]])))[-(1:5)])
    expect_equal(fit$by_time$estimate, each)
    expect_equal(coef(fit)[[1]], mean(each))
    expect_match(printed(fit), "The effect over time")
  }
})

test_that("a wedge says what an immediate effect assumes, and warns if the data disagree", {
  d <- make_wedge(periods = 5, clusters = 12, size = 30)
  growing <- transform(d, score = score + 2 * arm * (period - cl %% 4))
  for (analysis in list(
    function(...) crt_glmm(..., random = "both", variance = "robust"), crt_gee
  )) {
    call <- function(data) analysis(score ~ arm, data, "cl", "meand", period = "period")
    expect_match(printed(expect_no_warning(call(d))), "assumes that the effect is whole at once")
    expect_warning(call(growing), "timing = \"exposure\"")
  }
})

test_that("the new models ignore row order, ids and units, and invert with the outcome", {
  d <- make_wedge()
  other <- transform(
    d[order(d$age), ], cl = paste0("v", -cl), id = 100 - id, t = 365 * t, score = 1e6 - 1e3 * score
  )
  calls <- list(
    function(...) crt_glmm(..., random = "decay", person = "id"),
    function(...) crt_glmm(..., random = "both", timing = "exposure"),
    function(...) crt_gee(..., corstr = "decay", variance = "md"), clan
  )
  for (call in calls) {
    run <- function(data, effect) {
      coef_and_se(hush(fit_effect(call, data, effect, period = "period")))
    }
    expect_equal(run(other, "irr"), run(d, "irr"), tolerance = 1e-5)
    expect_equal(run(other, "meand"), run(d, "meand") * c(-1e3, 1e3), tolerance = 1e-5)
  }
})

test_that("programs that pass the first release's lists of choices still work", {
  d <- make_trial()
  expect_same(
    fit_effect(crt_glmm, d, "or", random = c("cluster", "cluster-period", "both")),
    fit_effect(crt_glmm, d, "or")
  )
  expect_same(
    fit_effect(crt_gee, d, "or", corstr = c("exchangeable", "independence")),
    fit_effect(crt_gee, d, "or")
  )
})
