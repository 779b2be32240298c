sites <- withr::with_seed(1, data.frame(
  id = letters[1:10], x = rnorm(10), size = rpois(10, 50), kind = rep(c("p", "q", "r"), c(3, 3, 4)),
  zone = rep(c("east", "west"), 5)
))

rows_of <- function(allocations) sort(apply(allocations, 1, paste, collapse = ""))

# Every allocation with these totals in which each stratum's arms are within one of their shares.
brute_force <- function(counts, stratum) {
  n <- length(stratum)
  all <- as.matrix(expand.grid(rep(list(seq_along(counts) - 1L), n)))
  fair <- lapply(seq_along(counts), function(a) {
    seen <- (all == a - 1) %*% cbind(1, outer(stratum, unique(stratum), "=="))
    colSums(abs(t(seen) - c(n, table(stratum)[unique(stratum)]) * counts[a] / n) >= 1 - 1e-9) == 0
  })
  unname(all[Reduce(`&`, fair), ])
}

slow_score <- function(arm, d) {
  x <- scale(cbind(d$x, outer(d$kind, unique(d$kind), "==")))
  x[, -1] <- x[, -1] / sqrt(ncol(x) - 1)
  max(dist(rowsum(x, arm) / tabulate(arm + 1)))^2
}

test_that("the Colorado counties give the reference figures", {
  d <- transform(
    outside_data("dickinson_design.csv"), low = +(incomecat == "Low"), med = +(incomecat == "Med")
  )
  drawn <- crt_randomise(
    d, county, balance = ~ location + inciis + uptodateonimmunizations + hispanic + low + med
  )
  expect_equal(c(drawn$possible, nrow(drawn$allocations)), c(12870, 1288))
  expect_printed(range(drawn$together[upper.tri(drawn$together)]), c(".285714", ".624224"))
  skip_if_not_installed("nbpMatching")
  paired <- crt_randomise(
    d, county, match_on = ~ inciis + uptodateonimmunizations + hispanic + income
  )
  expect_equal(
    order(as.data.frame(paired)$pair), c(1, 8, 2, 4, 3, 7, 5, 14, 6, 12, 9, 11, 10, 13, 15, 16)
  )
  expect_printed(paired$distance, "13.572021")
  expect_equal(nrow(paired$allocations), 2^8)
})

test_that("the permitted set is that of brute force, with any arms, strata, scores and limits", {
  cases <- list(
    list(10, c("A", "B")), list(9, c("A", "B")), list(10, c(A = 3, B = 7)),
    list(9, c("A", "B", "C")), list(8, c("A", "B", "C")), list(8, c(A = 1, B = 2, C = 2, D = 3))
  )
  for (case in cases) {
    d <- transform(sites[seq_len(case[[1]]), ], one = "all")
    arms <- case[[2]]
    for (strata in c("one", "zone", "kind")) {
      all <- brute_force(
        if (is.numeric(arms)) arms else rep(nrow(d) / length(arms), length(arms)), d[[strata]]
      )
      draw <- function(...) {
        rows_of(hush(crt_randomise(d, id, arms, strata = strata, ...))$allocations)
      }
      expect_equal(draw(), rows_of(all))
      scores <- apply(all, 1, slow_score, d)
      best <- scores <= sort(scores)[ceiling(0.25 * nrow(all))] + 1e-9
      expect_equal(draw(balance = ~ x + kind, keep = 0.25), rows_of(all[best, , drop = FALSE]))
      near <- apply(all, 1, function(arm) diff(range(tapply(d$size, arm, mean)))) <= 7 + 1e-9
      expect_equal(draw(within = c(size = 7)), rows_of(all[near, , drop = FALSE]))
    }
  }
})

test_that("sampled allocations are uniform over the same set, and so is the draw", {
  withr::local_seed(1)
  arms <- list(labels = c("A", "B"), counts = c(3, 5))
  block <- c(1L, 1L, 1L, 2L, 2L, 3L, 3L, 3L)
  drawn <- table(rows_of(t(allocation_space(block, arms, 0, 2e4)$table == 1) + 0L))
  expect_equal(names(drawn), rows_of(brute_force(arms$counts, as.character(block))))
  expect_gt(chisq.test(drawn)$p.value, 0.01)
  draws <- sapply(1:300, function(seed) {
    paste(hush(crt_randomise(sites[1:4, ], id, seed = seed))$table$arm, collapse = "")
  })
  expect_length(unique(draws), 6)
  expect_gt(chisq.test(table(draws))$p.value, 0.01)
  many <- crt_randomise(data.frame(id = 1:60, x = rnorm(60), s = 1:3), id, strata = s, balance = ~x)
  expect_true(!many$exact && nrow(many$allocations) == 1e4)
  expect_true(all(many$allocations %*% outer(rep(1:3, 20), 1:3, "==") == 10))
})

