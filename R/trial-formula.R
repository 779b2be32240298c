# Checks the formula and `adjust`, and says where the terms of other packages' formulas belong.

formula_operators <- c("+", "*", ":", "|", "-", "/", "^")

check_formula <- function(formula, data) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    crt_abort("The first two arguments must be a formula, outcome ~ arm, and the data.")
  }
  if (called_name(formula[[3]]) == "|") {
    crt_abort(
      "Instruments, and other terms after `|`, are not taken. For the effect of being randomised, ",
      "make the arm alone the right side of the formula. For the effect on compliers, give ",
      "`received = ", expression_text(formula[[3]][[2]]), "` as well, in crt_analyse()."
    )
  }
  right <- without_brackets(formula[[3]])
  if (called_name(right) %in% formula_operators) abort_extra_terms(formula[[2]], right, data)
  formula
}

# The terms that `+` joins, less those after `-`. A dot stands for the columns that `others` names.
formula_terms <- function(expr, others = ".") {
  expr <- without_brackets(expr)
  if (identical(expr, quote(.))) {
    return(lapply(others, as.symbol))
  }
  if (!called_name(expr) %in% c("+", "-")) {
    return(list(expr))
  }
  sides <- lapply(c(if (length(expr) == 2) list(1), as.list(expr)[-1]), formula_terms, others)
  if (called_name(expr) == "+") union(sides[[1]], sides[[2]]) else setdiff(sides[[1]], sides[[2]])
}

abort_extra_terms <- function(outcome, right, data) {
  terms <- Filter(is.language, formula_terms(right))
  special <- lapply(terms, argument_for_term)
  plain <- terms[lengths(special) == 0]
  # The arm is the variable that is named like one, or else the first.
  names <- c(unlist(lapply(plain, variables_in)), "arm")
  arm <- c(grep("arm|tre?a?t|group|interv|alloc", names, TRUE, value = TRUE), names)
  arm <- if (length(plain) > 0 && arm[1] == "arm" && !"arm" %in% all.vars(right)) {
    names[1]
  } else {
    arm[1]
  }
  has_arm <- vapply(plain, function(term) arm %in% variables_in(term), TRUE)
  partner <- setdiff(unlist(lapply(plain[has_arm], variables_in)), arm)
  left <- paste(expression_text(outcome), "~")
  if (length(partner) > 0) {
    crt_abort(
      "The formula takes the arm alone, with no interaction. If ", code_text(partner[1]),
      " marks the time after a baseline survey, and it and the arm are 0 or 1, use crt_glmm() ",
      "with ",
      left, " I(", arm, " * ", partner[1], "), period = ", partner[1],
      ", random = \"both\". If it marks subgroups, fit ", left, " ", arm,
      " and use crt_subgroups(fit, ", partner[1], "). If it was randomised too, write ", left,
      " crossed(", arm, ", ", partner[1], ")."
    )
  }
  covariates <- paste(vapply(plain[!has_arm], expression_text, ""), collapse = " + ")
  special <- unlist(special)
  random <- startsWith(as.character(special), "cluster = ")
  crt_abort(
    "The formula takes the arm alone, and other terms have arguments of their own. ",
    if (any(random)) paste0(randomised_unit, " "), "Write ",
    toString(c(
      paste(left, arm), if (!all(has_arm)) paste("adjust = ~", covariates), special[!random],
      if (any(random)) paste("cluster =", largest_unit(sub(".*= ", "", special[random]), arm, data))
    ))
  )
}

# Of the `groups` in random effects, the one with fewest values; or a column whose values hold whole
# groups and share an arm.
largest_unit <- function(groups, arm, data) {
  groups <- sub("/.*", "", groups)
  if (!is.data.frame(data) || !all(c(groups, arm) %in% names(data))) {
    return(groups[1])
  }
  codes <- lapply(as.list(data)[c(arm, groups)], function(x) match(x, unique(x)))
  best <- which.min(vapply(codes[-1], max, 0))
  c(grouping_columns(data, NULL, codes[[1]], codes[[best + 1]]), groups[best])[1]
}

# The argument that does the job of a special term such as offset(), or NULL for any other term.
argument_for_term <- function(term) {
  inner <- if (is.call(term) && length(term) > 1) term[[length(term)]]
  switch(called_name(term),
    offset = paste("time =", expression_text(unlogged(inner))),
    "|" = ,
    "||" = ,
    cluster = ,
    frailty = ,
    Error = paste("cluster =", expression_text(inner)),
    strata = paste("strata =", paste(vapply(term[-1], expression_text, ""), collapse = " + "))
  )
}

unlogged <- function(expr) {
  expr <- without_brackets(expr)
  if (called_name(expr) == "log" && length(expr) == 2) expr[[2]] else call("exp", expr)
}

check_adjust <- function(adjust, formula) {
  used <- variables_in(adjust)
  arm <- if (!called_name(formula[[3]]) %in% c("$", "[[")) variables_in(formula[[3]])
  outcome <- if (is.symbol(formula[[2]])) as.character(formula[[2]])
  if (any(used %in% c(arm, outcome))) {
    crt_abort(
      "`adjust` must not hold the arm or the outcome. Take out ",
      listed(code_text(intersect(used, c(arm, outcome)))),
      ". For effect modification, use crt_subgroups(). For a factorial trial, use crossed()."
    )
  }
  if ("." %in% used) crt_abort("Name each covariate in `adjust`; it does not take `.`.")
  terms <- withCallingHandlers(stats::terms(adjust), error = function(e) {
    crt_abort("`adjust` is not a model formula: ", conditionMessage(e))
  })
  for (term in as.vector(attr(terms, "variables"), "list")[-1]) {
    instead <- if (is.call(term) && called_name(term) != "strata") argument_for_term(term)
    if (!is.null(instead)) {
      crt_abort(
        "`adjust` takes no offset or random effect. In place of ", expression_text(term), ", give ",
        instead, ".", if (startsWith(instead, "cluster")) paste0(" ", randomised_unit)
      )
    }
  }
  labels <- attr(terms, "term.labels")
  # A term that was taken away must cost no rows.
  if (length(labels) > 0 && any(rowSums(attr(terms, "factors")) == 0)) {
    adjust <- stats::reformulate(labels, env = environment(adjust))
  }
  if (length(labels) > 0) adjust
}

# Follow-up is given as it is, where glm() takes its log. Returns the expression for it.
check_time <- function(expr) {
  if (called_name(expr) == "offset") {
    return(unlogged(expr[[2]]))
  }
  logs <- c("log", "log1p", "log2", "log10")
  names <- all.names(expr)
  if (any(names %in% logs) && !"exp" %in% names) {
    plain <- if (called_name(expr) %in% logs) expr[[2]] else as.symbol(c(all.vars(expr), "t")[1])
    crt_abort(
      code_text(expression_text(expr)), " is a log, but follow-up is given as it is. Write time = ",
      expression_text(plain), "."
    )
  }
  logged <- "^(offset|(log|ln)([._].*|t|time|fu|py|pt|years?|days?|exposure))$"
  if (is.symbol(expr) && substr(names, 1, 1) %in% c("l", "L", "o", "O") &&
      grepl(logged, tolower(names))) {
    warn_of_data(
      "logged_time",
      code_text(names), " was taken as follow-up time.",
      advice = c("If it is the log of that, write time = exp(", names, ").")
    )
  }
  expr
}

term_labels_of <- function(formula) {
  if (!is.null(formula)) attr(stats::terms(formula), "term.labels")
}

formula_of_terms <- function(terms, env = baseenv()) {
  if (length(terms) > 0) stats::reformulate(terms, env = env)
}
