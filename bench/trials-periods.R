# The hard trials that have several periods.
wedge <- c("both", "robust", "decay", "nested", "clan")
timed <- function(draw, truth, effect, by = wedge, ...) {
  eval(substitute(trial(draw, truth, effect, period = "per", by = by, ...)))
}
surveyed <- c("clan", "both", "nested")

# Each practice takes another's first quarter in the intervention.
heart_health_now <- function() {
  d <- read.csv(file.path(folder, "hhn.csv"))
  hhn <- data.frame(
    cl = as.integer(factor(d$site_id)), per = as.integer(factor(d$quarter)),
    y = d$smoking_screened_num, n = d$smoking_screened_denom
  )
  starts <- tapply(ifelse(d$phase > 0, hhn$per, Inf), hhn$cl, min)
  list("Heart Health Now" = trial(
    replace(hhn, "arm", list(+(hhn$per >= sample(starts)[hhn$cl]))), 0, "or", period = "per",
    by = c("both", "robust", "exposure", "nested", "clan"), formula = cbind(y, n - y) ~ arm
  ))
}

# Arms of 5 after a baseline. The first intervention's effect varies between clusters.
arms_after_baseline <- function(arms) {
  d <- g_periods("base", 2, 10, d = 0, r = 1)
  d <- d[d$cl <= 5 * arms, ]
  d$arm <- (d$cl - 1) %/% 5
  d$y <- d$y + (d$per == 2 & d$arm == 1) * rnorm(20, 0, 0.5)[d$cl]
  d
}

# A wedge in which every cluster has switched by period 4 of 8, and the effect then ends.
fading <- function() {
  d <- g_periods("parallel", 8, 6, d = 0, r = 0.8)
  d$arm <- +(d$per > d$cl %% 3 + 1)
  d$y <- d$y + 0.5 * d$arm * (d$per < 4)
  d
}

simulated <- list(
  "a baseline that is not declared" = timed(
    g_periods("base", 2, 6, d = 0.5, r = 0.8), 0.5, "meand", surveyed, formula = y ~ group
  ),
  "a baseline, 4 an arm, binary" = timed(
    g_periods("base", 2, 4, d = 0, r = 0.6, outcome = "binary"), 0, "or", surveyed, baseline = 1
  ),
  "a baseline, 9 v 3, the effect varies" = timed(
    subset(g_periods("base", 2, 9, r = 0.8, het = 0.4), cl <= 12), 0.3, "meand", surveyed,
    baseline = 1
  ),
  "a baseline, 8 v 2, the same" = timed(
    subset(g_periods("base", 2, 8, r = 0.8, het = 0.4), cl <= 10), 0.3, "meand",
    c(surveyed, "robust"), baseline = 1
  ),
  "a baseline, a cohort, rates" = timed(
    g_periods("base", 2, 6, iac = 0.5, r = 0.8, outcome = "rate"), 0.3, "irr",
    c(surveyed, "person"), baseline = 1
  ),
  "13 periods, decay, rates" = timed(
    g_periods(P = 13, r = 0.9, m = 100, outcome = "rate"), 0.3, "irr"
  ),
  "the effect varies by cluster, rates" = timed(
    g_periods(het = 0.2, m = 50, outcome = "rate"), c(0.3, nested = 0.32), "irr"
  ),
  "the effect builds up, rates" = timed(
    g_periods(ramp = 1:2 / 3, m = 50, outcome = "rate"), 0.25, "irr", c("robust", "exposure")
  ),
  "a cohort" = timed(g_periods(iac = 0.5, m = 10), 0.3, "meand", c("both", "robust", "person")),
  "a cohort, rates" = timed(
    g_periods(iac = 0.5, m = 10, outcome = "rate"), 0.3, "irr", c("robust", "person")
  ),
  "8 clusters, binary" = timed(
    g_periods(P = 5, r = 0.8, d = 0, outcome = "binary"), 0, "or", c(wedge, "exposure")
  ),
  "8 clusters, rates" = timed(
    g_periods(P = 5, r = 0.8, outcome = "rate"), 0.3, "irr", c(wedge, "exposure")
  ),
  "a crossover of 4 periods, 8 clusters" = timed(
    transform(g_periods("parallel", 4, 4, d = 0, r = 0.7), arm = (group + per) %% 2), 0, "meand",
    c("robust", "nested", "clan")
  ),
  "a crossover, with clusters that drift" = timed(
    transform(g_periods("parallel", 2, 6, d = 0, r = 0.5), arm = (group + per) %% 2), 0, "meand",
    "glmm"
  ),
  "a baseline, three arms" = timed(arms_after_baseline(3), 0, "meand", "clan", baseline = 1),
  "a baseline, four arms" = timed(arms_after_baseline(4), 0, "meand", "clan", baseline = 1),
  "a cohort, binary" = timed(
    g_periods("base", 2, 10, 60, d = 1, sd = 0.1, iac = 3, outcome = "binary"),
    c(1, advised = 0.66), "or", "person"
  ),
  "an effect that ends once no control is left" = timed(
    fading(), c(0.5 / 7, advised = 0.5), "meand", "exposure"
  )
)

c(simulated, if (dir.exists(folder)) heart_health_now())
