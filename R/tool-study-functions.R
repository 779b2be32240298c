# Runs the user's own function on a chunk of simulated trials.

study_function <- function(method, job, rows, chunk) {
  fits <- with_seed(chunk$seeds[3], lapply(seq_len(chunk$trials), function(i) {
    data <- trial_frame(i, job$generator, rows)
    tryCatch(
      own_result(suppressMessages(suppressWarnings(method(data))), job), error = conditionMessage
    )
  }))
  failed <- vapply(fits, is.character, TRUE)
  failure <- if (any(failed)) fits[failed][[1]]
  design <- job$generator$design
  none <- matrix(NA_real_, length(design$effect), 4)
  first <- c(fits[!failed], list(list(effect = job$effect, truth = none[, 1])))[[1]]
  suits <- effect_kinds[[first$effect]]$outcome == design$outcome || first$effect == "meand"
  if (!suits && is.null(first$truth)) {
    crt_abort(
      "A function estimated a ", effect_kinds[[first$effect]]$name,
      ", which the design does not define."
    )
  }
  # The mean difference of counts or of a 0/1 outcome is the outcome's own difference.
  effect <- if (first$effect == "meand") {
    c(rate = "ird", binary = "rd", continuous = "meand")[[design$outcome]]
  } else {
    first$effect
  }
  values <- t(do.call(
    rbind, lapply(fits, function(fit) if (is.character(fit)) none else fit$values)
  ))
  list(
    estimate = values[1, ], low = values[2, ], high = values[3, ], ratio = is_ratio(effect),
    rejected = values[4, ] <= (1 - job$level) * (1 + 1e-12), failure = failure,
    truth = first$truth %||% true_effect(design, effect, first$kind, first$by)
  )
}

# The estimate, limits and p on the analysis scale, with a row for each arm; and what they estimate.
own_result <- function(fit, job) {
  out <- list(effect = job$effect, kind = "conditional", by = c("period", "x"))
  if (inherits(fit, "crt_fit")) {
    out <- list(effect = fit$effect, kind = fit$estimand$kind, by = fit$estimand$within)
    unit <- effect_unit(fit$request$options)
    out$values <- cbind(
      cbind(coef(fit), confint(fit, level = job$level)) / unit, headline(fit)$p.value
    )
  } else if (inherits(fit, "lm")) {
    out$effect <- lm_effect(fit, job$generator$design$outcome)
    rows <- coef(summary(fit))
    rows <- rows[grepl("^(arm|factor[(]arm[)])[0-9]*$", rownames(rows)), , drop = FALSE]
    df <- if (startsWith(colnames(rows)[3], "z")) Inf else df.residual(fit)
    out$values <- cbind(
      rows[, 1] + rows[, 2] %o% c(0, -1, 1) * stats::qt((1 + job$level) / 2, df), rows[, 4]
    )
  } else if (all(study_values %in% names(fit)) && is.numeric(unlist(fit[study_values]))) {
    out$values <- do.call(cbind, as.list(fit[study_values]))
    out$values[, 1:3] <- suppressWarnings(analysis_scale(out$values[, 1:3], job$effect))
    if ("estimand" %in% names(fit)) out$truth <- analysis_scale(fit[["estimand"]], job$effect)
  }
  if (!identical(dim(out$values), c(length(job$generator$design$effect), 4L))) {
    crt_abort(
      "The function must return a fit, or one each of ", listed(code_text(study_values)),
      " for each arm after the control."
    )
  }
  if (anyNA(out$values) || !all(is.finite(out$values[, 1]))) {
    crt_abort("The estimate, its interval or p was not a number.")
  }
  out
}

study_values <- c("estimate", "conf.low", "conf.high", "p.value")

lm_effect <- function(fit, outcome) {
  switch(stats::family(fit)$link,
    identity = "meand",
    logit = "or",
    log = if (outcome == "binary") "rr" else "irr",
    crt_abort("The link must be identity, log or logit.")
  )
}
