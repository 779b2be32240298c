# crt_power() against the simulated power of clan(), at an effect that gives about 80%.
outcomes <- list(
  rate = list(size = 100, baseline = 0.3, difference = "ird", cluster_sd = 0.25),
  binary = list(size = 60, baseline = 0.3, difference = "rd", cluster_sd = 0.35),
  continuous = list(size = 40, baseline = 5, difference = "meand", cluster_sd = 0.25)
)
variants <- list(
  list(), list(size_cv = 0.6, size_skew = 1.5), list(pair_cor = 0.6), list(cluster_sd = 0.5),
  list(cluster_sd = 0, icc = 0.05), list(cluster_sd = 0, k = 0.25)
)
grid <- expand.grid(clusters = c(10, 16, 30), outcome = names(outcomes), stringsAsFactors = FALSE)
rows <- on_two_cores(seq_len(nrow(grid)), function(i) {
  outcome <- outcomes[[grid$outcome[i]]]
  linear <- grid$outcome[i] == "continuous"
  gaps <- sapply(variants, function(variant) {
    arguments <- c(list(grid$clusters[i], effect = 1, outcome = grid$outcome[i]), outcome[-3])
    design <- do.call(crt_design, utils::modifyList(arguments, variant))
    gap <- function(effect) hush(crt_power(design, effect = effect))$power - 0.8
    design <- update(design, effect = uniroot(gap, if (linear) c(0, 4) else c(0.2, 1))$root)
    simulated <- function(effect) {
      as.data.frame(crt_study(design, "clan", 10000, seed = 1, effect = effect))$power
    }
    hush(crt_power(design))$power - c(simulated(outcome$difference), simulated(NULL))
  })
  c(percent(gaps[1, ]), if (linear) "-" else paste(percent(range(gaps[2, ])), collapse = " to "))
})
table <- cbind(grid[2:1], do.call(rbind, rows))
table <- stats::setNames(table, c(
  "outcome", "clusters", "equal sizes", "size CV 0.6", "matched", "cluster SD 0.5", "ICC 0.05",
  "k 0.25", "as a ratio"
))

# Other designs, each against the analysis that its formula names.
risks <- crt_design(8, 60, 0.3, 0.6, "binary", icc = 0.03)
means <- crt_design(8, 30, 0, 0.3, "continuous", icc = 0.05)
rates <- crt_design(8, 100, 0.3, 0.7, k = 0.25)
wedge <- function(design, each, ...) {
  update(design, clusters = each, size = 25, schedule = "wedge", periods = 5, ...)
}
robust <- list("glmm-robust", random = "both")
case <- function(design, method = "clan", ...) {
  list(design = design, method = method, settings = list(...))
}
cases <- list(
  "rates, 12 v 4" = case(update(rates, clusters = c(12, 4))),
  "rates, 4 v 12" = case(update(rates, clusters = c(4, 12))),
  "risks, 10 v 20" = case(update(risks, clusters = c(10, 20))),
  "means, 4 an arm, 1% level" = case(update(means, clusters = 4), level = 0.99),
  "risks, 20% attrition" = case(update(risks, attrition = 0.2)),
  "risks, one-sided 5%" = case(risks, level = 0.9, alternative = "less"),
  "risks, non-inferiority" = case(risks, margin = 0.08),
  "risks, size CV 0.65, size weights" = case(
    update(risks, clusters = 15, size_cv = 0.65, size_skew = 1.3), list("clan", weights = "size")
  ),
  "means, size CV 0.65, size weights" = case(
    update(means, size_cv = 0.65), list("clan", weights = "size")
  ),
  "wedge of 8, means" = case(wedge(means, 2, cac = 0.8), robust),
  "wedge of 12, risks, size CV 0.5" = case(
    wedge(risks, 3, cac = 0.8, size_cv = 0.5, size_skew = 1), robust
  ),
  "wedge of 24, rates" = case(wedge(rates, 6, cac = 0.8), robust),
  "wedge of 12, means, exposure time" = case(
    wedge(means, 3, cac = 0.8), c(robust, timing = "exposure"), timing = "exposure"
  ),
  "wedge of 12, means, a cohort" = case(wedge(means, 3, cac = 0.8, iac = 0.5), robust),
  "wedge of 12, means, decay" = case(
    wedge(means, 3, cac = 0.8, decay = TRUE), list("glmm-robust", random = "decay")
  ),
  "baseline, risks" = case(update(risks, schedule = "baseline", cac = 0.7), robust),
  "crossover of 10, rates" = case(update(rates, clusters = 5, crossover = TRUE, cac = 0.7), robust)
)
others <- on_two_cores(cases, function(one) {
  design <- do.call(crt_size, c(list(one$design, solve = "effect"), one$settings))
  design <- update(one$design, effect = design$effect)
  formula <- do.call(crt_power, c(list(design), one$settings))
  formula <- if ("size" %in% one$method) formula$weighted else formula$power
  difference <- if (one$method[[1]] == "clan") {
    c(rate = "ird", binary = "rd", continuous = "meand")[[design$outcome]]
  }
  study <- do.call(crt_study, c(
    list(design, list(one$method), if (design$decay) 1000 else 5000, 1, effect = difference),
    one$settings[names(one$settings) != "timing"]
  ))
  simulated <- as.data.frame(study)$power
  c(percent(formula), paste0(percent(simulated), if (abs(formula - simulated) > 0.03) " !"))
})
others <- data.frame(names(cases), do.call(rbind, others))
list(table, stats::setNames(others, c("design", "formula", "simulated")))
