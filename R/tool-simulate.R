#' Simulate trials from a design
#'
#' With the same seed, these are the trials that [crt_study()] analyses.
#'
#' @param object A [crt_design()].
#' @param nsim A whole number of trials.
#' @param ... Must be empty.
#' @inheritParams crt_permute
#' @return A list of data frames, with the columns `cluster`, `arm` (0 for control) and `y`, and
#'   those of `stratum`, `pair`, `period`, `x`, `time`, `ref_events` and `ref_time` that the design
#'   has, or its own `covariates` in place of `x`. `r2` adds `x_cluster` and `x_person`, `uptake`
#'   adds `received`, and `subclusters` adds `subcluster`.
#' @examples
#' design <- crt_design(6, 50, baseline = 0.8, effect = 0.6, cluster_sd = 0.25)
#' trial <- simulate(design, seed = 1)[[1]]
#' clan(y ~ arm, trial, cluster = cluster, effect = "irr", time = time)
#' @export
simulate.crt_design <- function(object, nsim = 1, seed = NULL, ...) {
  check_no_dots(...)
  object <- current_form(object)
  nsim <- check_whole(nsim, "nsim", 1, 1e8)
  generator <- plan_generator(object)
  check_room(
    5 * as.double(nsim) * generator$rows, "These trials", "Lower `nsim`, or use crt_study()."
  )
  chunks <- plan_chunks(generator, nsim, study_seed(seed))
  trials <- with_progress("Simulating", lapply_watched(chunks, function(chunk) {
    lapply(seq_len(chunk$trials), chunk_frames(generator, chunk))
  }))
  unlist(trials, recursive = FALSE)
}

# A function that gives each of a chunk's trials as a data frame.
chunk_frames <- function(generator, chunk, rows = draw_chunk(generator, chunk, "people")$people) {
  if (is.null(generator$shares)) {
    return(function(i) trial_frame(i, generator, rows))
  }
  frames <- draw_allowed(generator, chunk)
  function(i) frames[[i]]
}

study_seed <- function(seed) check_seed(seed) %||% sample.int(.Machine$integer.max, 1)

# `quick` draws people by a faster route, which has the same law but another random stream.
plan_generator <- function(design, quick = FALSE) {
  if (is.null(design$clusters)) crt_abort("To simulate, the design needs `clusters`.")
  cells <- design_cells(design)
  cells$cluster_period <- cumsum(!duplicated(cells$cluster * (design$periods + 1) + cells$period))
  first <- lapply(cells, `[`, cells$x == 0)
  in_pairs <- !is.null(design$pair_cor) && is.null(design$strata)
  law <- c(design$size_law, first[
    names(first) %in% c(
      "cluster", "period", "cluster_period", "size", "follow_up", "ref_size", "ref_eta"
    )
  ], list(
    family = kind_of(design)$family, clusters = sum(design$clusters),
    parts = max(cells$x) + 1L,
    sets = if (in_pairs) design$clusters[1] else sum(design$clusters), eta = cells$eta,
    shift = c(0, total_effect(design)) + design$arm_shift,
    ref_shift = c(0, 0 * design$effect + log(design$indirect)) + design$arm_shift,
    cluster_sd = design$arm_sd, cell_sd = design$cluster_period_sd, ref_sd = design$ref_sd,
    pair_cor = design$pair_cor %||% 0, covariate_share = design$covariate_share,
    spread = if (kind_of(design)$linear) design$sd else design$dispersion,
    cac = design$cac %||% 1, decay = isTRUE(design$decay),
    cv = design$size_cv, range = design$size_range, whole = design$rows == "person"
  ))
  list(
    design = design, cells = cells, law = law, quick = quick,
    shares = if (length(allowances_of(design)) > 0) score_shares(design),
    rows = if (law$whole) sum(first$size) else length(first$size)
  )
}

