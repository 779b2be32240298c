skip_if_not_installed("rpact")
d <- make_trial()
fit <- fit_effect(clan, d, "rr")

test_that("the boundaries are the published ones, moved to the fit's t", {
  look <- as.data.frame(expect_silent(crt_interim(fit, 1:3 / 3, 2)))
  expect_equal(look$z, c(3.710303, 2.511427, 1.993047), tolerance = 1e-6)
  expect_equal(look$t, qt(pnorm(look$z), 10))
  expect_equal(look$spent, 4 * pnorm(qnorm(0.05 / 4) / sqrt(1:3 / 3)), tolerance = 1e-5)
  expect_equal(look$statistic, c(NA, fit$table$statistic, NA))
  expect_equal(crt_interim(fit, 1:2 / 3, 2)$table, look[1:2, ], tolerance = 1e-6)
  expect_equal(crt_interim(update(fit, level = 0.9), 1, 1)$table$t, qt(0.95, 10))
  expect_snapshot(crt_interim(fit, 1:3 / 3, 2))
})

test_that("a look crosses just when its repeated interval excludes no effect", {
  withr::local_pdf(NULL)
  two <- d[d$arm == 0 | d$cl < 5, ]
  crossed <- vapply(list(
    fit, hush(clan(score + 3 * arm ~ arm, d, cl, "meand")),
    hush(clan(score - 3 * arm ~ arm, d, cl, "meand")),
    hush(crt_analyse(score + 9 * arm ~ arm, two, cl))
  ), function(fit) {
    look <- crt_interim(fit, c(0.05, 0.5, 1), 2)
    expect_equal(look$crossed, prod(analysis_scale(look$interval, fit$effect)) > 0)
    expect_equal(look$crossed, fit$table$p.value <= look$table$p[2])
    expect_false(crt_interim(fit, c(0.01, 0.5, 1), 1)$crossed)
    expect_silent(plot(look))
    look$crossed
  }, TRUE)
  expect_equal(crossed[1:3], c(FALSE, TRUE, TRUE))
})

test_that("looks that do not rise, or pass 1, are errors", {
  for (looks in list(
    c(0.5, 0.5, 1), c(0.6, 0.3), c(0.5, 1.2), c(0, 1), 1:3, c(0.5, NA), "a", NULL
  )) {
    expect_refusal(crt_interim(fit, looks, 1), "`looks`")
  }
  expect_refusal(crt_interim(fit, 1:2 / 2, 3), "`look`")
  expect_refusal(crt_interim(fit_effect(clan, make_trial(arms = 3), "rr"), 1, 1), "one comparison")
})
