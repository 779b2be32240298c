# The one table of methods. See method-parts.R for what each holds.

# It is built at its first use, since tools look a method up many times.
built <- new.env()

method_table <- function() {
  built$methods <- built$methods %||% list(
    crtrest_method(), adjusted_ratio_method(), clan_method(),
    marginal_method(), glmm_method(), gee_method(), cox_method()
  )
  built$methods
}

# The method that "permutation" tests, where the fit's own cannot be permuted.
permuted_name <- "clan"

method_names <- function() {
  c(unlist(lapply(method_table(), function(m) names(m$names))), "permutation")
}

check_method_names <- function(methods) {
  unknown <- setdiff(methods, method_names())
  if (!is.character(methods) || length(methods) == 0 || length(unknown) > 0) {
    crt_abort(
      "`methods` must be among ", listed(quoted(method_names()), 30), ", not ",
      if (is.character(unknown) && length(unknown)) listed(quoted(unknown)) else shown(methods), "."
    )
  }
  unique(methods)
}

method_of <- function(fit) {
  Find(function(m) m$analysis == fit$request$analysis && m$owns(fit$request), method_table())
}

method_named <- function(name) {
  if (name == "permutation") name <- permuted_name
  Find(function(m) name %in% names(m$names), method_table())
}

# A part that only one method has.
method_part <- function(part) Find(Negate(is.null), lapply(method_table(), `[[`, part))

# All of a name's options: its own, then those `given`, and then the defaults.
options_for <- function(name, given, question) {
  method <- method_named(name)
  options <- c(lapply(method$choices, `[`, 1), per = 1)
  for (more in list(method$defaults(question), given, method$names[[name]])) {
    options[names(more)] <- more
  }
  if (!is.null(question$effect)) options$effect <- method$effect(question$effect)
  options
}

# The options that a method takes beyond those that all share.
option_names <- function(method) {
  union(names(method$choices), names(method$defaults(list(switching = FALSE))))
}

# What a report calls a method name, with the `options` that were given for it.
method_title <- function(name, question, options = list()) {
  if (name == "permutation") {
    return(paste0(
      "Randomisation test", if (question$analysis != "crtrest") " of the cluster-level analysis"
    ))
  }
  method_named(name)$title(name, options_for(name, options, question))
}

# Names with one key come from one fit.
fit_key <- function(name, options) {
  method <- method_named(name)
  own <- options[setdiff(sort(names(options)), method$shared)]
  paste(names(method$names)[1], deparse1(own))
}

# Why a method cannot answer a question, or NULL.
why_not <- function(name, question, own = list()) {
  options <- replace(options_for(name, list(), question), names(own), own)
  method_named(name)$refuses(replace(question, "effect", options$effect), options)
}

question_of <- function(fit) {
  list(
    effect = fit$effect, arms = nrow(fit$arms), switching = fit$design$switching,
    kind = fit$design$pattern$kind %||% if (fit$design$switching) "crossover",
    matched = fit$design$matched,
    unequal = nrow(fit$arms) > 2 || diff(range(fit$arms$clusters)) > 0,
    scarce = !fit$design$switching && too_few_for_welch(fit$arms$clusters, fit$design$factorial),
    columns = given_columns(fit$request), adjusted = length(adjusted_for(fit)) > 0,
    times = is_survival(fit$request), analysis = fit$request$analysis
  )
}

refit <- function(fit, request) with_notes(method_of(fit)$fit(request))
