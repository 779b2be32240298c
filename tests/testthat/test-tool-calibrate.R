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
      for (value in found[[name]]) expect_equal(value, design[[name]], tolerance = 0.12, label = name)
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
  expect_match(printed(check), "Your method, gee-empirical, is too liberal here")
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
