# Arguments that a function does not take, and what to use in their place.

randomised_unit <- paste(
  "`cluster` is the unit that was randomised, such as the school, and not a group within it, such",
  "as the class."
)

# Other packages' arguments. Names that share advice are separated by spaces.
foreign_arguments <- local({
  advice <- c(
    "family link dist" = "Say what to estimate with `effect`, which sets the family and the link.",
    "id clusters subject group groups" = paste(
      "Give the cluster ids as `cluster`.", randomised_unit
    ),
    "offset exposure fuptime" = "Give the follow-up as `time`, not its log.",
    weights = paste(
      "Sampling weights for rows are not taken here. If rows are groups, give their sizes in",
      "cbind(events, non_events), `time`, or `size` in clan(). To weight clusters by their size,",
      "use clan() with weights = \"size\"."
    ),
    "covariates covars" = "Give covariates as `adjust`.",
    "conf.level conf_level alpha" = "Give the confidence level as `level`, such as 0.95.",
    "na.action na.rm" = "Rows with missing values are always dropped and counted. Leave it out.",
    "reference ref" = "Give the control arm as `control`.",
    "nAGQ REML" = "Choose how crt_glmm() fits with `method`.",
    "vcov se_type std.err" = "Choose the standard error with `variance`."
  )
  names <- strsplit(names(advice), " ")
  stats::setNames(as.list(rep(advice, lengths(names))), unlist(names))
})

argument_advice <- function(name, caller) {
  arguments_of <- function(f) names(formals(get(f, topenv())))
  is_analysis <- function(f) all(c("formula", "data") %in% arguments_of(f))
  analyses <- Filter(is_analysis, sort(getNamespaceExports(topenv())))
  owners <- Filter(function(f) name %in% arguments_of(f), analyses)
  own <- if (!is.null(caller)) setdiff(arguments_of(caller), "...")
  close <- own[utils::adist(name, own) <= 1 + (nchar(name) > 6)]
  around_fit <- "fit" %in% own
  if (around_fit && length(owners) > 0) {
    paste0(" It belongs to the fit. Change it there, with update(fit, ", name, " = ).")
  } else if (!around_fit && !is.null(caller) && name %in% names(foreign_arguments)) {
    paste0(" ", foreign_arguments[[name]])
  } else if (!is.null(caller) && length(owners) > 0) {
    paste0(" It belongs to ", listed(paste0(owners, "()")), ". Use that, or leave it out.")
  } else if (length(close) > 0) {
    paste0(" Did you mean ", code_text(close[1]), "?")
  }
}

# `.in` names the function, if its arguments are to be the advice.
check_no_dots <- function(..., .in = NULL) {
  if (...length() > 0) {
    given <- setdiff(...names(), c("", NA))
    crt_abort(
      "Unknown argument", if (length(given)) paste0(": ", listed(code_text(given))), ".",
      if (length(given)) argument_advice(given[1], .in)
    )
  }
}

# Other packages pass a generic's method arguments that it can ignore, but not these.
refuse_options <- function(generic, ...) {
  advice <- c(
    level = "Give it to the analysis, or to confint(), or to tidy() as `conf.level`.",
    exponentiate = "Use tidy() with exponentiate = TRUE.",
    type = "Choose the method in the analysis."
  )
  advice[c("conf.level", "method")] <- advice[c("level", "type")]
  given <- if (...length() > 0) intersect(...names(), names(advice))
  if (length(given) > 0 && !isFALSE(list(...)[[given[1]]])) {
    crt_abort(generic, "() does not take ", code_text(given[1]), " here. ", advice[[given[1]]])
  }
}
