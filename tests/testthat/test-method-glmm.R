test_that("SAS's Kenward-Roger listing for the field trial comes out", {
  d <- outside_data("burks_y15.csv")
  d$start <- ifelse(d$start_when == "early", 1, -1)
  d$both <- d$start * ifelse(d$insecticide == "No", 1, -1)
  fit <- crt_glmm(cbind(dmg_now, tot_nuts - dmg_now) ~ insecticide, d,
    cluster = Tier, effect = "or", adjust = ~ start + both, control = "No"
  )
  row <- as.data.frame(fit)
  expect_printed(
    c(fit$components, row$df, row$statistic^2, row$p.value), c("1.6949", "3.994", ".53", ".5067")
  )
})

test_that("SAS's estimates for the respiratory trial come out", {
  d <- outside_data("respiratory.csv")
  sas <- utils::read.csv(outside_file("respiratory_expected.csv"), colClasses = "character")
  d$later <- outer(d$avisitn, 2:4, "==") * (d$trtp == "A")
  fit <- hush(crt_glmm(outcome ~ trtp, d,
    cluster = usubjid, effect = "or", adjust = ~ factor(avisitn) + later, method = "pl",
    control = "P"
  ))
  expect_match(fit$notes, "`later2` is the arm times `factor.avisitn.3`.*adjust`.$", all = FALSE)
  ours <- summary(fit)$coefficients[c(1, 8, 2:7), ]
  expect_printed(ours$estimate, sas$rspl_est)
  expect_printed(ours$std.error, sas$rspl_se)
  expect_printed(ours$df, sas$bw_df)
  skip_if_not_installed("lme4")
  laplace <- hush(update(fit, method = "laplace"))$coefficients[c(1, 8, 2:7), ]
  expect_lt(max(abs(laplace$estimate - as.numeric(sas$laplace_est))), 1e-3)
  expect_lt(max(abs(laplace$std.error - as.numeric(sas$laplace_se))), 1e-3)
})

test_that("Gaussian fits match lme4, and pbkrtest on balanced data", {
  skip_if_not_installed("pbkrtest")
  control <- lme4::lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10))
  d <- make_trial(periods = 2)
  fit <- fit_effect(
    crt_glmm, d, "meand", adjust = ~ age + alt, period = "period", random = "both", method = "pl"
  )
  peer <- lme4::lmer(
    score ~ factor(period) + age + alt + arm + (1 | cl) + (1 | cl:period), d, control = control
  )
  expect_equal(
    as.matrix(fit$coefficients[2:3]), coef(summary(peer))[, 1:2], ignore_attr = TRUE,
    tolerance = 1e-6
  )
  expect_equal(
    unname(fit$components), as.data.frame(lme4::VarCorr(peer))$vcov[c(2, 1, 3)], tolerance = 1e-5
  )
  d <- make_trial(arms = 3, equal = TRUE)
  fit <- fit_effect(crt_glmm, d, "meand", strata = "st", control = 0)
  peer <- lme4::lmer(score ~ factor(arm) + st + (1 | cl), d, control = control)
  expect_equal(
    vcov(fit), as.matrix(pbkrtest::vcovAdj(peer))[2:3, 2:3], ignore_attr = TRUE, tolerance = 1e-6
  )
  test <- pbkrtest::KRmodcomp(peer, diag(4)[2:3, ])$stats
  expect_equal(
    unlist(fit$overall), c(test$Fstat, 2, test$ddf, test$p.value), ignore_attr = TRUE,
    tolerance = 1e-6
  )
})

