# Habits from other packages mean what the user meant, or are refused; and nothing is ignored.

d <- malaria
risk <- function(formula = anaemia ~ arm, data = d, ...) clan(formula, data, village, "rr", ...)
clean <- risk()

test_that("columns joined as in a model formula are their combinations", {
  withr::local_seed(1)
  s <- expand.grid(i = 1:20, arm = 0:1, a = 1:3, b = 1:3)
  s <- transform(s, cl = rep(1:18, each = 20), y = rnorm(9)[a + 3 * b - 3] + rnorm(360))
  fit <- function(...) clan(y ~ arm, s, cl, "meand", ...)
  nine <- fit(strata = paste(a, b))
  expect_printed(tidy(nine)$std.error, ".068")
  for (one in list(
    fit(strata = a + b), fit(strata = a * b), fit(strata = a:b), fit(strata = a / b),
    fit(strata = ~ factor(a) + b), fit(strata = c("a", "b")), fit(strata = c(a, b)),
    fit(pair = a + b), fit(strata = 10 * a + b), clan(y ~ arm, s, a:b:arm, "meand", strata = a:b)
  )) {
    expect_same(one, nine)
  }
  expect_refusal(clan(y ~ arm, s, a / cl, "meand"), "unit that was randomised")
  expect_refusal(fit(period = a + i), "could mean several things")
  expect_equal(nrow(hush(crt_subgroups(clean, sex:zone))$table), 4)
  expect_equal(hush(crt_subgroups(clean, sex + zone))$by, c("sex", "zone"))
})

test_that("offsets are follow-up, and logged time is refused", {
  d$fu <- d$years * ifelse(d$arm == "Control", 365, 200)
  fit <- function(...) crt_glmm(episodes ~ arm, d, village, "irr", ...)
  expect_printed(exp(coef(fit(time = offset(log(fu))))), ".98")
  expect_same(fit(time = offset(log(fu) - 3)), fit(time = fu), 1e-7)
  expect_refusal(fit(time = log(fu)), "time = fu")
  expect_refusal(crtrest(episodes ~ arm, d, cluster = village, time = log10(fu)), "is a log")
  expect_refusal(risk(adjust = ~ cluster(village)), "cluster = village")
})

test_that("Surv() gives events and time for rates, and is refused otherwise", {
  skip_if_not_installed("survival")
  d$s <- survival::Surv(d$age, d$age + d$years, d$anaemia)
  for (analysis in list(clan, crt_glmm, function(...) crt_gee(..., corstr = "independence"))) {
    right <- analysis(anaemia ~ arm, d, village, "irr", time = years)
    expect_warning(
      coded <- analysis(survival::Surv(years, anaemia + 1) ~ arm, d, village, "irr"), "2 was taken"
    )
    expect_same(coded, right)
    expect_same(analysis(s ~ arm, d, village, "irr", subset = age > 0), right)
    for (effect in c("or", "meand")) expect_refusal(analysis(s ~ arm, d, village, effect), "a rate")
  }
  fit <- crtrest(survival::Surv(years, anaemia) ~ arm, d, cluster = village)
  right <- crtrest(anaemia ~ arm, d, time = years, cluster = village)
  expect_match(printed(fit), "Rate ratio of anaemia")
  methods <- as.data.frame(crt_compare(right))$method
  expect_same(crt_compare(fit, methods), crt_compare(right))
  expect_equal(
    crt_describe(s ~ arm, d, village)$table,
    crt_describe(anaemia ~ arm, d, village, time = years)$table
  )
  expect_refusal(
    clan(survival::Surv(age, age + 1, type = "interval2") ~ arm, d, village, "irr"), "must be Surv"
  )
})

