# Every part of a design that is stated changes the result, or is refused.

# Each column has a rival, ending in 2, that means something else.
stated_trial <- function(design) {
  periods <- c(parallel = 1, repeated = 3, baseline = 2, crossover = 2, long = 4, wedge = 4)
  crossover <- design %in% c("crossover", "long")
  d <- make_trial(2, 16, 8, periods = periods[[design]], equal = TRUE, crossover = crossover)
  if (design == "baseline") d$arm <- d$arm * (d$period > 1)
  if (design == "wedge") d$arm <- +(d$period > d$cl %% 3 + 1)
  d$id <- stats::ave(d$cl, d$cl, d$period, FUN = seq_along)
  d$count <- d$count + 1 + 3 * (d$id %% 2) + 2 * (d$st == "north") + d$pair %% 3
  d$st2 <- d$pair %% 2
  d$pair2 <- (d$cl %/% 2) %% 8
  d$id2 <- (d$id + d$period) %% 8
  d$t2 <- d$t * (1 + d$cl %% 3 + (d$period + d$cl) %% 2)
  d$period2 <- if (design == "wedge") d$period + d$cl %% 2 else 2 * d$period + (d$id > 2)
  d$event <- d$count > 4
  d
}

rivals <- list(
  strata = alist(st, st2), pair = alist(pair, pair2), period = alist(period, period2),
  person = alist(id, id2), adjust = c(~age, ~sex), time = alist(t, t2),
  subset = alist(age > 22, age > 26)
)

stated_calls <- alist(
  clan(count ~ arm, effect = "irr", time = t),
  clan(count ~ arm, effect = "irr", time = t, weights = "size", average = "arithmetic"),
  crtrest(count ~ arm, time = t, estimator = "r3"),
  crtrest(count ~ arm, time = t, estimator = "r3", adjust = ~alt),
  crt_marginal(count ~ arm, effect = "irr", time = t),
  crt_glmm(count ~ arm, effect = "irr", time = t),
  crt_glmm(count ~ arm, effect = "irr", time = t, variance = "robust"),
  crt_glmm(count ~ arm, effect = "irr", time = t, person = id, variance = "model"),
  crt_gee(count ~ arm, effect = "irr", time = t),
  crt_cox(Surv(t, event) ~ arm)
)

for (design in c("parallel", "repeated", "baseline", "crossover", "long", "wedge")) {
  test_that(paste("no stated argument is dropped in a", design, "trial"), {
    skip_if_not_installed("survival")
    d <- stated_trial(design)
    result <- function(call, name, value) {
      call[c("data", "cluster")] <- alist(d, cl)
      if (design != "parallel") call$period <- quote(period)
      call[[name]] <- value
      tryCatch(numbers(hush(eval(call))), crtkit_error = function(e) NULL)
    }
    for (call in stated_calls) {
      # Comparing within clusters allows for any groups of them, whichever those are.
      within <- design %in% c("crossover", "long") && called_name(call) == "clan"
      # So does a jackknife of clusters for their people, who matter only for their own baselines.
      counted <- design != "baseline" && called_name(call) == "crt_marginal"
      for (name in setdiff(names(rivals), c(
        if (design == "parallel") "period", if (within) c("strata", "pair"), if (counted) "person"
      ))) {
        both <- lapply(rivals[[name]], result, call = call, name = name)
        expect_true(
          any(lengths(both) == 0) || !isTRUE(all.equal(both[[1]], both[[2]])),
          label = paste(name, "in", deparse1(call))
        )
      }
    }
  })

  test_that(paste("a shift in one stratum is no effect in a", design, "trial"), {
    d <- transform(stated_trial(design), region = cl %in% c(1:5, 7, 9))
    for (analysis in list(clan, crt_glmm, crt_gee)) {
      fit <- function(shift) {
        d$score <- d$score + shift * d$region
        hush(analysis(score ~ arm, d, cl, "meand", period = period, strata = region))
      }
      expect_same(fit(5), fit(0), 1e-6)
    }
  })
}

test_that("within periods and strata, clan() is a weighted mean of each period's regression", {
  w <- transform(growing_wedge(1:5, 2:5), region = cl %in% c(1:5, 7), set = cl %% 3)
  w <- w[w$cl != 5 | w$p != 3, ]
  cells <- aggregate(y ~ cl + p + arm + region + set, w, mean)
  for (name in c("region", "set")) {
    estimate <- function(cells) {
      each <- vapply(2:4, function(p) {
        rows <- coef(summary(lm(y ~ factor(get(name)) + arm, cells[cells$p == p, ])))
        if ("arm" %in% rownames(rows)) rows["arm", 1:2] else c(0, Inf)
      }, c(0, 0))
      weighted.mean(each[1, ], each[2, ]^-2)
    }
    fit <- clan(
      y ~ arm, w, cl, "meand", period = p, strata = !!if (name == "region") name,
      pair = !!if (name == "set") name
    )
    unit <- cells[[if (name == "set") "set" else "cl"]]
    values <- vapply(unique(unit), function(one) estimate(cells[unit != one, ]), 0)
    se <- sd(values) * (length(values) - 1) / sqrt(length(values))
    expect_equal(numbers(fit)[1:3], c(estimate(cells), se, if (name == "set") 2 else 9))
  }
})
