# Standardisation by glm(). `d` has y, n (its size or time), cl and arm; y may be missing if there
# is `missing_by`. `share` is the chance of a cluster's own arm. Gives each arm's mean.
slow_means <- function(d, family, terms, estimand, missing_by = NULL) {
  d$seen <- !is.na(d$y)
  d$w <- 1
  tight <- list(epsilon = 1e-12, maxit = 100)
  for (a in if (!is.null(missing_by)) unique(d$arm)) {
    model <- glm(update(missing_by, seen ~ .), binomial, d[d$arm == a, ], control = tight)
    d$w[d$arm == a] <- 1 / fitted(model)
  }
  formula <- reformulate(c("factor(arm)", terms), "I(y / n)")
  d$weight <- d$w * d$n
  model <- do.call(glm, list(formula, family, d[d$seen, ], quote(weight), control = tight))
  total <- function(x) c(rowsum(x, d$cl))
  mean_in <- function(x, w) total(ifelse(w > 0, x * w, 0)) / total(d$n)
  first <- d[match(sort(unique(d$cl)), d$cl), ]
  residual <- mean_in(d$y / d$n - predict(model, d, type = "response"), d$weight * d$seen)
  sapply(sort(unique(d$arm)), function(a) {
    h <- mean_in(predict(model, transform(d, arm = a), type = "response"), d$n)
    u <- h + (first$arm == a) * residual / first$share
    if (estimand == "cluster") mean(u) else weighted.mean(u, total(d$n))
  })
}

# The estimates and then their jackknife standard errors. f() gives the estimates from some rows.
slow_jackknife <- function(d, f, set = d$cl) {
  left <- rbind(sapply(unique(set), function(s) f(d[set != s, ])))
  unname(c(f(d), sqrt(rowSums((left - rowMeans(left))^2) * (1 - 1 / ncol(left)))))
}

with_shares <- function(d, within = rep(1, nrow(d))) {
  count <- function(...) ave(d$cl, ..., FUN = function(x) length(unique(x)))
  replace(d, "share", list(count(within, d$arm) / count(within)))
}

slow_marginal <- function(d, effect, terms, estimand, strata = NULL, pair = NULL, ...) {
  outcome <- outcome_of[[effect]]
  d$y <- d[[outcome]]
  d$n <- if (outcome == "count") d$t else 1
  d <- with_shares(d, if (is.null(c(strata, pair))) rep(1, nrow(d)) else d[[c(strata, pair)]])
  family <- switch(outcome, bin = quasibinomial(), count = quasipoisson(), gaussian())
  link <- switch(effect, rr = log, irr = log, or = qlogis, identity)
  slow_jackknife(d, function(rows) {
    means <- link(slow_means(rows, family, c(terms, strata), estimand, ...))
    means[-1] - means[1]
  }, d[[pair %||% "cl"]])
}

# Over several periods, by glm(): each arm's mean for the average participant. `d` is as for
# slow_means(), with `period`, a `history`, and each row's weight `w`.
slow_period_means <- function(d, family, terms) {
  arms <- sort(unique(d$arm))
  d <- d[ave(d$arm, d$period, FUN = function(x) length(unique(x))) == length(arms), ]
  d$cell <- factor(paste(d$period, d$arm))
  d$weight <- d$n * d$w
  formula <- reformulate(c("cell", terms), "I(y / n)")
  model <- do.call(glm, list(formula, family, d, quote(weight), control = list(epsilon = 1e-12)))
  sapply(arms, function(a) {
    d$cell <- paste(d$period, a)
    weighted.mean(predict(model, d, "response"), d$weight)
  })
}

slow_periods <- function(d, effect, terms = NULL, by = d$cl, crossover = FALSE) {
  outcome <- outcome_of[[effect]]
  d$y <- d[[outcome]]
  d$n <- if (outcome == "count") d$t else 1
  total <- function(x, ...) ave(x, ..., FUN = sum)
  d$w <- if (crossover) total(d$n, d$cl) / total(d$n, d$cl, d$period) else 1
  early <- d$period < min(d$period[d$arm > 0])
  y <- total(d$y * early, by)
  n <- total(d$n * early, by)
  d$history <- switch(outcome,
    bin = log((y + 0.5) / (n - y + 0.5)), count = log((y + 0.5) / n), y / n
  )
  d$history[n == 0] <- mean(d$history[n > 0 & !duplicated(by)])
  family <- switch(outcome, bin = quasibinomial(), count = quasipoisson(), gaussian())
  link <- switch(effect, rr = log, irr = log, or = qlogis, identity)
  slow_jackknife(d, function(rows) {
    means <- link(slow_period_means(rows, family, c(terms, if (any(early)) "history")))
    means[-1] - means[1]
  })
}

coef_and_se <- function(fit) unname(c(coef(fit), sqrt(diag(vcov(fit)))))
