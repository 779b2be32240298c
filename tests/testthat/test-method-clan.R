shown <- c("estimate", "std.error", "df", "conf.low", "conf.high")

test_that("Stata's analyses of MEMA kwa Vijana come out to their printed digits", {
  fit <- clan(cbind(know, n - know) ~ arm, mkv_counts, cluster = community, effect = "rr")
  expect_printed(
    as.data.frame(fit)[shown], c("1.470208", ".0763522", "18", "1.2523147", "1.7260121")
  )
  expect_printed(fit$arms$summary, c(".4423492", ".6503451"))
  skip_if_not_installed("haven")
  mkv <- haven::read_dta(outside_file("mkvtrial.dta"))
  people <- clan(know ~ arm, mkv, cluster = community, effect = "rr")
  expect_same(people, fit)
  adjusted <- update(people, adjust = ~ factor(agegp) + factor(ethnicgp), strata = stratum)
  expect_printed(
    as.data.frame(adjusted)[shown], c("1.443423", ".0687331", "16", "1.2477096", "1.6698353")
  )
  expect_printed(adjusted$arms$summary, c(".4423492", ".6503451"))
})

test_that("pneumovac gives the published estimate by each average", {
  d <- outside_data("pneumovac.csv")
  fit <- hush(clan(bpepisodes ~ spnvac, d, cluster = randunit, effect = "irr", time = 1))
  expect_equal(remedy_for(fit, "halves")$average, "arithmetic")
  expect_printed(as.data.frame(fit)[shown[c(1, 4, 5)]], c(".4996", ".322", ".775"))
  expect_match(printed(fit), "geometric means.*0.5 was added")
  r2 <- update(fit, average = "arithmetic")
  expect_printed(as.data.frame(r2)[shown[c(1, 4, 5)]], c(".3686", ".196", ".692"))
  expect_printed(exp(coef(hush(update(r2, weights = "size")))), ".6397")
})

test_that("every effect agrees with glm() and lm()", {
  d <- make_trial()
  for (effect in names(outcome_of)) {
    expect_stage_two(fit_effect(clan, d, effect), slow_stage_two(slow_clusters(d, effect)))
    for (strata in list(NULL, "st", "pair")) {
      adjust <- ~ age + sex + alt
      fit <- fit_effect(clan, d, effect, adjust = adjust, strata = strata)
      expect_stage_two(fit, slow_stage_two(slow_clusters(d, effect, adjust, strata)), lost = 1)
    }
  }
  share <- transform(outside_data("share.csv"), cl = school, score = kscore)
  share <- share[!is.na(share$score), ]
  fit <- fit_effect(clan, share, "meand", adjust = ~ sex + factor(sc))
  expect_stage_two(fit, slow_stage_two(slow_clusters(share, "meand", ~ sex + factor(sc))))
})

test_that("adjust takes any model formula", {
  d <- make_trial(2)
  cutoff <- 31
  formulas <- list(
    ~ age * sex, ~ poly(age, 3), ~ splines::ns(age, 3) + sex, ~ I(age > cutoff):sex,
    ~ log(age) - 1 + sex, ~ cut(age, 3) + sex:t, ~ ordered(round(age / 20))
  )
  for (adjust in formulas) {
    fit <- hush(fit_effect(clan, d, "irr", adjust = adjust))
    expect_stage_two(fit, slow_stage_two(slow_clusters(d, "irr", adjust)))
  }
  expect_same(
    fit_effect(clan, d, "rr", adjust = c("age", "sex")),
    fit_effect(clan, d, "rr", adjust = ~ d$age + sex)
  )
})

test_that("the 0.5 is added after stage one, and shows in the arm means", {
  d <- make_trial()
  d[d$cl == 3, c("bin", "count")] <- 0
  for (effect in c("rr", "or", "irr")) {
    fit <- hush(fit_effect(clan, d, effect, adjust = ~age))
    expect_match(printed(fit), "0.5 was added")
    expect_stage_two(fit, slow_stage_two(slow_clusters(d, effect, ~age)))
  }
  k <- crt_clusters(fit)
  expect_equal(
    fit$arms$summary, exp(as.vector(tapply(log((k$events + 0.5) / k$time), k$arm, mean)))
  )
  expect_silent(fit_effect(clan, d, "rd"))
})

