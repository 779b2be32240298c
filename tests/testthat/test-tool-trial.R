# crt_trial(), and how the analyses take up its design.

d <- make_trial()
declared <- crt_trial(d, arm, cl, strata = st)
risk <- function(data, ...) clan(bin ~ arm, data, effect = "rr", ...)

test_that("every function that takes data fills in the design, and the call wins", {
  wedge <- make_wedge()
  cohort <- crt_trial(wedge, "arm", ~cl, period = period, person = id)
  for (analysis in list(clan, crt_marginal, crt_glmm, crt_gee, crt_analyse)) {
    fit <- function(...) hush(analysis(score ~ arm, effect = "meand", ...))
    expect_same(fit(declared), fit(d, "cl", strata = "st"))
    expect_same(fit(declared, strata = NULL), fit(d, "cl"))
    expect_same(fit(declared, pair = "pair"), fit(d, "cl", pair = "pair"))
    expect_same(
      fit(crt_trial(wedge, arm, cl, period = period)), fit(wedge, "cl", period = "period")
    )
  }
  expect_same(
    hush(crt_glmm(score ~ arm, cohort, effect = "meand", random = "both")),
    hush(crt_glmm(score ~ arm, wedge, cl, "meand", period = period, person = id, random = "both"))
  )
  expect_same(
    crtrest(count ~ arm, declared, t), crtrest(count ~ arm, d, t, strata = st, cluster = cl)
  )
  expect_equal(
    as.data.frame(crt_describe(bin ~ arm, declared)),
    as.data.frame(crt_describe(bin ~ arm, d, cl, strata = st))
  )
  expect_equal(
    as.data.frame(crt_baseline(age ~ arm, declared)), as.data.frame(crt_baseline(age ~ arm, d, cl))
  )
  sites <- declared[!duplicated(d$cl), ]
  expect_equal(
    as.data.frame(crt_randomise(sites, seed = 1)),
    as.data.frame(crt_randomise(as.data.frame(sites), cl, strata = st, seed = 1))
  )
  expect_same(declared |> clan(bin ~ arm, effect = "rr"), risk(declared))
  expect_same(with(declared, clan(bin ~ arm, effect = "rr")), risk(declared))
  expect_same(risk(crt_trial(d, arm, cl, control = 1)), risk(d, "cl", control = 1))
  expect_same(update(risk(d, "cl"), data = declared), risk(d, "cl"))
})

test_that("a baseline goes with its rows, and an analysis without periods refuses them", {
  two <- make_trial(periods = 2)
  surveyed <- crt_trial(two, arm, cl, period = period, baseline = 1)
  expect_same(risk(surveyed), risk(two, "cl", period = "period", baseline = 1))
  expect_same(risk(surveyed, subset = period == 2), risk(two[two$period == 2, ], "cl"))
  expect_refusal(crtrest(count ~ arm, surveyed, t), "has no periods")
  expect_same(
    crtrest(count ~ arm, surveyed, t, subset = period == 2),
    crtrest(count ~ arm, two, t, cluster = cl, subset = period == 2)
  )
})

test_that("the design survives what is done to a data frame", {
  right <- risk(d[d$age > 20, ], "cl", strata = "st")
  path <- withr::local_tempfile()
  saveRDS(declared, path)
  sexes <- data.frame(sex = c("f", "m"), code = 1:2)
  kept <- list(
    declared[d$age > 20, c("cl", "arm", "st", "bin", "age")], transform(declared, z = 1),
    merge(declared, sexes), cbind(declared, z = 1), within(declared, z <- 1), readRDS(path),
    rbind(declared[1:9, ], declared[-(1:9), ]), crt_label(declared, bin = "illness"),
    transform(declared, arm = factor(arm, 0:1, c("Control", "Drug")), st = toupper(st))
  )
  for (data in kept) expect_same(risk(subset(data, age > 20)), right)
  skip_if_not_installed("dplyr")
  for (data in list(declared, crt_trial(dplyr::as_tibble(d), arm, cl, st))) {
    out <- data |>
      dplyr::group_by(cl) |>
      dplyr::mutate(mean_age = mean(age)) |>
      dplyr::filter(age > 20) |>
      dplyr::arrange(age) |>
      dplyr::left_join(sexes, by = "sex") |>
      dplyr::rename(gender = sex) |>
      dplyr::select(-alt) |>
      dplyr::ungroup()
    expect_s3_class(out, "crt_trial")
    expect_same(risk(out), right)
    totals <- hush(
      dplyr::summarise(dplyr::group_by(out, cl, arm, st), y = sum(bin), n = length(bin))
    )
    expect_same(hush(clan(cbind(y, n - y) ~ arm, totals, effect = "rr")), right)
  }
  skip_if_not_installed("data.table")
  expect_same(risk(subset(crt_trial(data.table::as.data.table(d), arm, cl, st), age > 20)), right)
})

