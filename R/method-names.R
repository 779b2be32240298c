# The one set of method names, and when each applies.

method_names <- function() {
  c(
    unlist(lapply(names(estimators), ratio_rows)), "clan", paste0("glmm-", option_choices$method),
    paste0("gee-", option_choices$variance), "permutation"
  )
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

# A method's analysis, and the option that selects it. Methods with one `group` come from one fit.
method_spec <- function(name) {
  kind <- sub("^r[1-5].*", "r", sub("-.*", "", name))
  rest <- sub(".*-", "", name)
  switch(kind,
    r = list(
      analysis = "crtrest", group = substr(name, 1, 2),
      options = list(estimator = substr(name, 1, 2))
    ),
    glmm = list(analysis = "crt_glmm", group = name, options = list(method = rest)),
    gee = list(analysis = "crt_gee", group = "gee", options = list(variance = rest)),
    list(analysis = "clan", group = name, options = list())
  )
}

# Why a method cannot answer a question, or NULL. `trial` has effect, arms, switching, and the
# names of the columns that it has.
why_not <- function(name, trial) {
  spec <- method_spec(name)
  needs <- if (spec$analysis == "crtrest") {
    estimators[[spec$group]]$needs
  } else if (trial$effect %in% c("irr", "ird")) {
    "time"
  }
  lacking <- setdiff(needs, trial$columns)
  if (spec$analysis == "crtrest" && trial$effect != "irr") {
    "It estimates only rate ratios."
  } else if (spec$analysis == "crtrest" && (trial$arms > 2 || trial$switching)) {
    "It compares two parallel arms."
  } else if (spec$analysis == "crt_glmm" && !trial$effect %in% natural_effects) {
    paste0("A mixed model does not estimate a ", effect_kinds[[trial$effect]]$name, ".")
  } else if (spec$analysis != "clan" && trial$effect == "meand" && "size" %in% trial$columns) {
    "It needs a row for each person."
  } else if (length(lacking) > 0) {
    paste0("It needs ", listed(code_text(lacking)), ".")
  }
}

question_of <- function(fit) {
  list(
    effect = fit$effect, arms = nrow(fit$arms), switching = fit$design$switching,
    columns = given_columns(fit$request)
  )
}

# The GEEs are left out of matched trials: with an intercept a pair, their variances are unreliable.
applicable_methods <- function(fit, among = method_names()) {
  among <- Filter(function(name) is.null(why_not(name, question_of(fit))), among)
  if (fit$design$matched) among[!startsWith(among, "gee")] else among
}

# Every analysis's options: those given, and otherwise the defaults.
fill_options <- function(given, switching) {
  defaults <- c(lapply(option_choices, `[`, 1), list(per = 1, jackknife = TRUE))
  if (switching) defaults$random <- "cluster-period"
  defaults[names(given)] <- given
  defaults
}
