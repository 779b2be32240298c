# Every piece of advice: a call that draws it, the call that follows it, and the right answer.

d <- make_trial()
with_d <- function(...) transform(d, ...)
set <- function(data, name, rows, value) {
  replace(data, name, list(replace(data[[name]], rows, value)))
}
risk <- function(data = d, ..., formula = bin ~ arm) clan(formula, data, "cl", "rr", ...)
rate <- function(data = d, ..., time = "t") {
  clan(count ~ arm, data, "cl", "irr", time = {{ time }}, ...)
}
rr <- risk()
irr <- rate()
or <- crt_gee(bin ~ arm, d, cl, "or")
mixed <- crt_glmm(count ~ arm, d, cl, "irr", time = t)
k <- aggregate(cbind(bin, count, t, ref, score, n = 1) ~ cl + arm + pair + st, d, sum)
three <- make_trial(arms = 3)
two <- make_trial(periods = 2)
crossover <- make_trial(periods = 2, crossover = TRUE)
wedge <- transform(make_trial(periods = 4), arm = +(period > cl %% 3 + 1))
stepped <- hush(crt_glmm(score ~ arm, wedge, cl, "meand", period = period, random = "both"))
design <- crt_design(4, 10, 1, 0.5, k = 0.2)
a <- follow_advice
said <- character()
advises <- function(...) said <<- c(said, ...)

test_that("advice on the formula and the arguments", {
  baseline <- transform(two, post = period - 1)
  advises(
    a(clan(bin ~ sex + arm, d, cl, "rr"), change("bin ~ arm, adjust = ~ sex"), risk(adjust = ~sex)),
    a(
      crt_glmm(count ~ arm + offset(log(t)) + (1 | cl), d, effect = "irr"),
      change("count ~ arm, time = t, cluster = cl"), mixed
    ),
    a(
      crt_glmm(score ~ arm * post, baseline, cl, "meand"),
      change("score ~ I(arm * post), period = post, random = \"both\""),
      crt_glmm(
        score ~ on, transform(baseline, on = arm * post),
        cl, "meand", period = post, random = "both"
      )
    ),
    a(clan(bin ~ arm:sex, d, cl, "rr"), crt_subgroups(rr, sex), crt_subgroups(rr, "sex")),
    a(rate(adjust = ~ offset(log(t)), time = 1), change("time = t", adjust = NULL), irr),
    a(risk(adjust = ~ age * arm), change(adjust = ~age), risk(adjust = ~age)),
    a(risk(adjust = ~.), change(adjust = ~age), risk(adjust = ~age)),
    a(
      risk(adjust = ~ log(age - 25)), change(adjust = ~ log(age)),
      risk(with_d(x = log(age)), adjust = ~x)
    ),
    a(risk(adjust = ~ factor(cl)), change(adjust = NULL), rr),
    a(rate(time = log(t + 1)), change("time = t + 1"), rate(with_d(t = t + 1))),
    a(rate(with_d(logt = log(3 * t)), time = logt), change("time = exp(logt)"), irr),
    a(rate(with_d(x = log(t)), time = x), change(time = exp(x)), irr),
    a(clan(count ~ arm, d, cl, "irr"), change("time = 1"), rate(with_d(t = 1))),
    a(clan(bin ~ arm, d, cl, "rr", time = t), change(time = NULL), rr),
    a(clan(bin ~ arm, d, effect = "rr"), change(cluster = cl), rr),
    a(clan(bin ~ arm, cluster = cl, effect = "rr"), change(data = d), rr),
    a(clan(bin ~ arm, "cl", effect = "rr"), clan(bin ~ arm, d, cluster = "cl", effect = "rr"), rr),
    a(clan(bin ~ arm, d, pair + arm, "rr"), change("cluster = pair:arm"), rr),
    a(clan(bin ~ arm, d, ~ 1 | cl, "rr"), change(cluster = cl), rr),
    a(clan(bin ~ arm, with_d(a = 100 * arm), a + pair, "rr"), change(cluster = I(a + pair)), rr),
    a(
      clan(bin ~ arm, with_d(a = c(1, 11)[arm + 1], b = c(11, 1, 3:6)[pair]), paste0(a, b), "rr"),
      change(cluster = paste(a, b)), rr
    ),
    a(risk(pair = pair, strata = st), change(strata = NULL), risk(pair = pair)),
    a(risk(per = 100), change(per = NULL), rr),
    a(risk(weights = t), change("weights = \"size\""), risk(weights = "size")),
    a(crt_gee(bin ~ arm, d, cl, family = binomial), change(family = NULL, effect = "or"), or),
    a(crt_gee(bin ~ arm, d, id = cl, effect = "or"), change(id = NULL, cluster = cl), or),
    a(crt_glmm(count ~ arm, d, cl, "irr", offset = log(t)), change(offset = NULL, time = t), mixed),
    a(
      crt_glmm(count ~ arm, d, cl, "irr", time = t, REML = TRUE),
      change(REML = NULL, method = "kr"), mixed
    ),
    a(crt_gee(bin ~ arm, d, cl, "or", vcov = "fg"), change(vcov = NULL, variance = "fg"), or),
    a(risk(covariates = ~age), change(covariates = NULL, adjust = ~age), risk(adjust = ~age)),
    a(risk(conf.level = 0.95), change(conf.level = NULL, level = 0.95), rr),
    a(risk(reference = 0), change(reference = NULL, control = 0), rr),
    a(risk(na.action = na.omit), change(na.action = NULL), rr),
    a(risk(corstr = "exchangeable"), crt_gee(bin ~ arm, d, cl, "or", corstr = "exchangeable"), or),
    a(
      crt_permute(rr, level = 0.9), crt_permute(update(rr, level = 0.9)),
      crt_permute(risk(level = 0.9))
    ),
    a(update(rr, d), update(rr, data = d), rr),
    a(format(rr, level = 0.9), format(risk(level = 0.9)), format(update(rr, level = 0.9))),
    a(coef(rr, exponentiate = TRUE), tidy(rr, exponentiate = TRUE)$estimate, exp(coef(rr)[[1]])),
    a(vcov(or, type = "kc"), c(vcov(update(or, variance = "kc"))), or$variances$std.error[3]^2)
  )
})

