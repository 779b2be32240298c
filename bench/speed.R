# Whole calls against their peers, in one process. Peers use their own default number of threads.
rows <- list()
compare <- function(...) rows[[length(rows) + 1]] <<- speed_row(...)

d <- people(1e6, 100)
kinds <- list(
  irr = list(y = "count", family = "poisson"), rr = list(y = "binary", family = "binomial"),
  meand = list(y = "score", family = "gaussian")
)
for (effect in names(kinds)) {
  kind <- kinds[[effect]]
  rate <- effect == "irr"
  linear <- effect == "meand"
  model <- update(eight_columns, paste(kind$y, "~ .", if (rate) "+ offset(log(time))"))
  ours <- function() {
    clan(
      reformulate("arm", kind$y), d, cluster = "cl", effect = effect, time = if (rate) "time",
      adjust = eight_columns
    )
  }
  by_hand <- function() {
    one <- if (linear) lm(model, d) else glm(model, kind$family, d)
    k <- as.data.frame(rowsum(cbind(y = d[[kind$y]], e = fitted(one), arm = d$arm, n = 1), d$cl))
    lm(if (linear) (y - e) / n ~ I(arm / n) else log(y / e) ~ I(arm / n), k)
  }
  stopifnot(abs(coef(ours()) - coef(by_hand())[2]) < 1e-7)
  work <- paste("adjusted", effect, "on 1 million rows")
  base <- if (linear) "lm(), sums, lm()" else "glm(), sums, lm()"
  x <- model.matrix(eight_columns, d)
  calls <- list(
    ours = ours, base = by_hand,
    fixest = function() {
      if (linear) fixest::feols(model, d) else fixest::feglm(model, d, kind$family)
    },
    fastglm = function() {
      offset <- if (rate) log(d$time)
      fastglm::fastglm(x, d[[kind$y]], get(kind$family)(), offset = offset, method = 2)
    }
  )
  calls <- calls[c(TRUE, TRUE, vapply(names(calls)[3:4], requireNamespace, TRUE, quietly = TRUE))]
  time <- in_turns(calls, if (linear) 15 else 5)
  compare(work, base, time[["ours"]], time[["base"]], if (linear) 3 else 10)
  compare("its memory", base, bytes(ours), bytes(by_hand), 3, "bytes")
  compare(work, "stage one in fixest", time[["ours"]], unname(time["fixest"]), 1)
  compare(work, "stage one in fastglm, given X", time[["ours"]], unname(time["fastglm"]), 1)
}

d <- people(1e7, 100)[c("cl", "arm", "count", "time")]
table <- data.table::as.data.table(d)
sums <- seconds(function() {
  eval(quote(table[, list(sum(count), sum(time)), by = "cl"]), list(table = table), globalenv())
})
unadjusted <- function(data) {
  seconds(function() clan(count ~ arm, data, cluster = "cl", effect = "irr", time = "time"))
}
compare("unadjusted irr on 10 million rows", "the sums in data.table", unadjusted(d), sums, 1 / 2)
compare(
  "the same on a data.table, which is copied", "the sums in data.table", unadjusted(table), sums,
  1 / 2
)
rm(table)

d <- people(1e5, 2000)
paired <- function(...) {
  seconds(function() {
    clan(count ~ arm, d, cluster = "cl", effect = "irr", time = "time", adjust = eight_columns, ...)
  }, 15)
}
compare(
  "1,000 pairs, 100,000 rows, adjusted", "the same without pairs", paired(pair = "pair"), paired(),
  1 / 3
)

fit <- clan(score ~ arm, people(2400, 24), cluster = "cl", effect = "meand")
value <- crt_clusters(fit)$summary
slow <- seconds(function() {
  all <- combn(24, 12, function(i) mean(value[i]) - mean(value[-i]))
  stopifnot(
    all.equal(mean(abs(all) >= abs(coef(fit)) - 1e-12), as.data.frame(crt_permute(fit))$p.value)
  )
}, 1)
compare(
  "exact test and interval, 12 clusters an arm", "the test by combn()",
  seconds(function() crt_permute(fit)), slow, 100
)

