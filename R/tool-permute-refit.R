# Randomisation tests that refit the analysis to each allocation: for the models, and for clan() in
# a stepped wedge or a long crossover. Clusters exchange whole sequences within their strata.

refitted_name <- function(fit) {
  if (is.null(fit$units)) {
    paste0("the ", tolower(substr(fit$title, 1, 1)), substring(fit$title, 2))
  } else {
    "the cluster-level analysis"
  }
}

# Every distinct order of x, as columns.
all_orders <- function(x) {
  if (length(unique(x)) == 1) {
    return(matrix(x))
  }
  do.call(cbind, lapply(unique(x), function(first) {
    rbind(first, all_orders(x[-match(first, x)]), deparse.level = 0)
  }))
}

# The sequence of each cluster under each allocation, as columns, and whether those are all.
sequence_allocations <- function(code, stratum, table, settings) {
  count <- ncol(table) %||% round(exp(
    sum(lfactorial(tabulate(stratum))) - sum(lfactorial(table(stratum, code)))
  ))
  if (isTRUE(settings$exact) && count > 1e6) {
    crt_abort(
      "There are too many allocations to list: ", fixed_text(count, 0), ". Leave `exact` out."
    )
  }
  exact <- settings$exact %||% (count <= settings$n)
  check_room(
    as.double(if (exact) count else settings$n) * length(code), "That many draws", "Lower `n`."
  )
  members <- split(seq_along(code), stratum)
  all <- if (!is.null(table)) {
    table[, if (exact) TRUE else sample.int(count, settings$n, TRUE), drop = FALSE] + 1
  } else if (exact) {
    each <- lapply(members, function(at) all_orders(code[at]))
    grid <- expand.grid(lapply(each, function(x) seq_len(ncol(x))))
    do.call(rbind, Map(function(x, j) x[, j, drop = FALSE], each, grid))[order(unlist(members)), ]
  } else {
    vapply(seq_len(settings$n), function(i) {
      replace(code, order(stratum), code[order(stratum, stats::runif(length(code)))])
    }, code)
  }
  list(codes = cbind(if (!exact) code, all), exact = exact)
}

# An allocation's estimate is taken to be linear in the effect that is tested, between the fit's own
# limits. The p-value needs no such line.
refitted_test <- function(fit, table, settings) {
  again <- unnoted(method_of(fit)$replan(fit))
  sequences <- trial_sequences(again$trial)
  code <- sequences$code
  drawn <- sequence_allocations(code, again$trial$clusters$stratum, table, settings)
  effects <- c(settings$null, coef(fit)[[1]] + c(-2, 2) * sqrt(fit$vcov[[1]]))
  estimates <- refitted_estimates(fit, again, effects, sequences$arms, cbind(code, drawn$codes))
  own <- estimates[1, ]
  estimates <- estimates[-1, , drop = FALSE]
  if (anyNA(own)) crt_abort("This fit has no estimate, so it cannot be permuted.")
  share <- function(x, observed) {
    mean(is.na(x) | abs(x) >= abs(observed) - 1e-6 * diff(effects[2:3]))
  }
  accepted <- function(effect) {
    along <- (effect - effects[2]) / diff(effects[2:3])
    line <- function(x) x[, 2] + along * (x[, 3] - x[, 2])
    share(line(estimates), line(rbind(own))) > (1 - fit$level) * (1 + 1e-12)
  }
  limits <- vapply(
    c(-1, 1), function(side) last_accepted(accepted, coef(fit)[[1]], side * diff(effects[2:3])), 0
  )
  list(
    estimate = coef(fit)[[1]], p = share(estimates[, 1], own[1]),
    lower = limits[1], upper = limits[2],
    count = nrow(estimates), exact = drawn$exact,
    sample = utils::head(estimates[, 1], 20000) + settings$null
  )
}

# Allocations by the effects that were taken out. A refit that fails is NA.
refitted_estimates <- function(fit, again, effects, sequences, codes) {
  trial <- again$trial
  cells <- trial$cells
  rows <- length(trial$y)
  unit <- effect_unit(fit$request$options)
  outcomes <- lapply(
    effects / unit, outcome_without, trial = trial, link = effect_kinds[[fit$effect]]$link
  )
  chunks <- split(
    seq_len(ncol(codes)), (seq_len(ncol(codes)) - 1) %/% max(1, min(50, 1e6 %/% rows))
  )
  do.call(rbind, lapply_watched(chunks, function(at) {
    n <- length(at)
    stack <- stack_trial(trial, list(
      part = rep.int(seq_len(rows), n), start = rows * 0:n, people = rep(rows, n),
      size = if (length(trial$size) > 1) rep.int(trial$size, n) else trial$size,
      cell_arms = matrix(sequences[cbind(c(codes[cells$cluster, at]), cells$period)], ncol = n)
    ))
    matrix(vapply(outcomes, function(y) {
      out <- method_of(fit)$stacked(
        replace(stack, "y", list(rep.int(y, n))), again$plan, fit$table$method[1]
      )[[1]]
      replace(c(out$estimate) * unit, out$status != 0, NA)
    }, numeric(n)), n)
  }))
}

# By bisection, going out from an effect that is accepted.
last_accepted <- function(accepted, from, step) {
  reach <- Find(function(k) !accepted(from + k * step), 2^(-2:20))
  if (is.null(reach)) {
    return(step * Inf)
  }
  ends <- from + c(if (reach > 0.25) reach / 2 else 0, reach) * step
  for (i in 1:45) ends[2 - accepted(mean(ends))] <- mean(ends)
  ends[1]
}
