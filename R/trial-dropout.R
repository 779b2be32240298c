# Looks through the data for columns which show that missing outcomes bias the comparison of arms.
#
# Within clusters, the rows that have an outcome may differ from all rows in a column x. That shift,
# times the outcome's slope on x, is the bias of an arm's mean. It matters if the arms' biases
# differ.

# The names of up to three such columns, the plainest first. All the tests together are at 2%.
dropout_columns <- function(parts, request, outcome) {
  rows <- if (can_weight(parts, request)) dropout_rows(parts)
  if (is.null(rows)) {
    return(character())
  }
  effect <- request$options$effect %||% natural_effects[[outcome]]
  rows <- with_residuals(rows, effect_kinds[[effect]]$link)
  adjusted <- c(all.vars(request$adjust), all.vars(request$adjust_clusters))
  names <- setdiff(names(request$data), c("", NA))
  found <- lapply(names, function(name) {
    vapply(dropout_scores(request$data[[name]], rows), dropout_z, 0, rows, name %in% adjusted)
  })
  z <- vapply(found, function(z) max(z, 0), 0)
  plain <- which(z > stats::qnorm(0.01 / max(sum(lengths(found)), 1), lower.tail = FALSE))
  plain <- Filter(function(i) !recodes_outcome(request$data[[names[i]]], rows), plain)
  utils::head(names[plain[order(-z[plain])]], 3)
}

# Whether outcomes are missing, in a trial that crt_marginal() could weight for them.
can_weight <- function(parts, request) {
  numbers <- parts$numbers
  (anyNA(numbers$y) || anyNA(numbers$size)) && !is.null(request$columns$cluster) &&
    is.null(parts$labels$period) && !any(c("ref_events", "exit") %in% names(numbers))
}

# The rows of the clusters that have some outcome, or NULL if those lack none. The labels have not
# been checked yet, so clusters are taken within arms and strata.
dropout_rows <- function(parts) {
  labels <- parts$labels
  stratum <- (labels$pair %||% labels$strata)$code %||% rep(1L, length(parts$rows))
  size <- rep_len(parts$numbers$size, length(stratum))
  seen <- !is.na(parts$numbers$y + size)
  keep <- which(!is.na(labels$cluster$code + labels$arm$code + stratum) & !size %in% 0)
  if (!any(seen[keep])) {
    return(NULL)
  }
  cluster <- nested_codes(
    nested_codes(stratum[keep], labels$arm$code[keep]), labels$cluster$code[keep]
  )
  reached <- (sum_by(seen[keep], cluster) > 0)[cluster]
  keep <- keep[reached]
  seen <- seen[keep]
  cluster <- dense_codes(cluster[reached])
  first <- keep[match(seq_len(max(cluster)), cluster)]
  if (!all(seen)) {
    list(
      rows = parts$rows[keep], cluster = cluster, seen = seen,
      y = replace(parts$numbers$y[keep], !seen, 0), size = replace(size[keep], !seen, 0),
      arm = dense_codes(labels$arm$code[first]), stratum = stratum[first], n = tabulate(cluster),
      observed = sum_by(seen, cluster)
    )
  }
}

# Adds each outcome's `residual` from its cluster's mean, and a rough `se` of the effect. Both are
# on the scale of the effect.
with_residuals <- function(rows, link) {
  arm <- rows$arm
  y <- sum_by(rows$y, rows$cluster)
  size <- sum_by(rows$size, rows$cluster)
  level <- sum_by(y, arm) / sum_by(size, arm)
  unit <- switch(link, identity = 0 * level + 1, log = level, logit = level * (1 - level))
  between <- (y / size - level[arm]) / unit[arm]
  between <- between - stats::ave(between, rows$stratum)
  rows$se <- sqrt(mean(between^2) * 2 * max(arm) / length(arm))
  unit <- unit * sum_by(size, arm) / sum_by(rows$observed, arm)
  rows$residual <- (rows$y - (y / size)[rows$cluster] * rows$size) / unit[arm][rows$cluster]
  rows
}

