# The stages of a trial's flow that the user adds, since the data cannot show them.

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
