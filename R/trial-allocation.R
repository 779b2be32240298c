# Who was randomised to what, without an outcome. Clusters are grouped by their arms, or where they
# change arm by their sequences.

# A trial, with each cluster's `group` and the groups' `labels`. The first `arms` of those are arms.
# `sequence` is the formula of a column that names the groups, or NULL.
read_allocation <- function(request, sequence = NULL) {
  request <- list(
    formula = request$formula, data = request$data, options = request$options["control"],
    columns = request$columns[names(request$columns) %in% c("cluster", "period", "subset")]
  )
  trial <- read_without_outcome(request)
  source <- replace(data_source(request), "rows", list(trial$rows))
  trial$groups <- if (!is.null(sequence)) {
    named_sequences(trial, read_groups(sequence, source, "sequence"))
  } else if (trial$facts$switching) {
    observed_sequences(trial)
  } else {
    list(group = trial$clusters$arm + 1L, labels = trial$arms, arms = length(trial$arms))
  }
  trial
}

read_without_outcome <- function(request) {
  nothing <- list(.nothing = numeric(data_source(request)$n))
  request$formula[[2]] <- quote(.nothing)
  environment(request$formula) <- list2env(nothing, parent = environment(request$formula))
  read_trial(request, "continuous")
}

named_sequences <- function(trial, column) {
  if (anyNA(column$code)) {
    crt_abort(
      code_text(column$name), " is missing in ", named(trial$rows[is.na(column$code)], "row"), "."
    )
  }
  first <- first_in_cell(column$code, trial$cluster, length(trial$clusters$arm))
  if (any(first$varies)) abort_varying(trial, column, first$varies, trial$cluster)
  labels <- value_labels(trial$words, column$name, column$labels)
  if (all(grepl(number_pattern, labels))) labels <- paste("Sequence", labels)
  list(group = first$value, labels = labels, arms = 0)
}

# A cluster whose periods agree with more than one sequence is in a last group of its own.
observed_sequences <- function(trial) {
  sequences <- trial_sequences(trial)
  arms <- sequences$arms
  unplaced <- is_unplaced(schedule_of(trial), arms)
  kind <- trial$facts$kind
  text <- if (kind == "baseline") {
    trial$arms[arms[, ncol(arms)] + 1]
  } else if (kind == "wedge" && max(arms) == 1) {
    c(paste("From", period_names(trial)), "Never")[rowSums(arms == 0) + 1]
  } else {
    names <- arm_names(list(names = trial$names, words = trial$words, readers = TRUE), trial$arms)
    apply(arms, 1, function(row) paste(names[row + 1], collapse = ", "))
  }
  text <- replace(text[sequences$code], unplaced, "Not known")
  rank <- ifelse(unplaced, Inf, sequences$code * if (kind == "wedge") -1 else 1)
  labels <- if (kind == "baseline") union(trial$arms, text) else unique(text[order(rank)])
  if (any(unplaced)) {
    crt_note(
      "The periods that were observed do not show the allocation of ",
      counted(sum(unplaced), "cluster"), ".",
      advice = "Give the column that holds it as `sequence`.", kind = "data"
    )
  }
  list(
    group = match(text, labels), labels = labels,
    arms = if (kind == "baseline") length(trial$arms) else 0
  )
}

period_names <- function(trial) {
  if (all(grepl(number_pattern, trial$periods))) paste("period", trial$periods) else trial$periods
}
