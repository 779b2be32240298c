# Expressions see cleaned columns, and their names resolve as in dplyr.

d <- malaria
gone <- d$arm != "Control" & d$age < 2
risk <- function(formula = anaemia ~ arm, data = d, ...) {
  lopsided(clan(formula, data, "village", "rr", ...))
}
rate <- function(data = d, ...) lopsided(clan(episodes ~ arm, data, village, "irr", ...))
clean <- risk()
kept <- risk(data = d[!gone, ])

test_that("empty strings, spaces and case are cleaned before an outcome is computed", {
  d$result <- ifelse(gone, "", c("negative", "positive")[d$anaemia + 1])
  expect_printed(exp(coef(risk((result == "positive") ~ arm, d))), ".69")
  d$result[1:200] <- paste0(" ", toupper(d$result[1:200]))
  wanted <- "Positive"
  for (formula in list(
    (result == "positive") ~ arm, (result != "negative") ~ arm, (d$result == wanted) ~ arm,
    ifelse(result == "positive", 1, 0) ~ arm, (factor(result) == "positive") ~ arm,
    (get(paste0("res", "ult")) == "positive") ~ arm, (eval(quote(result)) == "positive") ~ arm
  )) {
    expect_same(risk(formula, d), kept)
    expect_same(risk(formula, transform(d, result = factor(result))), kept)
  }
  inside <- lopsided(with(d, clan((result == "positive") ~ arm, cluster = village, effect = "rr")))
  expect_same(inside, kept)
  expect_warning(risk(grepl("pos", result) ~ arm, d), "gives a value to 3.. rows")
  expect_equal(nobs(risk((!is.na(result) & result == "positive") ~ arm, d)), nrow(d))
  expect_equal(nobs(risk(data = d, subset = nzchar(result))), sum(!gone))
  expect_equal(
    nobs(hush(risk(data = d, subset = result == "" | arm == "Control"))), sum(gone) + 714
  )
  d$result[gone] <- "n/a"
  expect_refusal(risk((result == "positive") ~ arm, d), "looks like a missing value")
  expect_same(risk((result == "positive") ~ arm, d, subset = result != "n/a"), kept)
  expect_same(risk(ifelse(result == "n/a", NA, result == "positive") ~ arm, d), kept)
})

test_that("declared missing codes are missing in every kind of expression", {
  skip_if_not_installed("haven")
  declared <- function(x) haven::labelled_spss(ifelse(gone, 9999, x), na_values = 9999)
  d$days <- declared(d$years * 365)
  d$old <- declared(d$age)
  d$code <- declared(as.integer(factor(d$village)))
  expect_printed(exp(coef(rate(d, time = days / 365))), ".54")
  expect_same(rate(d, time = days / 365), rate(d, time = days))
  expect_same(risk(data = d, subset = old > 0), kept)
  expect_same(risk(data = d, adjust = ~ log(old)), risk(data = d[!gone, ], adjust = ~ log(age)))
  expect_same(lopsided(clan(anaemia ~ arm, d, code + 100, "rr")), kept)
  fit <- risk(data = d)
  expect_same(crt_subgroups(fit, old > 3), crt_subgroups(kept, age > 3))
  d$coded <- haven::labelled(+(d$arm == "Control"), c(Nets = 0, Control = 1))
  expect_same(risk(anaemia ~ I(1 - coded), d), clean)
  expect_same(risk(anaemia ~ haven::as_factor(coded), d), clean)
})

test_that("numbers held as text are numbers in expressions, and codes stay codes", {
  d$months <- round(12 * d$age)
  text <- transform(
    d, months = as.character(months), years = factor(years), hb = paste0(" ", haemoglobin)
  )
  expect_same(risk(data = text, subset = months > 9), risk(data = d, subset = months > 9))
  expect_same(risk((hb < 10.5) ~ arm, text), risk((haemoglobin < 10.5) ~ arm, d))
  expect_same(
    crt_subgroups(risk(data = text), months > 24), crt_subgroups(risk(data = d), months > 24)
  )
  expect_same(rate(text, time = years * 365), rate(time = years))
  expect_same(rate(text, time = as.numeric(years)), rate(time = years))
  text$months[gone] <- "n/a"
  expect_refusal(risk(data = text, subset = months > 0), "missing value")
  expect_same(risk(data = text, subset = months != "n/a" & months > 0), kept)
  d$id <- paste0(substring(d$village, 2), sprintf("%04d", seq_len(nrow(d))))
  expect_same(clan(anaemia ~ arm, d, substr(id, 1, 2), "rr"), clean)
})

