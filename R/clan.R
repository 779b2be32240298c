#' Cluster-level analysis
#'
#' Summarises each cluster by its risk, odds, rate or mean, and compares the arms by a t test on
#' those summaries. It is valid with very few clusters, and does all that Stata's `clan` does.
#'
#' @section Covariates:
#' With `adjust`, stage one regresses the outcome on the covariates and strata, but not the arm
#' (logistic, Poisson or linear). Stage two compares each cluster's observed with its expected
#' outcome. Each dimension of the covariates that is constant within clusters costs one degree of
#' freedom. The arm averages that are printed stay unadjusted.
#'
#' @section Weights and averages:
#' Equal weights estimate the effect on the average cluster. Size weights (people, or person-time
#' for rates) estimate the effect on the average participant, with an HC2 standard error and
#' Bell-McCaffrey degrees of freedom. Variance weights come from the analysis-of-variance ICC of
#' the unadjusted outcome.
#'
#' A geometric average compares log summaries. If a cluster has no events, 0.5 is added to the
#' events of every cluster, with a warning; for odds, to events and non-events if a cluster has
#' none of either. An arithmetic average needs no 0.5. With strata it solves the Poisson (or, for
#' odds, logistic) estimating equations for stratum and arm on the cluster summaries, and with
#' covariates those summaries are observed over expected. Its variance is the HC2 sandwich of
#' those equations, with Bell-McCaffrey degrees of freedom unless the weights are equal.
#' Differences are always of arithmetic means.
#'
#' @section Periods and arms:
#' A parallel trial is pooled within clusters, with period in stage one. A two-period crossover is
#' analysed on cluster-period summaries with cluster and period effects, equal weights and
#' geometric averages. Other designs in which clusters change arm are refused. With three or more
#' arms, each is compared with control, with no correction for multiplicity, and there is an F
#' test of all.
#'
#' @param formula A formula, `outcome ~ arm`. A binary outcome may be `cbind(events, non_events)`,
#'   and a rate `Surv(time, status)`.
#' @param data A data frame. It may come first, as in a pipe, or be left out inside [with()].
#' @param cluster The column of cluster ids. Any column may be given bare, as a string or as
#'   `~name`; see [crt_input].
#' @param effect A string: `"rr"` (risk ratio), `"rd"` (risk difference), `"or"` (odds ratio),
#'   `"irr"` (rate ratio), `"ird"` (rate difference) or `"meand"` (mean difference).
#' @param adjust A one-sided formula of covariates, such as `~ age + factor(site)`, or `NULL`.
#' @param time The numeric column of follow-up time, needed for rates. `time = 1` says that it is
#'   the same for everyone.
#' @param per A number. Rates and rate differences are given per this much time.
#' @param strata The column of randomisation strata, or `NULL`. `a + b` gives the combinations of
#'   two.
#' @param pair The column of matched-pair ids, or `NULL`.
#' @param period The column of periods, or `NULL`.
#' @param weights A string: `"equal"`, `"size"` or `"variance"`.
#' @param average A string: `"geometric"` or `"arithmetic"`. It applies to ratios.
#' @param control The value or label of the control arm, or `NULL` to find it by the rules in
#'   [crt_input].
#' @param subset A logical expression that chooses rows, or row numbers.
#' @param level A number between 0 and 1: the confidence level.
#' @param size The numeric column of cluster sizes, where each row is a cluster's mean or
#'   proportion, or `NULL`.
#' @param ... Must be empty. An argument from another package gets an error that says what to use.
#' @return A [crt_fit].
#' @references
#' Thompson JA, Leurent B, Nash S, Moulton LH, Hayes RJ (2023). Cluster randomized controlled trial
#' analysis at the cluster level: the clan command. *Stata Journal* 23(3).
#'
#' Hayes RJ, Moulton LH (2017). *Cluster Randomised Trials*, 2nd edition. Chapman and Hall/CRC.
#' @examples
#' clan(cbind(know, n - know) ~ arm, mkv_counts, cluster = community, effect = "rr")
#'
#' fit <- clan(episodes ~ arm, malaria,
#'   cluster = village, effect = "irr", time = years,
#'   adjust = ~ age + sex, strata = zone
#' )
#' fit
#' plot(fit)
#' @export
clan <- function(formula, data, cluster, effect, adjust = NULL, time = NULL, per = 1, strata = NULL,
                 pair = NULL, period = NULL, weights = c("equal", "size", "variance"),
                 average = c("geometric", "arithmetic"), control = NULL, subset, level = 0.95,
                 size = NULL, ...) {
  check_no_dots(..., .in = "clan")
  options <- list(
    effect = check_word(effect, "effect", names(effect_kinds)), per = check_positive(per, "per"),
    weights = check_weights(weights),
    average = check_choice(average, "average", option_choices$average),
    control = control, level = check_level(level)
  )
  columns <- rlang::enquos(
    cluster = cluster, time = time, strata = strata, pair = pair, period = period, subset = subset,
    size = size
  )
  analyse(new_request("clan", formula, data, columns, rlang::enquo(adjust), options, parent.frame()))
}

