test_that("clan's exact test and interval equal enumeration by lm()", {
  d <- make_trial(2, clusters = 10)
  d$arm[d$cl == 1] <- 1
  for (weights in c("equal", "size")) {
    for (strata in list(NULL, "st")) {
      fit <- hush(
        fit_effect(clan, d, "irr", adjust = ~age, weights = weights, strata = strata, level = 0.9)
      )
      k <- slow_clusters(d, "irr", ~age, strata)
      rows <- all_allocations(k$arm, k$s)
      w <- if (weights == "size") k$n else rep(1, 10)
      dummies <- outer(k$s, unique(k$s), "==")
      expect_inverts(as_designed(crt_permute(fit)), function(effect) {
        slow_p(function(z) {
          lm.wfit(cbind(z, dummies), k$value - effect * k$arm, w)$coef[1]
        }, k$arm, rows)
      })
    }
  }
})

test_that("ties count", {
  k <- data.frame(
    arm = rep(0:1, 5), y = c(1, 3, 2, 3, 3, 7, 1, 2, 3, 3), cl = 1:10, pair = rep(1:5, each = 2)
  )
  p <- function(...) {
    as.data.frame(
      hush(crt_permute(clan(cbind(y, 10 - y) ~ arm, k, cluster = cl, effect = "rd", ...)))
    )$p.value
  }
  whole <- function(z) sum(k$y * (2 * z - 1))
  expect_identical(p(), slow_p(whole, k$arm, all_allocations(k$arm)))
  expect_identical(p(pair = pair), slow_p(whole, k$arm, all_allocations(k$arm, k$pair)))
  expect_identical(as.data.frame(crt_permute(crtrest(y ~ arm, k)))$p.value, p())
})

test_that("ratio estimators are refitted at each allocation", {
  k <- cluster_totals(make_trial(3))
  k <- k[order(-k$pair), ]
  for (design in list(
    list(), list(pair = "pair"), list(strata = "st"), list(strata = "st", pooling = "variance")
  )) {
    rows <- all_allocations(k$arm, if (length(design)) k[[design[[1]]]] else 0 * k$arm)
    fit <- hush(do.call(fit_ratio, c(list(k, "r5", level = 0.9), design)))
    x <- as.matrix(k[5:8])
    power <- c(1, -1, -1, 1)
    expect_inverts(hush(crt_permute(fit)), function(effect) {
      x[, 1] <- x[, 1] / exp(effect * k$arm)
      groups <- if (is.null(design$strata)) list(1:12) else split(1:12, k$st)
      slow_p(function(z) {
        each <- sapply(groups, function(i) {
          arms <- lapply(1:0, function(a) x[i[z[i] == a], ])
          spread <- sapply(arms, function(m) var(m %*% (power / colMeans(m))) / nrow(m))
          c(sum(power * log(colMeans(arms[[1]]) / colMeans(arms[[2]]))), sum(spread))
        })
        weighted.mean(each[1, ], if (is.null(design$pooling)) lengths(groups) else 1 / each[2, ])
      }, k$arm, rows)
    })
  }
})

test_that("arithmetic averages agree with r2, and odds with glm()", {
  d <- make_trial(4, clusters = 10)
  ratio <- crt_permute(crtrest(count ~ arm, d, time = t, cluster = cl))
  expect_same(crt_permute(fit_effect(clan, d, "irr", average = "arithmetic")), ratio, 1e-7)
  k <- slow_clusters(d, "or", strata = "st")
  odds <- function(z) {
    coef(glm(y / n ~ z + s, quasibinomial, k, control = list(epsilon = 1e-13)))[[2]]
  }
  test <- crt_permute(fit_effect(clan, d, "or", average = "arithmetic", strata = "st"))
  expect_equal(as.data.frame(test)$p.value, slow_p(odds, k$arm, all_allocations(k$arm, k$s)))
})

test_that("restricted randomisation uses the rows given, matched by name or by order", {
  d <- make_trial(5, clusters = 10)
  fit <- fit_effect(clan, d, "meand")
  k <- slow_clusters(d, "meand")
  rows <- rbind(all_allocations(k$arm), all_allocations(rep(0:1, c(6, 4))))
  rows <- rows[rows[, 1] != rows[, 2], ]
  test <- crt_permute(fit, allocations = rows)
  expect_inverts(test, function(effect) {
    slow_p(function(z) diff(tapply(k$value - effect * k$arm, z, mean)), k$arm, rows)
  })
  colnames(rows) <- 1:10
  expect_same(crt_permute(fit, allocations = data.frame(rows[, c(2, 1, 10:3)])), test)
  expect_refusal(crt_permute(fit, allocations = rows[rows[, 1] == 1, ]), "own allocation")
  expect_refusal(crt_permute(fit, allocations = rows[, -3]), "none for 3")
  expect_refusal(crt_permute(fit, allocations = rows + 1), "0 and 1")
  d$block <- d$cl %% 4 < 2
  paired <- hush(crtrest(count ~ arm, d, cluster = cl, strata = block))
  blocks <- all_allocations(k$arm, k$cl %% 4 < 2)
  expect_same(hush(crt_permute(paired, allocations = blocks)), hush(crt_permute(paired)))
})

test_that("crossovers re-randomise the order, and three arms go two at a time", {
  d <- make_trial(clusters = 8, periods = 2, crossover = TRUE)
  k <- slow_clusters(d, "rd", by = c("cl", "period"))
  change <- k$value[k$period == 2] - k$value[k$period == 1]
  order <- k$arm[k$period == 2]
  expect_inverts(crt_permute(fit_effect(clan, d, "rd", period = "period")), function(effect) {
    slow_p(
      function(z) diff(tapply(change / 2 - effect * order, z, mean)), order, all_allocations(order)
    )
  })
  three <- fit_effect(clan, make_trial(arms = 3), "rr", control = 0)
  expect_equal(
    numbers(crt_permute(three))[2, ], numbers(crt_permute(update(three, subset = arm != 1)))[1, ]
  )
})

test_that("too few allocations give an unbounded interval, and the reason", {
  fit <- fit_effect(clan, make_trial(clusters = 6), "rr")
  test <- crt_permute(fit)
  expect_match(printed(test), "unbounded: 20 allocations are too few")
  expect_equal(numbers(test)[5:6], c(0, Inf))
  expect_true(all(is.finite(confint(crt_permute(update(fit, level = 0.9))))))
})

test_that("past 10 million it draws, reports the error, and leaves the random stream", {
  fit <- fit_effect(clan, make_trial(clusters = 40, size = 8), "meand")
  withr::local_seed(1, .rng_kind = "Wichmann-Hill")
  before <- .Random.seed
  test <- crt_permute(fit, n = 4999, seed = 7)
  expect_identical(.Random.seed, before)
  expect_identical(crt_permute(fit, n = 4999, seed = 7)$table, test$table)
  expect_false(test$exact)
  expect_match(printed(test), "4,999 random allocations, Monte Carlo error")
  small <- fit_effect(clan, make_trial(7), "rr", strata = "st")
  exact <- as.data.frame(crt_permute(small))$p.value
  drawn <- permute_arm(small$units, 1, 0.95, 20000L, most = 10)$p
  expect_lt(abs(drawn - exact), 4 * sqrt(exact * (1 - exact) / 20000))
})
