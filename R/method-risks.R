# Applies the table of risks to a fit, or to what a tool makes from one.

# Gives the fit, having raised what is known against it: each remark, and then one warning with one
# remedy. `plan` and `out` are the method's own, and `...` is further evidence. A tool's result
# inherits the fit's risks that outlast it, and has `also` those of its own refits.
raise_risks <- function(fit, trial, plan = NULL, out = NULL, ..., tool = "fit", also = NULL) {
  request <- fit$request
  if (isTRUE(request$estimate_only)) {
    return(fit)
  }
  x <- list2env(parent = topenv(), list(
    fit = fit, plan = plan, out = out, options = request$options, facts = fit$design$facts,
    analysis = request$analysis, method = fit$table$method[max(fit$headline)], tool = tool, ...
  ))
  x$x <- x
  delayedAssign("trial", trial, assign.env = x)
  found <- lapply(risks_of(tool, request$analysis), risk_finding, x)
  inherited <- Filter(function(one) {
    one$risk && (tool == "subgroups" || (tool == "permute" && isTRUE(risks[[one$id]]$lasts)))
  }, fit$findings)
  found <- Filter(length, found)
  found <- c(inherited, found[!of_findings(found, "id") %in% of_findings(inherited, "id")], also)
  warned <- of_findings(found, "type") == "warning"
  keep_findings(found[!warned])
  if (any(warned)) do.call(raise, with_one_remedy(found[warned], request, x$facts))
  fit
}

risk_lists <- new.env()

# The ids of the risks that a tool checks in an analysis.
risks_of <- function(tool, analysis) {
  key <- paste(tool, analysis)
  risk_lists[[key]] <- risk_lists[[key]] %||% names(Filter(function(risk) {
    tool %in% risk$tools && analysis %in% (risk$analyses %||% analysis)
  }, risks))
}

risk_finding <- function(id, x) {
  risk <- risks[[id]]
  own <- list2env(risk$limits, parent = x)
  if (isTRUE(eval(risk$when, own))) {
    remedy <- remedy_call(x$fit$request, eval(risk$remedies, own), x$facts)
    finding <- new_finding(
      if (x$tool %in% risk$warns_in) "warning" else risk$level, risk$kind,
      paste(eval(risk$fact, own), collapse = ""), id = id, remedy = remedy$text, risk = TRUE,
      advice = if (is.null(remedy)) risk$otherwise else risk$lead
    )
    c(finding, list(plan = remedy, lead = risk$lead))
  }
}

# The first warning that has a remedy is put last, and gives the advice for them all.
with_one_remedy <- function(warnings, request, facts) {
  plans <- lapply(warnings, `[[`, "plan")
  first <- which.max(lengths(plans) > 0)
  own <- warnings[[first]]
  own$remedy <- joint_remedy(request, plans, facts)$text
  c(lapply(warnings[-first], replace, c("advice", "remedy"), list("", NULL)), list(own))
}
