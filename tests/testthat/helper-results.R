odd_label <- "Nets & <spray> 50%_{a}|*"

# One of each kind of result, with `label` as the intervention arm.
all_results <- function(label = "Nets") {
  d <- make_trial()
  d$arm <- c("Control", label)[d$arm + 1]
  fit <- fit_effect(clan, d, "irr", pair = "pair")
  design <- crt_design(4, 20, 1, 0.6, cluster_sd = 0.3)
  crossover <- make_trial(periods = 2, crossover = TRUE)
  list(
    clan = fit, adjusted = fit_effect(clan, d, "or", adjust = ~age),
    crossover = fit_effect(clan, crossover, "rd", period = "period"),
    three = fit_effect(clan, make_trial(arms = 3), "meand", control = 0),
    ratio = hush(
      crtrest(count ~ arm, d, time = "t", cluster = "cl", estimator = "r3", strata = "st")
    ),
    glmm = summary(fit_effect(crt_glmm, d, "or")), gee = summary(fit_effect(crt_gee, d, "ird")),
    permutation = crt_permute(fit), subgroups = crt_subgroups(fit, "sex"),
    description = crt_describe(count ~ arm, d, cluster = "cl", time = "t", ref_events = "ref"),
    comparison = hush(
      crt_compare(update(fit, subset = d$pair < 5), c("r3*(J)", "r4", "clan", "permutation"))
    ),
    calibration = crt_calibrate(fit, c("clan", "r3*(J)"), 20, seed = 1),
    timed = fit_effect(crt_glmm, make_wedge(), "irr", period = "period", timing = "exposure"),
    marginal = summary(fit_effect(crt_marginal, d, "rr")),
    drawn = hush(crt_randomise(
      d[!duplicated(d$cl), ], "cl", c("Control", label), balance = ~alt, seed = 1
    )),
    baseline = crt_baseline(st + alt + age + sex + bin ~ arm, d, "cl"),
    flow = crt_flow(
      fit, update(fit, subset = d$age > 20), before = list(Seen = 14), excluded = list(Small = 2)
    ),
    table = crt_table(fit, Risk = fit_effect(clan, d, "rd", adjust = ~age)),
    double = crtrest(count ~ arm, d, cluster = "cl", ref_events = "ref"),
    study = crt_study(design, c("r3*(J)", "clan"), 20, seed = 1),
    studies = crt_study(
      list(design, update(design, clusters = 6)), c("r3*(J)", "clan"), 20, seed = 1
    )
  )
}
