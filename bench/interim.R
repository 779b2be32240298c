# The type I error of crt_analyse() with three looks, and that of blinded re-estimation.
source("bench/population.R", local = TRUE)
bounds <- as.data.frame(crt_interim(crt_analyse(anaemia ~ arm, malaria, "village"), 1:3 / 3, 1))

# `draw` gives a trial with no effect. Each look has a further third of its clusters, or of the
# people in each.
three_looks <- function(draw, add, reps) {
  stops <- replicate(reps, {
    d <- draw()
    place <- if (add == "people") {
      ave(runif(nrow(d)), d$cl, FUN = function(u) rank(u) / length(u))
    } else {
      ave(
        runif(max(d$cl))[d$cl], d$arm,
        FUN = function(u) match(u, sort(unique(u))) / length(unique(u))
      )
    }
    rows <- do.call(rbind, lapply(1:3 / 3, function(share) {
      fit <- hush(
        crt_analyse(y ~ arm, d[place <= share + 1e-9, ], "cl", time = if ("t" %in% names(d)) "t")
      )
      as.data.frame(fit)
    }))
    c(any(rows$p.value <= bounds$p), any(abs(rows$statistic) >= bounds$z, na.rm = TRUE))
  })
  rowMeans(stops)
}

simulated <- function(clusters) {
  design <- crt_design(clusters, 30, 0, 0, "continuous", icc = 0.05, size_cv = 0.4)
  function() stats::setNames(simulate(design)[[1]], c("cl", "arm", "y"))
}
designs <- Filter(function(x) x$K >= 18, lapply(7 * 0:59 + 1, draw_trial))
population <- function() {
  design <- designs[[sample.int(length(designs), 1)]]
  d <- design$generate(null = TRUE)
  d[c("cl", "arm", "y", if (design$outcome == "rate") "t")]
}
share <- read.csv(file.path(Sys.getenv("CRTKIT_DATA"), "share.csv"))
schools <- function() {
  cl <- match(share$school, sample(unique(share$school), 24))
  data.frame(cl, arm = cl %% 2, y = share$kscore)[!is.na(cl), ]
}
trials <- list(
  `6 + 6` = simulated(6), `12 + 12` = simulated(12), population.R = population,
  `SHARE, 12 + 12` = schools
)
grid <- expand.grid(
  adding = c("clusters", "people"), trial = names(trials), stringsAsFactors = FALSE
)
errors <- do.call(rbind, on_two_cores(seq_len(nrow(grid)), function(i) {
  set.seed(i)
  percent(three_looks(trials[[grid$trial[i]]], grid$adding[i], 2000))
}))

# The size is found again from the planned clusters, and any more are then added.
plan <- crt_size(
  crt_design(size = 30, baseline = 0, effect = 0.4, outcome = "continuous", icc = 0.03)
)
truths <- expand.grid(effect = c(0, 0.4), icc = c(0.03, 0.06))
rejects <- do.call(rbind, on_two_cores(seq_len(nrow(truths)), function(i) {
  truth <- crt_design(40, 30, 0, truths$effect[i], "continuous", icc = truths$icc[i])
  percent(rowMeans(vapply(simulate(truth, 2000, seed = i), function(d) {
    first <- function(k) d[(d$cluster - 1) %% 40 < k, ]
    seen <- crt_describe(y ~ 1, first(plan$clusters), "cluster")
    again <- crt_size(crt_design(seen, plan = plan))$clusters
    vapply(c(plan$clusters, again), function(k) {
      as.data.frame(hush(crt_analyse(y ~ arm, first(k), "cluster")))$p.value < 0.05
    }, TRUE)
  }, logical(2))))
}))
list(
  cbind(grid[2:1], `t boundaries` = errors[, 1], `normal boundaries` = errors[, 2]),
  cbind(truths[2:1], `as planned` = rejects[, 1], `re-estimated` = rejects[, 2])
)
