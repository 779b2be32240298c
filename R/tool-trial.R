#' Declare a trial
#'
#' Checks a trial's design once, and keeps it with the data. Every function that takes `data` then
#' fills in the design arguments that its call leaves out. An argument in the call wins, so
#' `strata = NULL` gives an unstratified analysis.
#'
#' The result is still a data frame. It keeps its design through `[`, `subset()`, `transform()`,
#' `cbind()`, `merge()` with the trial first, dplyr's verbs and `saveRDS()`. You may add columns,
#' drop rows and rename the arms' values. If a design column is dropped, or a cluster has a new id,
#' arm or stratum, the next analysis stops with an error. Declare the trial again if you meant that.
#'
#' With mice, `with(imputations, crt_analyse(y ~ arm))` finds the design. So does any call that has
#' no `cluster`, on a completed data set.
#'
#' [crtrest()] and [crt_cox()] refuse a trial with several periods, unless `subset` chooses one.
#' `person` matters only to [crt_marginal()] and [crt_glmm()], and `subcluster` to the latter; the
#' other analyses allow for both by allowing for the clusters. An analysis that takes no `sampling`
#' refuses a trial that has it.
#'
#' @inheritParams clan
#' @inheritParams crt_glmm
#' @inheritParams crt_marginal
#' @param data A data frame.
#' @param arm The column of arms, or `crossed(a, b)` for a factorial trial. Where clusters change
#'   arm, it holds the arm that each row had. Leave it out while the allocation is hidden.
#' @param person The column of people's ids in a cohort, or `NULL`.
#' @param allocations For restricted randomisation, a result of [crt_randomise()] or a matrix as in
#'   [crt_permute()]. The arms are checked against it, and randomisation tests use it.
#' @return `data`, with the class `crt_trial`. It prints its design above its first rows. `plot()`
#'   draws the clusters' sizes by arm, or with several periods each cluster's arm in each.
#' @seealso [crt_analyse()], which is the next step.
#' @examples
#' trial <- crt_trial(malaria, arm, cluster = village, strata = zone)
#' trial
#' plot(trial)
#' clan(anaemia ~ arm, subset(trial, age < 3), effect = "rr")
#' @export
crt_trial <- function(data, arm, cluster, strata = NULL, pair = NULL, period = NULL,
                      baseline = NULL, person = NULL, subcluster = NULL, sampling = NULL,
                      control = NULL, allocations = NULL) {
  plain <- own_data(if (missing(data) || is.null(data)) "nothing" else data)
  columns <- rlang::enquos(
    arm = arm, cluster = cluster, strata = strata, pair = pair, period = period, person = person,
    subcluster = subcluster, sampling = sampling
  )
  columns <- Filter(length, Map(resolve_column, unclass(columns), names(columns), list(plain)))
  check_cluster_named(list(columns = columns))
  check_own_columns(columns, plain)
  for (name in if (!is.null(columns$arm)) unknown_columns(columns$arm, plain)) {
    crt_abort(
      "There is no column ", code_text(name), ". ", column_hint(name, names(plain)),
      advice = "If the allocation is still hidden, leave `arm` out."
    )
  }
  design <- list(
    columns = columns, baseline = check_baseline(baseline), control = control,
    allocations = allocations,
    variables = intersect(unlist(lapply(columns, all.vars)), names(plain))
  )
  trial <- with_notes(read_declared(design, plain))
  if (!is.null(allocations) && !is.null(columns$arm)) check_allocated(trial, allocations)
  design$layout <- design_layout(columns[names(columns) %in% layout_columns], plain)
  with_design(if (inherits(data, "data.table")) plain else data, design)
}

# A vector from outside the data would not follow their rows.
check_own_columns <- function(columns, data) {
  for (name in names(columns)) {
    outside <- setdiff(all.vars(columns[[name]]), names(data))
    long <- function(x) NROW(look_up(x, environment(columns[[name]]))) == nrow(data)
    if (any(vapply(outside, long, TRUE))) {
      crt_abort(code_text(name), " must be made from the data's own columns. Add it to `data`.")
    }
  }
}

