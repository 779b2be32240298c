# The tables of a report that count: harms, missing outcomes, and the outcomes of all arms together.

# `effects` is the harms' crt_table().
harms_table <- function(effects, entries, trial) {
  counts <- Map(function(entry, outcome) {
    if (!is.null(entry$counts)) cbind(outcome, entry$counts)
  }, unname(entries), unique(effects$table$outcome))
  read <- unnoted(read_declared(declared_design(trial), own_data(trial)))
  new_result(
    "crt_harms",
    table = do.call(rbind, counts), effects = effects, design = describe_design(read),
    arms = data.frame(arm = read$arms)
  )
}

# For each arm, the `people` and `clusters` with a known outcome, those `affected`, and the events.
# NULL for an outcome that is measured, and not counted.
harm_counts <- function(formula, data, cluster, time = NULL, period = NULL, person = NULL,
                        baseline = NULL, control = NULL, subset, effect = NULL) {
  columns <- rlang::enquos(
    cluster = cluster, time = time, period = period, person = person, subset = subset
  )
  options <- list(control = control, baseline = check_baseline(baseline))
  request <- new_request("harm_counts", formula, data, columns, NULL, options, parent.frame())
  request$options$effect <- if (is_survival(request)) "hr" else effect %||% default_effect(request)
  kind <- kind_of(request_outcome(request))
  if (kind$linear) {
    return(NULL)
  }
  trial <- read_trial(request, request_outcome(request))
  y <- trial$y
  size <- rep_len(if (kind$timed) 1 else trial$size, length(y))
  after <- after_baseline(trial)[trial$cell]
  distinct <- function(id, rows) length(unique(id[rows]))
  people <- function(rows, each) {
    if (is.null(trial$person)) sum(each[rows]) else distinct(trial$person, rows)
  }
  do.call(rbind, lapply(seq_along(trial$arms), function(a) {
    own <- after & trial$row_arm == a
    hurt <- own & y > 0
    data.frame(
      arm = trial$arms[a], people = people(own, size), affected = people(hurt, pmin(y, size)),
      events = sum(y[own]), clusters = distinct(trial$cluster, own),
      clusters_affected = distinct(trial$cluster, hurt)
    )
  }))
}

# Who was left out of each analysis, from the flow.
missing_outcomes <- function(flow) {
  table <- flow$table[!is.na(flow$table$outcome), ]
  key <- paste(table$outcome, table$arm, sep = "\r")
  total <- function(rows) {
    c(tapply(table$people * rows, factor(key, unique(key)), sum, na.rm = TRUE))
  }
  lost <- table$stage == "lost"
  outcome <- lost & table$reason == "Missing outcome"
  new_result(
    "crt_missing",
    table = data.frame(
      table[!duplicated(key), c("outcome", "arm")], randomised = total(table$stage == "randomised"),
      missing = total(outcome), other = total(lost & !outcome), row.names = NULL
    ),
    fits = flow$fits, groups = flow$groups, design = flow$design
  )
}

# Each outcome over all arms, with an ICC that ignores the arm.
pooled_outcomes <- function(fits, missing) {
  level <- 0.95
  rows <- lapply(fits, function(fit) {
    request <- crude_request(fit)
    trial <- unnoted(read_trial(request, fit$design$outcome))
    after <- after_baseline(trial)[trial$cell]
    size <- rep_len(trial$size, length(after))[after]
    y <- trial$y[after]
    kind <- kind_of(trial)
    icc <- if (has_people(fit)) pooled_icc(trial, level) else rep(NA_real_, 3)
    data.frame(
      n = people_of(trial, length(y), sum(size)), events = if (kind$linear) NA else sum(y),
      time = if (kind$timed) sum(size) else NA, mean = sum(y) / sum(size),
      sd = if (kind$linear && has_people(fit)) stats::sd(y) else NA, icc = icc[1],
      icc.low = icc[2], icc.high = icc[3]
    )
  })
  table <- cbind(outcome = outcome_names(fits), do.call(rbind, unname(rows)))
  of_outcome <- function(x) c(tapply(x, missing$outcome, sum))[table$outcome]
  table[c("randomised", "missing")] <- lapply(missing[c("randomised", "missing")], of_outcome)
  new_result("crt_pooled", table = table, fits = fits, level = level)
}

pooled_icc <- function(trial, level) {
  if (trial$facts$switching) {
    trial$cells$arm[] <- 0L
    return(c(period_iccs(trial)$within, NA, NA))
  }
  sums <- lapply(cell_sums(trial, squares = TRUE), drop)
  cells <- cell_table(trial, "cluster", sums$y, sums$size)
  layout <- kernel_layout(0L * trial$clusters$arm, trial$clusters$stratum)
  anova_icc(layout, sums, sum(sums$squares) / sum(sums$divisor), cells$n, level)
}
