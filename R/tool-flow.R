#' The flow of clusters and people through a trial
#'
#' Counts the clusters and people who were randomised, lost and analysed in each arm, with the
#' reasons for the losses. The result prints as a table, and `plot()` draws it as a CONSORT diagram.
#'
#' Everyone in the first fit's data counts as randomised. A row is lost if `subset` leaves it out,
#' if a value that the analysis needs is missing, or if its stratum or matched set has no
#' comparison. A cluster is lost if none of its rows is analysed, and is counted under the commonest
#' of their reasons. Where clusters change arm, the columns are their sequences. A cluster has
#' stopped if it was analysed, but not in the trial's last period.
#'
#' The data cannot show what happened before randomisation, nor clusters that left without giving
#' any data. Add those with `before`, `excluded` and `withdrawn`.
#'
#' @param ... One [crt_fit] for each outcome, all from the same trial; or one list of them. Their
#'   names, if any, are the outcomes' labels.
#' @param before A named list of the stages before randomisation, or `NULL`. Each is a number of
#'   clusters, or `c(clusters = , people = )`.
#' @param excluded A named list of the reasons for exclusion after the last of those stages, with
#'   counts in the same form; or `NULL`.
#' @param withdrawn A named list of the reasons why randomised clusters are not in the data, or
#'   `NULL`. Each is a vector of numbers of clusters, with one for each arm or sequence.
#' @param person The column of people's ids, where a person may have several rows; or `NULL` for the
#'   fit's own. Each person is then counted once, and is lost if none of their rows was analysed.
#' @inheritParams crt_baseline
#' @return A result whose `as.data.frame()` has the `clusters` and `people` for each `outcome`,
#'   `stage`, `reason` and `arm`. The stages are `"before"`, `"excluded"`, `"randomised"`,
#'   `"withdrawn"`, `"lost"`, `"stopped"` and `"analysed"`. `people` is `NA` where the data do not
#'   show it. Without `person`, it counts records where a person may have several, and rows
#'   where those are totals.
#' @inherit crt_baseline references
#' @examples
#' trial <- transform(malaria, anaemia = replace(anaemia, age < 0.6, NA))
#' flow <- crt_flow(
#'   Malaria = clan(episodes ~ arm, trial, cluster = village, effect = "irr", time = years),
#'   Anaemia = clan(anaemia ~ arm, trial, cluster = village, effect = "rr"),
#'   before = list(`Assessed for eligibility` = 21),
#'   excluded = list(`Too small` = 3, Declined = 2)
#' )
#' flow
#' plot(flow)
#' @export
crt_flow <- function(..., before = NULL, excluded = NULL, withdrawn = NULL, sequence = NULL,
                     person = NULL) {
  fits <- lapply(listed_results(..., .in = "crt_flow"), check_fit, permutation = TRUE)
  data <- fits[[1]]$request$data
  sequence <- resolve_column(enquo(sequence), "sequence", data)
  person <- resolve_column(enquo(person), "person", data)
  with_notes(run_flow(fits, before, excluded, withdrawn, sequence, person))
}

run_flow <- function(fits, before, excluded, withdrawn, sequence, person) {
  flows <- lapply(fits, flow_of, sequence, person)
  first <- flows[[1]]
  randomised <- function(flow) flow$table[flow$table$stage == "randomised", c("arm", "clusters")]
  if (!all(vapply(flows, function(flow) identical(randomised(flow), randomised(first)), TRUE))) {
    crt_abort("The fits must be of one trial, but their data have different clusters or arms.")
  }
  gone <- withdrawn_rows(withdrawn, first$groups$labels)
  outcomes <- outcome_names(fits)
  table <- do.call(rbind, unname(Map(function(flow, outcome) {
    table <- flow$table
    start <- table$stage == "randomised"
    if (!is.null(gone)) {
      table$clusters[start] <- table$clusters[start] + rowSums(matrix(gone$clusters, sum(start)))
    }
    cbind(outcome = outcome, rbind(table[start, ], gone, table[!start, ]))
  }, flows, outcomes)))
  earlier <- rbind(earlier_rows(before, "before"), earlier_rows(excluded, "excluded"))
  check_flow_sums(earlier, sum(randomised(first)$clusters, gone$clusters))
  new_result(
    "crt_flow",
    table = `rownames<-`(rbind(earlier, table), NULL), groups = first$groups,
    design = replace(first$design, "unit", flow_unit_of(flows)),
    fits = stats::setNames(fits, rlang::names2(fits))
  )
}