test_that("a design column that is lost or changed is an error at the next use", {
  st <- d$st
  for (data in list(
    declared[names(d) != "st"], transform(declared, cl = seq_along(cl)),
    transform(declared, arm = 1 - arm), transform(declared, arm = +(cl > 6)),
    transform(declared, st = "all"), transform(declared, st = paste(st, cl %% 3))
  )) {
    error <- expect_refusal(risk(data), "declared")
    expect_equal(error$id, "design_changed")
    expect_match(printed(data), "declared")
  }
  expect_same(risk(declared[names(d) != "st"], strata = NULL), risk(d, "cl"))
  expect_refusal(crt_trial(d, sex, cl, control = "f"), "varies within")
  expect_refusal(crt_trial(d, arm), "cluster ids")
  expect_refusal(crt_trial(d, group, cl), "no column `group`")
  expect_output(print(crt_trial(d, cluster = cl)), "arms have not been declared")
  expect_refusal(crt_trial(1:3, arm, cl), "data frame")
})

test_that("a remedy turns off what the trial would fill in", {
  cohort <- crt_trial(make_wedge(), arm, cl, period = period, person = id)
  fit <- hush(crt_glmm(bin ~ arm, cohort, effect = "or", random = "both"))
  for (own in list(fit, hush(update(fit, level = 0.9)))) {
    expect_false("cohort_odds" %in% risk_ids(eval(remedy_for(own, "cohort_odds"))))
  }
})

test_that("the arms are checked against the allocations, which tests then use", {
  sites <- d[!duplicated(d$cl), c("cl", "alt")]
  drawn <- crt_randomise(sites, cl, balance = ~alt, keep = 0.4, seed = 1)
  d$arm <- as.data.frame(drawn)$arm[match(d$cl, sites$cl)]
  trial <- crt_trial(d, arm, cl, allocations = drawn)
  fit <- crt_analyse(score ~ arm, trial)
  right <- crt_permute(crt_marginal(score ~ arm, d, cl, "meand"), allocations = drawn)
  expect_same(fit$chosen$test, right)
  expect_same(crt_permute(update(fit, level = 0.95)), right)
  expect_match(printed(fit), "Randomisation test over the permitted allocations: 95% CI")
  expect_false(crt_permute(fit, allocations = NULL)$restricted)
  listed <- crt_trial(d, arm, cl, allocations = drawn$allocations)
  expect_same(crt_analyse(score ~ arm, listed)$chosen$test, right)
  for (wrong in list(
    +(d$arm == "Control"), rev(levels(d$arm))[d$arm], replace(d$arm, d$cl < 4, "Control")
  )) {
    expect_refusal(crt_trial(transform(d, arm = wrong), arm, cl, allocations = drawn), "was drawn")
  }
})

test_that("imputations keep the design", {
  skip_if_not_installed("mice")
  gaps <- transform(declared, age = replace(age, 1:40 * 7, NA))[c("cl", "arm", "st", "bin", "age")]
  imputed <- hush(mice::mice(gaps, m = 2, printFlag = FALSE, seed = 1))
  own <- with(imputed, crt_analyse(bin ~ arm, adjust = ~age))
  typed <- with(
    imputed, crt_marginal(bin ~ arm, cluster = cl, effect = "rr", adjust = ~age, strata = st)
  )
  expect_equal(summary(mice::pool(own)), summary(mice::pool(typed)))
  expect_same(crt_analyse(bin ~ arm, mice::complete(imputed, 2), adjust = ~age), own$analyses[[2]])
})

test_that("a trial prints and draws its design", {
  cohort <- crt_trial(
    make_wedge()[c("cl", "period", "id", "arm")], arm, cl, NULL, NULL, period, person = id
  )
  expect_snapshot({
    declared[c("cl", "arm", "st")]
    head(declared[c("cl", "arm", "st")], 2)
    cohort
  })
  expect_equal(as_picture(declared)$panels[[1]]$points$y, tabulate(d$cl))
  expect_equal(nrow(as_picture(cohort)$panels[[1]]$segments), 9 * 4)
  withr::local_pdf(NULL)
  expect_identical(plot(cohort), cohort)
})
