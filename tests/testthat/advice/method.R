# Advice from the analyses. See test-basics-advice.R.

test_that("advice on fitting", {
  none <- with_d(count = count * (arm == 0))
  empty <- with_d(bin = bin * (cl != 1))
  apart <- with_d(bin = ifelse(st == "north", bin * arm, pmax(bin, arm)))
  rare <- with_d(bin = !duplicated(cl) & cl <= 5)
  seldom <- transform(crossover, bin = !duplicated(paste(cl, period)) & cl <= 4 + period)
  advises(
    a(rate(none), clan(count ~ arm, none, cl, "ird", time = t)),
    a(risk(rare), change("average = \"arithmetic\"")),
    a(risk(rare), crt_marginal(bin ~ arm, rare, cl, "rr")),
    a(risk(seldom, period = period), crt_gee(bin ~ arm, seldom, cl, "rr", period = period)),
    a(risk(empty, adjust = ~ I(cl == 1)), change(adjust = NULL), hush(risk(empty))),
    a(
      clan(bin ~ arm, apart, cl, "or", strata = st, average = "arithmetic"), change(effect = "rd"),
      clan(bin ~ arm, apart, cl, "rd", strata = st)
    ),
    a(risk(d[d$cl <= 4, ], adjust = ~ poly(alt, 2)), change(adjust = ~alt)),
    a(risk(with_d(id = seq_along(cl) %% 501), adjust = ~ factor(id) * sex), change(adjust = ~sex)),
    a(crt_glmm(bin ~ arm, d, cl, "rr"), risk(), rr),
    a(
      update(mixed, data = k, score ~ ., effect = "meand", time = NULL),
      clan(score ~ arm, k, cl, "meand")
    ),
    a(update(mixed, random = "both"), change(random = "cluster"), mixed),
    a(update(stepped, method = "agq"), change("method = \"kr\""), stepped),
    a(
      crt_gee(bin ~ arm, with_d(bin = +(age > 30)), cl, "rd", adjust = ~age),
      clan(bin ~ arm, with_d(bin = +(age > 30)), cl, "rd")
    ),
    a(
      update(mixed, data = with_d(count = count * (arm == 0 | cl == 8)), adjust = ~ I(cl == 8)),
      change(adjust = NULL)
    ),
    a(crtrest(count ~ arm, three, cluster = cl), change(subset = arm < 2)),
    a(
      crtrest(count ~ arm, k, time = t, ref_events = ref),
      change(estimator = "r2"), crtrest(count ~ arm, k, t)
    ),
    a(crtrest(count ~ arm, k, strata = pair), change(strata = NULL, pair = pair)),
    a(
      crtrest(count ~ arm, set(k, "count", k$st == "south" & k$arm == 1, 0), strata = st),
      rate(set(k, "count", k$st == "south" & k$arm == 1, 0), strata = st, average = "arithmetic")
    ),
    a(with_room(100, update(or, adjust = ~ poly(age, 3))), with_room(100, update(or)), or),
    a(
      with_room(30, risk(adjust = ~ poly(age, 3))), with_room(30, risk(adjust = ~age)),
      risk(adjust = ~age)
    ),
    a(
      with_room(1000, risk(adjust = ~ age * sex)), with_room(1000, risk(adjust = ~age)),
      risk(adjust = ~age)
    )
  )
  skip_if_not_installed("lme4")
  advises(
    a(
      with_room(100, update(mixed, method = "laplace")),
      with_room(100, update(mixed, method = "kr")), mixed
    )
  )
})

test_that("advice on Cochran and Cox's interval", {
  ratio <- function(...) crtrest(count ~ arm, d, t, cluster = cl, variance = "cochran", ...)
  advises(
    a(ratio(adjust = ~age), change(adjust = NULL)),
    a(ratio(pooling = "variance"), change(pooling = NULL))
  )
})

test_that("advice on hard trials", {
  unequal <- transform(make_trial(clusters = 16), arm = +(cl %% 4 == 0))
  welch <- rate(unequal, variance = "unequal")
  four_of_two <- transform(two, arm = +(cl <= 4))
  shared <- with_d(x = age / 100 + alt)
  arithmetic <- risk(adjust_clusters = ~alt, average = "arithmetic")
  advises(
    a(rate(unequal), change("variance = \"unequal\""), welch),
    a(
      crt_gee(count ~ arm, unequal, cl, "irr", time = t),
      crt_marginal(count ~ arm, unequal, cl, "irr", time = t)
    ),
    a(
      crt_gee(count ~ arm, four_of_two, cl, "irr", time = t, period = period),
      rate(four_of_two, period = period, variance = "unequal")
    ),
    a(crt_permute(welch), update(welch, variance = "unequal"), welch),
    a(update(mixed, data = unequal), change("variance = \"robust\"")),
    a(update(mixed, variance = "robust", df = "residual"), change(df = NULL)),
    a(risk(adjust = ~alt), change("adjust_clusters = ~alt", adjust = NULL)),
    a(
      clan(score + 9 * arm ~ arm, shared, cl, "meand", adjust = ~x),
      crt_gee(score + 9 * arm ~ arm, shared, cl, "meand", adjust = ~x)
    ),
    a(crt_permute(arithmetic), crt_permute(update(arithmetic, average = "geometric"))),
    a(update(or, strata = pair), change("variance = \"kc\""))
  )
})

