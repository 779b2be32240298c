designs_from_fit <- function(fit) simulated_designs(copy_of_trial(fit))

test_that("the design has the trial's own sizes, strata and allocation", {
  fit <- clan(
    episodes ~ arm, malaria, cluster = village, effect = "irr", time = years, strata = zone
  )
  designs <- designs_from_fit(fit)
  copy <- simulate(designs$estimated, seed = 1)[[1]]
  ours <- crt_clusters(
    clan(y ~ arm, copy, cluster = cluster, effect = "irr", time = time, strata = stratum)
  )
  theirs <- crt_clusters(fit)
  theirs <- theirs[order(theirs$arm, theirs$stratum), ]
  expect_equal(ours[c("n", "time")], theirs[c("n", "time")], ignore_attr = TRUE)
  expect_equal(ours$stratum, as.integer(factor(theirs$stratum)))
  expect_true(all(designs$upper$cluster_sd > designs$estimated$cluster_sd))
})

test_that("a large trial gives back the design that made it", {
  recovered <- function(design, analyse, names) {
    found <- designs_from_fit(hush(analyse(simulate(design, seed = 1)[[1]])))$estimated
    for (name in names) {
      for (value in found[[name]]) {
        expect_equal(value, design[[name]], tolerance = 0.12, label = name)
      }
    }
  }
  recovered(
    crt_design(400, 30, 2, 0.6, cluster_sd = 0.3, dispersion = 1, follow_up = 0.5),
    function(d) clan(y ~ arm, d, cluster = cluster, effect = "irr", time = time),
    c("baseline", "effect", "cluster_sd", "dispersion")
  )
  recovered(
    crt_design(
      300, 10, 50, 2, "continuous", cluster_sd = 2, sd = 3, crossover = TRUE, cluster_period_sd = 1,
      period_effect = 5
    ),
    function(d) clan(y ~ arm, d, cluster = cluster, effect = "meand", period = period),
    c("baseline", "effect", "cluster_sd", "cluster_period_sd", "sd", "period_effect")
  )
  recovered(
    crt_design(
      400, 200, 0.5, 0.6, cluster_sd = 0.3, ref_baseline = 0.3, indirect = 0.8, ref_sd = 0.2
    ),
    function(d) crtrest(y ~ arm, d, time = time, ref_events = ref_events, ref_time = ref_time),
    c("effect", "indirect", "ref_baseline", "ref_sd")
  )
})

test_that("the upper value covers the true SD about nine times in ten", {
  design <- crt_design(4, 60, 0.3, 0.7, "binary", cluster_sd = 0.4)
  upper <- sapply(simulate(design, 200, seed = 1), function(d) {
    designs_from_fit(hush(clan(y ~ arm, d, cluster = cluster, effect = "rd")))$upper$cluster_sd
  })
  expect_equal(mean(upper > 0.4), 0.9, tolerance = 0.07)
})

test_that("it finds the empirical GEE liberal with eight clusters, and clan sound", {
  fit <- fit_effect(crt_gee, make_trial(clusters = 8, sd = 0.5), "or", variance = "empirical")
  check <- crt_calibrate(fit, c("clan", "gee-empirical"), seed = 1)
  table <- as.data.frame(check)
  expect_equal(table$verdict[c(1, 2, 4)], c("holds", "liberal", "liberal"))
  expect_false("liberal" %in% table$verdict[table$method == "clan"])
  expect_match(printed(check), "The primary method is too liberal here")
  study <- crt_study(update(check$designs$upper, effect = 1), "clan", 2000, seed = 1)
  expect_equal(table$type1[3], as.data.frame(study)$power)
})

test_that("every kind of fit calibrates with its default methods", {
  fits <- list(
    crtrest(y1 ~ group, matched_pairs, pair = pair, ref_events = y0),
    fit_effect(clan, make_trial(), "meand", pair = "pair", adjust = ~age),
    fit_effect(crt_glmm, make_trial(periods = 2), "irr", period = "period", random = "both"),
    fit_effect(clan, make_trial(periods = 2, crossover = TRUE), "rr", period = "period")
  )
  for (fit in fits) {
    table <- as.data.frame(crt_calibrate(fit, reps = 30, seed = 1))
    expect_equal(table$method[1], utils::tail(as.data.frame(fit)$method, 1))
    expect_true(all(table$failed < 0.5))
  }
})

test_that("it calls unequal arms and cluster-level covariates liberal, and their remedies not", {
  withr::local_seed(2)
  d <- transform(make_trial(clusters = 16), arm = +(cl > 12))
  d$score <- rnorm(nrow(d)) + c(scale(1:12) * 0.15, scale(1:4) * 0.5)[d$cl]
  verdicts <- function(fit, methods) {
    table <- as.data.frame(crt_calibrate(fit, methods, seed = 1))
    table$verdict[table$scenario == "estimated"]
  }
  expect_equal(
    verdicts(fit_effect(clan, d, "meand"), c("clan", "marginal-cluster")), c("liberal", "holds")
  )
  d <- transform(make_trial(), b = rnorm(12)[cl], c = rnorm(12)[cl])
  d$score <- rnorm(nrow(d)) + d$arm + d$alt / 3 + rnorm(12, 0, 0.2)[d$cl]
  expect_equal(verdicts(fit_effect(clan, d, "meand", adjust = ~ alt + b + c), "clan"), "liberal")
  expect_equal(
    verdicts(fit_effect(clan, d, "meand", adjust_clusters = ~ alt + b + c), "clan"), "holds"
  )
})

test_that("re-randomising gives the share of allocations that reject", {
  d <- make_trial(clusters = 10)
  fit <- fit_effect(crt_gee, d, "irr", adjust = ~age, variance = "empirical")
  rejects <- apply(all_allocations(rep(0:1, 5)), 1, function(arm) {
    d$arm <- arm[d$cl]
    as.data.frame(hush(update(fit, data = d)))$p.value < 0.05
  })
  row <- as.data.frame(crt_calibrate(fit, "gee-empirical", 4000, seed = 1))[3, ]
  expect_equal(row$scenario, "re-randomised")
  expect_lt(abs(row$type1 - mean(rejects)), 3 * row$type1_mcse)
})

test_that("it takes several arms, and says what it cannot tell, did not test and left out", {
  check <- crt_calibrate(fit_effect(clan, make_trial(arms = 3), "rr"), reps = 20, seed = 1)
  expect_length(unique(as.data.frame(check)$arm), 2)
  expect_false("holds" %in% as.data.frame(check)$verdict)
  expect_true("glmm-kr" %in% names(check$left_out))
  expect_match(printed(check), "Not tested")
})