test_that("df lost counts cluster-level dimensions, however they are coded", {
  d <- make_trial()
  d$site <- ifelse(d$cl <= 3, "town", ifelse(d$sex == "f", "farm", "hamlet"))
  d$mixed <- d$alt + d$age
  lost <- function(adjust, data = d, ...) {
    hush(fit_effect(clan, data, "meand", adjust = adjust, ...))$df_lost
  }
  expect_equal(lost(~site), 1)
  expect_equal(lost(~ relevel(factor(site), "town")), 1)
  expect_equal(lost(~ age + mixed), 1)
  expect_equal(lost(~ poly(alt, 2) + age), 2)
  expect_equal(lost(~ st + alt, strata = "st"), 1)
  expect_equal(lost(~ alt + age, d[d$cl > 1 | !duplicated(d$cl), ]), 1)
  expect_match(
    printed(fit_effect(clan, d, "rr", adjust = ~ age + alt)), "1 degree of freedom lost.*`alt`"
  )
  expect_refusal(
    fit_effect(clan, d[d$cl <= 4, ], "rr", adjust = ~ poly(alt, 2)), "No degrees of freedom"
  )
})

test_that("per scales rates and their difference, and level sets the interval", {
  d <- make_trial()
  one <- fit_effect(clan, d, "ird")
  thousand <- update(one, per = 1000, level = 0.9)
  expect_equal(numbers(thousand)[1:4], numbers(one)[1:4] * c(1000, 1000, 1, 1))
  expect_equal(thousand$arms$summary, 1000 * one$arms$summary)
  expect_equal(confint(thousand), 1000 * confint(one, level = 0.9))
  expect_same(fit_effect(clan, d, "irr", per = 1000), fit_effect(clan, d, "irr"))
  expect_refusal(fit_effect(clan, d, "rd", per = 100), "rates only")
})

test_that("stage one is sound on hard covariates", {
  d <- make_trial(3)
  d$year <- 2000 + round(d$age / 2)
  for (effect in c("rr", "irr", "meand")) {
    easy <- fit_effect(clan, d, effect, adjust = ~ poly(year, 3))
    expect_same(fit_effect(clan, d, effect, adjust = ~ year + I(year^2) + I(year^3)), easy, 1e-7)
    expect_same(
      fit_effect(clan, d, effect, adjust = ~ I(age * 1e12) + I(alt / 1e12)),
      fit_effect(clan, d, effect, adjust = ~ age + alt)
    )
  }
  # A full Newton step overshoots on this row.
  d$rare <- as.numeric(seq_len(nrow(d)) == 5)
  d$t[5] <- 1e-5
  d$count[5] <- 400
  fit <- fit_effect(clan, d, "irr", adjust = ~ rare + age)
  expect_stage_two(fit, slow_stage_two(slow_clusters(d, "irr", ~ rare + age)))
})

test_that("a stratum with no events takes the limit that glm() tends to", {
  d <- make_trial()
  d$count[d$pair == 1] <- 0
  fit <- hush(fit_effect(clan, d, "irr", adjust = ~age, pair = "pair"))
  expect_stage_two(fit, slow_stage_two(hush(slow_clusters(d, "irr", ~age, "pair"))))
})

test_that("stage one's failure to converge is reported and kept", {
  d <- make_trial()
  trial <- read_trial(fit_effect(clan, d, "rr")$request, "binary")
  out <- list(stage_one = 1, separated = 0, added = 0)
  plan <- plan_clan(trial, list(effect = "rr", weights = "equal", average = "geometric"))
  expect_warning(kept <- with_notes(list(explain_clan(trial, plan, out))), "did not converge")
  expect_named(kept$notes, "warning")
})

test_that("crt_clusters() holds what stage two compared", {
  d <- make_trial()
  k <- crt_clusters(fit_effect(clan, d, "irr", adjust = ~age, strata = "st"))
  slow <- slow_clusters(d, "irr", ~age, "st")
  expect_named(
    k, c("cluster", "arm", "stratum", "n", "events", "time", "summary", "expected", "residual")
  )
  expect_equal(k[c("cluster", "events", "expected")], slow[c("cl", "y", "e")], ignore_attr = TRUE)
  expect_equal(log(k$residual), slow$value)
})