test_that("advice on estimands, missing outcomes, hazards and factorial trials", {
  skip_if_not_installed("survival")
  cox <- crt_cox(survival::Surv(t, bin) ~ arm, d, cl)
  graded <- with_d(x = ordered(bin * (1 + (age > 30)), 0:2, c("well", "ill", "dead")))
  lone <- with_d(bin = bin * (arm == 0 | cl == 4))
  gaps <- set(d, "bin", d$arm == 1 & d$sex == "m" & d$t > 1, NA)
  scarce <- set(d, "bin", which(d$sex == "m" & d$arm == 1)[-(1:3 * 25)], NA)
  wild <- with_d(
    count = ifelse(cl == 1, 0, count), x = age + 250 * (cl == 1), t = t / 1e6^(cl == 1)
  )
  four <- transform(make_trial(clusters = 16, arms = 4), a = arm %% 2, b = arm %/% 2)
  crossing <- hush(clan(bin ~ crossed(a, b), four, cl, "rr"))
  advises(
    a(
      clan(survival::Surv(t, bin) ~ arm, d, cl, "hr"),
      crt_cox(survival::Surv(t, bin) ~ arm, d, cl), cox
    ),
    a(crt_cox(bin ~ arm, d, cl), change(formula = survival::Surv(t, bin) ~ arm), cox),
    a(
      crt_cox(survival::Surv(t + 9 * arm, bin) ~ arm, with_d(bin = pmax(bin, 1 - arm)), cl),
      clan(survival::Surv(t + 9 * arm, bin) ~ arm, with_d(bin = pmax(bin, 1 - arm)), cl, "irr")
    ),
    a(clan(x ~ arm, graded, cl, "rr"), change("(x >= \"ill\") ~ arm"), rr),
    a(clan(x ~ arm, graded, cl, "rr"), change("as.integer(x) ~ arm, effect = \"meand\"")),
    a(crt_marginal(bin ~ arm, lone, cl, "rr"), change(effect = "rd")),
    a(risk(gaps), crt_marginal(bin ~ arm, gaps, cl, "rr", missing_by = ~sex)),
    a(crt_marginal(bin ~ arm, scarce, cl, "rd", missing_by = ~sex), change(missing_by = ~1)),
    a(
      crt_marginal(count ~ arm, wild, cl, "irr", ~x, t, estimand = "cluster"), change(adjust = NULL)
    ),
    a(
      crtrest(count ~ arm, d, t, cluster = cl, adjust = ~age, jackknife = FALSE),
      change(jackknife = NULL)
    ),
    a(
      clan(bin ~ a, transform(four, ab = a * b), cl, "rr", adjust = ~ b + ab),
      change(formula = bin ~ crossed(a, b), adjust = NULL), crossing
    )
  )
})

test_that("advice on further estimands", {
  skip_if_not_installed("survival")
  graded <- with_d(
    x = ordered(bin * (1 + (age > 30)), 0:2, c("well", "ill", "dead")), got = arm * t / 2
  )
  weighted <- crt_trial(d, arm, cl, sampling = t)
  gaps <- set(graded, "score", 1:30 * 9, NA)
  four <- transform(graded, a = arm, b = cl > 6)
  times <- survival::Surv(t, bin) ~ arm
  advises(
    a(clan(x ~ arm, graded, cl, "rr"), crt_analyse(x ~ arm, graded, cl)),
    a(clan(score ~ arm, d, cl, "smd"), crt_analyse(score ~ arm, d, cl, "smd")),
    a(clan(bin ~ arm, weighted, effect = "rr"), crt_analyse(bin ~ arm, weighted)),
    a(crt_gee(bin ~ arm, weighted, effect = "rr", variance = "mbn"), change(variance = NULL)),
    a(risk(sampling = t), crt_analyse(bin ~ arm, d, cl, sampling = t)),
    a(crt_gee(bin ~ arm, d, cl, "rr", weights = t), crt_analyse(bin ~ arm, d, cl, sampling = t)),
    a(crt_analyse(bin ~ got | arm, graded, cl), change("received = got", formula = bin ~ arm)),
    a(crt_analyse(bin ~ arm, graded, cl, "rr", received = got), change("effect = \"rd\"")),
    a(crt_analyse(bin ~ arm, graded, cl, received = 1 - got), change(received = got)),
    a(crt_analyse(times, d, cl, "rmst"), change(horizon = 1)),
    a(crt_analyse(times, d, cl, horizon = 9), change(horizon = 1)),
    a(crt_analyse(times, d, cl, horizon = 0.51), change(effect = "rd")),
    a(crt_analyse(times, d, cl, adjust = ~age, horizon = 1), change(adjust = NULL)),
    a(
      crt_analyse(survival::Surv(t / 2, t, bin) ~ arm, d, cl, horizon = 1),
      crt_cox(survival::Surv(t / 2, t, bin) ~ arm, d, cl)
    ),
    a(crt_analyse(score ~ arm, two, cl, "win", period = period), change(subset = period == 2)),
    a(crt_analyse(x ~ crossed(a, b), four, cl), change("effect = \"or\"")),
    a(
      crt_analyse(factor(x, ordered = FALSE) ~ arm, graded, cl, "win"),
      change(formula = ordered(x, levels = c("well", "ill", "dead")) ~ arm)
    ),
    a(crt_analyse(score ~ arm, gaps, cl, "win", missing_by = ~age), change(missing_by = NULL)),
    a(update(mixed, subcluster = cl), change(subcluster = NULL), mixed),
    a(update(mixed, subcluster = sex, person = round(age)), change(person = NULL))
  )
})

