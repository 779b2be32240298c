#' Generalised estimating equations with small-sample variances
#'
#' A population-averaged model: log link for risk and rate ratios, logit for odds ratios, and
#' identity for differences. `summary()` shows all six variances side by side. Each uses a t
#' distribution on the number of clusters less the cluster-level parameters.
#'
#' The scale and the correlation are moment estimates, as in geepack. A binomial total counts as
#' that many people, so totals and individual rows give one result. Strata and periods are fixed
#' effects. If the exchangeable correlation has no valid estimate, as can happen when clusters
#' hardly vary, the fit uses independence and says so; the sandwich variances stay valid. A model
#' that does not converge gives `NA` and a warning.
#'
#' Fay and Graubard's variance, unlike the others, changes with the coding of the model's columns.
#' It is computed for the columns as given, and warns if a covariate far from zero distorts it.
#'
#' @inheritParams clan
#' @param variance A string: `"fg"` (Fay-Graubard), `"mbn"` (Morel-Bokossa-Neerchal), `"kc"`
#'   (Kauermann-Carroll), `"md"` (Mancl-DeRouen), `"empirical"` or `"model"`.
#' @param corstr A string: the working correlation, `"exchangeable"` or `"independence"`.
#' @return A [crt_fit], with the elements `coefficients` and `variances` that `summary()` shows,
#'   `correlation` and `scale`.
#' @references
#' Fay MP, Graubard BI (2001). Small-sample adjustments for Wald-type tests using sandwich
#' estimators. *Biometrics* 57(4), 1198-1206.
#'
#' Morel JG, Bokossa MC, Neerchal NK (2003). Small sample correction for the variance of GEE
#' estimators. *Biometrical Journal* 45(4), 395-409.
#' @examples
#' fit <- crt_gee(anaemia ~ arm, malaria, cluster = village, effect = "rr", adjust = ~ age + sex)
#' summary(fit)
#' @export
crt_gee <- function(formula, data, cluster, effect, adjust = NULL, time = NULL, strata = NULL,
                    period = NULL, variance = c("fg", "mbn", "kc", "md", "empirical", "model"),
                    corstr = c("exchangeable", "independence"), control = NULL, subset,
                    level = 0.95, per = 1, ...) {
  check_no_dots(..., .in = "crt_gee")
  options <- list(
    effect = check_word(effect, "effect", names(effect_kinds)),
    variance = check_choice(variance, "variance", option_choices$variance),
    corstr = check_choice(corstr, "corstr", option_choices$corstr),
    control = control, level = check_level(level),
    per = check_positive(per, "per")
  )
  columns <- rlang::enquos(
    cluster = cluster, time = time, strata = strata, period = period, subset = subset
  )
  adjust <- rlang::enquo(adjust)
  analyse(new_request("crt_gee", formula, data, columns, adjust, options, parent.frame()))
}

# In the order of src/gee.h, which ends with Fay and Graubard's for centred columns.
gee_variances <- c(
  fg = "Fay-Graubard", mbn = "Morel-Bokossa-Neerchal", kc = "Kauermann-Carroll",
  md = "Mancl-DeRouen", empirical = "empirical", model = "model-based"
)

run_gee <- function(request) {
  options <- request$options
  trial <- read_model_trial(request)
  plan <- plan_gee(trial, options)
  if (trial$outcome != "continuous") check_events(trial, trial$outcome == "binary")
  out <- gee_kernel(trial, plan)
  p <- nrow(plan$map)
  vcov <- array(out$vcov, c(p, p, 7), list(NULL, NULL, c(names(gee_variances), "centred")))
  variances <- function() do.call(rbind, lapply(plan$arms, function(j) vcov[j, j, ]))
  advice <- if (!options$effect %in% natural_effects) " Fitted values may have left their range."
  if (explain_model(trial, out$info[1], out$info[2], variances()[, "model"], advice)) {
    explain_gee(trial, plan, options, out, variances())
  } else {
    out$coef[] <- vcov[] <- out$info[4:5] <- NA
  }
  df <- drop(model_df(plan, count_people(trial)))
  unit <- effect_unit(options)
  out$coef <- out$coef * unit
  vcov <- vcov * unit^2
  exchangeable <- plan$exchangeable && out$info[3] == 0
  model_fit(
    request, trial, plan, paste0("gee-", options$variance), drop(out$coef),
    vcov[, , options$variance], df,
    title = paste(
      "Generalised estimating equations with the", gee_variances[[options$variance]], "variance"
    ),
    estimand = list(
      kind = "marginal", text = "population-averaged (marginal) effect",
      label = "population average"
    ),
    correlation = out$info[4], scale = out$info[5], exchangeable = exchangeable,
    variances = wald_table(
      trial$terms, rep(paste0("gee-", names(gee_variances)), each = length(plan$arms)),
      options$effect, out$coef[plan$arms], sqrt(c(variances()[, 1:6])), plan$between, options$level
    ),
    details = paste0(
      "Working correlation: ",
      if (exchangeable) paste("exchangeable,", number_text(out$info[4])) else "independence", "."
    )
  )
}

plan_gee <- function(trial, options) {
  plan <- plan_model(trial)
  check_room(
    length(trial$clusters$arm) * nrow(plan$map)^2, "The GEE variances",
    "Use fewer covariates or strata."
  )
  c(plan, list(
    link = effect_kinds[[options$effect]]$link, exchangeable = options$corstr == "exchangeable"
  ))
}

# info has the rows status, separated, fell back to independence, correlation and scale.
gee_kernel <- function(trial, plan) {
  .Call(ffi_gee, list(
    rows = kernel_rows(trial), design = plan$design, map = plan$map,
    family = family_code(trial$outcome),
    link = link_code(plan$link), exchangeable = plan$exchangeable
  ))
}

gee_varies <- function(empirical, model) empirical > 1e-14 * model

explain_gee <- function(trial, plan, options, out, variances) {
  if (!all(gee_varies(variances[, "empirical"], variances[, "model"]))) abort_no_variation(trial)
  if (out$info[3] == 1) {
    crt_note(
      "The exchangeable correlation is too negative to use, so this fit assumes independence."
    )
  } else if (out$info[3] == 2) {
    crt_warn("The exchangeable fit did not converge, so this fit assumes independence.")
  }
  independent <- !plan$exchangeable || out$info[3] == 2
  if (options$variance == "model" && (independent || trial$switching)) {
    crt_warn(
      "The model-based variance ignores ",
      if (independent) "clustering" else "drift between periods",
      " here, so the interval may be far too narrow."
    )
  }
  clusters <- length(trial$clusters$arm)
  if (options$variance %in% c("empirical", "model") && clusters < 40) {
    name <- gee_variances[[options$variance]]
    crt_note("With ", clusters, " clusters, the ", name, " variance rejects too often.")
  }
  check_fay_graubard(plan, options, variances)
}

check_fay_graubard <- function(plan, options, variances) {
  design <- plan$design
  far <- abs(design$centre * design$scale) > 3 & design$level == 0
  change <- sqrt(variances[, "fg"] / variances[, "centred"])
  worst <- which.max(abs(log(change)))
  if (any(far) && abs(log(change[worst])) > 0.1) {
    (if (options$variance == "fg") crt_warn else crt_note)(
      "The Fay-Graubard standard error depends on the origin of ",
      listed(code_text(plan$model$names[far])), ": it is ", number_text(change[worst]),
      " times what centred covariates give. Centre them, or ",
      "use variance = \"kc\"."
    )
  }
}
