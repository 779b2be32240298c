# What the ratio estimators take.

ratio_refusal <- function(question, options) {
  if (question$effect != "irr") {
    "It estimates only rate ratios."
  } else if (question$arms > 2 || question$switching) {
    "It compares two parallel arms."
  } else {
    lacking_columns(question, estimators[[options$estimator]]$needs)
  }
}

choose_estimator <- function(estimator, columns) {
  given <- intersect(estimators$r5$needs, columns)
  if (is.null(estimator)) {
    matching <- Filter(function(x) setequal(x$needs, given), estimators)
    if (length(matching) == 0) {
      crt_abort(
        "With ", listed(code_text(given)), ", name the `estimator`: r2 and r3 use `time`, ",
        "r4 uses `ref_events`, and r5 uses those and `ref_time`."
      )
    }
    return(names(matching)[1])
  }
  lacking <- setdiff(estimators[[estimator]]$needs, given)
  if (length(lacking) > 0) {
    crt_abort("Estimator ", estimator, " needs ", listed(code_text(lacking)), ".")
  }
  estimator
}

read_ratio_trial <- function(request, leave_out) {
  estimator <- choose_estimator(request$options$estimator, given_columns(request))
  # Columns that the estimator does not use must not cost rows.
  unused <- setdiff(estimators$r5$needs, estimators[[estimator]]$needs)
  used <- replace(
    request, "columns", list(request$columns[setdiff(names(request$columns), unused)])
  )
  idle <- intersect(unused, names(request$columns))
  if (length(idle) > 0 && is.null(request$rows)) {
    crt_note(
      advice = c(
        "Estimator ", estimator, " does not use ", listed(code_text(idle), last = "or"), "."
      )
    )
  }
  list(trial = read_trial(used, "rate", leave_out), estimator = estimator)
}

check_two_arms <- function(trial) {
  if (length(trial$arms) > 2) {
    crt_abort(
      "crtrest() compares two arms, but ", code_text(trial$names$arm), " has ",
      listed(quoted(trial$arms)), ". Choose two with `subset`, or use clan()."
    )
  }
}

without_periods <- function(request) {
  request$columns$period <- request$options$per <- NULL
  request
}