test_that("the alphabet never picks the control", {
  arms <- function(control, other, as = factor) {
    transform(d, arm = as(ifelse(arm == "Control", control, other)))
  }
  for (control in c("Routine care", "TAU", "SOC", "Usual", "Standard")) {
    for (as in c(factor, identity, ordered)) {
      expect_same(expect_silent(risk(data = arms(control, "Intervention", as))), clean)
    }
  }
  for (other in c("Intervention", "Active", "Experimental arm", "Treatment A")) {
    expect_refusal(risk(data = arms("Water", other)), "Give `control`: control = \"Water\"\\.")
  }
  expect_warning(risk(data = arms("Soap", "Nets")), "only because .* alphabetical")
  expect_warning(risk(anaemia ~ factor(arm), arms(2, 1, identity)), "only because")
  expect_same(expect_silent(risk(anaemia ~ relevel(arm, "Nets"), arms("Nets", "Soap"))), clean)
  expect_same(
    expect_silent(risk(data = arms("Soap", "Nets", function(x) factor(x, c("Soap", "Nets"))))),
    clean
  )
  expect_warning(risk(anaemia ~ I(arm == "Control")), "its name suggests the opposite")
  expect_warning(risk(anaemia ~ I(as.integer(factor(arm)) - 1)), "follow the alphabet")
  d$dose <- as.integer(factor(d$village)) %% 3
  as_designed(expect_same(risk(anaemia ~ dose, d), risk(anaemia ~ dose, d, control = 0)))
})

test_that("the comparison is in format() on request, and in every table", {
  both <- "Chemoprevention vs Control"
  expect_equal(c(format(clean, comparison = TRUE)), paste0(both, ": ", format(clean)))
  results <- list(clean, crt_permute(clean), crt_compare(clean, "clan"), crt_subgroups(clean, sex))
  for (result in results) {
    expect_equal(unique(as.data.frame(result, comparison = TRUE)$comparison), both)
    expect_match(as_report(result, NULL)$title, "Chemoprevention (vs|compared with) Control")
  }
  expect_equal(tidy(clean, comparison = TRUE)$comparison, both)
})

test_that("cluster means with `size` give what the people give", {
  k <- aggregate(cbind(anaemia, haemoglobin, n = 1) ~ village + arm + zone + river_km, d, sum)
  means <- clan(anaemia / n ~ arm, k, village, "meand", weights = "size", size = n)
  expect_printed(coef(means), "-.0649")
  expect_equal(nobs(means), nrow(d))
  for (effect in c("meand", "rr", "or", "rd")) {
    y <- as.symbol(if (effect == "meand") "haemoglobin" else "anaemia")
    both <- function(formula, data, ...) {
      hush(clan(formula, data, village, effect, ~river_km, strata = zone, weights = "size", ...))
    }
    totals <- both(eval(bquote(.(y) / n ~ arm)), k, size = n)
    people <- both(eval(bquote(.(y) ~ arm)), d)
    expect_same(totals, people, 1e-7)
    expect_equal(crt_clusters(totals), crt_clusters(people))
  }
  expect_match(crt_compare(means, "gee-fg")$table$note, "a row for each person")
})

test_that("per scales the rates of the models and of crt_describe()", {
  rate <- function(analysis, ...) analysis(episodes ~ arm, d, village, time = years, ...)
  one <- rate(crt_gee, effect = "ird")
  thousand <- rate(crt_gee, effect = "ird", per = 1000)
  scale <- c(1000, 1000, 1, 1, 1000, 1000)
  expect_equal(numbers(thousand)[1, ], numbers(one)[1, ] * scale)
  expect_equal(thousand$variances$std.error, 1000 * one$variances$std.error)
  mixed <- rate(crt_glmm, effect = "irr", per = 1000)
  expect_same(mixed, rate(crt_glmm, effect = "irr"))
  for (rates in list(
    thousand$arms$summary, mixed$arms$summary, rate(crt_describe, per = 1000)$table$summary[1:2]
  )) {
    expect_equal(rates, 1000 * one$arms$events / one$arms$time)
  }
  expect_match(printed(rate(crt_describe, per = 1000)), "Rate per 1,000")
})

test_that("arguments from other packages and other analyses are refused with advice", {
  for (analysis in list(clan, crtrest, crt_glmm, crt_gee, crt_describe)) {
    fit <- function(...) analysis(episodes ~ arm, d, cluster = village, ...)
    expect_refusal(fit(family = poisson), "`effect`")
    expect_refusal(fit(id = village), "as `cluster`")
    expect_refusal(fit(offset = log(years)), "as `time`")
    expect_refusal(fit(weights = years, effect = "irr"), "sampling weights")
  }
  expect_refusal(risk(estimator = "r1"), "belongs to crtrest")
  expect_refusal(risk(stratas = zone), "Did you mean `strata`")
  expect_refusal(update(clean, weights = years), "sampling weights")
  expect_refusal(tidy(clean, level = 0.9), "conf.level")
  expect_match(
    printed(crtrest(episodes ~ arm, d, years, cluster = village, estimator = "r1")),
    "not use `time`"
  )
  expect_warning(
    described <- crt_describe(anaemia ~ arm, d), "taken as a cluster.*cluster = village"
  )
  expect_equal(described$design$outcome, "binary")
})

