# What the emmeans package needs of a fit.

# nolint start: object_name_linter. lintr cannot see the generics, since emmeans is optional.

#' @exportS3Method emmeans::recover_data
recover_data.crt_fit <- function(object, ...) {
  fit <- check_fit(object)
  arms <- arm_frame(fit, data_source(request_on_rows(fit)), factors = TRUE)
  plain <- vapply(arm_expressions(formula(fit)), is.symbol, TRUE)
  names(arms)[!plain] <- paste0("arm", if (length(arms) > 1) seq_along(arms))[!plain]
  structure(
    list2DF(arms),
    call = call(fit$request$analysis, if (is_transformed(fit)) formula(fit)),
    predictors = names(arms), responses = character(),
    terms = stats::terms(one_sided(
      Reduce(function(a, b) call("*", a, b), lapply(names(arms), as.symbol)), baseenv()
    ))
  )
}

# The parameters are the control's mean, and each other arm's difference from it.
#' @exportS3Method emmeans::emm_basis
emm_basis.crt_fit <- function(object, trms, xlev, grid, ...) {
  fit <- check_fit(object)
  if (fit$effect == "win" || !is.null(fit[["interval"]])) {
    crt_abort("This effect is not a contrast of the arms' means with a standard error.")
  }
  check_grid_request(fit, all.vars(trms))
  levels <- fit$design$factorial$levels %||% list(fit$arms$arm)
  code <- Map(match, grid[all.vars(trms)], levels)
  arm <- code[[1]] + if (length(code) > 1) length(levels[[1]]) * (code[[2]] - 1) else 0
  n <- nrow(fit$arms)
  contrasts <- fit$design$factorial$contrasts %||% cbind(-1, diag(n - 1))
  versus <- solve(contrasts[, -1, drop = FALSE])
  margins <- method_of(fit)$margins(fit)
  change <- cbind(c(1, rep(-1, n - 1)), rbind(0, diag(n - 1)))
  vcov <- if (is.null(margins)) matrix(0, n, n) else change %*% margins$vcov %*% t(change)
  vcov[-1, -1] <- versus %*% fit$vcov %*% t(versus)
  link <- effect_kinds[[fit$effect]]$link
  list(
    X = cbind(1, diag(n)[arm, -1, drop = FALSE]),
    bhat = c(margins$estimate[1] %||% NA, versus %*% coef(fit)),
    V = if (is.null(margins)) vcov[-1, -1, drop = FALSE] else vcov,
    nbasis = if (is.null(margins)) diag(n)[, 1, drop = FALSE] else matrix(NA),
    dffun = contrast_df,
    dfargs = list(
      df = headline(fit)$df, effects = contrasts[, -1, drop = FALSE],
      own = if (!is.null(margins) && !isTRUE(margins$pooled)) fit$arms$clusters - 1
    ),
    misc = if (link != "identity") {
      list(tran = link, inv.lbl = sub(" .*", "", summary_name(fit)))
    } else {
      list()
    }
  )
}

# nolint end

# emmeans undoes these, if it is shown the formula.
is_transformed <- function(fit) {
  fit$effect == "meand" &&
    any(all.names(formula(fit)[[2]]) %in% c("log", "log2", "log10", "log1p", "sqrt"))
}

# The means are at the covariates' averages. emmeans would pass over a request for other values, and
# does not show it to a method, so it is read from the call.
check_grid_request <- function(fit, arms) {
  from <- Filter(function(i) identical(sys.function(i), emmeans::ref_grid), seq_len(sys.nframe()))
  for (frame in sys.frames()[from]) {
    others <- if (!eval(quote(missing(at)), frame)) setdiff(names(frame$at), arms)
    if (is.list(frame$cov.reduce) || identical(frame$cov.reduce, stats::median)) {
      others <- union(others, all.vars(fit$request$adjust))
    }
    if (length(others) > 0) {
      crt_abort(
        "The arms' means are averaged over the trial, and cannot be given at chosen values of ",
        listed(code_text(others)), ". For the effect in a part of the trial, use crt_subgroups()."
      )
    }
  }
}

# `k` is a linear function of the parameters that are known. Without a pooled variance, an arm's
# mean has only the df of its `own` clusters.
contrast_df <- function(k, dfargs) {
  effects <- dfargs$effects
  if (length(k) > ncol(effects)) effects <- cbind(0, effects)
  same <- abs(drop(effects %*% k))^2 >= (1 - 1e-9) * rowSums(effects^2) * sum(k^2)
  own <- if (!is.null(dfargs$own) && abs(k[1]) > 1e-9) {
    dfargs$own[abs(c(k[1] - sum(k[-1]), k[-1])) > 1e-9]
  }
  min(dfargs$df[same | !any(same)], own)
}
