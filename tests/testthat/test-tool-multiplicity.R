test_that("Romano and Wolf's p-values are those of mt.maxT", {
  withr::local_seed(1)
  y <- matrix(rnorm(36), 12) + rnorm(12) + outer(rep(0:1, each = 6), 3:1)
  d <- data.frame(y, arm = rep(0:1, each = 6), cl = 1:12)
  fits <- lapply(c(X1 ~ arm, X2 ~ arm, X3 ~ arm), function(f) hush(clan(f, d, cl, "meand")))
  p <- function(fits) crt_table(fits, multiplicity = "romano-wolf")$table$p.adjusted
  expect_equal(p(fits), c(4, 16, 40) / 924)
  expect_equal(p(rev(fits)), c(40, 16, 4) / 924)
  expect_equal(p(fits[c(2, 2)]), rep(crt_permute(fits[[2]])$table$p.value, 2))
})

test_that("every kind of fit shares the trial's own allocations", {
  d <- make_trial(clusters = 8)
  all <- all_allocations(rep(0:1, 4))
  colnames(all) <- 1:8
  in_strata <- all[rowSums(all[, 1:4]) == 2, ]
  permitted <- all[all[, 1] != all[, 2], ]
  fit_all <- function(data, ...) {
    trial <- crt_trial(data, arm, cl, ...)
    hush(list(
      crt_analyse(bin ~ arm, trial, adjust = ~age),
      crtrest(count ~ arm, trial, time = t, estimator = "r3"),
      crt_gee(count ~ arm, trial, effect = "ird", time = t, per = 100)
    ))
  }
  slow <- function(rows, ...) {
    t_of <- function(data) vapply(fit_all(data, ...), function(x) abs(headline(x)$statistic), 0)
    own <- t_of(d)
    each <- apply(rows, 1, function(row) t_of(transform(d, arm = row[cl])))
    raw <- vapply(
      own, function(x) mean(apply(each[own <= x, , drop = FALSE], 2, max) >= x - 1e-6), 0
    )
    vapply(own, function(x) max(raw[own >= x]), 0)
  }
  p <- function(...) crt_table(fit_all(d, ...), multiplicity = "romano-wolf")$table$p.adjusted
  expect_equal(p(strata = st), slow(in_strata, strata = st))
  expect_equal(p(allocations = permitted), slow(permitted))
})

test_that("a report that cannot re-randomise an outcome says so, and uses Holm's method", {
  trial <- crt_trial(make_trial(), arm, cl)
  plan <- crt_plan(
    crt_outcome(bin ~ arm), crt_outcome(score ~ arm, effect = "win"), multiplicity = "romano-wolf"
  )
  expect_warning(out <- crt_report(plan, trial), "Holm", class = "crtkit_warning")
  expect_equal(out$table$p.adjusted, p.adjust(out$table$p.value, "holm"))
  expect_match(out$methods, "Holm's method", all = FALSE)
})

test_that("a row from outside is shown as it was given, and is corrected with the rest", {
  fit <- fit_effect(clan, make_trial(), "rr")
  row <- data.frame(term = "arm", estimate = 0.7, conf.low = 0.5, conf.high = 0.98, p.value = 0.04)
  withr::local_pdf(NULL)
  for (given in list(row, cbind(row, effect = "or", method = "A Bayesian model"))) {
    x <- crt_table(fit, Other = given, multiplicity = "holm")
    expect_equal(x$table[2, names(row)], row, ignore_attr = TRUE)
    expect_equal(x$table$p.adjusted, p.adjust(c(fit$table$p.value, 0.04), "holm"))
    expect_match(unlist(crt_export(x)), "0.70 (0.50 to 0.98)", fixed = TRUE, all = FALSE)
    expect_silent(plot(x))
    expect_length(picture_of(x)$panels, 2 - !is.null(given$effect))
  }
  expect_null(picture_of(crt_table(Other = row))$panels[[1]]$at_x)
  expect_refusal(crt_table(transform(row, estimate = 2)), "within its limits")
})

test_that("the rows of a forest have room for their lines", {
  axis <- row_axis(c("One", strrep("long label ", 9), strrep("long label ", 9)))
  expect_gte(min(-diff(axis$at) / c(2, 3)), 0.7)
  fit <- fit_effect(clan, make_trial(), "meand")
  withr::local_pdf(NULL, 6, 4)
  expect_silent(plot(crt_table(rep(list(fit), 12))))
})