test_that("advice on outcomes", {
  skip_if_not_installed("survival")
  events <- with_d(count = bin)
  gaps <- set(d, "bin", 1:9, NA)
  means <- clan(score / n ~ arm, k, cl, "meand", size = n)
  advises(
    a(
      clan(x ~ arm, with_d(x = c("well", "ill")[bin + 1]), cl, "rr"),
      change("(x == \"ill\") ~ arm"), rr
    ),
    a(clan(bin ~ arm, with_d(bin = bin + 1), cl, "rr"), change("(bin == 2) ~ arm"), rr),
    a(
      clan(x ~ arm, with_d(x = 1 + bin * (1 + count)), cl, "rr"), change("(x > 1) ~ arm"), rr
    ),
    a(risk(set(d, "bin", 1:9, 9)), risk(gaps), risk(d[-(1:9), ])),
    a(risk(formula = bin / n ~ arm, k), change(size = n), rr),
    a(risk(formula = bin ~ arm, k, size = n), change(formula = bin / n ~ arm), rr),
    a(risk(formula = cbind(bin, n - bin) ~ arm, k, size = n), change(size = NULL), rr),
    a(risk(formula = cbind(bin, n) ~ arm, k), change(formula = cbind(bin, n - bin) ~ arm), rr),
    a(risk(formula = cbind(bin, age > 30) ~ arm), change(formula = bin ~ arm), rr),
    a(
      clan(cbind(days, bin) ~ arm, with_d(days = round(100 * t)), cl, "or"),
      change("effect = \"irr\", time = days", formula = bin ~ arm), rate(events)
    ),
    a(
      clan(cbind(count, t) ~ arm, d, cl, "irr", time = 1),
      change(formula = count ~ arm, time = t), irr
    ),
    a(clan(survival::Surv(t, bin) ~ arm, d, cl, "rr"), change("effect = \"irr\""), rate(events)),
    a(
      clan(survival::Surv(t, bin) ~ arm, d, cl, "irr", time = t), change(time = NULL), rate(events)
    ),
    a(clan((bin %in% 1) ~ arm, gaps, cl, "rr"), change("subset = !is.na(bin)"), risk(gaps)),
    a(clan(score ~ arm, with_d(n = 5), cl, "meand", size = n), change(size = NULL), means),
    a(
      clan(score / n ~ arm, k, cl, "meand", weights = "size"), change(size = n),
      clan(score ~ arm, d, cl, "meand", weights = "size")
    ),
    a(update(means, weights = "variance"), change(weights = "equal"), means),
    a(rate(with_d(count = count / t)), rate(), irr),
    a(rate(with_d(t = t * 1e-200)), change(time = t * 1e200), irr),
    a(rate(set(set(d, "t", 4, 0), "count", 4, 2)), change(subset = t > 0), rate(d[-4, ])),
    a(rate(set(d, "count", 4, "1o")), rate(set(d, "count", 4, NA)), rate(d[-4, ])),
    a(rate(set(d, "count", 4, -9)), rate(set(d, "count", 4, NA)), rate(d[-4, ])),
    a(
      clan(score ~ arm, with_d(score = arm), cl, "meand"), change(data = d),
      means
    )
  )
})