d <- people(600, 20)
average <- function(how) clan(count ~ arm, d, cl, "irr", time = time, average = how)
permuted <- function(fit) seconds(function() crt_permute(fit), 9)
plain <- permuted(average("geometric"))
compare(
  "exact permutation of arithmetic means, 20 clusters", "of geometric means",
  permuted(average("arithmetic")), plain, 1 / 10
)
compare(
  "exact permutation of r3, 20 clusters", "of geometric means",
  permuted(crtrest(count ~ arm, d, time, cluster = cl, estimator = "r3")), plain, 1 / 10
)

d <- transform(malaria, on = arm != "Control")
calls <- list(
  function() clan(episodes ~ arm, d, village, "irr", ~ age + sex, years, strata = zone),
  function() {
    one <- glm(episodes ~ age + sex + zone + offset(log(years)), poisson, d)
    sums <- cbind(y = d$episodes, e = fitted(one), on = d$on, low = d$zone == "lowland", n = 1)
    summary(lm(log(y / e) ~ I(on / n) + I(low / n), as.data.frame(rowsum(sums, d$village))))
  }
)
time <- in_turns(lapply(calls, repeated, 50), 15) / 50
compare("the README's clan(), 1,548 rows", "glm(), sums, lm()", time[1], time[2], 3)

fit <- clan(count ~ arm, people(26000, 96), cl, "irr", eight_columns, time)
gees <- function(...) seconds(function() crt_compare(fit, paste0("gee-", c(...))), 9)
compare(
  "crt_compare() of six GEE variances", "of one",
  gees("fg", "mbn", "kc", "md", "empirical", "model"), gees("fg"), 1 / 2
)

d <- people(10000, 40)
for (effect in c("irr", "or")) {
  rate <- effect == "irr"
  y <- if (rate) "count" else "binary"
  model <- update(eight_columns, paste(y, "~ arm + .", if (rate) "+ offset(log(time))"))
  ours <- function() {
    crt_marginal(reformulate("arm", y), d, cl, effect, eight_columns, if (rate) "time")
  }
  loop <- function() {
    for (k in 0:40) {
      rows <- d[d$cl != k, ]
      one <- glm(model, if (rate) poisson else binomial, rows)
      for (a in 0:1) rowsum(predict(one, transform(rows, arm = a), type = "response"), rows$cl)
    }
  }
  time <- in_turns(list(repeated(ours, 10), loop), 7)
  compare(
    paste0("crt_marginal(), ", effect, ", 10,000 rows in 40 clusters"), "a loop over glm()",
    time[1] / 10, time[2], 30
  )
}

# Calibration's work is its fits: here, three scenarios of 2,000 trials, two of them twice.
fit <- clan(episodes ~ arm, malaria, village, "irr", ~ age + sex, years, strata = zone)
check <- crt_calibrate(fit, seed = 1, reps = 20)
methods <- setdiff(unique(as.data.frame(check)$method), "permutation")
compare(
  "the README's crt_calibrate()", "crt_compare() in a loop",
  seconds(function() crt_calibrate(fit, seed = 1), 3),
  1e4 * seconds(function() crt_compare(fit, methods), 9), 20
)