# A fit's counts, from all its data. If the rows outside `subset` cannot be read, they are not
# counted.
flow_of <- function(fit, sequence, person) {
  request <- request_on_rows(fit, NULL)
  request$columns$person <- person %||% request$columns$person
  chosen <- unnoted(data_source(request))$chosen
  read <- function(request) {
    trial <- quietly(read_allocation(request, sequence))
    source <- replace(data_source(request), "rows", list(trial$rows))
    request$rows <- trial$rows
    list(trial = trial, parts = unnoted(read_parts(request, source, fit$design$outcome)))
  }
  whole <- request
  whole$columns$subset <- NULL
  found <- tryCatch(read(whole), crtkit_error = function(e) {
    if (is.null(chosen)) stop(e)
    crt_note("The rows outside the analysis's subset are not counted.", kind = "data")
    read(request)
  })
  trial <- found$trial
  reason <- loss_reasons(found$parts, fit, chosen)
  people <- flow_people(found$parts, fit, trial)
  unit <- if (!is.null(people)) unit_words(fit$design)[1]
  id <- found$parts$labels$person$code
  if (!is.null(id) && !anyNA(id) && all(people <= 1)) {
    # Each person is counted in one row, which was analysed if any of theirs was.
    order <- order(!is.na(reason))
    people <- replace(0 * id, order[!duplicated(nested_codes(trial$cluster, id)[order])], 1)
    unit <- "person"
  }
  list(
    table = count_flow(trial, reason, people), groups = trial$groups,
    design = describe_design(trial), unit = unit
  )
}

# The word that is true of every outcome's counts.
flow_unit_of <- function(flows) {
  c(intersect(c("row", "record"), unlist(lapply(flows, `[[`, "unit"))), "person")[1]
}

# For each row, as a factor that is NA if the row was analysed.
loss_reasons <- function(parts, fit, chosen) {
  n <- length(parts$rows)
  numbers <- parts$numbers
  missing <- function(columns) find_missing(as.list(columns), n)$rows %||% FALSE
  no_outcome <- is.na(numbers$y) | (is.na(numbers$size) & !kind_of(fit$design)$timed)
  lost <- !parts$rows %in% counted_rows(fit) |
    is.na(numbers$y + numbers$size) & !is.null(fit$request$missing_by)
  tests <- list(
    `Outside the subset analysed` = !parts$rows %in% (chosen %||% parts$rows),
    `Missing outcome` = no_outcome,
    `No follow-up` = is.na(numbers$size) | numbers$size == 0,
    `Missing covariate` = missing(do.call(c, unname(parts$frames))),
    `Other missing value` = missing(c(numbers, lapply(Filter(length, parts$labels), `[[`, "code"))),
    `No comparison in its stratum, set or period` = TRUE
  )
  first <- max.col(vapply(tests, rep_len, logical(n), n), "first")
  as_factor(replace(first, !lost, NA), names(tests))
}

# The people in each row, or NULL if rows are clusters whose sizes are not known.
flow_people <- function(parts, fit, trial) {
  size <- rep_len(parts$numbers$size, length(parts$rows))
  if (kind_of(fit$design)$timed) size[] <- 1
  if (anyNA(size)) {
    crt_note(
      "The number of people is not known in ", counted(sum(is.na(size)), "row"),
      ", and they are not counted.", kind = "data"
    )
  }
  if (any(size > 1, na.rm = TRUE) || any(trial$cells$rows > 1)) replace(size, is.na(size), 0)
}

