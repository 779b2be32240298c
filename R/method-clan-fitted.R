# What stage two predicts of the clusters and of the arms.

has_plain_stage_two <- function(fit) {
  identical(fit$units$kind, "linear") && !fit$design$facts$switching
}

clan_fitted <- function(fit) {
  if (has_plain_stage_two(fit)) {
    units <- fit$units
    observed <- stats::setNames(fit$clusters$summary, fit$design$labels)
    residual <- stage_two(units$layout, units$value, units$weight)$residual
    list(
      observed = observed,
      fitted = inverse_link(units$link)(link_function(units$link)(observed) - residual)
    )
  }
}

# The arms' means over strata that count equally. After stage one the values have no level.
clan_margins <- function(fit) {
  if (!has_plain_stage_two(fit) || is.null(fit$pooled_variance) ||
      !is.null(fit$clusters$expected)) {
    return(NULL)
  }
  stratum <- fit$units$layout$stratum
  size <- tabulate(stratum)
  x <- cbind(
    outer(as.integer(fit$clusters$arm), seq_len(nrow(fit$arms))[-1], `==`),
    link_function(fit$units$link)(fit$clusters$summary)
  )
  means <- sum_by(x, stratum) / size
  x <- x - means[stratum, ]
  last <- ncol(x)
  unscaled <- solve(crossprod(x[, -last]))
  away <- rbind(0, diag(last - 1)) - rep(colMeans(means)[-last], each = last)
  list(
    estimate = mean(means[, last]) + drop(away %*% unscaled %*% crossprod(x[, -last], x[, last])),
    pooled = TRUE,
    vcov = fit$pooled_variance * (mean(1 / size) / length(size) + away %*% unscaled %*% t(away))
  )
}
