factorial_trial <- function() {
  d <- make_trial(clusters = 16, arms = 4)
  cbind(d, a = d$arm %% 2, b = d$arm %/% 2)
}

test_that("ZAMSTAR gives the reference figures", {
  zamstar <- outside_data("zamstar.csv")
  fit <- clan(cbind(d, n - d) ~ crossed(ecf, hh), zamstar, cid, "rr", strata = country:strata_tst)
  expect_printed(coef_and_se(fit), c(
    ".2521665", "-.1212974", "-.0332821", ".1729957", ".1729957", ".3459915"
  ))
  expect_equal(df.residual(fit), 17)
})

test_that("in every analysis the effects are contrasts of the four arms", {
  d <- factorial_trial()
  contrasts <- rbind(c(1, -1, 1) / 2, c(-1, 1, 1) / 2, c(-1, -1, 1))
  for (analysis in list(
    clan, crt_glmm, function(...) crt_gee(..., variance = "md"), crt_marginal
  )) {
    four <- fit_effect(analysis, d, "irr", adjust = ~age)
    fit <- as_designed(update(four, count ~ crossed(a, b)))
    expect_equal(unname(coef(fit)), drop(contrasts %*% coef(four)), tolerance = 1e-6)
    expect_equal(unname(vcov(fit)), contrasts %*% vcov(four) %*% t(contrasts), tolerance = 1e-5)
    swapped <- as_designed(update(four, count ~ crossed(b, a), control = c(0, 1)))
    expect_equal(
      unname(coef(swapped)[c(2, 1, 3)]), unname(coef(fit)) * c(-1, 1, -1), tolerance = 1e-6
    )
  }
})

test_that("a factorial fit works in the tools", {
  fit <- as_designed(clan(score ~ crossed(a, b), factorial_trial(), cl, "meand"))
  compared <- as.data.frame(hush(crt_compare(fit)))
  expect_equal(compared$estimate[compared$method == "clan"], unname(coef(fit)))
  women <- hush(update(fit, subset = sex == "f"))
  expect_true(all(coef(women) %in% as.data.frame(hush(crt_subgroups(fit, sex)))$estimate))
  check <- as.data.frame(crt_calibrate(fit, "clan", 400, seed = 1))
  expect_length(unique(check$arm), 3)
  expect_lt(max(abs(check$type1 - 0.05)), 0.04)
  expect_match(printed(fit), "Interaction")
})

test_that("a missing combination is refused, and a product in `adjust` warns", {
  d <- transform(factorial_trial(), ab = a * b)
  expect_refusal(clan(score ~ crossed(a, b), d[d$ab == 0, ], cl, "meand"), "every combination")
  expect_refusal(crossed(1, 2), "only in a formula")
  for (analysis in list(clan, crt_glmm, crt_gee)) {
    expect_warning(as_designed(analysis(score ~ a, d, cl, "meand", adjust = ~ b + ab)), "arm times")
  }
})
