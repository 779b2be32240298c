# Figures 1 to 5 of Ma et al. (2022) at 10,000 replicates: the plots go to _build/bench, and each
# pattern that the paper describes is put as a number.
grid <- expand.grid(clusters = c(4, 6, 8, 12, 16, 32, 64), cluster_sd = c(0.05, 0.2, 0.5))
study <- function(methods, ...) {
  designs <- Map(
    function(n, sd) ma_design(n, sd, size_kurtosis = 4, ...), grid$clusters, grid$cluster_sd
  )
  crt_study(designs, methods, 10000, seed = 1)
}
chosen <- c("r2*", "r3*(J)", "r4*(J)", "r5*(J)")
studies <- list(
  direct = study(ratio_methods), null = study(ratio_methods, effect = 1),
  both = study(chosen, indirect = 0.75)
)

figure <- function(name, study, measure, methods = NULL) {
  grDevices::png(file.path("_build/bench", paste0("ma-", name, ".png")), 1500, 620, res = 140)
  plot(study, measure, methods)
  grDevices::dev.off()
}
for (panel in c("[1-3]", "[45]")) {
  methods <- grep(panel, ratio_methods, value = TRUE)
  name <- if (panel == "[45]") "-lower" else "-upper"
  figure(paste0(1, name), studies$direct, "relative_bias", methods[!endsWith(methods, ")")])
  figure(paste0(2, name), studies$direct, "rmse", methods[!endsWith(methods, ")")])
  figure(paste0(3, name), studies$direct, "coverage", methods)
  figure(paste0(4, name), studies$null, "power", methods)
}
figure("5-upper", studies$direct, "power", chosen)
figure("5-lower", studies$both, "power")

of <- function(measure, methods, keep = TRUE, which = "direct") {
  table <- as.data.frame(studies[[which]])
  sapply(methods, function(method) table[[measure]][table$method == method][keep])
}
span <- function(x) paste(percent(range(x)), collapse = " to ")
few <- grid$clusters == 4
wide <- grid$cluster_sd == 0.5
gain <- function(a, b, keep, which = "direct") {
  of(
    "power", a, keep & grid$clusters <= 8, which
  ) - of("power", b, keep & grid$clusters <= 8, which)
}
patterns <- rbind(
  c(
    "1", "Plain estimators are biased upwards with 4 clusters", "relative bias",
    span(of("relative_bias", paste0("r", 1:5), few))
  ),
  c(
    "1", "and hardly with 64", "relative bias",
    span(of("relative_bias", paste0("r", 1:5), grid$clusters == 64))
  ),
  c(
    "1", "r3's bias grows with the cluster SD", "at each SD, 4 clusters",
    toString(percent(of("relative_bias", "r3", few)))
  ),
  c(
    "1", "r5's does not", "at each SD, 4 clusters",
    toString(percent(of("relative_bias", "r5", few)))
  ),
  c(
    "1", "Corrected estimators are practically unbiased", "relative bias",
    span(of("relative_bias", paste0("r", 1:5, "*")))
  ),
  c(
    "2", "r2* and r3* have a smaller RMSE than r1*", "share of r1*'s",
    span(of("rmse", c("r2*", "r3*")) / c(of("rmse", "r1*")))
  ),
  c(
    "2", "r5* has a smaller RMSE than r4*", "share of r4*'s",
    span(of("rmse", "r5*") / of("rmse", "r4*"))
  ),
  c("3", "r2* covers close to 95%", "coverage", span(of("coverage", "r2*"))),
  c(
    "3", "r3*, r4* and r5* can cover too little", "coverage",
    span(of("coverage", c("r3*", "r4*", "r5*")))
  ),
  c("3", "The jackknife mends that", "coverage", span(of("coverage", chosen[-1]))),
  c(
    "4", "Plain estimators reject too often", "type I error",
    span(of("power", paste0("r", 1:5), which = "null"))
  ),
  c(
    "4", "r4*(J) and r5*(J) stay within a point of 5%", "type I error",
    span(of("power", chosen[3:4], which = "null"))
  ),
  c(
    "5", "At small SDs r2* is more powerful than r5*(J)", "points, up to 8 clusters",
    span(gain("r2*", "r5*(J)", !wide))
  ),
  c(
    "5", "At SD 0.5 r5*(J) is the more powerful", "points, up to 8 clusters",
    span(gain("r5*(J)", "r2*", wide))
  ),
  c(
    "5", "r5*(J) is more powerful than r4*(J)", "points, up to 8 clusters",
    span(gain("r5*(J)", "r4*(J)", TRUE))
  ),
  c(
    "5", "With an indirect effect r2* beats r4*(J)", "points, up to 8 clusters",
    span(gain("r2*", "r4*(J)", TRUE, "both"))
  )
)

small <- as.data.frame(crt_study(ma_design(4, 0.5), ratio_methods, 10000, seed = 1))
small <- small[small$method %in% c("r1", "r1*", "r3", "r3*", "r3*(J)", "r5*", "r5*(J)"), ]
with_error <- function(name) sprintf("%.3f (%.3f)", small[[name]], small[[paste0(name, "_mcse")]])
smallest <- data.frame(
  method = small$method, "relative bias" = with_error("relative_bias"),
  coverage = with_error("coverage"), check.names = FALSE
)

# The matched-pair study. A pair's cluster effects, and its sizes, have a correlation of 0.8.
pairs <- expand.grid(clusters = c(4, 6, 8, 16), cluster_sd = c(0.05, 0.2, 0.5), cv = 1:3 / 5)
matched <- function(effect) {
  designs <- Map(function(n, sd, cv) {
    design <- ma_design(n, sd, effect, pair_cor = 0.8, pair_size_cor = 0.8, size_kurtosis = 4)
    update(design, size_cv = cv)
  }, pairs$clusters, pairs$cluster_sd, pairs$cv)
  as.data.frame(crt_study(designs, c("r1*", chosen), 10000, seed = 1))
}
real <- matched(0.5)
null <- matched(1)
hardest <- pairs$cv > 0.5 & pairs$cluster_sd == 0.5 & pairs$clusters <= 6
paired <- do.call(rbind, lapply(unique(real$method), function(method) {
  own <- real$method == method
  data.frame(
    matched = method, "relative bias" = span(real$relative_bias[own]),
    coverage = span(real$coverage[own]), "type I error" = span(null$power[own]),
    "type I error, hardest" = span(null$power[own][hardest]), check.names = FALSE
  )
}))
list(
  stats::setNames(as.data.frame(patterns), c("figure", "pattern", "measure, %", "ours")),
  smallest, paired
)
