# Coverage of each further estimand, and the arm's test when counts vary by household.
source("bench/population.R", local = TRUE)
reps <- as.integer(Sys.getenv("REPS", 1000))

# Columns that the arm does not change, made from a trial's own outcome `y` and covariate `x`.
extended <- function(d) {
  n <- nrow(d)
  z <- c(scale(d$y))
  time <- rexp(n, 0.5 * exp(0.5 * z))
  end <- runif(n, 0.5, 3)
  cbind(
    d, w = exp(0.5 * z + rnorm(n, 0, 0.5)), got = d$arm * (z + rnorm(n) > -0.5),
    grade = cut(z + rnorm(n, 0, 0.3), c(-Inf, -1, 0, 1, Inf), ordered_result = TRUE),
    time = pmin(time, end), died = time < end, lost = runif(n) < plogis(d$x - 1.5),
    harm = runif(n) < 0.001 * exp(z)
  )
}

# In each, the true effect is zero. The missing outcomes are 1 above their predictions in one arm.
calls <- alist(
  `Sampling weights` = crt_analyse(y ~ arm, d, cl, sampling = w),
  Compliers = crt_analyse(y + got ~ arm, d, cl, received = got),
  `Win probability` = crt_analyse(grade ~ arm, d, cl, adjust = ~x),
  `Proportional odds` = crt_analyse(grade ~ arm, d, cl, "or"),
  `Hedges' g` = crt_analyse(y ~ arm, d, cl, "smd", ~x),
  `Risk at a time` = crt_analyse(survival::Surv(time, died) ~ arm, d, cl, horizon = 1),
  `Restricted mean` = crt_analyse(survival::Surv(time, died) ~ arm, d, cl, "rmst", horizon = 1),
  `Shifted outcomes` = crt_analyse(
    ifelse(lost, NA, y) ~ arm, d, cl, adjust = ~x, missing_by = ~x, shift = 0:1
  ),
  `Rare harm` = crt_analyse(harm ~ arm, d, cl)
)
truth <- function(name, d) {
  switch(name, Compliers = 1, `Shifted outcomes` = mean(plogis(d$x - 1.5)), 0)
}

# The first ten parallel designs with a continuous outcome whose arms vary alike; and real outcomes.
designs <- Filter(function(x) x$spread == 1, lapply(1 + 21 * 0:15, draw_trial))[1:10]
share <- read.csv(file.path(Sys.getenv("CRTKIT_DATA"), "share.csv"))
sources <- list(
  function(i) designs[[i %% 10 + 1]]$generate(null = TRUE),
  function(i) {
    cl <- match(share$school, sample(unique(share$school), 12))
    na.omit(data.frame(cl, arm = cl %% 2, y = share$kscore, x = +(share$sex == share$sex[1])))
  }
)
covers <- on_two_cores(sources, function(draw) {
  set.seed(1)
  rowMeans(vapply(seq_len(reps), function(i) {
    d <- extended(draw(i))
    vapply(names(calls), function(name) {
      fit <- tryCatch(hush(eval(calls[[name]])), crtkit_error = function(e) NULL)
      if (is.null(fit)) NA else prod(confint(fit) - truth(name, d)) <= 0
    }, TRUE)
  }, logical(length(calls))), na.rm = TRUE)
})

# Jackson et al.'s clusters, of about 94 people with a rate of 1.088, now in households of four.
households <- function(k) {
  cl <- rep(seq_len(2 * k), 4 * pmax(2, round(rnorm(2 * k, 23.5, 4.7))))
  hh <- (seq_along(cl) + 3) %/% 4
  mean <- 1.088 * exp(rnorm(2 * k, 0, sqrt(0.05))[cl] + rnorm(max(hh), 0, 0.6)[hh])
  data.frame(cl, hh, arm = cl %% 2, y = rnbinom(length(cl), 0.5, mu = mean))
}
models <- alist(
  `crt_analyse()` = crt_analyse(y ~ arm, d, cl, time = 1),
  `clan()` = clan(y ~ arm, d, cl, "irr", time = 1),
  `crt_glmm()` = crt_glmm(y ~ arm, d, cl, "irr", time = 1),
  `with households` = crt_glmm(y ~ arm, d, cl, "irr", time = 1, subcluster = hh),
  `and the negative binomial` = crt_glmm(
    y ~ arm, d, cl, "irr", time = 1, subcluster = hh, dispersion = "negbin"
  )
)
rejects <- on_two_cores(c(4, 7), function(k) {
  set.seed(1)
  vapply(seq_along(models), function(j) {
    mean(replicate(reps %/% c(1, 1, 1, 2, 5)[j], {
      d <- households(k)
      hush(eval(models[[j]]))$table$p.value < 0.05
    }), na.rm = TRUE)
  }, 0)
})
list(
  data.frame(
    estimand = names(calls), simulated = percent(covers[[1]]), SHARE = percent(covers[[2]])
  ),
  data.frame(
    analysis = names(models), `4 an arm` = percent(rejects[[1]]),
    `7 an arm` = percent(rejects[[2]]),
    check.names = FALSE
  )
)
