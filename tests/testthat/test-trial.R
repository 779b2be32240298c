# One test for each row of the table in ?crt_input.

d <- make_trial()
risk <- function(data, ...) fit_effect(clan, data, "rr", ...)
rate <- function(data, ...) fit_effect(clan, data, "irr", ...)
clean <- risk(d)
arms_as <- function(...) transform(d, arm = c(...)[arm + 1])

test_that("containers, column classes, names, order and ids give the same result", {
  for (package in c("tibble", "data.table", "haven", "bit64")) skip_if_not_installed(package)
  expect_same(risk(tibble::as_tibble(d)), clean)
  expect_same(risk(data.table::as.data.table(d)), clean)
  expect_same(risk(d[withr::with_seed(1, sample(nrow(d))), ]), clean)
  labelled <- d
  labelled[] <- lapply(d, function(x) haven::labelled(x, c(first = x[1])))
  expect_same(risk(labelled, adjust = ~ age + factor(sex)), risk(d, adjust = ~ age + sex))
  wide <- transform(d, count = bit64::as.integer64(count), arm = bit64::as.integer64(arm))
  wide$cl <- bit64::as.integer64("9007199254740992") + wide$cl
  expect_same(rate(wide, subset = age > 0), rate(d))
  ids <- list(
    1e15 + d$cl, d$cl / 7, -d$cl, paste0("v", d$cl), factor(d$cl, 20:1),
    as.Date("2020-01-01") + d$cl
  )
  for (id in ids) expect_same(risk(transform(d, cl = id)), clean)
  odd <- stats::setNames(
    d[c("bin", "arm", "cl", "age", "sex")], c("a b", "c d", "r\u00e9gion", "e f", "g h")
  )
  fit <- clan(`a b` ~ `c d`, odd, cluster = "r\u00e9gion", effect = "rr", adjust = ~ `e f` * `g h`)
  expect_same(fit, risk(d, adjust = ~ age * sex))
  mixed <- transform(d, cl = paste0("\u00e9", cl))
  mixed$cl[c(TRUE, FALSE)] <- iconv(mixed$cl[c(TRUE, FALSE)], "UTF-8", "latin1")
  expect_same(risk(mixed), clean)
})

test_that("0 or FALSE is the control", {
  for (codes in list(c(FALSE, TRUE), c("0", "1"), c("FALSE", "TRUE"), factor(0:1, 1:0))) {
    expect_same(risk(arms_as(codes)), clean)
  }
  expect_equal(unname(coef(risk(d, control = 1))), -unname(coef(clean)))
})

test_that("other arms need a word, a factor or `control`, never the alphabet", {
  for (word in c("Control", "placebo", "Usual care", "control arm")) {
    expect_same(risk(arms_as(word, "Active")), clean)
  }
  expect_same(risk(arms_as(factor(c("placebo", "Active")))), clean)
  expect_same(risk(arms_as(factor(c("z", "a"), c("z", "a")))), clean)
  expect_same(risk(arms_as("z", "a"), control = "z"), clean)
  expect_same(risk(arms_as(2, 1), control = 2), clean)
  for (codes in list(c("A", "B"), 1:2, c("Nets", "Vector control"), c("placebo", "usual care"))) {
    expect_refusal(risk(arms_as(codes)), "Give `control`")
  }
  expect_refusal(risk(d, control = "x"), "must be one of the arms")
  skip_if_not_installed("haven")
  labelled <- d
  labelled$arm <- haven::labelled(2 - d$arm, c(Nets = 1, Control = 2))
  expect_same(risk(labelled), clean)
  expect_same(risk(labelled, control = "Nets"), risk(d, control = 1))
  labelled$arm <- haven::labelled(d$arm, c(Nets = 0, Control = 1))
  expect_refusal(risk(labelled), "1 is labelled \"Control\"")
})

test_that("binary outcomes are read in their usual forms, and others show the recoding", {
  as_outcome <- function(codes) risk(transform(d, bin = codes[bin + 1]))
  for (codes in list(
    c(FALSE, TRUE), c("No", " yes"), c("false", "TRUE"), factor(c("no", "yes"), c("yes", "no"))
  )) {
    expect_same(as_outcome(codes), clean)
  }
  expect_refusal(as_outcome(1:2), "\\(bin == 2\\) ~ arm")
  expect_refusal(as_outcome(factor(1:2)), "\\(bin == 2\\) ~ arm")
  expect_refusal(as_outcome(c("alive", "dead")), "bin == \"dead\"")
  expect_refusal(risk(transform(d, bin = count)), "\\(bin > 0\\) ~ arm")
  totals <- aggregate(cbind(yes = bin, no = 1 - bin) ~ cl + arm + sex, d, sum)
  totals$yes <- factor(totals$yes)
  fit <- clan(cbind(yes, no) ~ arm, totals, cluster = cl, effect = "rr", adjust = ~sex)
  expect_same(fit, risk(d, adjust = ~sex))
  expect_equal(nobs(fit), nrow(d))
})

