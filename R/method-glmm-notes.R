# What crt_glmm() refuses, and what it says of its result.

check_glmm_options <- function(trial, options) {
  random <- options$random
  if (random != "cluster" && !anyDuplicated(trial$cells$cluster)) {
    crt_abort(
      "random = \"", random, "\" needs `period`, and clusters seen in more than one. Leave ",
      "`random` out."
    )
  }
  if (options$method == "agq" && random == "both") {
    crt_abort("Quadrature takes one random effect. For both, use method = \"kr\" or \"laplace\".")
  }
  robust <- identical(options$variance, "robust")
  if ((robust || isTRUE(options$dispersion)) && options$method %in% c("laplace", "agq")) {
    crt_abort(
      "The robust variance and `dispersion` are for pseudo-likelihood. Use method = \"kr\"."
    )
  }
  if (robust && options$df == "residual") {
    crt_abort("The robust variance has its own df. Leave `df` out.")
  }
}

check_dispersion <- function(trial, plan) {
  ones <- trial$outcome == "binary" && max(trial$size) == 1
  if (ones || trial$outcome == "continuous" || length(trial$y) == length(plan$cluster)) {
    crt_abort(
      "`dispersion` is for counts, or binomial totals, with several rows in a cluster. ",
      "Leave it out."
    )
  }
}

# The names of the coefficients that overdispersion makes too precise: those that vary within the
# units that have a random effect.
check_overdispersion <- function(trial, plan, dispersion) {
  left <- length(trial$y) - length(plan$cluster)
  counts <- trial$outcome == "rate" || (trial$outcome == "binary" && max(trial$size) > 1)
  if (!counts || plan$residual || plan$robust) {
    return(NULL)
  }
  # Pearson's statistic is more variable where expected counts are small.
  noise <- sqrt((2 + 1 / min(mean(trial$y), 1)) / left)
  if (!isTRUE(dispersion > max(1.15, 1 + 2.5 * noise))) {
    return(NULL)
  }
  model <- plan$model
  names <- model$names[if (plan$by == "cell") model$varies_in_cell else model$varies_in_cluster]
  if (length(names) > 0) {
    crt_warn(
      "Rows vary ", number_text(dispersion, 2), " times as much as the model allows, so the ",
      "standard errors of ", listed(code_text(names)), " are too small.",
      advice = c(
        "Use dispersion = TRUE, variance = \"robust\"",
        if (plan$likelihood) ", method = \"kr\"", "."
      ),
      kind = "coefficients"
    )
    names
  }
}

explain_glmm <- function(trial, plan, options, components) {
  random <- components[names(components) != "residual"]
  corrected <- plan$method == "kr" && !plan$robust
  zero <- names(random)[random %in% 0]
  if (length(zero) > 0) {
    crt_note(
      "The ", listed(zero), plural(length(zero), " variance is", " variances are"),
      " estimated at zero",
      if (corrected && length(zero) < length(random)) ", and left out of the correction",
      if (corrected && length(zero) == length(random)) {
        paste0(", so the standard error is uncorrected and the df are ", options$df)
      }, ".",
      kind = "boundary"
    )
  }
  clusters <- length(trial$clusters$arm)
  if (options$method %in% c("laplace", "agq") && clusters < 40) {
    crt_note(
      "With ", clusters, " clusters, maximum likelihood rejects too often.",
      advice = "Prefer method = \"kr\"."
    )
  }
  if (plan$residual_df) {
    crt_note("Residual df count people, not clusters, so they reject too often.")
  }
  if (isTRUE(plan$cohort) && trial$outcome == "binary") {
    crt_warn(
      "With few rows for each person, pseudo-likelihood pulls an odds ratio within a person ",
      "towards 1.",
      advice = "Leave `person` out, and use variance = \"robust\", which allows for a cohort.",
      kind = "interval"
    )
  }
  if (!plan$robust) {
    check_random_effects(trial, plan)
  } else if (two_against_more(trial)) {
    warn_scarce_arm(trial, cochran_remedy(trial), TRUE)
  }
}

check_random_effects <- function(trial, plan) {
  remedy <- paste0("Use variance = \"robust\"", if (plan$likelihood) ", method = \"kr\"", ".")
  check_pooled_variance(
    trial, cluster_values(trial, natural_link(trial$outcome))$value,
    if (two_against_more(trial)) cochran_remedy(trial) else remedy
  )
  if (trial$pattern$kind == "wedge") {
    crt_warn(
      "In a stepped wedge this interval is too narrow unless the random effects are exactly ",
      "right.",
      advice = sub(
        "[.]$", if (plan$random == "cluster" && !plan$means) ", random = \"both\"." else ".", remedy
      ),
      kind = "interval"
    )
  } else if (trial$switching && plan$random == "cluster" && !plan$means) {
    crt_warn(
      "Clusters change arm, and with no cluster-period effect the interval is too narrow if their ",
      "levels drift between periods.", advice = "Prefer random = \"both\".", kind = "interval"
    )
  }
  if (!trial$switching && plan$random == "cluster-period") {
    crt_warn(
      "This treats a cluster's periods as independent, which rejects too often.",
      advice = "Prefer random = \"both\".", kind = "interval"
    )
  }
}

glmm_text <- function(fit, cite) {
  options <- fit$request$options
  random <- setdiff(names(fit$components), "residual")
  robust <- grepl("robust", fit$how %||% "")
  fixed <- c(
    "arm", model_terms(fit),
    if (options$random == "cluster-period" && fit$design$switching) "cluster"
  )
  sources <- c(
    if (options$method %in% c("kr", "pl")) c(if (fit$effect != "meand") "wolfinger") else "bates",
    if (grepl("Kenward", fit$how)) "kenward", "jackson"
  )
  c(
    paste0(
      "We fitted a ", model_name(fit), " mixed model with fixed effects for ", listed(fixed, 50),
      if (fit$effect == "irr") ", an offset for follow-up time,", " and random intercepts for ",
      listed(random), ", by ", fit$how, cite(sources), "."
    ),
    if (!is.null(fit$decay)) {
      "The correlation of a cluster's effects decayed with the lag between periods."
    },
    timing_text(fit, cite),
    if (isTRUE(options$dispersion)) "A scale factor allowed for overdispersion.",
    if (robust) {
      paste0(
        "The variance was the sum of squared changes when each ",
        if (fit$design$matched) set_name(fit$design) else "cluster", " was left out", cite("md"),
        "."
      )
    },
    unname(notes_about(fit, "boundary")$notes)
  )
}

glmm_references <- function() {
  c(
    bates = reference(
      "Bates D, Maechler M, Bolker B, Walker S", "Fitting linear mixed-effects models using lme4",
      "J Stat Softw 2015;67(1):1-48"
    ),
    jackson = reference(
      "Jackson CL, Colborn K, Gao D, et al",
      paste(
        "Design and analysis of a 2-year parallel follow-up of repeated ivermectin mass drug",
        "administrations for control of malaria: small sample considerations for",
        "cluster-randomized trials with count data"
      ),
      "Clin Trials 2021;18:582-593"
    ),
    kenward = reference(
      "Kenward MG, Roger JH",
      "Small sample inference for fixed effects from restricted maximum likelihood",
      "Biometrics 1997;53:983-997"
    ),
    wolfinger = reference(
      "Wolfinger R, O'Connell M", "Generalized linear mixed models: a pseudo-likelihood approach",
      "J Stat Comput Simul 1993;48:233-243"
    ),
    md = mancl_derouen()
  )
}