test_that("advice on files and spellings", {
  path <- withr::local_tempfile()
  saved <- function(data, ..., mark = NULL, encoding = "UTF-8") {
    lines <- capture.output(utils::write.table(data, row.names = FALSE, quote = FALSE, ...))
    text <- iconv(paste0(lines, "\n", collapse = ""), "UTF-8", encoding, toRaw = TRUE)[[1]]
    writeBin(c(as.raw(mark), text), path)
    path
  }
  skip_if_not(l10n_info()$`UTF-8`)
  named <- with_d(cl = paste("Sal\u00e9", cl))
  advises(
    a(rate(read.csv(saved(d, sep = ";"))), rate(read.csv2(saved(d, sep = ";", dec = ","))), irr),
    a(rate(read.csv(saved(d, sep = ";", dec = ","), sep = ";")), rate(read.csv2(path)), irr),
    a(
      rate(read.csv(saved(d, sep = ",", mark = c(0xef, 0xbb, 0xbf)), fileEncoding = "latin1")),
      rate(read.csv(path, fileEncoding = "UTF-8-BOM")), irr
    ),
    a(
      rate(read.csv(saved(named, sep = ",", encoding = "latin1"))),
      rate(read.csv(path, fileEncoding = "latin1")), irr
    ),
    a(
      rate(read.csv(saved(set(d, "t", 4, "."), sep = ","))), rate(read.csv(path, na.strings = ".")),
      rate(d[-4, ])
    ),
    a(
      clan(bin ~ arm, set(named, "cl", 1, "sal\u00e9 1"), cl, "rr"),
      change(cluster = tolower(cl)), rr
    ),
    a(risk(set(named, "cl", 1, "Sale 1")), risk(named), rr),
    a(risk(set(d, "cl", 1, 99)), risk(), rr)
  )
})

