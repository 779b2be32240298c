test_that("odd data give a finite result, an NA with a warning, or a crtkit_error", {
  outcomes <- vapply(seq_len(as.integer(Sys.getenv("CRTKIT_ODD_TRIALS", 400))), try_odd_trial, "")
  expect_equal(setdiff(outcomes, c("result", "refused")), character())
  expect_gt(mean(outcomes == "result"), 0.2)
})

test_that("a wrong direct call is an R error or a result, and never a crash", {
  calls <- entry_calls()
  registered <- names(getDLLRegisteredRoutines("crtkit")$.Call)
  expect_setequal(vapply(calls, function(call) call$routine$name, ""), registered)
  for (call in calls) {
    for (wrong in list(NULL, 1, "a", list(), list(1), quote(a), mean)) {
      expect_error(.Call(call$routine, wrong))
    }
    refused <- vapply(spoilt_copies(call$arguments), function(arguments) {
      # Two billion people are a valid request, but a slow one.
      if (identical(arguments$people[1], .Machine$integer.max)) {
        arguments$people[] <- .Machine$integer.max
      }
      inherits(try(suppressWarnings(.Call(call$routine, arguments)), silent = TRUE), "try-error")
    }, TRUE)
    expect_true(any(refused))
  }
  .Call(ffi_listen, list(listener = NULL))
})

test_that("an edited fit is an R error or a result, and never a crash", {
  d <- make_trial(clusters = 8, size = 4)
  for (fit in list(
    fit_effect(clan, d, "rd"), crtrest(count ~ arm, d, cluster = cl, time = t, estimator = "r3")
  )) {
    refused <- vapply(spoilt_copies(fit$units[names(fit$units) != "stratum"]), function(units) {
      fit$units <- c(units, fit$units["stratum"])
      inherits(try(hush(crt_permute(fit)), silent = TRUE), "try-error")
    }, TRUE)
    expect_true(any(refused))
  }
  fit$format <- format_version + 1L
  expect_refusal(print(fit), "later version")
})

test_that("a long permutation or study can be stopped, and leaves nothing behind", {
  skip_on_cran()
  fit <- fit_effect(
    clan, make_trial(clusters = 24, size = 6), "or", average = "arithmetic", adjust = ~alt
  )
  design <- crt_design(8, 50, 1, 0.5, cluster_sd = 0.3)
  # A time limit is raised where C code checks for an interrupt.
  stopped <- function(code) {
    setTimeLimit(elapsed = 0.3, transient = TRUE)
    on.exit(setTimeLimit())
    tryCatch(code, error = conditionMessage)
  }
  withr::local_seed(1)
  before <- list(seed = .Random.seed, memory = gc()[2, 2])
  for (i in 1:3) expect_match(stopped(crt_permute(fit, seed = 1)), "time limit")
  expect_match(stopped(crt_study(design, "gee-fg", 1e6, seed = 1)), "time limit")
  expect_identical(.Random.seed, before$seed)
  expect_lt(gc()[2, 2] - before$memory, 2) # MB; each permutation took 2.7
})

test_that("calls past the limits are refused", {
  d <- make_trial(size = 500)
  d$id <- seq_len(nrow(d))
  d$name <- paste0("p", d$id)
  expect_refusal(fit_effect(clan, d, "rr", adjust = ~ factor(id)), "limit of 500; `id`")
  expect_refusal(fit_effect(crt_gee, d, "rr", adjust = ~name), "Is it an id")
  expect_refusal(
    fit_effect(crt_glmm, d, "or", adjust = ~ factor(id %% 30) * factor(id %% 31)), "limit of 500"
  )
  expect_refusal(fit_effect(clan, d, "rr", period = "id"), "limit of 200 periods")
  expect_refusal(clan(bin ~ id, d, cluster = cl, effect = "rr"), "limit of 50 arms")
  expect_refusal(crt_permute(fit_effect(clan, d, "rr"), n = 1e9), "10,000,000")
})

test_that("a column written as an expression gives the bare column's result, or an error", {
  results <- vapply(1:200, function(seed) {
    withr::local_seed(seed)
    d <- odd_trial(seed)
    fit <- function(column) {
      formula <- eval(call("~", column("count"), quote(arm)))
      judge(rlang::inject(clan(formula, d, !!column("cl"), "ird", time = !!column("t"))))
    }
    bare <- fit(as.symbol)
    # This form turns a negative number into 0.
    written <- fit(function(name) {
      form <- odd_column(name)
      if (called_name(form) == "ifelse") as.symbol(name) else form
    })
    both <- inherits(bare, "crt_fit") && inherits(written, "crt_fit")
    if (both) expect_same(written, bare)
    both
  }, TRUE)
  expect_gt(mean(results), 0.3)
})

test_that("people and cluster-periods keep their order when their pairs outnumber the integers", {
  outer <- c(60000L, 1L, 60000L, 2L, 1L)
  inner <- c(50000L, 7L, 1L, 7L, 7L)
  expect_identical(nested_codes(outer, inner), c(4L, 1L, 3L, 2L, 1L))
  expect_identical(nested_codes(c(2L, 1L, 2L, 1L), c(2L, 2L, 1L, 2L)), c(3L, 1L, 2L, 1L))
})
