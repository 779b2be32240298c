# From a study's fits to its table.

# The sums that summarise_tallies() needs. A result has the estimate and limits on the analysis
# scale, `rejected` and `truth`, with each trial's arms together. There is a row for each arm.
tally <- function(result, effect) {
  arms <- length(result$truth)
  if (arms > 1) {
    return(do.call(rbind, lapply(seq_len(arms), function(arm) {
      parts <- c(
        "estimate", "low", "high", "rejected", "truth", if (!is.null(result$tested)) "tested"
      )
      tally(replace(result, parts, lapply(result[parts], `[`, seq_len(arms) == arm)), effect)
    })))
  }
  ok <- is.finite(result$estimate) & !is.na(result$low + result$rejected) & !is.na(result$high)
  tested <- (result$tested %||% ok) & !is.na(result$rejected)
  ratio <- result$ratio %||% is_ratio(effect)
  truth <- result$truth
  log_error <- (result$estimate - truth)[ok]
  error <- if (ratio) exp(truth) * expm1(log_error) else log_error
  squares <- error^2
  c(
    n = sum(ok), truth = if (any(ok)) sum(ok) * (if (ratio) exp(truth) else truth) else 0,
    error = sum(error),
    error2 = sum(squares), error4 = sum(squares^2), log_error = if (ratio) sum(log_error) else NA,
    log_error2 = sum(log_error^2), covered = sum((result$low <= truth & truth <= result$high)[ok]),
    tested = sum(tested), rejected = sum(result$rejected[tested])
  )
}

summarise_tallies <- function(tallies, methods, reps) {
  sums <- as.data.frame(Reduce(`+`, lapply(tallies, `[[`, "sums")))
  n <- ifelse(sums$n > 0, sums$n, NA)
  mean_of <- function(name) sums[[name]] / n
  error_of <- function(first, second) {
    sqrt(pmax(0, mean_of(second) - mean_of(first)^2) / ifelse(n > 1, n - 1, NA))
  }
  proportion_error <- function(p, n) sqrt(p * (1 - p) / n)
  truth <- mean_of("truth")
  base <- ifelse(abs(truth) > 1e-12, truth, NA)
  rmse <- sqrt(mean_of("error2"))
  tested <- ifelse(sums$tested > 0, sums$tested, NA)
  failed <- 1 - sums$tested / reps
  data.frame(
    method = rep(methods, each = nrow(sums) / length(methods)), estimand = truth,
    bias = mean_of("error"), relative_bias = mean_of("error") / base,
    rmse = rmse, log_bias = mean_of("log_error"), coverage = mean_of("covered"),
    power = sums$rejected / tested, failed = failed, bias_mcse = error_of("error", "error2"),
    relative_bias_mcse = error_of("error", "error2") / abs(base),
    rmse_mcse = error_of("error2", "error4") / (2 * rmse),
    log_bias_mcse = error_of("log_error", "log_error2"),
    coverage_mcse = proportion_error(mean_of("covered"), n),
    power_mcse = proportion_error(sums$rejected / tested, tested),
    failed_mcse = proportion_error(failed, reps)
  )
}

# A one-sided test is of one limit of the interval.
on_one_side <- function(result, test) {
  if (isTRUE(test$side != 0)) {
    result$rejected <- if (test$side < 0) result$high < test$bound else result$low > test$bound
  }
  result
}