test_that("advice on declared trials", {
  trial <- crt_trial(d, arm, cl, st)
  surveyed <- crt_trial(two, arm, cl, period = period, baseline = 1)
  zone <- d$st
  sites <- k[c("cl", "st")]
  drawn <- crt_randomise(sites, cl, seed = 1)
  allocated <- transform(d, arm = as.data.frame(drawn)$arm[match(cl, sites$cl)])
  swapped <- transform(allocated, arm = rev(levels(arm))[arm])
  analyse <- function(trial) crt_analyse(bin ~ arm, trial)
  ids <- transform(two, id = seq_along(cl))
  advises(
    a(analyse(trial[names(d) != "st"]), analyse(crt_trial(trial[names(d) != "st"], arm, cl))),
    a(crt_trial(d, arm, cl, zone), analyse(crt_trial(cbind(d, zone), arm, cl, zone))),
    a(
      crt_trial(swapped, arm, cl, allocations = drawn),
      analyse(crt_trial(allocated, arm, cl, allocations = drawn))
    ),
    a(crtrest(count ~ arm, surveyed, t), change(subset = period == 2)),
    a(crt_analyse(bin ~ arm, trial, timing = "exposure"), change(timing = NULL)),
    a(crt_analyse(score ~ arm, wedge, cl, period = period), change(timing = "exposure")),
    a(crt_analyse(score ~ arm, wedge, cl, period = period, exposure = 3), change(exposure = 1:2)),
    a(update(stepped, timing = "calendar", exposure = 1), change(timing = NULL)),
    a(
      crt_marginal(score ~ arm, wedge[wedge$cl <= 3, ], cl, "meand", period = period),
      crt_glmm(score ~ arm, wedge[wedge$cl <= 3, ], cl, "meand", period = period)
    ),
    a(
      crt_marginal(bin ~ arm, ids, cl, "rr", period = period, baseline = 1, person = id),
      change(person = NULL)
    ),
    a(
      crt_permute(crt_marginal(bin ~ arm, set(d, "bin", 1:9, NA), cl, "rr", missing_by = ~age)),
      crt_permute(crt_marginal(bin ~ arm, set(d, "bin", 1:9, NA), cl, "rr"), n = 99)
    )
  )
})

test_that("advice on baselines, cohorts and stepped wedges", {
  cohort <- make_wedge()
  robust <- update(stepped, variance = "robust")
  surveyed <- transform(two, period = c("baseline", "endline")[period])
  growing <- transform(wedge, score = score + 3 * arm * (period - cl %% 3))
  advises(
    a(
      risk(surveyed, period = period), change("baseline = \"baseline\""),
      risk(two, period = period, baseline = 1)
    ),
    a(risk(two, baseline = 1), change(period = period)),
    a(update(robust, data = growing), change("timing = \"exposure\"")),
    a(update(robust, data = crossover, timing = "exposure"), change("timing = \"calendar\"")),
    a(update(mixed, timing = "exposure"), change(timing = NULL), mixed),
    a(update(mixed, data = crossover, period = period), change("random = \"both\"")),
    a(update(or, corstr = "nested"), change(corstr = NULL), or),
    a(
      update(stepped, data = cohort, person = id, method = "laplace"),
      change("method = \"kr\", random = \"both\"")
    ),
    a(update(mixed, person = seq_along(cl)), change(person = NULL), mixed),
    a(
      crt_glmm(bin ~ arm, cohort, cl, "or", period = period, person = id),
      change("variance = \"robust\"", person = NULL)
    ),
    a(risk(wedge, period = period, weights = "size"), change(weights = NULL)),
    a(
      clan(score ~ arm, wedge, cl, "meand", period = period, adjust_clusters = ~alt),
      crt_glmm(score ~ arm, wedge, cl, "meand", ~alt, period = period, variance = "robust")
    )
  )
})
