#' Check methods on your own trial
#'
#' Builds a design from a fit's trial, simulates it with and without an effect, and reports each
#' method's type I error, coverage and power there. Few clusters say little about the variation
#' between them, so it does this twice: at the estimate, and at a plausible upper value.
#'
#' The design keeps the trial's cluster sizes, allocation, strata or pairs, and periods. Its
#' baselines, effect and cluster SD come from a mixed model, and the upper value is that SD's
#' one-sided 90% confidence limit. Extra-Poisson variation and a non-target group are estimated too.
#' Covariates are not simulated: for an adjusted fit, the variation is what they leave. Cluster
#' effects are normal, so this cannot show how a method copes with an outlying cluster.
#'
#' A method is called liberal or conservative if its type I error or non-coverage is more than 40%
#' off the nominal rate (at 5%, outside 3% to 7%) and more than two Monte Carlo errors off it. Power
#' at the observed effect compares methods; it is not evidence about the trial. Do not choose the
#' primary analysis by its result.
#'
#' @param fit A two-arm [crt_fit].
#' @param methods As in [crt_study()]. If `NULL`, the fit's own and the main others that apply.
#' @param reps A whole number of trials for each of the four scenarios.
#' @param ... Must be empty.
#' @param effect A number: the conditional rate ratio, odds ratio or mean difference at which to
#'   find coverage and power. By default the observed one.
#' @inheritParams crt_study
#' @return A result whose `as.data.frame()` has a row for each `scenario` (`"estimated"` or
#'   `"upper"`) and `method`: `cluster_sd`, the proportions `type1`, `coverage`, `power` and
#'   `failed` with their `_mcse`, and a `verdict`. Its element `designs` holds the two designs with
#'   an effect.
#' @examples
#' fit <- clan(cbind(know, n - know) ~ arm, mkv_counts, cluster = community, effect = "rr")
#' check <- crt_calibrate(fit, c("clan", "gee-fg", "gee-empirical"), reps = 500, seed = 1)
#' check
#' plot(check)
#' @export
crt_calibrate <- function(fit, methods = NULL, reps = 2000, seed = NULL, ..., effect = NULL,
                          progress = interactive()) {
  check_fit(fit)
  check_no_dots(..., .in = "crt_calibrate")
  if (nrow(fit$arms) > 2) crt_abort("crt_calibrate() takes two arms. Fit two with `subset`.")
  with_notes(run_calibrate(fit, methods, reps, seed, effect, progress))
}

run_calibrate <- function(fit, methods, reps, seed, effect, progress) {
  designs <- designs_from_fit(fit)
  if (!is.null(effect)) designs <- lapply(designs, update, effect = effect, indirect = 1)
  none <- lapply(
    designs, update, effect = if (fit$design$outcome == "continuous") 0 else 1, indirect = 1
  )
  options <- fit$request$options[intersect(study_options, names(fit$request$options))]
  own <- headline(fit)$method
  methods <- methods %||% calibration_methods(fit, own, designs[[1]], options)
  options <- c(options, list(effect = fit$effect, level = fit$level, progress = progress))
  # The fit's options may be for none of these methods, which is no fault here.
  study <- unnoted(do.call(crt_study, c(list(c(none, designs), methods, reps, seed), options)))
  rows <- nrow(study$table) / 2
  null <- study$table[seq_len(rows), ]
  real <- study$table[-seq_len(rows), ]
  failed <- (null$failed + real$failed) / 2
  table <- data.frame(
    scenario = real$design,
    cluster_sd = unname(vapply(designs, varied_sd, 0)[real$design]),
    method = real$method, type1 = null$power, coverage = real$coverage, power = real$power,
    failed = failed,
    type1_mcse = null$power_mcse, coverage_mcse = real$coverage_mcse, power_mcse = real$power_mcse,
    failed_mcse = sqrt(failed * (1 - failed) / study$reps)
  )
  table$verdict <- verdict(table, 1 - fit$level, study$reps)
  structure(
    list(
      format = format_version, table = table, designs = designs, own = own, reps = study$reps,
      seed = study$seed,
      level = fit$level, effect = fit$effect, failures = study$failures, design = fit$design,
      observed = is.null(effect)
    ),
    class = c("crt_calibration", "crt_result")
  )
}

# The SD that the comparison of arms rests on.
varied_sd <- function(design) if (design$crossover) design$cluster_period_sd else design$cluster_sd

# The main methods that can be planned for this design and take seconds.
calibration_methods <- function(fit, own, design, options) {
  people <- design$rows == "person" && design$outcome != "binary" && sum(design$size) > 5000
  main <- c(
    "clan", if (!identical(options$average, "arithmetic")) "permutation", "r2*", "r3*(J)", "r4*(J)",
    "r5*(J)", "glmm-kr", if (!people) c("gee-fg", "gee-mbn", "gee-kc", "gee-md", "gee-empirical")
  )
  if (!"time" %in% given_columns(fit$request)) main <- c("r1*", main)
  options <- c(options, list(effect = fit$effect, adjust = TRUE, level = fit$level))
  possible <- function(name) {
    tryCatch(is.list(plan_study(design, list(name), options)), crtkit_error = function(e) FALSE)
  }
  stratum <- design$strata %||% 1
  if (length(stratum) > 1 && min(table(stratum, rep(0:1, design$clusters))) < 2) {
    main <- main[!grepl("^r", main)]
  }
  unique(c(own, Filter(possible, applicable_methods(fit, main))))
}

verdict <- function(table, alpha, reps) {
  margin <- max(0.4 * alpha, 2 * sqrt(alpha * (1 - alpha) / reps))
  out <- rep("holds", nrow(table))
  out[which(pmin(table$type1, 1 - table$coverage) < alpha - margin)] <- "conservative"
  out[table$failed > 0.05] <- "often fails"
  out[which(pmax(table$type1, 1 - table$coverage) > alpha + margin)] <- "liberal"
  out
}