test_that("a stratum or period with no events costs the others nothing", {
  z <- data.frame(
    s = rep(1:4, each = 4), arm = 0:1, id = 1:16,
    y = c(0, 0, 0, 0, 5, 2, 8, 1, 3, 4, 9, 2, 6, 1, 2, 3)
  )
  expect_message(
    fit <- crt_glmm(y ~ arm, z, id, "irr", time = 1, strata = s), "stratum 1, with no events"
  )
  expect_printed(exp(coef(fit)), ".40")
  fits <- function(z) {
    hush(list(
      crt_gee(y ~ arm, z, id, "irr", time = 1, strata = s), crtrest(y ~ arm, z, strata = s),
      crt_glmm(cbind(9 - y, y) ~ arm, z, id, "or", strata = s)
    ))
  }
  Map(expect_same, fits(z), fits(z[z$s > 1, ]))
  three <- transform(make_trial(periods = 3), count = count * (period > 1))
  periods <- function(data) hush(fit_effect(crt_glmm, data, "irr", period = "period"))
  expect_same(periods(three), periods(three[three$period > 1, ]))
})

test_that("one stray spelling of an id or a category gets a warning", {
  stray <- function(name, value, rows = 1) replace(d, name, list(replace(d[[name]], rows, value)))
  for (id in c("<b>V01</b>", "**V01**", "V01.", "V 01", "'V01", "V01\u200b", "V0l", "1")) {
    expect_match(
      hush(risk(data = stray("village", id)))$notes, "looks like|far smaller", all = FALSE
    )
  }
  for (sex in c("female.", "femlae", "femle", "f\u00e9male", "_female_")) {
    notes <- hush(risk(data = stray("sex", sex), adjust = ~sex))$notes
    expect_match(notes, "looks like \"female\"", all = FALSE)
    expect_warning(risk(data = stray("sex", sex), subset = sex == "female"), "looks like")
  }
  d$tribe <- rep(c("S\u00e9r\u00e8re", "Se\u0301re\u0300re", "Wolof"), length.out = nrow(d))
  expect_warning(risk(data = d, adjust = ~tribe), "516 rows\\) looks like")
  for (labels in list(
    c("A+", "A-"), c("<5", ">5"), c("stage II", "stage III"), c("1.1", "11x"), c("A", "A*")
  )) {
    d$kind <- labels[1 + (seq_len(nrow(d)) <= 2)]
    expect_silent(clan(haemoglobin ~ arm, d, village, "meand", adjust = ~kind))
  }
})

test_that("the real trials draw no warning about their ids, arms or categories", {
  quiet <- function(file, formula, cluster, adjust = NULL, ...) {
    request <- hush(clan(formula, outside_data(file), cluster, "meand", adjust, ...))$request
    expect_no_warning(suppressMessages(read_trial(request, "continuous")))
  }
  quiet("mkvtrial.csv", know ~ arm, "community", ~ factor(agegp) + factor(ethnicgp))
  quiet("share.csv", kscore ~ arm, "school", ~ sex + factor(sc))
  quiet("pneumovac.csv", bpepisodes ~ spnvac, "randunit")
  quiet("respiratory.csv", outcome ~ trtp, "usubjid", control = "P")
})

test_that("printing is clean with a decimal comma", {
  withr::local_options(OutDec = ",")
  withr::local_pdf(NULL)
  for (result in all_results()) {
    expect_no_warning(text <- printed(result))
    expect_no_match(gsub("0.5 was|no 0.5|(R|crtkit) [0-9.]+", "", text), "[0-9][.][0-9]")
    if (!inherits(result, "crt_baseline")) expect_no_warning(plot(result))
  }
  expect_equal(c(format(clean)), "risk ratio 0,79 (95% CI 0,60 to 1,04; p = 0,092)")
  expect_same(clan(anaemia ~ arm, d, factor(as.integer(factor(village)) / 2), "rr"), clean)
})