count_flow <- function(trial, reason, people) {
  labels <- trial$groups$labels
  group <- factor(trial$groups$group, seq_along(labels))
  counts <- table(factor(trial$cluster), reason)
  kept <- rowSums(counts) < tabulate(trial$cluster)
  chief <- replace(max.col(counts, "first"), kept, 0)
  row <- function(stage, reason, clusters, rows) {
    data.frame(
      stage, reason, arm = labels, clusters = c(table(group[clusters]), use.names = FALSE),
      people = if (is.null(people)) {
        NA_real_
      } else {
        c(tapply(people[rows], group[trial$cluster[rows]], sum, default = 0), use.names = FALSE)
      }
    )
  }
  some <- colSums(counts) > 0
  if (!is.null(people) && all(people <= 1)) {
    some <- tabulate(reason[people > 0], length(some)) + tabulate(chief, length(some)) > 0
  }
  lost <- lapply(which(some), function(j) {
    row("lost", levels(reason)[j], chief == j, as.integer(reason) %in% j)
  })
  period <- trial$cells$period[trial$cell][is.na(reason)]
  early <- kept & !seq_along(kept) %in% trial$cluster[is.na(reason)][period == max(period)]
  stopped <- if (any(early)) {
    list(replace(row("stopped", "Before the last period", early, FALSE), "people", NA_real_))
  }
  do.call(rbind, c(
    list(row("randomised", NA_character_, TRUE, TRUE)), unname(lost), stopped,
    list(row("analysed", NA_character_, kept, is.na(reason)))
  ))
}

check_stages <- function(stages, argument) {
  if (!all(nzchar(rlang::names2(stages)))) {
    crt_abort(code_text(argument), " must be a list in which each count has a name.")
  }
  lapply(stages, unlist)
}

earlier_rows <- function(stages, argument) {
  stages <- check_stages(stages, argument)
  do.call(rbind, unname(Map(function(counts, name) {
    units <- names(counts) %||% c("clusters", "people")[seq_along(counts)]
    if (!all(units %in% c("clusters", "people"))) {
      crt_abort("Each count in ", code_text(argument), " is of `clusters`, or of `people`.")
    }
    counts <- stats::setNames(check_whole(unname(counts), argument, 0, 2e9, 1:2), units)
    data.frame(
      outcome = NA, stage = argument, reason = name, arm = "All",
      clusters = unname(counts["clusters"]), people = unname(counts["people"])
    )
  }, stages, names(stages))))
}

withdrawn_rows <- function(stages, arms) {
  stages <- check_stages(stages, "withdrawn")
  do.call(rbind, unname(Map(function(counts, name) {
    at <- if (is.null(names(counts))) seq_along(counts) else match(names(counts), arms)
    if (anyNA(at) || (is.null(names(counts)) && length(counts) != length(arms))) {
      crt_abort(
        "`withdrawn` must have a count for each of ", listed(quoted(arms), 20),
        ", in that order or by those names."
      )
    }
    clusters <- replace(
      integer(length(arms)), at, check_whole(unname(counts), "withdrawn", 0, 2e9, NULL)
    )
    data.frame(stage = "withdrawn", reason = name, arm = arms, clusters, people = NA_real_)
  }, stages, names(stages))))
}

check_flow_sums <- function(earlier, randomised) {
  last <- utils::tail(earlier$clusters[earlier$stage == "before"], 1)
  excluded <- earlier$clusters[earlier$stage == "excluded"]
  if (length(excluded) > 0 && isTRUE(last - sum(excluded) != randomised)) {
    crt_warn(
      "The clusters do not add up: ", big(last), " less ", big(sum(excluded)),
      " excluded is not the ", big(randomised), " that were randomised.", kind = "data"
    )
  }
}
