# The same properties, for every analysis.
analyses <- list(
  clan = function(d, effect, ...) fit_effect(clan, d, effect, ...),
  sized = function(d, effect, ...) {
    hush(fit_effect(clan, d, effect, weights = "size", average = "arithmetic", ...))
  },
  weighted = function(d, effect, ...) hush(fit_effect(clan, d, effect, weights = "variance", ...)),
  permutation = function(d, effect, ...) crt_permute(fit_effect(clan, d, effect, ...)),
  marginal = function(d, effect, period = NULL, ...) fit_effect(crt_marginal, d, effect, ...),
  welch = function(d, effect, ...) fit_effect(clan, d, effect, variance = "unequal", ...),
  robust = function(d, effect, ...) fit_effect(crt_glmm, d, effect, variance = "robust", ...),
  glmm = function(d, effect, ...) fit_effect(crt_glmm, d, effect, ...),
  gee = function(d, effect, ...) fit_effect(crt_gee, d, effect, variance = "kc", ...)
)

for (name in names(analyses)) {
  test_that(paste(name, "ignores row order, ids and units, and inverts with the arms"), {
    for (effect in c("irr", "or", "meand")) {
      d <- make_trial(nchar(name) + nchar(effect), periods = 2)
      run <- function(data, ...) {
        analyses[[name]](
          data, effect, adjust = ~ age + sex + alt, strata = "st", period = "period", ...
        )
      }
      fit <- run(d)
      other <- d[withr::with_seed(1, sample(nrow(d))), ]
      other <- transform(other, cl = paste0("v", 7 * cl %% 13), age = 12 * age + 2000, t = t * 365)
      expect_same(run(other), fit, 1e-7)
      swapped <- run(d, control = 1)
      expect_equal(-rev(confint(swapped)), c(confint(fit)), tolerance = 1e-7)
    }
  })

  test_that(paste(name, "gives one result for people and for binomial totals"), {
    d <- make_trial(4)
    totals <- aggregate(cbind(yes = bin, no = 1 - bin) ~ cl + arm + sex, d, sum)
    totals$bin <- cbind(totals$yes, totals$no)
    expect_same(
      analyses[[name]](totals, "or", adjust = ~sex), analyses[[name]](d, "or", adjust = ~sex), 1e-7
    )
  })

  test_that(paste(name, "keeps its digits on hard numbers"), {
    run <- analyses[[name]]
    d <- make_trial(5)
    d$score <- round(d$score * 1024) / 1024 # exact once 1e9 is added
    expect_same(
      run(transform(d, score = score + 1e9), "meand", adjust = ~age), run(d, "meand", adjust = ~age)
    )
    for (unit in c(3.15e9, 1e-9)) {
      expect_same(
        run(transform(d, t = t * unit), "irr", adjust = ~age), run(d, "irr", adjust = ~age), 1e-7
      )
      scaled <- run(transform(d, score = score * unit), "meand", adjust = ~age)
      expect_equal(
        confint(scaled) / unit, confint(run(d, "meand", adjust = ~age)), tolerance = 1e-7
      )
    }
    d$year <- 2000 + round(d$age / 2)
    for (effect in c("irr", "or", "meand")) {
      expect_same(
        run(d, effect, adjust = ~ year + I(year^2)), run(d, effect, adjust = ~ poly(year, 2)), 1e-7
      )
    }
    d$count <- as.integer(2e8 * d$t + 2e7 * d$count) # sums pass 2^31 in every cluster
    fit <- run(d, "irr", adjust = ~age)
    expect_equal(sum(fit$arms$events), sum(as.double(d$count)))
    expect_true(all(is.finite(confint(fit))))
    expect_same(
      run(transform(d, count = as.double(count))[rev(seq_len(nrow(d))), ], "irr", adjust = ~age),
      fit, 1e-7
    )
  })
}

test_that("a cluster of 200,000 people is ordinary", {
  withr::local_seed(1)
  d <- data.frame(cl = rep(1:6, c(2e5, rep(300, 5))))
  d <- transform(d, arm = cl %% 2, t = 1, count = rpois(nrow(d), c(1, 2, 1.4, 1.5, 0.7, 2.5)[cl]))
  totals <- aggregate(cbind(count, t) ~ cl + arm, d, sum)
  expect_same(fit_effect(crt_glmm, d, "irr"), fit_effect(crt_glmm, totals, "irr"), 1e-7)
  expect_true(fit_effect(crt_gee, d, "irr")$exchangeable)
})