# geeCRT takes the same cluster-period totals, and lme4 with clubSandwich a row for each person.
hhn <- heart_health_now()
peer <- function() {
  x <- model.matrix(~ 0 + quarter + arm, hhn)
  capture.output(geeCRT::cpgeeSWD(
    hhn$y / hhn$n, x, hhn$site_id, hhn$n, "nest_exch", epsilon = 1e-6
  ))
}
compare("nested GEE of Heart Health Now", "geeCRT::cpgeeSWD()", seconds(function() {
  hush(crt_gee(cbind(y, n - y) ~ arm, hhn, site_id, "or", period = quarter, corstr = "nested"))
}, 9), if (requireNamespace("geeCRT", quietly = TRUE)) seconds(peer, 1) else NA, 100)
wedge <- crt_design(4, 50, 0, 0.3, "continuous", 0.3, periods = 7, schedule = "wedge", cac = 0.8)
d <- simulate(wedge, seed = 1)[[1]]
compare("robust variance of a wedge, 8,400 rows", "lme4 with clubSandwich", seconds(function() {
  hush(crt_glmm(
    y ~ arm, d, cluster, "meand", period = period, random = "both", variance = "robust"
  ))
}, 15), seconds(function() {
  model <- lme4::lmer(y ~ arm + factor(period) + (1 | cluster) + (1 | cluster:period), d)
  clubSandwich::vcovCR(model, type = "CR3")
}, 1), 100)

# The engine for cohorts and decay can fit this model too. The ratio is why the other is kept.
usual <- crtkit:::is_general
study <- function(is_general) {
  utils::assignInNamespace("is_general", is_general, "crtkit")
  on.exit(utils::assignInNamespace("is_general", usual, "crtkit"))
  seconds(function() hush(crt_study(wedge, "glmm-kr", 200, seed = 1, random = "both")), 3)
}
compare(
  "200 such wedges, both random effects", "crtkit's engine for cohorts", study(usual),
  study(function(...) TRUE), 1
)

sites <- people(24, 24)
slow <- seconds(function() {
  x <- scale(as.matrix(sites[c("x1", "x2", "x3")]))
  scores <- combn(24, 12, function(i) sum((colMeans(x[i, ]) - colMeans(x[-i, ]))^2))
  which(scores <= quantile(scores, 0.1))
}, 1)
compare("constrained randomisation of 24 clusters", "scoring by combn()", seconds(function() {
  crt_randomise(sites, cl, balance = ~ x1 + x2 + x3, seed = 1)
}, 9), slow, 100)

# Studies are timed on 10,000 trials, and the loops on fewer and scaled up.
source("tests/testthat/helper-ratio.R", local = TRUE)
design <- ma_design(16, 0.5)
draw <- function(n) {
  shape <- 4 / 1.5^2
  shared <- rgamma(n, 0.8 * shape)
  size <- function() {
    pmin(pmax(100 + 40 * (shared + rgamma(n, 0.2 * shape) - shape) / sqrt(shape), 5), 350)
  }
  risk <- exp(rnorm(n, -2, 0.5))
  p1 <- size()
  p0 <- size()
  list(y1 = rpois(n, p1 * risk * exp(1) * c(1, 0.5)), p1 = p1, y0 = rpois(n, p0 * risk), p0 = p0)
}
study <- seconds(function() crt_study(design, ratio_methods, 10000, seed = 1), 9)
compare("13 ratio estimators, 10,000 trials", "a plain-R loop", study, 20 * seconds(function() {
  for (i in 1:500) {
    k <- list2DF(draw(32))
    for (name in paste0("r", 1:5)) slow_ratio(k[c(FALSE, TRUE), ], k[c(TRUE, FALSE), ], name)
  }
}, 3), 100)
compare(
  "13 ratio estimators, 10,000 trials", "drawing the data in R", study,
  seconds(function() draw(32e4)), 1 / 3
)
design <- jackson_design(14, 0.05)
trials <- simulate(design, 10, seed = 1)
compare("glmm-kr, 10,000 trials", "a loop over glmer(nAGQ = 0)", seconds(
  function() crt_study(design, "glmm-kr", 10000, seed = 1), 3
), 1000 * seconds(function() {
  for (one in trials) hush(
    lme4::glmer(y ~ arm + period + x + (1 | cluster), one, poisson, nAGQ = 0)
  )
}, 1), 100)

do.call(rbind, rows)