test_that("case and spaces make one arm, and are an error in cluster ids", {
  messy <- arms_as("Control", "Nets")
  messy$arm[c(1, 2, nrow(d))] <- c("control ", " CONTROL", "nets")
  fit <- risk(messy)
  expect_same(fit, clean)
  expect_equal(fit$arms$arm, c("Control", "Nets"))
  messy$cl <- paste0("V", d$cl)
  expect_refusal(risk(transform(messy, cl = replace(cl, 3, "v1"))), "\"V1\" and \"v1\"")
  expect_refusal(risk(transform(messy, cl = replace(cl, 3, "V1 "))), "\"V1\" and \"V1 \"")
})

test_that("an id that differs from another's unseen is refused or warned of", {
  d$cl <- paste("Sal\u00e9", d$cl)
  with_id <- function(id) risk(transform(d, cl = replace(cl, which(bin == 1)[1], id)))
  expect_refusal(with_id("Sal\u00e9\u00a01"), "case or spaces")
  for (id in c("Sale\u0301 1", "Sal\u00e9 1.", "Sale 1")) expect_warning(with_id(id), "looks like")
  expect_warning(with_id("Sal\u00e9 99"), "one row, far smaller than the rest")
})

test_that("numbers held as text are read only where that is unambiguous", {
  text <- d
  text[] <- lapply(d, function(x) paste0(" ", x))
  expect_same(rate(text, adjust = ~ age + sex), rate(d, adjust = ~ age + sex))
  expect_same(rate(text, subset = age > 9), rate(d, subset = age > 9))
  causes <- c(
    "1,5" = "commas", "." = "missing value", "n/a" = "missing value", "1o" = "not a number"
  )
  for (column in c("count", "t", "age")) {
    for (bad in names(causes)) {
      broken <- text
      broken[[column]][7] <- bad
      pattern <- paste0("`", column, "`.*", causes[[bad]], ".*row 7")
      expect_refusal(rate(broken, adjust = ~age), pattern)
      broken[[column]] <- factor(broken[[column]])
      expect_refusal(rate(broken, adjust = ~age, subset = -1), pattern)
    }
  }
  expect_refusal(rate(transform(text, cl = replace(cl, 7, "."))), "missing value")
})

test_that("rows with missing values are dropped and counted", {
  gaps <- d
  gaps$count[d$cl == 1] <- NA
  lost <- c(which(d$cl == 1), 100:103)
  gaps$sex[100] <- ""
  gaps$age[101] <- NA
  gaps$t[102] <- NA
  gaps[103, ] <- NA
  fit <- lopsided(rate(gaps, adjust = ~ poly(age, 2) + sex))
  expect_same(fit, rate(d[-lost, ], adjust = ~ poly(age, 2) + sex))
  expect_match(
    printed(fit), paste("Dropped", length(lost), "rows with missing.*1 cluster lost \\(1\\)")
  )
  filled <- lopsided(rate(gaps, adjust = ~ ifelse(is.na(age), 0, age)))
  expect_equal(nobs(filled), nobs(fit) + 2)
  expect_refusal(hush(rate(transform(d, count = ifelse(arm == 1, NA, count)))), "No usable rows")
  skip_if_not_installed("haven")
  gaps <- d
  gaps$count <- haven::labelled_spss(replace(d$count, 1, 99L), na_values = 99L)
  expect_same(rate(gaps), rate(d[-1, ]))
})

test_that("an arm or stratum that varies within a cluster names the clusters", {
  expect_refusal(
    risk(transform(d, cl = pair)), "`arm` varies within clusters 1, 2, 3, 4, 5 and 1 more"
  )
  expect_refusal(
    risk(transform(d, st = replace(st, 1, "south")), strata = "st"), "`st` varies within cluster 1 "
  )
  expect_same(clan(bin ~ arm, d, cluster = paste(arm, pair), effect = "rr"), clean)
})

test_that("broken pairs and one-arm strata are left out", {
  expect_warning(fit <- risk(d[d$cl != 3, ], pair = "pair", adjust = ~age), "pair 2, with only one")
  expect_same(fit, risk(d[d$pair != 2, ], pair = "pair", adjust = ~age))
  lone <- transform(d, st = ifelse(cl %in% c(1, 3), "west", st))
  expect_warning(fit <- risk(lone, strata = "st"), "stratum west, with only one arm")
  expect_same(fit, risk(lone[lone$st != "west", ], strata = "st"))
  expect_refusal(
    risk(transform(d, arm = ifelse(cl == 2, 0, arm)), pair = "pair"), "same arm in pair 1"
  )
})

