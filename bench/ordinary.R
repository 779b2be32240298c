# Coverage and warnings of the defaults on the ordinary trials of population.R that have one period.
source("bench/population.R", local = TRUE)
analyses <- list(crt_marginal = crt_marginal, clan = clan, crt_glmm = crt_glmm, crt_gee = crt_gee)

one_design <- function(design) {
  set.seed(design$i)
  arguments <- Filter(length, list(
    formula = y ~ arm, cluster = "cl", adjust = ~x,
    effect = switch(design$outcome, binary = "or", design$effect),
    time = if (design$outcome == "rate") "t", strata = if (design$design == "stratified") "st",
    pair = if (design$design == "matched") "st"
  ))
  runs <- replicate(100, {
    arguments$data <- design$generate(null = TRUE)
    vapply(analyses, function(analysis) {
      fit <- tryCatch(hush(do.call(analysis, arguments)), crtkit_error = function(e) NULL)
      if (is.null(fit)) {
        return(rep(NA, 3))
      }
      c(prod(confint(fit)) < 0, c("warning", "remark") %in% as.data.frame(crt_check(fit))$level)
    }, logical(3))
  })
  apply(runs, 1:2, mean, na.rm = TRUE)
}

shares <- simplify2array(on_two_cores(lapply(which(0:146 %% 7 < 3), draw_trial), one_design))
data.frame(
  analysis = names(analyses), covers = percent(rowMeans(shares[1, , ])),
  warns = percent(rowMeans(shares[2, , ])), remarks = percent(rowMeans(shares[3, , ]))
)
