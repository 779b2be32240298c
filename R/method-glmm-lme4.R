# Maximum likelihood by lme4 or glmmTMB, in the working basis, with a result shaped as
# glmm_kernel()'s.

# `start` is the pseudo-likelihood fit, which says whether there is separation.
lme4_kernel <- function(trial, plan, start) {
  groups <- max(plan$group)
  check_width(stats::setNames(
    groups - 1,
    if (plan$fixed_clusters) {
      trial$names$cluster
    } else {
      trial$names$pair %||% trial$names$strata %||% ""
    }
  ))
  check_room(as.double(length(trial$y)) * plan$rank, "lme4", "Use method = \"kr\".")
  out <- replace(blanked(start), c("separated", "dispersion"), start[c("separated", "dispersion")])
  out[c("person", if (plan$negbin) "theta")] <- NA_real_
  model <- try_lme4(trial, plan)
  out$status[] <- status_code(if (is.null(model)) "no convergence" else "ok")
  if (is.null(model)) {
    return(out)
  }
  levels <- seq_len(groups)
  own <- c(1, groups + seq_along(out$coef))
  map <- diag(length(model$coef))
  map[own, own] <- plan$model$map
  coef <- map %*% model$coef
  vcov <- map %*% model$vcov %*% t(map)
  out$level[] <- coef[levels]
  out$coef[] <- coef[-levels]
  out$vcov[] <- vcov[-levels, -levels]
  out$level_variance[] <- diag(vcov)[seq_along(out$level_variance)]
  theta <- model$variances[c("cluster", "cell", "Residual", "subcluster")]
  theta[which(theta < 1e-8 * if (kind_of(trial)$linear) theta[3] else 1)] <- 0
  out[c("cluster", "cell", "residual", "person")] <- as.list(unname(theta))
  out$theta <- model$theta
  out
}

# lme4's warnings become the fit's, and its errors a failure with their reason.
try_lme4 <- function(trial, plan) {
  package <- if (plan$negbin) "glmmTMB" else "lme4"
  tryCatch(
    withCallingHandlers(
      call_lme4(trial, plan),
      message = function(m) invokeRestart("muffleMessage"),
      warning = function(w) {
        crt_warn(package, " warns: ", gsub("\\s+", " ", conditionMessage(w)))
        invokeRestart("muffleWarning")
      }
    ),
    error = function(e) crt_note(package, " stopped: ", conditionMessage(e))
  )
}

call_lme4 <- function(trial, plan) {
  data <- data.frame(
    y = trial$y - trial$origin, size = trial$size, cluster = factor(trial$cluster),
    cell = factor(trial$cell), group = factor(plan$group[trial$cluster])
  )
  if (!is.null(trial$subcluster)) data$subcluster <- factor(trial$subcluster[trial$part %||% TRUE])
  data$x <- working_matrix(stacked_design(plan$model$design, trial, plan$timing))
  if (max(plan$group) > 1) stats::contrasts(data$group) <- "contr.treatment"
  formula <- stats::reformulate(
    c(
      if (max(plan$group) > 1) "group", "x", if (kind_of(trial)$timed) "offset(log(size))",
      if (plan$random != "cluster-period") "(1 | cluster)",
      if (plan$random != "cluster") "(1 | cell)", if (!is.null(data$subcluster)) "(1 | subcluster)"
    ),
    if (kind_of(trial)$bounded) quote(cbind(y, size - y)) else "y"
  )
  if (plan$negbin) {
    model <- glmmTMB::glmmTMB(formula, data, glmmTMB::nbinom2())
    return(list(
      coef = glmmTMB::fixef(model)$cond, vcov = vcov(model)$cond, theta = stats::sigma(model),
      variances = vapply(glmmTMB::VarCorr(model)$cond, c, 0)
    ))
  }
  model <- if (kind_of(trial)$linear) {
    control <- lme4::lmerControl(check.rankX = "stop.deficient")
    lme4::lmer(formula, data, REML = FALSE, control = control)
  } else {
    lme4::glmer(
      formula, data, if (kind_of(trial)$bounded) stats::binomial() else stats::poisson(),
      nAGQ = if (plan$method == "agq") 10L else 1L,
      control = lme4::glmerControl("bobyqa", tolPwrss = 1e-11, check.rankX = "stop.deficient")
    )
  }
  variances <- as.data.frame(lme4::VarCorr(model))
  list(
    coef = lme4::fixef(model), vcov = as.matrix(vcov(model)),
    variances = stats::setNames(variances$vcov, variances$grp)
  )
}