test_that("advice on arms, clusters and periods", {
  lettered <- with_d(arm = c("b", "a")[arm + 1])
  cells <- aggregate(score ~ cl + period + arm, wedge, mean)
  seasons <- transform(wedge, period = c("wet", "cool", "hot", "dry")[period])
  advises(
    a(risk(lettered), change("control = \"b\""), rr),
    a(risk(transform(lettered, arm = factor(arm))), change("control = \"b\""), rr),
    a(clan(bin ~ placebo, with_d(placebo = 1 - arm), cl, "rr"), change("control = \"1\""), rr),
    a(crt_glmm(score ~ arm, wedge, cl, "meand", random = "both"), change(period = period), stepped),
    a(update(stepped, period = period > 2), change(period = period), stepped),
    a(
      update(stepped, random = "cluster"), change("variance = \"robust\", random = \"both\""),
      update(stepped, variance = "robust")
    ),
    a(
      update(stepped, data = cells, random = "cluster-period"), change("random = \"both\""),
      update(stepped, data = cells, random = "cluster")
    ),
    a(
      update(stepped, data = seasons),
      change(period = factor(period, c("wet", "cool", "hot", "dry"))), stepped
    ),
    a(
      risk(period = seq_along(cl)), change(period = seq_along(cl) %% 2),
      risk(with_d(p = seq_along(cl) %% 2), period = p)
    ),
    a(risk(strata = sex), change("adjust = ~ sex", strata = NULL), risk(adjust = ~sex)),
    a(risk(set(d, "arm", 3, 1)), risk(), rr),
    a(risk(with_d(cl = pair)), risk(with_d(cl = paste(arm, pair))), rr),
    a(risk(with_d(arm = arm * (cl != 2)), pair = pair), change(data = d), risk(pair = pair)),
    a(crtrest(count ~ arm, d), change("cluster = cl"), crtrest(count ~ arm, k)),
    a(
      crt_describe(count ~ arm, crossover, cl, period = period, ref_events = ref),
      change(subset = period == 1),
      hush(crt_describe(count ~ arm, crossover[crossover$period == 1, ], cl, ref_events = ref))
    ),
    a(crt_describe(count ~ arm, three, cl, ref_events = ref), change(subset = arm < 2),
      hush(crt_describe(count ~ arm, three[three$arm < 2, ], cl, ref_events = ref))
    )
  )
  skip_if_not_installed("dplyr")
  advises(a(risk(dplyr::group_by(d, sex)), crt_subgroups(rr, sex), crt_subgroups(rr, "sex")))
})

