pick <- function(...) ...elt(sample.int(...length(), 1))

# A trial with a few things wrong with it, chosen by the current random stream.
odd_trial <- function(seed) {
  periods <- pick(1, 1, 1, 2, 2, 4)
  d <- make_trial(seed,
    clusters = pick(4, 5, 6, 8, 12), size = pick(2, 3, 10), arms = pick(2, 2, 2, 3),
    periods = periods, sd = pick(0, 0.3, 2), crossover = periods > 1 && pick(TRUE, FALSE)
  )
  if (periods > 1 && pick(TRUE, FALSE)) d$arm <- +(d$period > d$cl %% pick(2, 3) + 1)
  d$id <- stats::ave(d$cl, d$cl, d$period, FUN = seq_along)
  for (i in seq_len(pick(0, 1, 1, 2, 3))) {
    column <- sample(c(names(d), "count", "bin", "score", "age", "t"), 1)
    x <- d[[column]]
    if (is.matrix(x)) next
    rows <- pick(
      sample.int(length(x), 1), runif(length(x)) < 0.5, d$cl %in% 1, d$arm %in% 1, !d$cl %in% 1,
      TRUE
    )
    d[[column]] <- tryCatch(
      suppressWarnings(pick(
        replace(
          x, rows,
          pick(
            NA, 0, 0, 1, x[1], -1, Inf, NaN, 1e9, 1e-9, 1e300, 0.5, "", "n/a", "1,5", "x", "\xe9"
          )
        ),
        replace(x, rows, 0), x * pick(1e-12, 1e12, 1e90, 1e-200), x + 1e9, as.character(x),
        factor(x), sample(x), d$arm, d$cl,
        pick(
          x > 1, as.list(x), cbind(x, x), as.Date("2020-01-01") + seq_along(x), complex(real = 1),
          seq_along(x), I(x), d$bin
        )
      )),
      error = function(e) x
    )
  }
  d[pick(
    TRUE, TRUE, TRUE, TRUE, runif(nrow(d)) < 0.4, !duplicated(d$cl), sample.int(nrow(d)),
    pick(0, 1, 1:3)
  ), ]
}

# A column's name, or an expression that has the same value on clean data.
odd_column <- function(name) {
  forms <- if (name %in% c("cl", "st", "pair", "period", "sex")) {
    expression(paste("a", x), factor(x), paste0(x, ""), x:x)
  } else {
    expression(x + 0, I(x), ifelse(x > 0, x, 0), sapply(x, function(v) v), .data$x, get("x"))
  }
  form <- if (runif(1) < 0.6) quote(x) else sample(forms, 1)[[1]]
  str2lang(gsub("\\bx\\b", name, deparse1(form)))
}