test_that("a missing part makes a combined id or a computed arm missing", {
  lost <- seq(1, nrow(d), 50)
  d$v <- replace(d$village, lost, rep_len(c(NA, "", " "), length(lost)))
  join <- function(a, b) paste(a, b)
  fits <- list(
    clan(anaemia ~ arm, d, paste(arm, v), "rr"), clan(anaemia ~ arm, d, arm:v, "rr"),
    clan(anaemia ~ arm, d, sprintf("%s-%s", arm, v), "rr"),
    clan(anaemia ~ arm, d, join(arm, v), "rr"),
    clan(anaemia ~ arm, d, ifelse(zone == "lowland", paste0("a", v), paste0("b", v)), "rr"),
    risk(anaemia ~ I(v %in% unique(village[arm != "Control"])), d)
  )
  for (fit in fits) expect_same(fit, risk(data = d[-lost, ]))
  d$long <- 1e15 + as.integer(factor(d$village))
  expect_same(clan(anaemia ~ arm, d, paste(zone, long), "rr"), clean)
})

test_that("covariate terms see all the chosen rows, in the fit and in every refit", {
  withr::local_seed(1)
  d$base <- d$haemoglobin + rnorm(nrow(d))
  d$hb <- replace(d$haemoglobin, d$base < 10.5, NA)
  d$base_mean <- ave(d$base, d$village)
  fit <- function(...) lopsided(crt_glmm(hb ~ arm, d, village, "meand", ...))
  term <- fit(adjust = ~ ave(base, village))
  column <- fit(adjust = ~base_mean)
  expect_same(term, column)
  expect_same(crt_compare(term, "gee-kc"), crt_compare(column, "gee-kc"))
  expect_same(hush(crt_subgroups(term, sex)), hush(crt_subgroups(column, sex)))
  d$base[1:40] <- NA
  expect_same(fit(adjust = ~ I(base - mean(base))), fit(adjust = ~base))
  d$base_mean <- ave(d$base, d$village, FUN = function(x) mean(x, na.rm = TRUE))
  expect_same(
    fit(adjust = ~ ave(base, village, FUN = function(x) mean(x, na.rm = TRUE))),
    fit(adjust = ~base_mean)
  )
})

test_that("each name has the value that it has where it was written", {
  k <- 4
  older <- function(rule) clan(anaemia ~ arm, d, village, "rr", subset = {{ rule }} & age < k)
  expect_equal(nobs((function(k) older(age > k))(2)), sum(d$age > 2 & d$age < 4))
  right <- risk(data = d[d$age > 2, ])
  v <- "age"
  age <- 2
  above <- local({
    k <- 2
    function(x) x > k
  })
  fits <- list(
    (function(k) risk(subset = sapply(age, function(a) a > k)))(2), risk(subset = .data[[v]] > 2),
    risk(subset = .data$age > .env$age), risk(subset = above(age)), risk(subset = get(v) > 2),
    risk(subset = !!rlang::sym(v) > 2), risk(subset = ~ .data[[v]] > .env[["age"]])
  )
  assign("k", 99, environment(above))
  v <- "sex"
  for (fit in fits) {
    expect_same(fit, right)
    expect_same(update(unserialize(serialize(fit, NULL))), right)
  }
  v <- "age"
  adjusted <- function(x) risk(adjust = ~ {{ x }} + sex)
  for (fit in list(
    risk(adjust = ~ get(v) + sex), risk(adjust = ~ .data[[v]] + sex), adjusted(age)
  )) {
    expect_same(fit, risk(adjust = ~ age + sex))
    expect_match(printed(fit), "Adjusted for age and sex")
  }
  expect_same(risk(.data$anaemia ~ .data[["arm"]]), clean)
  expect_refusal(risk(subset = .data$k > 2), "no column `k`")
  expect_refusal(risk(subset = .env$zone > 2), "no variable `zone`")
  expect_refusal(rate(time = time / 365), "no column `time`")
})

test_that("a fit owns what data.table changes in place", {
  skip_if_not_installed("data.table")
  table <- data.table::as.data.table(malaria)
  by_sex <- quote(
    table[
      , list(list(clan(episodes ~ arm, cluster = village, effect = "irr", time = years))), by = sex
    ]
  )
  for (fit in eval(by_sex, list(table = table), globalenv())$V1) expect_same(update(fit), fit)
  frame <- rlang::duplicate(d)
  fit <- risk(data = frame)
  data.table::set(frame, 1:200, "anaemia", 1L)
  expect_same(update(fit), fit)
})

test_that("the data may come first", {
  expect_same(d |> clan(anaemia ~ arm, village, "rr"), clean)
  expect_same(
    d |> crtrest(episodes ~ arm, cluster = village), crtrest(episodes ~ arm, d, cluster = village)
  )
  for (analysis in list(crt_glmm, crt_gee, crt_describe)) {
    expect_equal(
      as.data.frame(d |> analysis(anaemia ~ arm, cluster = village, effect = "or")),
      as.data.frame(analysis(anaemia ~ arm, d, cluster = village, effect = "or"))
    )
  }
})