test_that("advice on fitting", {
  none <- with_d(count = count * (arm == 0))
  empty <- with_d(bin = bin * (cl != 1))
  apart <- with_d(bin = ifelse(st == "north", bin * arm, pmax(bin, arm)))
  far <- with_d(year = 2000 + round(3 * alt))
  advises(
    a(rate(none), clan(count ~ arm, none, cl, "ird", time = t)),
    a(
      risk(empty), change("average = \"arithmetic\""),
      clan(bin ~ arm, empty, cl, "rr", average = "arithmetic")
    ),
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
    a(
      crt_gee(count ~ arm, far, cl, "irr", time = t, adjust = ~ year + I(year^2)),
      change("variance = \"kc\""),
      crt_gee(count ~ arm, far, cl, "irr", time = t, adjust = ~ poly(year, 2), variance = "kc")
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
    a(update(mixed, method = "laplace"), change("method = \"kr\""), mixed),
    a(
      with_room(100, update(mixed, method = "laplace")),
      with_room(100, update(mixed, method = "kr")), mixed
    )
  )
})

test_that("advice on the tools around a fit", {
  small <- risk(d[d$cl <= 6, ])
  rows <- all_allocations(rep(0:1, 3))
  colnames(rows) <- 1:6
  test <- crt_permute(update(small, level = 0.8))
  many <- hush(risk(make_trial(clusters = 40, size = 8)))
  lopsided <- transform(make_trial(clusters = 46, size = 8), arm = +(cl <= 6))
  slow <- hush(risk(lopsided, adjust = ~alt, average = "arithmetic"))
  later <- replace(rr, "format", 99L)
  advises(
    a(crt_permute(small), crt_permute(update(small, level = 0.8)), test),
    a(confint(test, level = 0.9), confint(crt_permute(update(small, level = 0.8))), confint(test)),
    a(
      crt_permute(update(small, level = 0.8), allocations = rows[, -1]),
      change(allocations = rows), test
    ),
    a(
      crt_permute(update(small, level = 0.8), allocations = rows[rows[, 1] == 1, ]),
      change(allocations = rows), test
    ),
    a(crt_permute(risk(three), allocations = rows), crt_permute(risk(three, subset = arm < 2))),
    a(with_room(1e4, crt_permute(many)), with_room(1e4, crt_permute(many, n = 999))),
    a(crt_calibrate(rr, "clan", 20, seed = 1), change(reps = 2000)),
    a(crt_permute(many, exact = TRUE), change(exact = NULL, n = 99)),
    a(crt_permute(slow, n = 99), crt_permute(rr, exact = TRUE), crt_permute(rr)),
    a(crt_subgroups(rr), change("by = sex"), crt_subgroups(rr, "sex")),
    a(crt_subgroups(rr, age), change(by = cut(age, c(0, 30, 99)))),
    a(crt_clusters(later), crt_clusters(rr), rr$clusters),
    a(crt_describe(count ~ arm, k, ref_events = ref), crtrest(count ~ arm, k, ref_events = ref)),
    a(update(design, 6), update(design, clusters = 6), crt_design(6, 10, 1, 0.5, k = 0.2)),
    a(
      update(design, k = 500), update(design, cluster_sd = 3),
      crt_design(4, 10, 1, 0.5, cluster_sd = 3)
    ),
    a(crt_design(4, 10, 1, 0.5, k = 0.2, icc = 0.1), change(icc = NULL), design),
    a(update(design, pair_cor = 0.5, strata = rep(1:2, 4)), update(design, pair_cor = 0.5)),
    a(update(design, size_skew = 2, size_kurtosis = 0), change(size_kurtosis = 7)),
    a(crt_power(design, crossover = TRUE), crt_study(update(design, crossover = TRUE), "clan", 20)),
    a(crt_power(design, k = 0.5), crt_study(update(design, k = 0.5), "clan", 20)),
    a(with_room(1e4, simulate(design, 100)), length(with_room(1e4, simulate(design, 10))), 10),
    a(
      with_room(1e3, crt_study(design, "gee-fg", 20)), with_room(1e3, crt_study(design, "clan", 20))
    ),
    a(crt_study(design, "clan", 20, corstr = "independence"), change(corstr = NULL))
  )
})

test_that("advice on hard trials", {
  unequal <- transform(make_trial(clusters = 16), arm = +(cl %% 4 == 0))
  welch <- rate(unequal, variance = "unequal")
  wide <- with_d(count = count * (1 + 9 * (ref > 1)))
  shared <- with_d(x = age / 100 + alt)
  sized <- transform(make_trial(clusters = 24), score = score + arm * ave(t, cl, FUN = length) / 5)
  arithmetic <- risk(adjust_clusters = ~alt, average = "arithmetic")
  advises(
    a(rate(unequal), change("variance = \"unequal\""), welch),
    a(
      crt_gee(count ~ arm, unequal, cl, "irr", time = t), rate(unequal, variance = "unequal"), welch
    ),
    a(crt_permute(welch), update(welch, variance = "unequal"), welch),
    a(update(mixed, data = unequal), change("variance = \"robust\"")),
    a(update(mixed, variance = "robust", df = "residual"), change(df = NULL)),
    a(
      update(mixed, data = wide, adjust = ~age), change("dispersion = TRUE, variance = \"robust\"")
    ),
    a(risk(adjust = ~alt), change("adjust_clusters = ~ alt", adjust = NULL)),
    a(
      clan(score + 9 * arm ~ arm, shared, cl, "meand", adjust = ~x),
      crt_gee(score + 9 * arm ~ arm, shared, cl, "meand", adjust = ~x)
    ),
    a(crt_permute(arithmetic), crt_permute(update(arithmetic, average = "geometric"))),
    a(
      crt_gee(score ~ arm, sized, cl, "meand"),
      change("corstr = \"independence\", variance = \"md\"")
    ),
    a(
      crtrest(
        count ~ arm, make_trial(clusters = 20), t, cluster = cl,
        estimator = "r3", strata = (cl - 1) %/% 4
      ), change("variance = \"unequal\"")
    ),
    a(update(or, strata = pair), change("variance = \"kc\"")),
    a(
      crtrest(count ~ arm, k, t, strata = st, pooling = "variance"), change("pooling = \"size\""),
      crtrest(count ~ arm, k, t, strata = st)
    )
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
    ),
    a(crt_permute(crossing), crt_permute(clan(bin ~ a, four, cl, "rr", strata = b)))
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

test_that("the table above has every piece of advice in the source", {
  skip_if_not(l10n_info()$`UTF-8`)
  for (package in c("dplyr", "lme4", "survival")) skip_if_not_installed(package)
  is_said <- function(advice) any(grepl(advice, said, fixed = TRUE))
  expect_equal(Filter(Negate(is_said), advice_in_source()), character())
})
