# What a fit says of itself.

effect_name <- function(fit) {
  paste0(effect_kinds[[fit$effect]]$name, if (fit$effect == "ird") per_text(fit$request$options$per))
}

per_text <- function(per) if (is.null(per) || per == 1) "" else paste(" per", amount_text(per))

# Codes such as 0 and 1 mean little without the column's name.
arm_labels <- function(arms, name) {
  if (all(grepl(number_pattern, arms) | arms %in% c("TRUE", "FALSE"))) {
    paste(name, "=", arms)
  } else {
    arms
  }
}

fit_arms <- function(fit) arm_labels(fit$arms$arm, fit$design$names$arm)

comparison_labels <- function(fit) paste(fit_arms(fit)[-1], "vs", fit_arms(fit)[1])

comparison_text <- function(fit) paste(listed(fit_arms(fit)[-1], 50), "vs", fit_arms(fit)[1])

design_text <- function(design) {
  clusters <- counted(length(design$labels), "cluster")
  paste0(
    if (design$switching) {
      paste(clusters, "that change arm over", design$periods, "periods")
    } else {
      paste0(
        clusters, " in parallel arms",
        if (design$periods > 1) paste(" over", design$periods, "periods")
      )
    },
    if (design$matched) {
      paste0(", matched in ", counted(design$strata, "pair"))
    } else if (design$strata > 1) {
      paste0(", in ", design$strata, " strata of ", design$names$strata)
    } else {
      ", unmatched"
    }
  )
}

adjusted_for <- function(fit) {
  if (!is.null(fit$request$adjust)) attr(stats::terms(fit$request$adjust), "term.labels")
}

fit_lines <- function(fit) {
  arms <- fit_arms(fit)
  subset <- fit$request$columns$subset
  c(
    paste0(
      capitalise(effect_name(fit)), " of ", fit$design$names$outcome, ": ", listed(arms[-1], 50),
      " compared with ", arms[1], if (!reads_as_control(arms[1])) " (control)", "."
    ),
    paste0("Design: ", design_text(fit$design), "."),
    if (!is.null(subset)) paste0("Subset: ", expression_text(subset[[2]]), "."),
    if (!is.null(fit$request$adjust)) paste0("Adjusted for ", listed(adjusted_for(fit), 50), "."),
    if (!is.null(fit$estimand)) paste0("Estimates the ", fit$estimand$text, "."),
    fit$details
  )
}

summary_name <- function(fit) {
  switch(fit$design$outcome,
    binary = "risk",
    continuous = "mean",
    rate = if (is.null(fit$arms$time)) "count" else paste0("rate", per_text(fit$request$options$per))
  )
}

count_heading <- function(design) if (design$outcome == "rate") "Rows" else "People"

# Whether rows are people is unknown for rates, so they are counted only if clusters have several.
arm_columns <- function(fit, digits) {
  arms <- fit$arms
  amount <- function(x) {
    if (!is.null(x)) if (all(x == round(x) & x < 1e12)) big(x) else number_text(x, 4)
  }
  counted <- fit$design$outcome != "rate" || (!is.null(digits) && any(arms$n > arms$clusters))
  name <- capitalise(summary_name(fit))
  averaged <- name != "Count" && is.null(arms$ref_events)
  rlang::list2(
    Arm = fit_arms(fit), Clusters = big(arms$clusters),
    !!count_heading(fit$design) := if (counted) big(arms$n),
    Events = amount(arms$events), Time = amount(arms$time),
    `Non-target events` = amount(arms$ref_events), `Non-target time` = amount(arms$ref_time),
    !!name := if (averaged) number_text(arms$summary, digits %||% 3)
  )
}

#' @export
as_report.crt_fit <- function(x, digits) { # nolint: object_name.
  table <- x$table
  name <- effect_name(x)
  overall <- if (!is.null(x$overall)) paste0("Test of all arms: ", f_phrase(x$overall), ".")
  if (is.null(digits)) {
    return(journal_report(x, overall))
  }
  labelled <- function(table, ...) text_table(..., !!!effect_columns(table, x$level, digits, name))
  tables <- list(text_table(!!!arm_columns(x, digits)))
  if (!is.null(x$by_stratum)) {
    tables[[paste("In each stratum:", comparison_text(x))]] <- labelled(
      x$by_stratum, Stratum = x$by_stratum$term, Method = x$by_stratum$method
    )
  }
  result <- if (nrow(x$arms) > 2) {
    labelled(table, Arm = fit_arms(x)[-1])
  } else {
    labelled(table, Method = table$method)
  }
  heading <- if (is.null(x$by_stratum)) "" else paste("Pooled:", comparison_text(x))
  tables <- c(tables, stats::setNames(list(result), heading))
  list(title = x$title, lines = fit_lines(x), tables = tables, after = overall, notes = x$notes)
}

# One table: a row for each arm, with the headline effect beside it.
journal_report <- function(x, overall) {
  rows <- headline(x)
  effect <- effect_columns(rows, x$level, NULL, effect_name(x))
  effect <- Map(c, c("Reference", ""), effect)
  names(effect) <- names(effect_columns(rows, x$level, NULL, effect_name(x)))
  others <- x$table[-x$headline, ]
  more <- c(
    if (inherits(x, "crt_crtrest")) paste0("The table gives ", rows$method, "."),
    if (nrow(others) > 0) paste0(others$method, " gives ", effect_phrase(others, x$level), "."),
    if (!is.null(x$by_stratum)) {
      strata <- x$by_stratum[x$by_stratum$method == rows$method, ]
      paste0("Stratum ", strata$term, ": ", effect_phrase(strata, x$level), ".")
    },
    if (!anyNA(rows$df)) {
      paste0("Based on t with ", listed(unique(df_text(rows$df)), 50), " degrees of freedom.")
    },
    if (inherits(x, "crt_clan")) {
      paste0(
        "Each arm's ", summary_name(x), " is the unadjusted ",
        if (x$estimand$kind == "cluster") "geometric ", "average of its clusters."
      )
    }
  )
  lines <- fit_lines(x)
  list(
    title = sub("[.]$", "", lines[1]), lines = c(paste0(x$title, "."), lines[-1], more),
    tables = list(text_table(!!!arm_columns(x, NULL), !!!effect)), after = overall, notes = x$notes
  )
}

effect_phrase <- function(table, level, places = 2) {
  text <- interval_text(table, places = places)
  phrase <- paste0(
    text$estimate, " (", level_text(level), " CI ", text$limits, "; ", p_phrase(table$p.value), ")"
  )
  replace(phrase, is.na(table$estimate), "no estimate")
}

#' @rdname crt_report
#' @export
format.crt_fit <- function(x, digits = 2, ..., comparison = nrow(x$arms) > 2) {
  refuse_options("format", ...)
  phrase <- effect_phrase(headline(x), x$level, check_whole(digits, "digits", 1, 15))
  phrase <- paste(effect_name(x), phrase)
  if (check_flag(comparison, "comparison")) phrase <- paste0(comparison_labels(x), ": ", phrase)
  literal_text(phrase)
}

# Plain text, which knitr is to escape.
literal_text <- function(x) structure(x, class = c("crt_text", "character"))

#' @export
print.crt_text <- function(x, ...) {
  writeLines(strwrap(unclass(x)))
  invisible(x)
}
