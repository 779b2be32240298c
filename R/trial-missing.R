# Drops the rows that are incomplete, and counts them.

take_parts <- function(parts, keep) {
  n <- length(parts$rows)
  parts$rows <- parts$rows[keep]
  parts$labels <- lapply(parts$labels, take_labels, keep)
  parts$numbers <- lapply(parts$numbers, function(x) if (length(x) == n) x[keep] else x)
  parts$frames <- lapply(parts$frames, lapply, take_rows, keep)
  parts
}

# Rows with a missing value, and the names of the columns that have one.
find_missing <- function(columns, n) {
  has_gap <- function(x) anyNA(if (is.object(x)) unclass(x) else x)
  columns <- columns[vapply(columns, has_gap, TRUE)]
  if (length(columns) == 0) {
    return(NULL)
  }
  gaps <- lapply(columns, function(x) {
    if (is.matrix(x)) rowSums(is.na(x)) > 0 else is.na(unclass(x))
  })
  list(rows = rep_len(Reduce(`|`, gaps), n), columns = unique(names(columns)))
}

drop_rows <- function(parts, drop, reason) {
  if (!any(drop)) {
    return(parts)
  }
  if (all(drop)) crt_abort("No rows are left: all have ", reason, ".")
  before <- parts$labels
  arm <- parts$labels$arm
  all <- tabulate(arm$code, length(arm$labels))
  gone <- tabulate(arm$code[drop], length(all))
  parts <- take_parts(parts, which(!drop))
  lost <- setdiff(before$cluster$labels, parts$labels$cluster$labels)
  periods <- setdiff(before$period$labels, parts$labels$period$labels)
  crt_note(
    "Dropped ", counted(sum(drop), "row"), " with ", reason, "; ", counted(length(lost), "cluster"),
    " lost", if (length(lost) > 0) paste0(" (", listed(lost), ")"), ".",
    if (length(periods) > 0) paste0(" No outcome is left in ", named(periods, "period"), "."),
    if (any(gone > 0)) paste0(" By arm: ", shares_text(gone, all, arm), "."),
    kind = "dropped"
  )
  if (arms_differ(gone, all)) parts$lost$shares <- shares_text(gone, all, arm)
  parts
}

shares_text <- function(count, all, arm) {
  listed(
    paste0(big(count), " (", percent_text(count / all), ") in ", arm_labels(arm$labels, arm$name)),
    10
  )
}

# By over 5 points, and by more than chance would give if rows were lost independently.
arms_differ <- function(gone, all) {
  share <- gone / all
  common <- sum(gone) / sum(all)
  statistic <- sum(all * (share - common)^2) / (common * (1 - common))
  isTRUE(
    diff(range(share)) > 0.05 && stats::pchisq(
      statistic, length(all) - 1, lower.tail = FALSE
    ) < 0.001
  )
}

keeps_unseen <- function(request) !is.null(request$missing_by) || !is.null(request$options$shift)

# For those: rows with no outcome stay, marked as not `seen`. Where their size is missing
# too, it is taken to be the others' mean.
keep_unseen <- function(parts, outcome) {
  numbers <- parts$numbers
  seen <- !is.na(numbers$y + numbers$size)
  if (!any(seen)) {
    return(parts)
  }
  if (anyNA(numbers$size)) {
    crt_note(
      "Rows that lack ", code_text(parts$number_names[["size"]]), " count as having the mean ",
      if (kind_of(outcome)$timed) "follow-up." else "size.", kind = "data"
    )
    numbers$size[is.na(numbers$size)] <- mean(numbers$size, na.rm = TRUE)
  }
  parts$numbers <- replace(numbers, c("y", "seen"), list(replace(numbers$y, !seen, 0), seen))
  parts
}

# What was `lost` keeps the arms' `shares`, if those differ, and the `related` dropout_columns().
drop_incomplete <- function(parts, related) {
  force(related)
  columns <- stats::setNames(parts$numbers, parts$number_names[names(parts$numbers)])
  for (one in parts$labels) {
    if (!is.null(one$name)) columns <- c(columns, stats::setNames(list(one$code), one$name))
  }
  missing <- find_missing(
    c(columns, unlist(unname(parts$frames), recursive = FALSE)), length(parts$rows)
  )
  unseen <- if (!is.null(missing)) mean(is.na(parts$numbers$y)) else 0
  parts <- drop_rows(
    parts, missing$rows, paste("missing values in", listed(code_text(missing$columns)))
  )
  parts$lost$related <- related
  if (unseen > 0.1 && length(unlist(parts$lost)) == 0) {
    crt_note(
      "The result assumes that the ", percent_text(unseen, 0), " of rows with no outcome are like ",
      "the others in their arm.", kind = "data",
      advice = "If covariates explain missing outcomes, use crt_marginal() with `missing_by`."
    )
  }
  if (any(parts$numbers$sampling == 0)) {
    parts <- drop_rows(parts, parts$numbers$sampling == 0, "a sampling weight of zero")
  }
  # With a non-target group, a row may hold that group alone.
  if (is.null(parts$numbers$ref_events) && min(parts$numbers$size) == 0) {
    parts <- drop_rows(parts, parts$numbers$size == 0, "no follow-up time or no people")
  }
  parts
}
