d <- make_trial()
row_of <- function(comparison, method) {
  numbers(comparison)[as.data.frame(comparison)$method == method, ]
}

test_that("each row is that method's own result, on the fit's rows", {
  d$age[1:5] <- NA
  fit <- fit_effect(crt_glmm, d, "irr", adjust = ~age, strata = "st", level = 0.9)
  all <- crt_compare(fit)
  expect_equal(nrow(as.data.frame(all)), 24)
  same <- function(analysis, ...) {
    numbers(fit_effect(analysis, d, "irr", adjust = ~age, strata = "st", level = 0.9, ...))[1, ]
  }
  expect_equal(row_of(all, "glmm-kr"), same(crt_glmm))
  expect_equal(row_of(all, "clan"), same(clan))
  expect_equal(row_of(all, "gee-md"), same(crt_gee, variance = "md"))
  ratio <- hush(crtrest(
    count ~ arm, d[-(1:5), ], time = t, cluster = cl, strata = st, estimator = "r3", level = 0.9
  ))
  expect_equal(row_of(all, "r3*(J)"), numbers(ratio)[3, ])
  expect_equal(row_of(all, "clan-size"), same(clan, weights = "size", average = "arithmetic"))
  expect_match(printed(all), "estimands differ.*Dropped 5 rows")
  expect_match(printed(crt_compare(fit, "r2")), "Not adjusted for covariates")
})

test_that("rate differences keep their unit, and cluster rows reach the other methods", {
  fit <- fit_effect(clan, d, "ird", per = 1000)
  expect_equal(
    row_of(crt_compare(fit), "gee-kc")[1:2],
    1000 * numbers(fit_effect(crt_gee, d, "ird", variance = "kc"))[1:2]
  )
  ratio <- fit_ratio(cluster_totals(d), "r5", pair = "pair")
  all <- crt_compare(ratio, c("r4*", "clan", "glmm-kr", "permutation"))
  expect_equal(row_of(all, "clan"), numbers(fit_effect(clan, d, "irr", pair = "pair"))[1, ])
  expect_equal(row_of(all, "permutation"), numbers(crt_permute(ratio))[1, ])
  expect_equal(as.data.frame(all)$estimand[1], "direct effect")
})

test_that("a method that fails or does not apply gives a row with its reason", {
  separated <- transform(d, bin = as.numeric(age > 30))
  fit <- hush(fit_effect(crt_gee, separated, "rd", adjust = ~age))
  table <- as.data.frame(crt_compare(fit, c("gee-fg", "glmm-kr", "r2")))
  expect_true(all(is.na(table$estimate)))
  expect_equal(
    mapply(grepl, c("did not converge", "mixed model estimates", "only rate ratios"), table$note),
    rep(TRUE, 3), ignore_attr = TRUE
  )
})

test_that("each GEE variance has its own row, as in the fit's summary", {
  names <- paste0("gee-", c("fg", "mbn", "kc", "md", "empirical", "model"))
  compared <- as.data.frame(crt_compare(fit_effect(clan, make_trial(), "or"), names))
  expect_equal(compared$std.error, fit_effect(crt_gee, make_trial(), "or")$variances$std.error)
})

test_that("the rows that differ in substance lead, and the variants are not printed", {
  fit <- fit_effect(crt_gee, d, "or", variance = "kc")
  all <- crt_compare(fit)
  main <- as.data.frame(crt_compare(fit, variants = FALSE))
  expect_equal(head(as.data.frame(all), nrow(main)), main)
  expect_equal(main$method[1:5], c(
    "gee-kc", "clan", "clan-size", "marginal-participant", "marginal-cluster"
  ))
  expect_true(all(paste0("gee-", gee_choices$variance) %in% as.data.frame(all)$method))
  expect_equal(crt_export(all)$Method[1], "GEE, Kauermann-Carroll variance (primary)")
  expect_equal(nrow(crt_export(all)), nrow(main))
})

test_that("a row takes options of its own", {
  fit <- fit_effect(clan, d, "irr", adjust = ~ age + alt)
  x <- crt_compare(fit, list(
    Sized = list("clan", weights = "size"), list("glmm-kr", adjust = FALSE),
    list("gee-fg", variance = "md", corstr = "independence"), list("clan", adjust_clusters = ~alt)
  ))
  expect_equal(numbers(x), do.call(rbind, lapply(as_designed(list(
    update(fit, weights = "size"), fit_effect(crt_glmm, d, "irr"),
    fit_effect(crt_gee, d, "irr", adjust = ~ age + alt, variance = "md", corstr = "independence"),
    update(fit, adjust = ~age, adjust_clusters = ~alt)
  )), numbers)))
  expect_equal(crt_export(x)$Method[1:2], c("Sized", "Mixed model, Kenward-Roger, unadjusted"))
})
