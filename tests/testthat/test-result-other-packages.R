d <- make_trial()
fits <- list(
  clan = fit_effect(clan, d, "irr"), glmm = fit_effect(crt_glmm, d, "irr"),
  gee = fit_effect(crt_gee, d, "irr"),
  ratio = crtrest(count ~ arm, d, time = t, cluster = cl, estimator = "r3")
)

test_that("broom finds the methods", {
  skip_if_not_installed("broom")
  for (fit in fits) {
    expect_equal(
      broom::tidy(fit, conf.int = TRUE, conf.level = 0.9)$conf.low, confint(fit, level = 0.9)[1]
    )
    expect_equal(broom::glance(fit)$nobs, nrow(d))
  }
})

test_that("modelsummary shows our estimates, p-values and intervals", {
  skip_if_not_installed("modelsummary")
  table <- modelsummary::modelsummary(fits,
    output = "data.frame", exponentiate = TRUE, fmt = 6, statistic = c("p.value", "conf.low")
  )
  for (name in names(fits)) {
    ours <- tidy(
      fits[[name]], exponentiate = TRUE, conf.int = TRUE
    )[c("estimate", "p.value", "conf.low")]
    expect_equal(as.numeric(gsub("[()]", "", table[[name]][1:3])), round(unname(unlist(ours)), 6))
  }
})

test_that("mice pools fits made inside with(), on our df", {
  skip_if_not_installed("mice")
  d$age[seq(1, nrow(d), 5)] <- NA
  imputed <- mice::mice(
    d[c("cl", "arm", "count", "t", "age")], m = 4, maxit = 2, printFlag = FALSE, seed = 1
  )
  pooled <- list(
    clan = with(imputed, clan(count ~ arm, cluster = cl, effect = "irr", time = t, adjust = ~age)),
    glmm = with(
      imputed, crt_glmm(count ~ arm, cluster = cl, effect = "irr", time = t, adjust = ~age)
    ),
    gee = with(imputed, crt_gee(
      count ~ arm, cluster = "cl", effect = "irr", time = t, adjust = ~age, variance = "kc"
    )),
    ratio = with(imputed, crtrest(count ~ arm, cluster = cl, time = t, subset = age > 25))
  )
  for (each in pooled) {
    ours <- mice::pool(each)$pooled
    df <- df.residual(each$analyses[[1]])
    by_hand <- mice::pool.scalar(
      sapply(each$analyses, coef), sapply(each$analyses, vcov), n = df + 1, k = 1
    )
    expect_equal(
      c(ours$estimate, ours$t, ours$dfcom, ours$df), c(by_hand$qbar, by_hand$t, df, by_hand$df)
    )
  }
  expect_same(
    pooled$clan$analyses[[2]], fit_effect(clan, mice::complete(imputed, 2), "irr", adjust = ~age)
  )
  expect_same(update(pooled$clan$analyses[[2]]), pooled$clan$analyses[[2]])
})
