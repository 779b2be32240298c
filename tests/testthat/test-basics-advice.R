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

for (path in list.files(test_path("advice"), full.names = TRUE)) source(path, local = TRUE)

test_that("the tables in advice/ have every piece of advice in the source", {
  skip_if_not(l10n_info()$`UTF-8`)
  for (package in c("dplyr", "lme4", "mice", "rpact", "survival")) skip_if_not_installed(package)
  is_said <- function(advice) any(grepl(advice, said, fixed = TRUE))
  expect_equal(Filter(Negate(is_said), advice_in_source()), character())
})
