periods_of <- function(x, expr = ~p) {
  read_groups(expr, list(data = list(p = x), n = length(x)), "period")
}

by_exposure <- function(data, ...) {
  crt_glmm(y ~ arm, data, "cl", "meand", timing = "exposure", ...)
}

test_that("periods given as text take their order in time", {
  orders <- list(
    month.abb[1:7], month.name[c(11, 12, 1, 2)], c("2019Q3", "2019Q4", "2020Q1"),
    c("Q3 2019", "Q4 2019", "Q1 2020"), c("Q4-19", "Q1-20"), paste("Round", c(2, 9, 10, 11)),
    c("Nov 2019", "Dec 2019", "Jan 2020"), c("Dec-19", "Jan-20", "Feb-20"), c("pre", "post"),
    c("Baseline", "Month 6", "Month 12", "Endline"), c("Baseline", "Midline", "Endline"),
    c("2019-9-1", "2019-10-1"), c("9/2019", "10/2019", "1/2020"), c("Y1 M9", "Y1 M10", "Y2 M1"),
    c("Sep", "Nov", "Jan", "Mar", "May"), c("01/11/2019", "01/12/2019", "01/01/2020"),
    c("12/30/19", "01/06/20", "01/13/20"), c("6 weeks", "3 months", "1 year"),
    c("T-2", "T-1", "T0", "T+1"), c("T-1", "T-2", "T-10"), paste("Phase", c("IV", "V", "IX")),
    c("15 Dec 2019", "2 Jan 2020"), c("1st visit", "2nd visit", "10th visit"),
    c("1.5 years", "2 years")
  )
  for (order in orders) {
    for (expr in c(~p, ~ factor(p))) expect_equal(periods_of(rev(order), expr)$labels, order)
  }
})

test_that("periods keep their gaps, and codes for dates have none", {
  months <- as.Date(c("2019-11-01", "2019-12-01", "2020-01-01", "2020-03-01"))
  for (x in list(
    c(1, 2, 3, 5), c(0, 6, 12, 24), c(201911, 201912, 202001, 202003), months, format(months),
    format(months, "%d/%m/%Y"), as.numeric(format(months, "%Y%m%d")), months - 1,
    c(2019.3, 2019.4, 2020.1, 2020.3), c("2019Q3", "2019Q4", "2020Q1", "2020Q3"),
    factor(c("wet", "cool", "hot", "dry"), c("wet", "cool", "hot", "none", "dry")),
    c(0, 30, 61, 122), paste("Round", c(1, 2, 3, 5))
  )) {
    expect_equal(periods_of(x)$time, c(1, 2, 3, 5))
    expect_null(periods_of(x)$doubt)
  }
  expect_equal(periods_of(c(11, 12, 13, 21, 22))$doubt, "spacing")
  expect_equal(periods_of(factor(c(1, 2, 12), 1:12))$time, c(1, 2, 12))
})

test_that("a wedge gives one result however its periods are written, or asks for their order", {
  w <- growing_wedge(1:5, 2:5)
  right <- by_exposure(w, period = p)
  expect_printed(coef(right), ".86")
  for (text in list(
    c("Sep", "Nov", "Jan", "Mar", "May"), c("T-1", "T0", "T1", "T2", "T3"), LETTERS[1:5],
    c("01/11/2019", "01/12/2019", "01/01/2020", "01/02/2020", "01/03/2020")
  )) {
    expect_same(by_exposure(transform(w, when = factor(text[p])), period = when), right)
  }
  seasons <- c("Autumn 2019", "Winter 2019", "Spring 2020", "Summer 2020", "Autumn 2020")
  w$when <- seasons[w$p]
  for (analysis in list(clan, crt_glmm, crt_gee)) {
    expect_refusal(analysis(y ~ arm, w, cl, "meand", period = when), "order in time")
  }
  expect_refusal(crt_baseline(i ~ arm, w, cl, period = when), "order in time")
  expect_same(by_exposure(w, period = factor(when, seasons)), right)
  year <- growing_wedge(1:12, c(3, 6, 9, 12))
  expect_same(by_exposure(year, period = month.abb[p]), by_exposure(year, period = p))
  expect_refusal(by_exposure(year, period = month.abb[(p + 5) %% 12 + 1]), "order in time")
})

