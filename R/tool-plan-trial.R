# The trial that a plan is run on: as it was declared, or blind.

# A declared trial that has an arm. A plain data frame takes its design from the first outcome.
trial_for_plan <- function(plan, trial, blind, seed) {
  data <- own_data(trial %||% "nothing")
  lead <- plan$outcomes[[lead_outcomes(plan)[1]]]
  design <- declared_design(trial) %||% design_of_outcome(lead, data)
  arm <- one_sided(without_brackets(lead$formula[[3]]), environment(lead$formula))
  undeclared <- is.null(design$columns$arm)
  if (undeclared) design$columns <- c(list(arm = arm), design$columns)
  hidden <- if (blind) variables_in(design$columns$arm)
  check_plan(
    plan, replace(data, setdiff(hidden, names(data)), NA),
    if (undeclared) list(`the design` = design$columns$cluster)
  )
  if (blind) {
    for (outcome in plan$outcomes) check_hidden(outcome, hidden, data)
    timed <- unlist(lapply(plan$outcomes, function(x) x$arguments[c("timing", "exposure")]))
    unknown <- !all(hidden %in% names(data)) && is.null(design$baseline) && length(timed) == 0
    if (unknown && !is.null(design$columns$period)) {
      crt_warn(
        "With no arms in the data, the trial was taken to be parallel. A stepped wedge or a ",
        "crossover needs a stand-in column of arms that has the planned sequences."
      )
    }
    data <- with_dummy_arms(data, design, seed, wedge = length(timed) > 0)
    design$allocations <- NULL
  } else if (!undeclared) {
    return(trial)
  }
  rlang::inject(crt_trial(
    data, !!!design$columns, baseline = design$baseline, control = design$control,
    allocations = design$allocations
  ))
}

design_of_outcome <- function(outcome, data) {
  names <- intersect(names(formals(crt_trial)), column_arguments)
  columns <- lapply(stats::setNames(nm = names), planned_column, outcome = outcome, data)
  if (is.null(columns$cluster)) {
    crt_abort("These data do not say what their clusters are.", advice = "Use crt_trial() first.")
  }
  c(list(columns = Filter(length, columns)), outcome$arguments[intersect(
    c("baseline", "control"), names(outcome$arguments)
  )])
}

# An outcome that compared some other column would show the real arms.
check_hidden <- function(outcome, hidden, data) {
  other <- setdiff(intersect(variables_in(outcome$formula[[3]]), names(data)), hidden)
  if (length(other) > 0) {
    crt_abort(
      "A blind report replaces only the trial's arm, but ", deparse1(outcome$formula),
      " compares ", listed(code_text(other)), "."
    )
  }
}

# The primary outcomes, or else the first that is not a harm.
lead_outcomes <- function(plan) {
  role <- plan$table$role
  if (any(role == "primary")) which(role == "primary") else match("secondary", role)
}

# What a report says of a randomisation. A blind one keeps nothing that could show the draw.
reported_randomisation <- function(trial, blind) {
  drawn <- declared_design(trial)$allocations
  if (!inherits(drawn, "crt_randomisation")) {
    return(NULL)
  }
  drawn <- current_form(drawn)
  if (!blind) {
    return(drawn)
  }
  drawn$request$options$seed <- NULL
  drawn$request$data <- drawn$request$data[0, , drop = FALSE]
  c(
    drawn[c("request", "possible", "scored")],
    list(
      table = data.frame(arm = sort(drawn$table$arm)),
      allocations = matrix(0, nrow(drawn$allocations), 0)
    )
  )
}

# The real sequences are not used, and withdrawals are counted without their arms.
blind_settings <- function(settings) {
  gone <- lapply(settings$flow$withdrawn, function(counts) sum(unlist(counts)))
  names(gone) <- sprintf("Withdrawn after randomisation: %s", in_sentence(names(gone)))
  settings$flow <- list(before = settings$flow$before, excluded = c(settings$flow$excluded, gone))
  replace(settings, "sequence", list(NULL))
}