test_that("impossible counts and trials are errors, or results with a statement", {
  with_count <- function(value) rate(transform(d, count = replace(count, 4, value)))
  expect_refusal(with_count(-9), "`count` is negative: -9 in row 4")
  expect_refusal(with_count(Inf), "infinite")
  for (value in c(Inf, 1e101)) {
    far <- transform(d, age = replace(age, 9, value))
    expect_refusal(rate(far, adjust = ~ sex + age), "`age` is infinite or too large.*row 9")
  }
  expect_refusal(with_count(1.5), "not a whole number")
  idle <- transform(d, t = replace(t, 4, 0), count = replace(count, 4, 2))
  expect_refusal(rate(idle), "events where `t` is 0: 2 in row 4")
  expect_refusal(rate(transform(d, t = t * 1e-200)), "`t` is too small")
  idle$count[4] <- 0
  expect_same(rate(idle), rate(d[-4, ]))
  expect_refusal(rate(d[d$arm == 0 | d$cl == 2, ]), "only one cluster in arm \"1\"")
  none <- transform(d, count = count * (arm == 0))
  expect_refusal(rate(none), "no events in arm \"1\"")
  expect_refusal(crtrest(count ~ arm, none, cluster = cl), "no events in arm \"1\"")
  expect_warning(fit_effect(clan, none, "ird"), "no events in arm \"1\"")
  expect_refusal(fit_effect(clan, transform(d, score = 0.1 + arm), "meand"), "no variation")
  expect_refusal(
    fit_effect(clan, transform(d, score = age / 3), "meand", adjust = ~age), "no variation"
  )
  expect_refusal(crtrest(y ~ arm, data.frame(y = 3, arm = c(0, 0, 1, 1))), "no variation")
})

test_that("aliased covariates are dropped with a message, and separation warns", {
  expect_message(fit <- risk(d, adjust = ~ age + I(age / 3 + 1)), "aliased.*I\\(age/3 \\+ 1\\)")
  expect_same(fit, risk(d, adjust = ~age))
  expect_message(risk(transform(d, sex = "f"), adjust = ~sex), "aliased")
  d$immune <- d$bin == 0 & d$age > 38
  fit <- risk(d, adjust = ~ immune + sex)
  expect_risk(fit, "separation", "remark")
  expect_stage_two(fit, slow_stage_two(hush(slow_clusters(d, "rr", ~ immune + sex))))
  d$bin[d$cl == 1] <- 0
  expect_refusal(risk(d, adjust = ~ I(cl == 1)), "separation\\) in cluster 1,")
})

test_that("the arm cannot slip into stage one", {
  expect_refusal(clan(bin ~ arm + age, d, cluster = cl, effect = "rr"), "bin ~ arm, adjust = ~ age")
  expect_refusal(risk(d, adjust = ~ age * arm), "must not hold the arm")
  expect_refusal(risk(transform(d, group = 2 - arm), adjust = ~group), "cannot be told apart")
  expect_refusal(risk(d, adjust = ~ factor(cl)), "cannot be told apart")
})

test_that("columns are named bare, as strings, by variables or by formulas", {
  name <- "cl"
  cl <- "pair"
  inside <- function(data, id) clan(bin ~ arm, data, cluster = id, effect = "rr")
  embraced <- function(data, id) clan(bin ~ arm, data, cluster = {{ id }}, effect = "rr")
  fits <- list(
    clan(bin ~ arm, d, cluster = cl, effect = "rr"),
    clan(bin ~ arm, d, cluster = name, effect = "rr"),
    clan(bin ~ arm, d, cluster = ~cl, effect = "rr"), inside(d, "cl"), inside(d, ~cl),
    embraced(d, cl), with(d, clan(bin ~ arm, cluster = cl, effect = "rr")),
    with(d, clan(bin ~ arm, cluster = "cl", effect = "rr")),
    do.call(clan, list(bin ~ arm, d, cluster = "cl", effect = "rr"))
  )
  for (fit in fits) expect_same(fit, clean)
})

test_that("wrong calls name their cause", {
  expect_refusal(
    clan(bin ~ arm, d, cluster = Cl, effect = "rr"), "no column `Cl`. Did you mean `cl`"
  )
  expect_refusal(
    clan(count ~ arm, d, cluster = cl, effect = "irr", time = time), "no column `time`"
  )
  expect_refusal(clan(count ~ arm, d, cluster = cl, effect = "irr"), "time = 1")
  expect_refusal(clan(bin ~ arm, d, effect = "rr"), "cluster ids")
  expect_refusal(clan(bin ~ arm, d, cluster = cl), "`effect` must be given")
  expect_refusal(risk(d, level = 95), "such as 0.95")
  expect_refusal(risk(d, adjust = age), "one-sided formula")
  expect_refusal(risk(d, adjust = ~ log(age - 25)), "not a number|infinite")
  expect_refusal(risk(d, subset = arm), "TRUE or FALSE for each row")
  expect_refusal(risk(cbind(d, d["cl"])), "2 columns named")
})

test_that("a column of ids that are all missing is refused", {
  d <- transform(make_trial(), st = NA_character_)
  expect_refusal(clan(bin ~ arm, d, cl, "rr", strata = st), "missing values in `st`")
})