# A column as a list of numbers: itself, or an indicator of each of its few categories. It is empty
# if the column cannot be read, or is mostly missing where the outcome is.
dropout_scores <- function(x, rows) {
  text <- is.character(x) || is.factor(x)
  if (!is.atomic(x) || !is.null(dim(x)) || (text && length(unique(x[rows$rows])) > 12)) {
    return(list())
  }
  x <- tryCatch(
    unnoted(read_covariate(as_column(take_rows(x, rows$rows), ""))), crtkit_error = function(e) NULL
  )
  known <- if (is.factor(x)) !is.na(x) else is.finite(x)
  if (is.null(x) || !isTRUE(min(mean(known[rows$seen]), mean(known[!rows$seen])) > 0.9)) {
    return(list())
  }
  scores <- if (is.factor(x)) {
    lapply(if (nlevels(x) == 2) 2 else seq_len(nlevels(x)), `==`, as.integer(x))
  } else {
    list(x)
  }
  lapply(scores, function(x) replace(x - mean(x[known]), !known, 0))
}

# The largest z for a difference between two arms' biases, of those over a quarter of the effect's
# standard error. Adjusting for x removes the part that is due to the arms' common slope.
dropout_z <- function(x, rows, adjusted) {
  by_cluster <- function(x) sum_by(x, rows$cluster)
  by_arm <- function(x) sum_by(x, rows$arm)
  total <- sum(x^2)
  x <- x - (by_cluster(x) / rows$n)[rows$cluster]
  squares <- by_cluster(x^2)
  if (!isTRUE(sum(squares) > 1e-12 * total)) {
    return(0)
  }
  sums <- by_cluster(x * rows$seen)
  share <- rows$observed / rows$n
  shift <- by_arm(sums) / by_arm(rows$observed)
  shift_variance <- by_arm(share * (1 - share) * squares * rows$n / pmax(rows$n - 1, 1)) /
    by_arm(rows$observed)^2
  x <- (x - (sums / rows$observed)[rows$cluster]) * rows$seen
  spread <- by_arm(by_cluster(x^2))
  slope <- by_arm(by_cluster(x * rows$residual)) / spread
  slope_variance <- by_arm(by_cluster((x * rows$residual)^2)) / spread^2
  # An arm that lost everyone of one kind has no slope of its own.
  own <- spread > 1e-12 * sum(squares)
  common <- stats::weighted.mean(slope[own], spread[own])
  slope <- replace(slope, !own, common) - adjusted * common
  slope_variance[!own] <- mean(slope_variance[own])
  gap <- abs(outer(slope * shift, slope * shift, `-`))
  variance <- slope^2 * shift_variance + shift^2 * slope_variance
  max((gap / sqrt(outer(variance, variance, `+`)))[gap > rows$se / 4], 0, na.rm = TRUE)
}

# Whether x is the outcome over again, with something put where that is missing.
recodes_outcome <- function(x, rows) {
  value <- (rows$y / rows$size)[rows$seen]
  in_order <- function(x) {
    x <- x[rows$seen][order(value)]
    length(unique(x)) > 1 && (!is.unsorted(x) || !is.unsorted(-x))
  }
  any(vapply(dropout_scores(x, rows), in_order, TRUE))
}

warn_of_dropout <- function(columns) {
  code <- vapply(columns, function(name) deparse1(as.symbol(name), backtick = TRUE), "")
  warn_of_data(
    "The rows with no outcome differ from the rest in ", listed(code_text(columns)),
    ", in a way that can bias the comparison of the arms.",
    advice = c(
      "If ", plural(length(columns), "it was", "they were"), " measured at baseline, ",
      "use crt_marginal() with missing_by = ~ ", paste(code, collapse = " + "), "."
    )
  )
}
