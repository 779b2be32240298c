# Each fit's time and memory at ten times the rows, and at ten times the clusters and rows; and
# how soon long calls answer an interrupt.
rate <- function(analysis, ...) {
  function(d) hush(analysis(count ~ arm, d, cluster = "cl", time = "time", ...))
}
fits <- list(
  "crtrest(), r3, pairs" = rate(crtrest, estimator = "r3", pair = "pair"),
  "clan()" = rate(clan, effect = "irr"),
  "clan(), adjusted, pairs" = rate(clan, effect = "irr", adjust = eight_columns, pair = "pair"),
  "clan(), size weights, arithmetic, pairs" = rate(
    clan, effect = "irr", weights = "size", average = "arithmetic", pair = "pair"
  ),
  "clan(), missing outcomes" = function(d) {
    hush(clan(ifelse(x3 + x4 > 1, NA, score) ~ arm, d, cl, "meand"))
  },
  "crt_glmm()" = rate(crt_glmm, effect = "irr", adjust = eight_columns),
  "crt_glmm(), two periods, both effects" = rate(
    crt_glmm, effect = "irr", period = ~ x5 > 0, random = "both"
  ),
  "crt_glmm(), a cohort with decay" = function(d) {
    d$period <- seq_len(nrow(d)) %% 4
    crt_glmm(
      score ~ arm, d, cl, "meand", period = period, random = "decay",
      person = seq_along(cl) %/% (4 * max(cl))
    )
  },
  "crt_glmm(), a cohort's counts" = function(d) {
    hush(crt_glmm(
      visits ~ arm, d, cl, "irr", time = time, period = wave, random = "both", person = id
    ))
  },
  "crt_gee(), nested" = rate(crt_gee, effect = "irr", period = ~ x5 > 0, corstr = "nested"),
  "crt_glmm(), pairs as strata" = rate(crt_glmm, effect = "irr", strata = "pair"),
  "crt_gee()" = rate(crt_gee, effect = "irr", adjust = eight_columns),
  "crt_gee(), pairs as strata" = rate(crt_gee, effect = "irr", strata = "pair"),
  "crt_marginal()" = rate(crt_marginal, effect = "irr", adjust = eight_columns),
  "crt_cox()" = function(d) crt_cox(Surv(exit, dead) ~ arm, d, "cl", ~ x1 + x2),
  "crt_marginal(), missing outcomes" = function(d) {
    hush(crt_marginal(
      ifelse(x3 + x4 > 1, NA, score) ~ arm, d, cl, "meand", ~x1, missing_by = ~ x1 + x3
    ))
  }
)
# Ten times the arms, clusters and rows; and the most memory that a randomisation holds at once.
cox_seconds <- function(arms, clusters) {
  d <- people(100 * clusters, clusters)
  d <- with_times(replace(d, "arm", d$cl %% arms))
  seconds(repeated(function() hush(fits[["crt_cox()"]](d)), 5))
}
# In a new process, since R's garbage counts too.
held <- function(clusters) {
  code <- paste0(
    "source('bench/helper.R'); d <- people(", clusters, ", ", clusters, "); ",
    "before <- sum(gc(reset = TRUE)[, 2]); ",
    "x <- crtkit::crt_randomise(d, 'cl', balance = ~ x1 + x2, seed = 1); ",
    "cat(sum(gc()[, 6]) - before)"
  )
  as.numeric(system2("Rscript", c("-e", shQuote(code)), stdout = TRUE))
}
others <- data.frame(
  measure = c(
    "crt_cox(), time from 2 arms and 20 clusters to 20 and 200",
    "crt_cox(), time from 2 arms and 40 clusters to 20 and 400",
    "crt_randomise(balance =), MB at 300 clusters"
  ),
  figure = round(
    c(
      cox_seconds(20, 200) / cox_seconds(2, 20), cox_seconds(20, 400) / cox_seconds(2, 40),
      held(300)
    )
  )
)

# Each cluster's rows, four at a time, are the waves of one person, who has an effect of their own.
with_cohort <- function(d) {
  place <- ave(d$cl, d$cl, FUN = seq_along) - 1L
  d$id <- place %/% 4L
  d$wave <- place %% 4L
  own <- rnorm(max(d$cl) * (max(d$id) + 1), 0, 0.5)[d$cl + max(d$cl) * d$id]
  d$visits <- rpois(nrow(d), d$time * exp(own + rnorm(max(d$cl), 0, 0.3)[d$cl]))
  d
}
sizes <- lapply(
  list(small = people(2e5, 1000), rows = people(2e6, 1000), clusters = people(2e6, 10000)),
  function(d) with_times(with_cohort(d))
)
growth <- t(sapply(fits, function(fit) {
  calls <- lapply(sizes, function(d) function() fit(d))
  fits_in_a_row <- c(10, 1, 1)
  time <- in_turns(Map(repeated, calls, fits_in_a_row), 7) / fits_in_a_row
  cost <- rbind(time, vapply(calls, bytes, 0))
  ratio <- c(cost[, -1] / cost[, 1])
  paste0(sprintf("%.1f", ratio), ifelse(ratio > 13, " !", ""))
}))
colnames(growth) <- paste0(c("time", "memory"), rep(c(", rows", ", clusters"), each = 2))

# Milliseconds from a real SIGINT to the handler, and megabytes held afterwards.
interrupted <- function(f) {
  before <- gc()[2, 2]
  stamp <- tempfile()
  system(sprintf("(sleep 1; date +%%s.%%N > %s; kill -INT %d) &", stamp, Sys.getpid()))
  caught <- tryCatch(repeat f(), interrupt = function(e) as.numeric(Sys.time()))
  c(round(1000 * (caught - as.numeric(readLines(stamp)))), round(gc()[2, 2] - before))
}
odds <- clan(binary ~ arm, people(2400, 26), cluster = "cl", effect = "or", average = "arithmetic")
wide <- clan(score ~ arm, people(2400, 96), cluster = "cl", effect = "meand")
long <- list(
  "crt_gee(), 2 million rows" = function() fits[["crt_gee()"]](sizes$rows),
  "crt_permute()" = function() crt_permute(odds, exact = TRUE),
  "crt_permute(n = 9e6)" = function() crt_permute(wide, 9e6),
  "crt_cox(), 2 million rows" = function() fits[["crt_cox()"]](sizes$rows),
  "crt_study()" = function() crt_study(jackson_design(14, 0.05), "gee-fg", 1e6)
)
waits <- t(sapply(long, interrupted))
list(
  data.frame(fit = names(fits), growth, check.names = FALSE), others,
  data.frame(
    interrupted = names(long), "wait, ms" = waits[, 1], "MB kept" = waits[, 2], check.names = FALSE
  )
)
