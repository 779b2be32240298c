# What crtrest() refuses, and what it says of its result.

check_ratio_trial <- function(trial, totals, request) {
  if (length(trial$arms) > 2) {
    crt_abort(
      "crtrest() compares two arms, but ", code_text(trial$names$arm), " has ",
      listed(quoted(trial$arms)), ". Choose two with `subset`, or use clan()."
    )
  }
  clusters <- length(trial$clusters$arm)
  stratum <- if (trial$matched) rep(1L, clusters) else trial$clusters$stratum
  group <- 2L * stratum + trial$clusters$arm - 1L
  place <- function(g) {
    paste0(
      "arm ", quoted(trial$arms[(g - 1) %% 2 + 1]),
      if (max(stratum) > 1) paste(" of stratum", trial$strata[(g + 1) %/% 2])
    )
  }
  remedy <- if (max(stratum) > 1) {
    "Merge strata, or use clan() with average = \"arithmetic\"."
  } else {
    "clan() can estimate a difference."
  }
  single <- which(tabulate(group) < 2)
  if (length(single) > 0) {
    crt_abort(
      "There is only one cluster in ", listed(place(single)),
      if (all(tabulate(stratum) == 2)) ". Give the strata as `pair`." else ". Use clan()."
    )
  }
  for (column in intersect(c("events", "ref_events"), names(totals))) {
    empty <- which(sum_by(drop(totals[[column]]), group) == 0)
    if (length(empty) > 0) {
      name <- if (column == "events") request$formula[[2]] else request$columns$ref_events[[2]]
      crt_abort(
        code_text(expression_text(name)), " has no events in ", listed(place(empty)),
        ", so the ratio has no finite estimate and standard error. ", remedy
      )
    }
  }
}

ratio_failures <- c(
  "no events" = "an arm has no events",
  "no variation" = "there is no variation between clusters",
  "not positive" = paste(
    "the bias correction is as large as the estimate,",
    "as when one cluster holds nearly all the events"
  ),
  "empty jackknife" = "leaving out one cluster leaves a denominator of zero",
  "negative variance" = "the matched jackknife variance is not positive"
)

explain_ratio <- function(trial, plan, out) {
  status <- status_name(out$status[seq_along(plan$rows), 1])
  if (status[1] != "ok") abort_no_variation(trial)
  for (failure in setdiff(status, "ok")) {
    rows <- plan$rows[status == failure]
    crt_warn(
      listed(rows), plural(length(rows), " is", " are"), " NA: ", ratio_failures[[failure]],
      if (length(out$df) > 1) " in a stratum", ". The other rows stand."
    )
  }
  if (length(out$df) > 1) explain_pooling(out$df[-1])
}

# Estimated weights add about this share to the pooled variance (Meier 1953, Biometrics 9, 59-73).
explain_pooling <- function(df) {
  crt_note("Log ratios are pooled over ", length(df), " strata by inverse variance.")
  missed <- 4 * (1 - 1 / length(df)) * mean(1 / df)
  if (missed > 0.05) {
    crt_warn(
      "With strata this small the pooled interval is too narrow, because the weights are ",
      "themselves estimated. For a valid one use crt_permute() on this fit, or clan() with ",
      "`strata` and average = \"arithmetic\"."
    )
  }
}