test_that("a seed repeats the draw, whatever the order of the rows, the units or the generator", {
  draw <- function(data, ...) {
    as.data.frame(hush(crt_randomise(data, id, balance = ~ x + size, keep = 0.3, ...)))
  }
  first <- draw(sites, seed = 7)
  expect_equal(as.integer(first$arm), c(1, 2, 2, 1, 2, 1, 2, 1, 1, 2))
  withr::local_seed(1, .rng_kind = "Wichmann-Hill")
  expect_equal(draw(transform(sites[10:1, ], x = 1e6 - 1e3 * x), seed = 7), first)
  unseeded <- crt_randomise(sites, id)
  expect_equal(crt_randomise(sites, id, seed = unseeded$record$seed)$table, unseeded$table)
  expect_false(crt_randomise(sites, id)$record$seed == unseeded$record$seed)
})

test_that("it shows the balance, and warns of a set that is too tight", {
  drawn <- hush(crt_randomise(sites, id, balance = ~x, keep = 0.5, seed = 1))
  expect_equal(unlist(drawn$balance[2:3]), c(tapply(sites$x, drawn$table$arm, mean)))
  expect_match(
    printed(drawn), "252 possible.*126 were permitted.*Covariate Control Intervention.*seed 1"
  )
  withr::local_pdf(NULL)
  expect_silent(plot(drawn))
  expect_warning(
    crt_randomise(transform(sites, x = c(9, 9, x[-(1:2)])), id, balance = ~x, keep = 0.3),
    "a with b .0%"
  )
  expect_warning(crt_randomise(sites[1:6, ], id), "reach 5%")
  expect_no_warning(crt_randomise(
    transform(make_trial(size = 1, clusters = 16, equal = TRUE)), cl, pair = pair
  ))
})

test_that("bad input is refused with its cause", {
  expect_refusal(crt_randomise(sites[c(1, 1:9), ], id), "several for cluster a")
  expect_refusal(
    crt_randomise(transform(sites, x = c(NA, x[-1])), id, balance = ~x), "`x` is missing in row 1"
  )
  expect_refusal(
    crt_randomise(transform(sites, zone = c("", zone[-1])), id, strata = zone), "missing in row 1"
  )
  expect_refusal(crt_randomise(sites, id, within = c(x = 0)), "None of the 252")
  expect_refusal(crt_randomise(sites, id, within = c(sise = 1)), "sise")
  expect_refusal(crt_randomise(sites, id, c(A = 4, B = 4)), "10 clusters")
  expect_refusal(crt_randomise(sites, id, pair = kind), "matched sets p and q")
  expect_refusal(crt_randomise(sites, id, c("A", "A")), "different labels")
})

test_that("permutation and calibration follow the randomisation", {
  d <- make_trial()
  clusters <- d[!duplicated(d$cl), ]
  drawn <- hush(crt_randomise(
    clusters, cl, c("New", "Control"), balance = ~alt, keep = 0.2, seed = 1
  ))
  d$arm <- drawn$table$arm[d$cl]
  fit <- fit_effect(clan, d, "meand")
  expect_same(
    crt_permute(fit, allocations = drawn), crt_permute(fit, allocations = 1 - drawn$allocations)
  )
  rejects <- apply(drawn$allocations, 1, function(arm) {
    t.test(crt_clusters(fit)$summary ~ arm, var.equal = TRUE)$p.value < 0.05
  })
  row <- as.data.frame(crt_calibrate(fit, "clan", 4000, seed = 1, allocations = drawn))[3, ]
  expect_lt(abs(row$type1 - mean(rejects)), 0.01)
  expect_refusal(
    crt_permute(fit_effect(clan, make_trial(), "meand"), allocations = drawn), "not in the arms"
  )
  wedge <- make_wedge()
  steps <- hush(crt_randomise(
    wedge[!duplicated(wedge$cl), ], cl, c("late", "early", "mid"), balance = ~alt, seed = 1
  ))
  wedge$arm <- +(wedge$period > c(3, 1, 2)[steps$table$arm][wedge$cl])
  fit <- fit_effect(clan, wedge, "meand", period = "period")
  estimates <- apply(steps$allocations, 1, function(step) {
    coef(update(fit, data = transform(wedge, arm = +(period > c(3, 1, 2)[step + 1][cl]))))
  })
  p <- as.data.frame(hush(crt_permute(fit, allocations = steps)))$p.value
  expect_equal(p, mean(abs(estimates) >= abs(coef(fit)) - 1e-9))
})
