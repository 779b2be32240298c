# Real trials are not shipped. CRTKIT_DATA names the folder that holds them.
outside_file <- function(name) {
  path <- file.path(Sys.getenv("CRTKIT_DATA", test_path("../../../shared/data")), name)
  skip_if_not(file.exists(path), paste(name, "is not in the folder that CRTKIT_DATA names"))
  path
}

outside_data <- function(name) utils::read.csv(outside_file(name))

# What some files of bench/ define. CRTKIT_BENCH names that folder, which is not in the package.
bench_sources <- function(...) {
  bench <- Sys.getenv("CRTKIT_BENCH", test_path("../../bench"))
  skip_if_not(file.exists(file.path(bench, "trials-hard.R")), "The benchmarks are not here")
  env <- list2env(list(root = normalizePath(dirname(bench))))
  withr::local_dir(env$root)
  for (name in c(...)) source(file.path("bench", name), env)
  env
}

# A small trial with every kind of outcome. Neighbouring clusters are pairs.
make_trial <- function(seed = 1, clusters = 12, size = 30, arms = 2, periods = 1, sd = 0.3,
                       crossover = FALSE, equal = FALSE) {
  withr::local_seed(seed)
  sizes <- if (equal) rep(size, clusters) else sample(seq(size %/% 2, 2 * size), clusters, TRUE)
  d <- data.frame(cl = rep(seq_len(clusters), sizes * periods))
  n <- nrow(d)
  d$period <- rep_len(seq_len(periods), n)
  d$arm <- (d$cl - 1 + if (crossover) d$period - 1 else 0) %% arms
  d$pair <- (d$cl + 1) %/% 2
  d$st <- c("north", "south")[1 + (d$cl > clusters / 2)]
  d$age <- round(rnorm(n, 30, 8), 1)
  d$sex <- sample(c("f", "m"), n, TRUE)
  d$alt <- round(rnorm(clusters), 2)[d$cl]
  d$t <- round(runif(n, 0.5, 2), 2)
  eta <- rnorm(clusters, 0, sd)[d$cl] - 0.3 * d$arm + 0.02 * (d$age - 30) + 0.2 * (d$sex == "m") +
    0.1 * d$alt + (periods > 1) * rnorm(clusters * periods, 0, sd)[(d$cl - 1) * periods + d$period]
  d$bin <- rbinom(n, 1, plogis(eta - 0.5))
  d$count <- rpois(n, d$t * exp(eta))
  d$score <- 10 + 2 * eta + rnorm(n)
  d$ref <- rpois(n, 0.5 * exp(eta + 0.3 * d$arm))
  d$ref_t <- round(runif(n, 0.5, 1.5), 2)
  d
}

outcome_of <- c(rr = "bin", rd = "bin", or = "bin", irr = "count", ird = "count", meand = "score")

# Any analysis of make_trial()'s data. Columns in ... are strings.
fit_effect <- function(analysis, d, effect, ...) {
  formula <- stats::reformulate("arm", outcome_of[[effect]])
  time <- if (effect %in% c("irr", "ird")) "t"
  as_designed(analysis(formula, d, cluster = "cl", effect = effect, time = time, ...))
}

# Many tests check the arithmetic on designs that draw a warning. Those warnings have their own
# tests.
as_designed <- function(code) {
  muffle <- function(w) tryInvokeRestart("muffleWarning")
  withCallingHandlers(
    code, crtkit_interval = muffle, crtkit_variance = muffle, crtkit_coefficients = muffle
  )
}

numbers <- function(fit) {
  unname(as.matrix(
    as.data.frame(fit)[c("estimate", "std.error", "df", "p.value", "conf.low", "conf.high")]
  ))
}

expect_same <- function(a, b, tolerance = 1e-9) {
  expect_equal(numbers(a), numbers(b), tolerance = tolerance)
}

# Agreement with figures as printed: within half a unit of each one's last digit.
expect_printed <- function(values, printed) {
  places <- nchar(sub("^[^.]*[.]?", "", printed))
  expect_equal(round(unname(unlist(values)), places), as.numeric(printed), tolerance = 1e-12)
}

expect_refusal <- function(code, pattern) expect_error(code, pattern, class = "crtkit_error")

printed <- function(x) gsub(" +", " ", paste(capture.output(print(x)), collapse = " "))

# For tests that lose many rows of one arm on purpose.
lopsided <- function(code) {
  withCallingHandlers(code, crtkit_warning = function(w) {
    if ("uneven_loss" %in% w$id) invokeRestart("muffleWarning")
  })
}

hush <- function(code) suppressMessages(suppressWarnings(code))

# A stepped wedge of the same people, who have effects of their own.
make_wedge <- function(seed = 1, clusters = 9, size = 6, periods = 4) {
  d <- make_trial(seed, clusters, size, periods = periods, equal = TRUE, sd = 0.4)
  d$arm <- +(d$period > d$cl %% (periods - 1) + 1)
  d$id <- stats::ave(d$cl, d$cl, d$period, FUN = seq_along)
  own <- withr::with_seed(seed, rnorm(clusters * size))[(d$cl - 1) * size + d$id]
  d$score <- d$score + own
  d$count <- d$count + 2 * (own > 0.5)
  d
}

# A stepped wedge with three clusters at each step, whose effect grows by 0.4 a period.
growing_wedge <- function(periods, steps) {
  withr::local_seed(1)
  w <- expand.grid(i = 1:10, p = periods, cl = seq_len(3 * length(steps)))
  w$since <- pmax(0, w$p - steps[(w$cl + 2) %/% 3] + 1)
  w$arm <- +(w$since > 0)
  w$y <- 0.2 * w$p + 0.4 * w$since + rnorm(max(w$cl), 0, 0.3)[w$cl] + rnorm(nrow(w))
  w
}

# The ids of what is known against a result, at one level or both.
risk_ids <- function(result, level = c("warning", "remark")) {
  table <- as.data.frame(crt_check(hush(result)))
  table$id[table$level %in% level]
}

expect_risk <- function(result, id, level = "warning") {
  expect_true(id %in% risk_ids(result, level), label = paste(id, "as a", level))
}

# The call that crt_check() gives for that risk.
remedy_for <- function(result, id) {
  table <- as.data.frame(crt_check(hush(result)))
  if (id %in% table$id) str2lang(table$remedy[table$id == id])
}