test_that("the order of periods is not asked for where it does not matter", {
  for (crossover in c(FALSE, TRUE)) {
    d <- make_trial(periods = 3, crossover = crossover)
    fit <- function(...) crt_glmm(score ~ arm, d, cl, "meand", ...)
    expect_silent(named <- fit(period = c("wet", "hot", "dry")[period], random = "both"))
    expect_same(named, fit(period = period, random = "both"), 1e-6)
    expect_refusal(fit(period = c("wet", "hot", "dry")[period], random = "decay"), "order in time")
  }
})

test_that("time since the switch counts periods that were not analysed", {
  g <- growing_wedge(c(1:3, 5:7), c(2, 3, 6, 7))
  fit <- by_exposure(g, period = p)
  expect_equal(fit$by_time$term, as.character(1:6))
  skip_if_not_installed("lme4")
  peer <- function(data) {
    model <- lme4::lmer(y ~ factor(p) + factor(since) + (1 | cl), data)
    mean(lme4::fixef(model)[grep("since", names(lme4::fixef(model)))])
  }
  expect_equal(coef(fit)[[1]], peer(g), tolerance = 1e-6)

  g <- growing_wedge(1:8, c(2, 4, 7, 8))
  gone <- g$p %in% 4:5 | (g$cl == 1 & g$p == 2)
  missing <- by_exposure(transform(g, y = replace(y, gone, NA)), period = p)
  expect_equal(coef(missing)[[1]], peer(g[!gone, ]), tolerance = 1e-6)
  expect_match(printed(missing), "No outcome is left in periods 4 and 5")
  expect_same(by_exposure(g, period = p, subset = !gone), missing)
  expect_same(unnoted(refit(missing, request_on_rows(missing))), missing)
})

test_that("a decay counts the lags across a gap", {
  skip_if_not_installed("nlme")
  d <- make_trial(3, 16, 10, periods = 6, sd = 0.5, equal = TRUE)
  d$score <- d$score + withr::with_seed(1, apply(matrix(rnorm(96), 6), 2, cumsum))[
    cbind(d$period, d$cl)
  ]
  means <- aggregate(score ~ cl + period + arm, d[!d$period %in% 3:4, ], mean)
  fit <- hush(crt_glmm(score ~ arm, means, cl, "meand", period = period, random = "decay"))
  peer <- nlme::gls(
    score ~ arm + factor(period), means, nlme::corExp(c(3, 0.1), ~ period | cl, nugget = TRUE)
  )
  range <- coef(peer$modelStruct$corStruct, FALSE)[["range"]]
  expect_equal(c(fit$decay), exp(-1 / range), tolerance = 1e-3)
  d <- d[!d$period %in% 3:4, ]
  gee <- function(...) crt_gee(score ~ arm, d, cl, "meand", corstr = "decay", ...)
  expect_gt(
    hush(gee(period = period))$correlation[2],
    hush(gee(period = as.integer(factor(period))))$correlation[2]
  )
})

test_that("times with no concurrent control draw a warning, unless only the last period has none", {
  expect_silent(by_exposure(growing_wedge(1:5, 2:5), period = p))
  expect_warning(by_exposure(growing_wedge(1:6, 2:5), period = p), "times 4 and 5")
  hhn <- transform(outside_data("hhn.csv"), y = smoking_screened_num, n = smoking_screened_denom)
  fit <- function(...) {
    crt_glmm(
      cbind(y, n - y) ~ phase > 0, hhn, site_id, "or", period = quarter, random = "both",
      timing = "exposure", ...
    )
  }
  expect_warning(all <- fit(), "times 5 to 10")
  controlled <- fit(subset = substr(quarter, 1, 4) < 2017)
  expect_printed(exp(c(coef(all), coef(controlled))), c(".51", "1.04"))
  flow <- as.data.frame(crt_flow(all))
  expect_equal(sum(flow$clusters[flow$stage == "stopped"]), 37)
})

test_that("a trial is a wedge unless a cluster goes back", {
  w <- transform(growing_wedge(1:7, 2:5), phase = (since > 0) + (since > 2))
  kind <- function(data) crt_describe(y ~ phase, data, cl, period = p)$design$facts$kind
  expect_equal(kind(w), "wedge")
  expect_equal(kind(transform(w, phase = (3 - phase) %% 3)), "wedge")
  expect_equal(kind(transform(w, phase = ifelse(cl == 1, (3 - phase) %% 3, phase))), "crossover")
})