# Trials are drawn in chunks, each from its own seeds. The chunks depend on the design alone, so
# the trials do not depend on the methods or the workers. Small chunks come first, so that a short
# study of a slow method can still be shared out.
plan_chunks <- function(generator, trials, seed) {
  most <- max(1, min(1000, 2e6 %/% generator$rows))
  ends <- 0
  while (ends[length(ends)] < min(trials, 5 * most)) {
    ends <- c(ends, ends[length(ends)] + min(most, max(25, ends[length(ends)] %/% 5)))
  }
  ends <- unique(pmin(c(ends, seq(max(ends), max(ends, trials) + most, by = most)), trials))
  seeds <- with_seed(seed, matrix(sample.int(.Machine$integer.max, 3 * length(ends), TRUE), 3))
  lapply(seq_along(ends)[-1], function(i) {
    list(trials = as.integer(ends[i] - ends[i - 1]), seeds = seeds[, i - 1])
  })
}

# A chunk's rows, as stack_trial() takes them: their `totals`, those with their `squares`, and their
# `people`, as `needs` asks. `part` is each row's position in design_cells(). A design with its own
# `outcomes` keeps those, and draws only the arms.
draw_chunk <- function(generator, chunk, needs) {
  cells <- generator$cells
  parts <- length(cells$cluster)
  own <- generator$design$outcomes
  drawn <- with_seed(chunk$seeds[1], {
    arms <- if (isTRUE(generator$design$rerandomise)) draw_arms(generator, chunk$trials)
    arm <- arms %||% cells$arm[!duplicated(cells$cluster_period)]
    if (is.null(own)) {
      draw_totals(generator, arm, chunk$trials)
    } else {
      lapply(own$totals, matrix, parts, chunk$trials)
    }
  })
  if (!all(is.finite(drawn$y))) crt_abort("The design's rates are too large to simulate.")
  whole <- generator$law$whole
  totals <- list(
    y = drawn$y, size = drawn$people * cells$follow_up,
    part = rep.int(seq_len(parts), chunk$trials),
    start = parts * 0:chunk$trials,
    people = if (whole) colSums(drawn$people) else rep(parts, chunk$trials)
  )
  totals$cell_arms <- arms
  if (!is.null(cells$ref_size)) {
    totals[c("ref_events", "ref_time")] <- drawn[c("ref_events", "ref_time")]
  }
  out <- list(totals = totals, squares = totals, people = totals)
  if (whole && any(needs != "totals")) {
    people <- draw_people(generator, chunk, drawn, "people" %in% needs)
    out$squares[c("row_people", "row_squares")] <- list(drawn$people, people$squares)
    if ("people" %in% needs) {
      part <- rep.int(totals$part, drawn$people)
      out$people[c("y", "size", "part", "start")] <- list(
        people$y, if (all(cells$follow_up == 1)) 1 else cells$follow_up[part], part,
        as.integer(c(0, cumsum(totals$people)))
      )
      out$people[names(own$times)] <- lapply(own$times, rep.int, chunk$trials)
    }
  }
  out[unique(needs)]
}

# A cohort's people are drawn at once, from the linear predictors that a normal law with no spread
# has.
draw_totals <- function(generator, arm, trials) {
  law <- c(generator$law, list(arm = arm, trials = trials))
  if (!isTRUE(generator$design$iac > 0)) {
    return(.Call(ffi_draw_totals, law))
  }
  means <- .Call(
    ffi_draw_totals, replace(law, c("family", "spread"), list(kind_of("continuous")$family, 0))
  )
  check_room(10 * sum(means$people), "A cohort of this size", NULL)
  draw_cohort(generator, means$people, means$y / means$people)
}

draw_people <- function(generator, chunk, drawn, keep) {
  if (!is.null(drawn$rows)) {
    return(drawn$rows)
  }
  check_room(
    (if (keep) 5 else 2) * sum(drawn$people), "A row for each person",
    "Use rows = \"cluster\", or methods that need only totals."
  )
  own <- generator$design$outcomes$people
  if (!is.null(own)) {
    return(list(y = if (keep) rep.int(own, chunk$trials), squares = drawn$squares))
  }
  with_seed(chunk$seeds[2], .Call(ffi_draw_people, c(generator$law[c("family", "spread")], list(
    people = as.integer(drawn$people), y = drawn$y, keep = keep, quick = generator$quick
  ))))
}