# With no arm, the rest is read under a dummy allocation.
read_declared <- function(design, data) {
  if (is.null(design$columns$arm)) {
    design$columns <- c(arm = one_sided(quote(.dummy), baseenv()), design$columns)
    design$control <- NULL
    data <- with_dummy_arms(data, design, 1)
  }
  read_without_outcome(list(
    formula = arm_formula(design$columns$arm), data = data, columns = design$columns[-1],
    options = design[c("control", "baseline")]
  ))
}

check_allocated <- function(trial, allocations) {
  code <- trial_sequences(trial)$code
  labels <- trial$clusters$label
  if (!inherits(allocations, "crt_randomisation")) {
    return(read_allocations(allocations, list(
      arms = data.frame(arm = trial$arms), design = describe_design(trial),
      units = list(layout = list(arm = code - 1L), stratum = trial$clusters$stratum)
    )))
  }
  allocations <- current_form(allocations)
  drawn <- as.character(allocations$table$arm)[match(labels, colnames(allocations$allocations))]
  own <- trial$arms[trial$clusters$arm + 1L]
  wrong <- if (all(tolower(own) %in% tolower(drawn))) {
    tolower(own) != tolower(drawn)
  } else if (any(control <- vapply(drawn, reads_as_control, TRUE))) {
    control != (own == trial$arms[1])
  }
  if (trial$facts$parallel && !anyNA(drawn) && any(wrong)) {
    crt_abort(
      code_text(trial$names$arm), " is not the arm that was drawn in ",
      named(labels[wrong], "cluster"), ". Correct it, so that it is the arm as randomised."
    )
  }
  randomised_table(allocations, labels, code)
}

with_design <- function(data, design) {
  if (is.data.frame(data)) {
    attr(data, "crt_design") <- design
    class(data) <- union("crt_trial", class(data))
  }
  data
}

# The methods below only put back the design that the data frame's own would drop.

#' @export
`[.crt_trial` <- function(x, ...) with_design(NextMethod(), declared_design(x))

#' @export
`[<-.crt_trial` <- function(x, ..., value) with_design(NextMethod(), declared_design(x))

#' @export
`[[<-.crt_trial` <- `[<-.crt_trial`

#' @export
`$<-.crt_trial` <- function(x, name, value) { # nolint: object_name.
  with_design(NextMethod(), declared_design(x))
}

#' @export
`names<-.crt_trial` <- function(x, value) with_design(NextMethod(), declared_design(x))

#' @export
transform.crt_trial <- function(`_data`, ...) { # nolint: object_name.
  with_design(NextMethod(), declared_design(`_data`))
}

#' @export
merge.crt_trial <- function(x, y, ...) with_design(NextMethod(), declared_design(x))

#' @export
cbind.crt_trial <- function(..., deparse.level = 1) { # nolint: object_name.
  with_design(cbind.data.frame(...), Find(length, lapply(list(...), declared_design)))
}

#' @exportS3Method dplyr::dplyr_reconstruct
dplyr_reconstruct.crt_trial <- function(data, template) { # nolint: object_name.
  with_design(NextMethod(), declared_design(template))
}

#' @exportS3Method dplyr::dplyr_row_slice
dplyr_row_slice.crt_trial <- function(data, i, ...) { # nolint: object_name.
  with_design(NextMethod(), declared_design(data))
}

#' @exportS3Method dplyr::dplyr_col_modify
dplyr_col_modify.crt_trial <- function(data, cols) { # nolint: object_name.
  with_design(NextMethod(), declared_design(data))
}

#' @exportS3Method dplyr::group_by
group_by.crt_trial <- function(.data, ...) { # nolint: object_name.
  with_design(NextMethod(), declared_design(.data))
}

#' @exportS3Method dplyr::rowwise
rowwise.crt_trial <- function(data, ...) { # nolint: object_name.
  with_design(NextMethod(), declared_design(data))
}

#' @exportS3Method dplyr::ungroup
ungroup.crt_trial <- function(x, ...) { # nolint: object_name.
  with_design(NextMethod(), declared_design(x))
}

# A summary that has lost a design column is no longer the trial.
#' @exportS3Method dplyr::summarise
summarise.crt_trial <- function(.data, ...) { # nolint: object_name.
  out <- NextMethod()
  design <- declared_design(.data)
  if (all(design$variables %in% names(out))) with_design(out, design) else out
}
