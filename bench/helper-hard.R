# Coverage, bias and warnings of each default on the hard trials, and of the call that it advises.
# For another look, set REPS, SEED, or the patterns TRIALS and ANALYSES, in the environment.

folder <- Sys.getenv("CRTKIT_DATA")

usual <- c("clan", "glmm", "gee", "marginal")
# A trial has a generator, the true effect on the scale of the analysis, and the arguments of its
# analyses. `truth` may name analyses whose estimand differs from the first value.
trial <- function(draw, truth, effect, ..., formula = y ~ arm, by = usual, term = 1) {
  arguments <- list(formula = formula, cluster = "cl", effect = effect, ...)
  if (effect %in% c("irr", "ird")) arguments$time <- "t"
  if (effect %in% c("rr", "rd", "ird")) by <- setdiff(by, "glmm")
  draw <- substitute(draw)
  env <- new.env(parent = parent.frame())
  sys.source(file.path(dirname(folder), "scenarios.R"), env)
  list(
    draw = function() eval(draw, env), truth = truth, arguments = arguments, by = by, term = term
  )
}

reps <- as.integer(Sys.getenv("REPS", 1500))

ratio <- function(name) function(effect, ...) crtrest(..., estimator = name)
analyses <- list(
  clan = clan, glmm = crt_glmm, gee = crt_gee, marginal = crt_marginal,
  r2 = ratio("r2"), r3 = ratio("r3"), r5 = ratio("r5"),
  cox = function(effect, ...) crt_cox(...),
  permutation = function(...) crt_permute(hush(clan(...))),
  both = function(...) crt_glmm(..., random = "both"),
  robust = function(...) crt_glmm(..., random = "both", variance = "robust"),
  exposure = function(...) crt_glmm(..., random = "both", timing = "exposure"),
  decay = function(...) crt_glmm(..., random = "decay"),
  person = function(...) crt_glmm(..., random = "both", person = "id"),
  nested = function(...) crt_gee(..., corstr = "nested", variance = "md")
)

# The analysis and arguments that a warning names, or NULL.
follow <- function(warning, name, arguments) {
  advice <- sub(", or give.*", "", sub(".*(Use|use|Move) ", "", warning))
  advice <- sub("the fit's own interval", "clan()", advice)
  others <- c(
    "clan()" = "clan", "crt_glmm()" = "glmm", "crt_marginal()" = "marginal",
    "crt_permute()" = "permutation"
  )
  other <- others[startsWith(advice, names(others))]
  code <- regmatches(advice, gregexpr("\\w+ = (\"\\w+\"|TRUE|~.*[^.])", advice))[[1]]
  if (length(c(other, code)) == 0) {
    return(NULL)
  }
  changes <- eval(str2lang(paste0("list(", toString(code), ")")))
  if (!is.null(changes$adjust_clusters)) arguments$adjust <- NULL
  list(
    label = sub(" = ~.*", "", toString(c(names(other), code))),
    name = unname(c(other, name)[1]), arguments = utils::modifyList(arguments, changes)
  )
}

# The headline's estimate and limits on the scale of the analysis, and the warnings.
attempt <- function(name, arguments, data, term) {
  said <- character()
  hear <- function(w) {
    said <<- c(said, conditionMessage(w))
    invokeRestart("muffleWarning")
  }
  fit <- tryCatch(
    suppressMessages(withCallingHandlers(
      do.call(analyses[[name]], c(arguments, list(data = quote(data)))), warning = hear
    )),
    crtkit_error = function(e) NULL
  )
  if (is.null(fit)) {
    return(list(values = rep(NA, 3), said = character()))
  }
  values <- c(coef(fit)[1], confint(fit)[1, ])
  if (is.character(term)) {
    row <- fit$coefficients[fit$coefficients$term == term, ]
    values <- row$estimate + c(0, -1, 1) * qt(0.975, row$df) * row$std.error
  }
  list(values = values, said = said)
}

# `judged` gives a result's figures, named by their limits. If one is within two Monte Carlo errors
# of its limit, the row gets five times the trials.
measure <- function(trial, name, arguments, truth, judged) {
  set.seed(as.integer(Sys.getenv("SEED", 1)))
  run <- function(n) {
    replicate(n, attempt(name, arguments, trial$draw(), trial$term), simplify = FALSE)
  }
  runs <- run(reps)
  result <- summarise_runs(runs, truth)
  limits <- judged(result)
  limit <- as.numeric(names(limits))
  if (any(abs(limits - limit) < 2 * sqrt(limit * (1 - limit) / reps), na.rm = TRUE)) {
    result <- summarise_runs(c(runs, run(4 * reps)), truth)
  }
  result
}

summarise_runs <- function(runs, truth) {
  values <- t(sapply(runs, `[[`, "values"))
  said <- lapply(runs, `[[`, "said")
  covered <- values[, 2] <= truth & truth <= values[, 3]
  list(
    coverage = mean(covered, na.rm = TRUE), warned = mean(lengths(said) > 0),
    silent = mean(!covered & lengths(said) == 0, na.rm = TRUE), refused = mean(is.na(covered)),
    bias = sprintf("%.2f", (mean(values[, 1], na.rm = TRUE) - truth) / sd(values[, 1], TRUE)),
    said = unlist(said), trials = length(runs)
  )
}

marked <- function(x, missed) paste0(percent(x), if (missed) " !")
one_row <- function(trial, label, name) {
  truth <- function(name) trial$truth[[max(match(name, names(trial$truth), 0), 1)]]
  balanced <- grepl("^(balanced|8 pairs($|, binary))", label)
  own <- measure(trial, name, trial$arguments, truth(name), function(x) {
    c(`0.07` = x$silent, if (balanced) c(`0.05` = x$warned))
  })
  advice <- Filter(length, lapply(own$said, follow, name, trial$arguments))
  counts <- table(vapply(advice, `[[`, "", "label"))
  advised <- c("", "", "")
  if (max(counts, 0) >= 0.1 * own$trials) {
    call <- Find(function(one) one$label == names(which.max(counts)), advice)
    then <- measure(trial, call$name, call$arguments, truth(call$name), function(x) {
      c(`0.93` = x$coverage, `0.98` = x$coverage)
    })
    advised <- c(call$label, marked(then$coverage, abs(then$coverage - 0.955) > 0.025), then$bias)
  }
  noisy <- balanced && own$warned >= 0.05
  c(
    label, name, percent(own$coverage), own$bias, marked(own$warned, noisy),
    marked(own$silent, own$silent > 0.07), percent(own$refused), advised
  )
}

measure_trials <- function(trials) {
  trials <- trials[grepl(Sys.getenv("TRIALS"), names(trials))]
  by <- lapply(trials, `[[`, "by")
  grid <- data.frame(label = rep(names(by), lengths(by)), name = unlist(by, use.names = FALSE))
  grid <- grid[grepl(Sys.getenv("ANALYSES"), grid$name), ]
  rows <- on_two_cores(seq_len(nrow(grid)), function(i) {
    one_row(trials[[grid$label[i]]], grid$label[i], grid$name[i])
  })
  table <- stats::setNames(as.data.frame(do.call(rbind, rows)), c(
    "trial", "analysis", "covers", "bias", "warns", "misses in silence", "refused", "advised call",
    "covers", "bias"
  ))
  table$trial[duplicated(table$trial)] <- ""
  table
}
