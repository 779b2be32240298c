# The hard trials that have several periods.
source("bench/helper-hard.R", local = TRUE)
reps <- min(reps, 600)
wedge <- c("both", "robust", "decay", "nested", "clan")
timed <- function(draw, truth, effect, by = wedge, ...) {
  eval(substitute(trial(draw, truth, effect, period = "per", by = by, ...)))
}
surveyed <- c("clan", "both", "nested")

# Each practice takes another's first quarter in the intervention.
hhn <- read.csv(file.path(folder, "hhn.csv"))
hhn <- with(hhn, data.frame(
  cl = as.integer(factor(site_id)), per = as.integer(factor(quarter)), on = phase > 0,
  y = smoking_screened_num, n = smoking_screened_denom
))
starts <- tapply(ifelse(hhn$on, hhn$per, Inf), hhn$cl, min)
shuffled <- function() replace(hhn, "arm", list(+(hhn$per >= sample(starts)[hhn$cl])))

measure_trials(list(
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
  "Heart Health Now" = timed(
    shuffled(), 0, "or", c("both", "robust", "exposure", "nested", "clan"),
    formula = cbind(y, n - y) ~ arm
  )
))
