# The design that crt_trial() keeps in a data frame, and how a request takes it up.
#
# It has the one-sided formulas of its `columns`, with any arm first; any `baseline`, `control` and
# `allocations`; and the `layout` that design_layout() gave when it was declared.

declared_design <- function(data) attr(data, "crt_design", exact = TRUE)

# A copy that has lost the class, as imputed data do, has its design only if the call needs it.
design_in_use <- function(data, has_cluster) {
  if (inherits(data, "crt_trial") || !has_cluster) declared_design(data)
}

# The labels of some design columns, with a row for each combination.
design_layout <- function(columns, data) {
  source <- list(data = data, n = nrow(data))
  if (!is.null(columns$arm) && is_factorial(arm_formula(columns$arm))) {
    columns$arm[[2]][[1]] <- quote(`:`)
  }
  labels <- unnoted(Map(read_groups, columns, list(source), sub("arm", "strata", names(columns))))
  code <- lapply(labels, function(x) replace(x$code, is.na(x$code), length(x$labels) + 1L))
  first <- !duplicated(Reduce(nested_codes, code))
  list2DF(lapply(labels, function(x) as.character(x$labels)[x$code[first]]))
}

layout_columns <- c("cluster", "period", "arm", "strata", "pair")

arm_formula <- function(arm) {
  stats::as.formula(call("~", 0, arm[[2]]), environment(arm))
}

# Fills in each part of the design that the analysis `takes` and the call has not `given`.
with_declared <- function(request, design, takes, given) {
  grouped <- any(c("strata", "pair") %in% intersect(given, names(request$columns)))
  open <- setdiff(c(takes, "period", "sampling"), c(given, if (grouped) c("strata", "pair")))
  columns <- design$columns[names(design$columns) %in% open]
  arm <- design$columns[names(design$columns) == "arm"]
  own_arm <- length(arm) == 0 || identical(without_brackets(request$formula[[3]]), arm$arm[[2]])
  check_declared(c(columns, if (own_arm) arm), design, request$data)
  periods <- if (!is.null(columns$period)) {
    unnoted(read_groups(columns$period, data_source(request), "period"))$labels
  }
  request$idle <- setdiff(names(columns), c(takes, if (length(periods) < 2) "period"))
  columns <- columns[names(columns) %in% takes]
  request$columns[names(columns)] <- columns
  before <- tolower(periods) %in% tolower(trimws(design$baseline))
  if (any(before) && !all(before) && !"baseline" %in% given) {
    request$options$baseline <- periods[before]
  }
  if (own_arm && !"control" %in% given) request$options["control"] <- list(design$control)
  if (own_arm && !"cluster" %in% given) request$allocations <- design$allocations
  replace(request, "declared", list(declared_parts(design)))
}

declared_parts <- function(design) names(c(design$columns, Filter(length, design["baseline"])))

# Rows may have gone and values may have been renamed, but a cluster must be where it was declared.
check_declared <- function(columns, design, data) {
  again <- "Restore it, or declare the trial again with crt_trial()."
  for (name in names(columns)) {
    lost <- setdiff(intersect(all.vars(columns[[name]]), design$variables), names(data))
    if (length(lost) > 0) {
      crt_abort(
        "The trial was declared with ", code_text(lost[1]), " for its ", name, ", and the data no ",
        "longer have that column.", advice = again, id = "design_changed"
      )
    }
  }
  if (is.null(columns$cluster)) {
    return(invisible())
  }
  layout <- design_layout(columns[names(columns) %in% layout_columns], data)
  now <- list2DF(lapply(layout, tolower))
  then <- list2DF(lapply(design$layout, tolower))
  changed <- function(name, rows) {
    if (any(rows)) {
      crt_abort(
        code_text(expression_text(columns[[name]][[2]])), " has changed since the trial was ",
        "declared, in ", named(unique(layout$cluster[rows]), "cluster"), ".", advice = again,
        id = "design_changed"
      )
    }
  }
  changed("cluster", !is.na(now$cluster) & !now$cluster %in% then$cluster)
  for (name in setdiff(names(now), c("cluster", "period"))) {
    by <- c("cluster", if (name == "arm") intersect("period", names(then)))
    if (all(by %in% names(now))) {
      known <- then[stats::complete.cases(then[c(by, name)]), ]
      old <- known[[name]][match(do.call(paste, now[by]), do.call(paste, known[by]))]
      changed(name, is_moved(old, now[[name]], known[[name]]))
    }
  }
}

# Whether each `new` label is more than a new name for the `old`, of which there were `all` these.
is_moved <- function(old, new, all) {
  differs <- !is.na(old) & !is.na(new) & old != new
  pairs <- unique(stats::na.omit(data.frame(old, new)))
  split <- old %in% pairs$old[duplicated(pairs$old)] | new %in% pairs$new[duplicated(pairs$new)]
  differs & (split | new %in% all)
}

# Inside with(), the data of a trial or of its imputations, or NULL. `caller` holds their columns.
enclosing_trial <- function(caller) {
  for (i in rev(seq_len(sys.nframe()))) {
    if (!grepl("^with([.]|$)", called_name(sys.call(i)))) next
    data <- get0("data", sys.frame(i), inherits = FALSE)
    if (inherits(data, "mids")) data <- data$data
    design <- declared_design(data)
    if (!is.null(design) && all(vapply(names(data), exists, TRUE, caller))) {
      return(structure(list2DF(mget(names(data), caller, inherits = TRUE)), crt_design = design))
    }
  }
}
