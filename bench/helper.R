percent <- function(x) sprintf("%.1f", 100 * x)

hush <- function(code) suppressMessages(suppressWarnings(code))

on_two_cores <- function(x, f) {
  out <- parallel::mclapply(
    x, f, mc.cores = if (.Platform$OS.type == "unix") 2 else 1, mc.preschedule = FALSE
  )
  for (one in out) if (inherits(one, "try-error")) stop(one)
  out
}

# The median elapsed seconds of f().
seconds <- function(f, times = 5) {
  stats::median(replicate(times, {
    gc()
    as.numeric(bench::system_time(f())[["real"]])
  }))
}

# The same for each of `calls`. They take turns, so that a slow spell falls on them all.
in_turns <- function(calls, times) {
  apply(replicate(times, vapply(calls, seconds, 0, times = 1)), 1, stats::median)
}

repeated <- function(f, times) function() for (i in seq_len(times)) f()

# All that f() allocates through R, which includes the kernels' scratch memory.
bytes <- function(f) as.numeric(bench::bench_memory(f())$mem_alloc)

# People in clusters of random size, in random order, with eight columns of covariates.
people <- function(rows, clusters) {
  set.seed(1)
  d <- data.frame(cl = sample(c(seq_len(clusters), sample.int(clusters, rows - clusters, TRUE))))
  d$arm <- d$cl %% 2L
  d$pair <- (d$cl + 1L) %/% 2L
  for (name in paste0("x", 1:5)) d[[name]] <- stats::rnorm(rows)
  d$group <- factor(sample(letters[1:4], rows, TRUE))
  d$time <- stats::runif(rows, 0.5, 1.5)
  eta <- stats::rnorm(
    clusters, 0, 0.3
  )[d$cl] - 0.2 * d$arm + 0.3 * d$x1 - 0.2 * d$x2 + 0.2 * (d$group == "b")
  d$binary <- stats::rbinom(rows, 1, stats::plogis(eta - 1))
  d$count <- stats::rpois(rows, d$time * exp(eta - 0.5))
  d$score <- eta + stats::rnorm(rows)
  d
}

eight_columns <- ~ x1 + x2 + x3 + x4 + x5 + group

# Section 3.1 of Ma et al. (2022), with shifted-gamma sizes unless `size_kurtosis` is given.
ma_design <- function(clusters, cluster_sd, effect = 0.5, ...) {
  crtkit::crt_design(clusters, 100, exp(-1), effect,
    cluster_sd = cluster_sd, size_cv = 0.4, size_skew = 1.5, size_range = c(5, 350),
    ref_baseline = exp(-2), ...
  )
}

ratio_methods <- c(paste0("r", 1:5), paste0("r", 1:5, "*"), paste0("r", 3:5, "*(J)"))

# Table 1 of Jackson et al. (2021). The spread of sizes and the effect of sex are not published.
jackson_design <- function(clusters, variance, effect = 0.619 / 1.088, ...) {
  crtkit::crt_design(clusters / 2, 94, 1.088, effect,
    cluster_sd = sqrt(variance), size_cv = 0.2, periods = 2, period_effect = 0.9,
    covariate_effect = 1, ...
  )
}

# A row of a table of speeds. `target` is the least ratio of the peer's cost to ours.
speed_row <- function(work, peer, ours, theirs, target, unit = "s") {
  show <- function(x) if (unit == "s") paste(signif(x, 2), "s") else paste(round(x / 2^20), "MB")
  ratio <- theirs / ours
  data.frame(
    work, peer, crtkit = show(ours), theirs = if (is.na(theirs)) "not installed" else show(theirs),
    ratio = format(signif(ratio, 2), big.mark = ","),
    target = paste0(
      if (is.na(target)) "none" else signif(target, 2), if (isTRUE(ratio < target)) " !"
    )
  )
}

# people(), with the times of their first events.
with_times <- function(d) {
  d$exit <- pmin(stats::rexp(nrow(d), exp(-0.2 * (d$arm > 0) + 0.3 * d$x1)), d$time)
  d$dead <- as.integer(d$exit < d$time)
  d
}

heart_health_now <- function() {
  d <- utils::read.csv(file.path(Sys.getenv("CRTKIT_DATA"), "hhn.csv"))
  cbind(d, y = d$smoking_screened_num, n = d$smoking_screened_denom, arm = +(d$phase > 0))
}