odd_analysis <- function(d) {
  column <- function(name) one_sided(odd_column(name), environment())
  outcome <- function(name) eval(call("~", odd_column(name), pick(quote(arm), quote(I(arm + 0)))))
  fit_effect <- function(analysis, d, effect, ...) {
    time <- if (effect %in% c("irr", "ird")) column("t")
    analysis(outcome(outcome_of[[effect]]), d, column("cl"), effect, time = time, ...)
  }
  some <- function(...) Filter(function(x) runif(1) < 0.3, list(...))
  effect <- sample(names(outcome_of), 1)
  design <- pick(NULL, NULL, list(strata = column("st")), list(pair = column("pair")))
  model <- c(
    list(control = 0),
    some(adjust = pick(~age, ~ age + sex, ~ alt + sex, ~ age * sex, ~ poly(age, 2), ~ factor(ref))),
    if (runif(1) < 0.2 || length(unique(d$period)) > 1) {
      c(list(period = column("period")), if (runif(1) < 0.15) list(baseline = 1))
    },
    if (runif(1) < 0.2) list(subset = pick(~ age > 20, ~ sex == "f" | t > 1))
  )
  choose <- function(choices) lapply(choices, sample, 1)
  ratio <- c(
    list(
      outcome("count"), d, cluster = pick(column("cl"), "cl", NULL), time = column("t"),
      ref_events = column("ref"), ref_time = "ref_t"
    ), design
  )
  timed <- if (!is.null(model$period)) some(timing = pick("exposure", "calendar"))
  parallel <- c(model[!names(model) %in% c("period", "baseline")], design)
  cox <- function(...) {
    d$times <- tryCatch(survival::Surv(d$t, d$bin), condition = function(refused) d$bin)
    crt_cox(times ~ arm, d, column("cl"), ...)
  }
  declared <- function() {
    trial <- do.call(crt_trial, c(
      list(d, "arm", "cl"), design, model[names(model) %in% c("control", "period", "baseline")],
      some(person = "id"), if (runif(1) < 0.2) list(sampling = "ref_t")
    ))
    do.call(crt_analyse, c(list(data = trial), model[names(model) %in% c("adjust", "subset")], pick(
      list(outcome("bin")), list(outcome("count"), time = "t"),
      list(outcome("score"), effect = pick("meand", "smd", "win")),
      list(ordered(count) ~ arm, effect = pick("win", "or")),
      list(outcome(pick("bin", "score")), received = ~ arm * (age > 25)),
      list(Surv(t, bin) ~ arm, horizon = 1, effect = pick("rr", "rmst")),
      list(outcome(pick("bin", "score")), shift = 0:1, missing_by = pick(NULL, ~age))
    )))
  }
  if (runif(1) < 0.3) {
    return(declared())
  }
  switch(sample(c(1, 1, 2:8, if (requireNamespace("survival", quietly = TRUE)) 9), 1),
    do.call(fit_effect, c(
      list(clan, d, effect), model, design, if (runif(1) < 0.6) choose(clan_choices),
      some(adjust_clusters = pick(~alt, ~ age + sex))
    )),
    do.call(crtrest, c(ratio, estimator = sample(names(estimators), 1), choose(ratio_choices))),
    do.call(fit_effect, c(
      list(
        crt_glmm, d, sample(c("irr", "or", "meand"), 1),
        method = sample(glmm_choices$method, 1, prob = c(20, 5, 1, 1))
      ),
      model, design, some(random = pick("both", "cluster-period", "decay"), variance = "robust"),
      timed, if (runif(1) < 0.15) list(person = "id"),
      if (runif(1) < 0.1) list(dispersion = TRUE)
    )),
    do.call(fit_effect, c(
      list(crt_gee, d, effect), model, design, choose(gee_choices["variance"]), timed,
      list(corstr = sample(gee_choices$corstr[seq_len(2 + 2 * !is.null(model$period))], 1))
    )),
    do.call(crt_describe, ratio),
    do.call(crt_describe, c(
      list(outcome(outcome_of[[effect]]), d, cluster = column("cl")),
      design, model[names(model) == "period"]
    )),
    do.call(fit_effect, c(
      list(crt_marginal, d, effect), parallel,
      some(estimand = "cluster", missing_by = pick(~age, ~ sex + alt))
    )),
    do.call(crtrest, c(ratio, estimator = sample(names(estimators), 1), adjust = ~ age + alt)),
    do.call(cox, parallel)
  )
}

# Evaluates a result. It must be finite, or have NA with a stated reason, or be a crtkit_error.
# Returns the result, NULL for a crtkit_error, or a string that says what is wrong.
judge <- function(code) {
  tryCatch(
    {
      result <- quietly(code)
      quietly(utils::capture.output(print(result), report_markdown(as_report(result, NULL), NULL)))
      table <- as.data.frame(result)
      values <- unlist(
        table[intersect(
          names(table), c("estimate", "p.value", "conf.low", "conf.high", "k", "p.interaction")
        )]
      )
      stated <- "warning" %in% names(result$notes) || inherits(result, "crt_comparison") ||
        "unbounded" %in% of_findings(result$findings, "id")
      if (any(is.nan(values))) {
        "NaN"
      } else if (!all(is.finite(values)) && !stated) {
        "not finite, in silence"
      } else {
        result
      }
    },
    crtkit_error = function(e) NULL,
    error = function(e) paste("error:", conditionMessage(e)),
    warning = function(w) paste("warning:", conditionMessage(w))
  )
}

# What became of one odd trial: "result", "refused", or what went wrong.
try_odd_trial <- function(seed) {
  withr::local_seed(seed)
  d <- odd_trial(seed)
  result <- judge(odd_analysis(d))
  if (inherits(result, "crt_fit")) {
    later <- judge(switch(sample(c(1, 1, 2, 2, 3:6), 1),
      crt_permute(result, n = 39),
      do.call(crt_subgroups, list(result, odd_column(sample(c("sex", "st"), 1)))),
      crt_compare(result, c("r3*(J)", "clan", "glmm-kr", "gee-fg", "permutation")),
      crt_calibrate(result, reps = 3),
      summary(result),
      {
        crt_methods_text(result)
        withr::with_pdf(NULL, plot(result))
      }
    ))
    if (is.character(later)) result <- later
  }
  if (is.character(result)) {
    paste0("seed ", seed, ": ", result)
  } else if (is.null(result)) {
    "refused"
  } else {
    "result"
  }
}
