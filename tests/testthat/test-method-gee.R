gee_families <- list(
  rr = binomial("log"), rd = binomial("identity"), or = binomial(), irr = poisson(),
  ird = poisson("identity"), meand = gaussian()
)

test_that("every effect matches geepack, and every variance its dense statement", {
  skip_if_not_installed("geepack")
  d <- make_trial(3, clusters = 14, size = 20)
  for (effect in names(gee_families)) {
    family <- gee_families[[effect]]
    d$y <- d[[outcome_of[[effect]]]]
    d$x <- model.matrix(~ arm + sex + alt, d) * if (effect == "ird") d$t else 1
    d$shift <- (effect == "irr") * log(d$t)
    start <- c(family$linkfun(mean(d$y)), 0, 0, 0)
    for (corstr in c("exchangeable", "independence")) {
      peer <- geepack::geese.fit(d$x, d$y, d$cl, d$shift,
        family = family, corstr = corstr, b = start, control = geepack::geese.control(1e-10, 100)
      )
      fit <- fit_effect(
        crt_gee, d, effect, adjust = ~ sex + alt, corstr = corstr, variance = "empirical"
      )
      ours <- c(
        unlist(fit$coefficients[c(1, 4, 2, 3), 2:3]), fit$scale, fit$correlation,
        fit$variances$std.error[6]
      )
      theirs <- c(
        peer$beta, sqrt(diag(peer$vbeta)), peer$gamma, sum(peer$alpha), sqrt(peer$vbeta.naiv[2, 2])
      )
      expect_lt(max(abs(ours - theirs)), 1e-7)
      eta <- drop(d$x %*% peer$beta) + d$shift
      mu <- family$linkinv(eta)
      slow <- slow_gee(
        d$y, mu, d$x * family$mu.eta(eta), family$variance(mu), d$cl, fit$correlation, fit$scale
      )
      expect_equal(summary(fit)$variances$std.error, slow, tolerance = 1e-6)
      expect_equal(fit$variances$df, rep(11, 6))
    }
  }
})

test_that("under independence KC and MD are clubSandwich's CR2 and CR3", {
  skip_if_not_installed("clubSandwich")
  d <- make_trial(2)
  se <- function(model, type) sqrt(clubSandwich::vcovCR(model, d$cl, type)[2, 2])
  for (effect in c("or", "meand")) {
    for (terms in list("alt", c("age", "alt"))) {
      formula <- reformulate(c("arm", terms), outcome_of[[effect]])
      model <- glm(formula, gee_families[[effect]], d, control = list(epsilon = 1e-14))
      ours <- fit_effect(
        crt_gee, d, effect, adjust = terms, corstr = "independence"
      )$variances$std.error
      expect_equal(ours[4], se(model, "CR3"), tolerance = 1e-7)
      # Where variances differ within a cluster, clubSandwich takes another square root than
      # (I - H)^(-1/2). The two are the same for the glm's last weighted regression, written out.
      if (effect == "or" && "age" %in% terms) {
        x <- sqrt(model$weights) * model.matrix(model)
        model <- lm(residuals(model, "pearson") ~ x - 1)
      }
      expect_equal(ours[3], se(model, "CR2"), tolerance = 1e-7)
    }
  }
})

test_that("a correlation too negative to use gives independence, and says so", {
  d <- make_trial()
  d$score <- d$score - ave(d$score, d$cl) + d$alt / 100
  fit <- fit_effect(crt_gee, d, "meand")
  expect_same(fit, update(fit, corstr = "independence"))
  expect_match(printed(fit), "too negative")
})

test_that("a model that leaves its range fails aloud", {
  d <- transform(make_trial(), bin = as.numeric(age > 30))
  expect_warning(fit <- fit_effect(crt_gee, d, "rd", adjust = ~age), "did not converge")
  expect_true(is.na(coef(fit)) && !fit$converged)
})

test_that("Fay and Graubard's variance has a remark when a covariate's origin distorts it", {
  d <- transform(make_trial(), year = 2000 + round(3 * alt))
  fit <- hush(fit_effect(crt_gee, d, "irr", adjust = ~ year + I(year^2)))
  expect_risk(fit, "far_origin", "remark")
})

test_that("summary() shows the coefficients and the variances side by side", {
  text <- printed(summary(fit_effect(crt_gee, make_trial(), "rr", adjust = ~age)))
  expect_match(text, "Coefficients.*age.*gee-fg.*gee-mbn.*gee-kc.*gee-md.*gee-empirical.*gee-model")
})

test_that("rates that are not in proportion to follow-up are fitted under independence", {
  withr::local_seed(8)
  r <- data.frame(cl = rep(1:12, each = 50), arm = rep(1:0, each = 50), t = rexp(600))
  r$y <- rpois(600, sqrt(r$t) * exp(rnorm(12, 0, 0.5)[r$cl] - 0.3 * r$arm))
  fit <- function(...) crt_gee(y ~ arm, r, cl, "irr", time = t, ...)
  expect_same(expect_silent(fit()), fit(corstr = "independence"))
  expect_printed(numbers(fit())[c(1, 5, 6)], c(".91", ".46", "1.82"))
  expect_true(hush(fit(adjust = ~ log(t)))$exchangeable)
  ghana <- outside_data("ghana_bednet.csv")
  expect_silent(fit <- crt_gee(outcome ~ bednet, ghana, cluster, "irr", time = follyr))
  expect_printed(exp(coef(fit)), ".84")
})

test_that("sets with no events stay in the totals, and in a GEE", {
  withr::local_seed(2)
  s <- transform(expand.grid(i = 1:10, arm = 0:1, set = 1:40), cl = 2 * set + arm)
  s$y <- rbinom(800, 1, 0.04)
  expect_equal(expect_silent(crt_gee(y ~ arm, s, cl, "rr", pair = set))$table$df, 39)
  fit <- hush(crt_glmm(y ~ arm, s, cl, "or", pair = set))
  expect_match(printed(fit), "40 400 19 0.0475")
  expect_match(printed(crt_table(fit)), "19/400 .4.8%. 20/400")
  expect_equal(as.data.frame(crt_flow(fit))$people, rep(400, 4))
  expect_equal(Reduce(`+`, lapply(hush(crt_subgroups(fit, i > 5))$arms, `[[`, "n")), c(400, 400))
  expect_equal(
    crt_compare(fit, "marginal-cluster")$table$std.error,
    crt_marginal(y ~ arm, s, cl, "or", pair = set, estimand = "cluster")$table$std.error
  )
})
