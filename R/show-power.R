# What a power or a size shows.

# The designs of the rows, or NULL if those have been changed or were saved without them.
power_designs <- function(x) {
  designs <- attr(x, "designs")
  same <- length(designs) == nrow(x) && identical(rownames(x), as.character(seq_along(designs)))
  if (same) designs
}

group_name <- function(design) {
  if (length(design$clusters) > 2 || design$crossover) "sequence" else "arm"
}

#' @export
as_report.crt_power <- function(x, digits) { # nolint: object_name.
  designs <- power_designs(x)
  settings <- attr(x, "settings")
  columns <- lapply(x, function(v) if (is.numeric(v)) vapply(v, value_text, "") else v)
  shares <- intersect(c("power", "wanted", if (is.null(settings$solve)) "weighted"), names(x))
  columns[shares] <- lapply(x[shares], percent_text)
  if (!is.null(designs)) columns$clusters <- vapply(designs, clusters_text, "")
  if (!is.null(x$people)) columns$people <- big(round(x$people))
  headings <- c(
    clusters = paste("Clusters per", if (is.null(designs)) "arm" else group_name(designs[[1]])),
    exact = "Before rounding", power = "Power", wanted = "Power wanted", people = "People in all",
    design_effect = "Design effect", weighted = "With size weights"
  )
  known <- names(x) %in% names(headings)
  names(columns)[known] <- headings[names(x)[known]]
  list(
    title = switch(
      settings$solve %||% "power", power = "Power", clusters = "Number of clusters",
      size = "Cluster size", effect = "Detectable effect"
    ),
    lines = if (!is.null(designs)) {
      lines <- design_lines(designs[[1]])
      c(
        if (nrow(x) > 1) "The first row assumes:", lines[1], means_text(designs[[1]]), lines[-1],
        analysis_text(designs[[1]], settings)
      )
    },
    tables = list(text_table(!!!columns)),
    after = if (!is.null(x$weighted)) {
      "The sizes vary, so the last column is for an analysis that weights clusters by their size."
    }
  )
}

clusters_text <- function(design) {
  k <- design$clusters
  paste(big(if (length(unique(k)) == 1) k[1] else k), collapse = " + ")
}

means_text <- function(design) {
  means <- number_text(arm_means(design))
  paste0(
    "The mean ", switch(design$outcome, binary = "risk", rate = "rate", "outcome"), " is ",
    means[1], " in control and ", means[2], " with the intervention."
  )
}

analysis_text <- function(design, settings) {
  paste0(
    "The analysis is ",
    if (needs_gls(design)) {
      paste0(
        "a mixed model with these random effects",
        if (settings$test == "t") " and a robust variance",
        ", of ",
        switch(
          settings$timing, immediate = "an immediate effect",
          paste("the mean effect over", settings$timing, "time")
        )
      )
    } else {
      paste0(
        "a ", if (!is.null(design$pair_cor)) "paired ",
        "comparison of the clusters' summaries, with equal weights"
      )
    },
    ", by a ", if (settings$side == 0) "two-sided " else "one-sided ",
    if (settings$test == "t") "t" else "z",
    " test at ", level_text((1 - settings$level) / (1 + abs(settings$side))),
    if (!is.null(settings$margin)) {
      paste(" of a non-inferiority margin of", value_text(settings$margin))
    }, "."
  )
}

protocol_text <- function(x) {
  designs <- power_designs(x)
  if (length(designs) != 1) crt_abort("The paragraph is for a power or a size that has one row.")
  design <- designs[[1]]
  settings <- attr(x, "settings")
  source <- if (needs_gls(design)) {
    c("generalised least squares", reference(
      "Hussey MA, Hughes JP", "Design and analysis of stepped wedge cluster randomized trials",
      "Contemp Clin Trials 2007;28:182-191"
    ))
  } else if (takes_hayes_bennett(settings, design$clusters)) {
    c("the formula of Hayes and Bennett", reference(
      "Hayes RJ, Bennett S", "Simple sample size calculation for cluster-randomized trials",
      "Int J Epidemiol 1999;28:319-326"
    ))
  } else {
    paste("the", if (settings$test == "t") "noncentral t" else "normal", "distribution")
  }
  lines <- sub("[.]$", "", design_lines(design))
  literal_text(c(
    paste0(
      "The trial will have ", lines[1], ", which makes ", big(round(x$people)),
      " participants in all. ",
      sub("The mean (.*) is ", "We assume that the mean \\1 is ", means_text(design)),
      " We allow for a ", sub("^Cluster SD", "between-cluster SD of", lines[3]),
      ", which gives a design effect of ", number_text(x$design_effect), ". ",
      analysis_text(design, settings),
      " By ", source[1], if (length(source) > 1) " [1]", ", the power is ", percent_text(x$power),
      "."
    ),
    if (length(source) > 1) paste("[1]", source[2])
  ))
}

#' @export
print.crt_power <- function(x, digits = 4, ...) {
  if (nrow(x) == 0) {
    return(NextMethod())
  }
  print_report(as_report(x, check_whole(digits, "digits", 1, 15)))
  invisible(x)
}

#' @export
plot.crt_power <- function(x, ...) {
  draw_picture(as_picture(x, ...))
  invisible(x)
}

#' @exportS3Method ggplot2::autoplot
autoplot.crt_power <- function(object, ...) { # nolint: object_name_linter.
  ggplot_picture(as_picture(object, ...))
}

# The answer against the input that has most values, with a line for each value of the others. One
# row is drawn as its power at other numbers of clusters.
#' @export
as_picture.crt_power <- function(x, ...) { # nolint: object_name.
  solve <- attr(x, "settings")$solve
  if (nrow(x) == 1 && !is.null(power_designs(x))) {
    design <- power_designs(x)[[1]]
    power <- power_terms(design, attr(x, "settings"))$power
    scale <- seq(max(0.3, 2 / min(design$clusters)), 2, length.out = 40)
    x <- data.frame(
      clusters = scale * x$clusters,
      power = vapply(scale, function(s) power(s * design$clusters), 0)
    )
    solve <- NULL
  }
  answer <- solve %||% "power"
  outputs <- c(
    answer, "power", "exact", "people", "design_effect",
    "weighted", if (answer == "effect") "treated"
  )
  inputs <- Filter(function(v) length(unique(v)) > 1, as.list(x)[setdiff(names(x), outputs)])
  numeric <- vapply(inputs, function(v) is.numeric(v) * length(unique(v)), 0)
  if (!any(numeric > 0)) crt_abort("The rows differ in no number that could be an axis.")
  along <- names(which.max(numeric))
  others <- inputs[!names(inputs) %in% c(along, "design")]
  line <- if (length(others) > 0) {
    do.call(paste, c(Map(paste, names(others), others), sep = ", "))
  } else {
    rep("", nrow(x))
  }
  at <- order(x[[along]])
  points <- point_layer(x[[along]], x[[answer]], match(line, unique(line)), 0.7)[at, ]
  label <- function(name) {
    if (name == "clusters") {
      "Clusters per arm or sequence"
    } else if (name %in% c("power", "size", "effect")) {
      capitalise(name)
    } else {
      name
    }
  }
  panel <- list(
    x = number_axis(points$x, label(along)), lines = points,
    points = if (max(numeric) <= 20) points,
    y = number_axis(points$y, label(answer), percent = answer == "power"),
    at_y = if (answer == "power") 0.8
  )
  new_picture(list(panel), legend = if (length(others) > 0) unique(line), ...)
}
