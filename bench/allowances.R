# crt_power() with each of `r2`, `uptake`, `lost` and `subclusters`, against the simulated power of
# the analysis that it names and of crt_analyse(). The effect gives 80% by formula.
designs <- list(
  means = crt_design(10, 40, 0, 0.4, "continuous", icc = 0.05),
  risks = crt_design(10, 60, 0.3, 0.6, "binary", icc = 0.03),
  rates = crt_design(10, 50, 0.6, 0.7, k = 0.2)
)
changes <- list(
  none = list(), `r2 of 0.5 and 0.3` = list(r2 = c(0.5, 0.3)),
  `uptake of 10% and 80%` = list(uptake = c(0.1, 0.8)),
  `80% uptake by clusters` = list(uptake = 0.8, uptake_by = "cluster"),
  `15% lost` = list(lost = 0.15), `10 subclusters, ICC 0.2` = list(subclusters = c(10, 0.2))
)
changes$`all four` <- do.call(c, unname(changes[c(2, 3, 5, 6)]))
grid <- expand.grid(allowance = names(changes), outcome = names(designs), stringsAsFactors = FALSE)
rows <- on_two_cores(seq_len(nrow(grid)), function(i) {
  design <- do.call(update, c(list(designs[[grid$outcome[i]]]), changes[[grid$allowance[i]]]))
  design <- update(design, effect = crt_size(design, solve = "effect")$effect)
  effect <- c(means = "meand", risks = "rd", rates = "ird")[[grid$outcome[i]]]
  power <- c(
    crt_study(design, "clan", 4000, 1, effect = effect)$table$power,
    crt_study(design, "analyse", 2000, 2)$table$power
  )
  formula <- crt_power(design)$power
  paste0(
    paste(percent(c(formula, power)), collapse = " / "), if (any(abs(power - formula) > 0.03)) " !"
  )
})
data.frame(
  allowance = names(changes), matrix(unlist(rows), ncol = 3, dimnames = list(NULL, names(designs)))
)