test_that("one and two components match the dense statement, boundaries included", {
  families <- list(irr = poisson(), or = binomial(), meand = gaussian())
  zeros <- 0
  for (effect in names(families)) {
    for (crossover in c(FALSE, TRUE)) {
      d <- make_trial(3, clusters = 8, size = 7, periods = 2, sd = 0.7, crossover = crossover)
      cell <- paste(d$cl, d$period)
      for (random in c("cluster", "both", if (crossover) "cluster-period")) {
        x <- model.matrix(
          if (random == "cluster-period") ~ arm + period + age + factor(
            cl
          ) else ~ arm + period + age, d
        )
        groups <- switch(random, cluster = list(d$cl), both = list(d$cl, cell), list(cell))
        slow <- slow_glmm(
          d[[outcome_of[[effect]]]], x, groups, families[[effect]], (effect == "irr") * log(d$t)
        )
        fit <- hush(
          fit_effect(crt_glmm, d, effect, adjust = ~age, period = "period", random = random)
        )
        expect_equal(unname(fit$components), slow$theta, tolerance = 1e-6)
        expect_equal(
          unname(c(coef(fit), sqrt(vcov(fit)))), c(slow$estimate, slow$kr), tolerance = 1e-6
        )
        expect_equal(numbers(hush(update(fit, method = "pl")))[2], slow$se, tolerance = 1e-6)
        if (slow$theta[1] > 0) {
          expect_equal(df.residual(fit), min(slow$df, nrow(d) - ncol(x)), tolerance = 1e-6)
        }
        zeros <- zeros + any(slow$theta == 0)
      }
    }
  }
  expect_gt(zeros, 0)
})

test_that("with no variance left, the fit is the glm with between-within df, and says so", {
  d <- make_trial(equal = TRUE)
  d$count <- rep(d$count[d$cl == 1], 12) + (d$cl == 2 & d$sex == "m")
  fit <- crt_glmm(count ~ arm, d, cluster = cl, effect = "irr", time = 1, adjust = ~alt)
  peer <- coef(summary(glm(count ~ arm + alt, poisson, d, control = list(epsilon = 1e-14))))[2, 1:2]
  expect_equal(numbers(fit)[1:3], unname(c(exp(peer[1]), peer[2], 9)), tolerance = 1e-7)
  expect_match(printed(fit), "estimated at zero, so the standard error is uncorrected")
})

test_that("df are between-within or residual, and count cluster-periods if clusters are fixed", {
  d <- make_trial(periods = 2, crossover = TRUE, sd = 0.15)
  fit <- fit_effect(crt_glmm, d, "irr", period = "period", random = "cluster-period", method = "pl")
  expect_equal(df.residual(fit), 24 - 12 - 2)
  expect_equal(df.residual(update(fit, df = "residual")), nrow(d) - 14)
  expect_risk(update(fit, random = "cluster"), "period_effects")
  expect_risk(update(fit, data = make_trial(periods = 2, sd = 0.15)), "period_effects")
  expect_refusal(update(fit, period = NULL, data = make_trial()), "need `period`")
  expect_refusal(fit_effect(crt_glmm, d, "rr"), "crt_gee")
})

test_that("the likelihood methods are lme4's, with a remark where clusters are few", {
  skip_if_not_installed("lme4")
  d <- make_trial()
  for (method in c("laplace", "agq")) {
    fit <- fit_effect(crt_glmm, d, "irr", adjust = ~sex, method = method)
    peer <- lme4::glmer(
      count ~ sex + arm + offset(log(t)) + (1 | cl), d, poisson,
      nAGQ = if (method == "agq") 10 else 1
    )
    expect_equal(
      as.matrix(fit$coefficients[2:3]), coef(summary(peer))[, 1:2], ignore_attr = TRUE,
      tolerance = 1e-3
    )
  }
  expect_risk(fit, "large_sample", "remark")
})

test_that("separation and failure are reported", {
  d <- make_trial()
  d$immune <- d$count == 0 & d$age > 38
  fit <- fit_effect(crt_glmm, d, "irr", adjust = ~immune)
  expect_risk(fit, "separation", "remark")
  expect_equal(coef(fit), coef(fit_effect(crt_glmm, d[!d$immune, ], "irr")), tolerance = 1e-6)
  d$count[d$arm == 1 & d$cl != 8] <- 0
  fit <- hush(fit_effect(crt_glmm, d, "irr", adjust = ~ I(cl == 8)))
  expect_true(is.na(coef(fit)))
  expect_match(printed(fit), "Warning: .*the result is NA")
})