check_weights <- function(weights) {
  value <- tryCatch(weights, error = function(e) NULL)
  if (!is.character(value)) {
    crt_abort(
      "`weights` says how clusters are weighted: \"equal\", \"size\" or \"variance\". ",
      foreign_arguments$weights
    )
  }
  check_choice(value, "weights", option_choices$weights)
}

run_clan <- function(request) {
  options <- request$options
  trial <- read_trial_for_effect(request, incomplete_crossovers)
  check_sizes_known(trial, options)
  plan <- plan_clan(trial, options)
  out <- clan_kernel(trial, plan)
  check_clan(trial, plan, out)
  out <- c(lapply(out[names(out) != "info"], drop), as.list(out$info[, 1]))
  explain_clan(trial, plan, out)
  unit <- effect_unit(options)
  cells <- cell_table(trial, plan$by, out$y, out$size)
  cells <- add_clan_summaries(cells, trial, plan, out, options$per)
  vcov <- matrix(out$vcov, length(out$coef)) * unit^2
  new_fit(
    request, trial, cells,
    table = wald_table(
      trial$terms, "clan", options$effect, out$coef * unit, sqrt(diag(vcov)), out$df, options$level
    ),
    vcov = vcov, title = "Cluster-level analysis", estimand = clan_estimand(plan),
    average = clan_averages(cells, plan),
    overall = overall_test(out$f, length(out$coef), out$f_df),
    df_lost = plan$df_lost, added = out$added, converged = out$stage_one == 0,
    units = clan_units(trial, plan, out$value * unit, out$weight, out$offset),
    pooled_variance = if (options$weights == "equal" && !plan$arithmetic) {
      out$rss / plan$residual_df * unit^2
    }
  )
}

# What stage two compared, for crt_permute() and crt_subgroups().
clan_units <- function(trial, plan, value, weight, offset) {
  list(
    kind = if (plan$arithmetic) "means" else "linear", link = plan$link, layout = plan$layout,
    value = value, weight = weight, offset = if (plan$arithmetic) offset,
    stratum = trial$clusters$stratum
  )
}

# All that the kernel needs but the outcomes, which a simulation changes.
plan_clan <- function(trial, options) {
  link <- effect_kinds[[options$effect]]$link
  crossover <- trial$switching
  arithmetic <- options$average == "arithmetic" && link != "identity"
  if (crossover) check_crossover(trial, arithmetic || options$weights != "equal")
  stratum <- trial$clusters$stratum
  plan <- list(
    link = link, weights = options$weights, arithmetic = arithmetic, crossover = crossover,
    by = if (crossover) "cell" else "cluster", df_lost = 0L,
    layout = kernel_layout(trial$clusters$arm, if (!crossover) stratum, length(trial$arms)),
    group = if (crossover) stratum[trial$cells$cluster] else stratum
  )
  if (!is.null(trial$covariates) || (length(trial$periods) > 1 && !crossover)) {
    plan$model <- prepare_model(trial, "strata")
    constant <- plan$model$constant
    plan$df_lost <- constant[["cluster"]]
    if (crossover) plan$df_lost <- constant[["cell"]] - constant[["cluster"]] - 1L
    plan$df_terms <- plan$model$cluster_terms
    if (crossover) plan$df_terms <- setdiff(plan$model$cell_terms, trial$names$period)
  }
  plan$residual_df <- length(stratum) - plan$layout$strata - length(trial$terms)
  check_df(plan$residual_df - plan$df_lost, trial, plan$df_terms)
  plan
}

clan_kernel <- function(trial, plan) {
  out <- .Call(ffi_clan, list(
    rows = kernel_rows(trial, plan$by), layout = plan$layout,
    design = if (!is.null(plan$model)) without_arms(plan$model),
    family = family_code(trial$outcome), link = link_code(plan$link),
    weights = match(plan$weights, option_choices$weights) - 1L, arithmetic = plan$arithmetic,
    crossover = plan$crossover, df_lost = plan$df_lost, group = plan$group, groups = max(plan$group)
  ))
  rownames(out$info) <- c("status", "stage_one", "separated", "added", "f", "f_df", "rss")
  out
}

add_clan_summaries <- function(cells, trial, plan, out, per) {
  half <- out$added
  cells$summary <- if (plan$link == "logit" && !plan$arithmetic) {
    (out$y + half) / (out$size + 2 * half)
  } else {
    ((out$y + half) / out$size + trial$origin) * per
  }
  if (!is.null(plan$model)) {
    cells$expected <- out$expected + trial$origin * out$size
    if (trial$outcome == "continuous") cells$expected <- cells$expected / out$size
    cells$residual <- if (plan$link == "identity") {
      out$cell_value * per
    } else if (!plan$arithmetic) {
      exp(out$cell_value)
    } else if (plan$link == "log") {
      out$cell_value
    } else {
      exp(stats::qlogis(out$cell_value) - out$offset)
    }
  }
  if (plan$weights != "equal") cells$weight <- out$weight / mean(out$weight)
  cells
}

# Each arm's unadjusted risk, rate or mean, averaged as the analysis averages.
clan_averages <- function(cells, plan) {
  link <- if (plan$arithmetic) "identity" else plan$link
  weight <- cells$weight %||% rep(1, nrow(cells))
  arm <- as.integer(cells$arm)
  inverse_link(link)(sum_by(weight * link_function(link)(cells$summary), arm) / sum_by(weight, arm))
}
