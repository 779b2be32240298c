# The kinds of outcome. Each is a value, like a glm's family, and code asks it for a part and never
# for its name. A row of any kind has a total `y` and a `size`.

new_outcome_kind <- function(
    # Its effects, with the one on its canonical link first; and its family in src/kernel.h.
    effects, family,
    # Words for a cluster's summary, for the canonical regression, and for a mean that is `valid`.
    summary, model, range, valid,
    # function(mean): the variance of one unit of size, apart from any scale.
    variance,
    # Whether y is measured, with a variance and an origin of its own; whether the size is
    # follow-up, and not people; and whether y counts some of those people.
    linear = FALSE, timed = FALSE, bounded = FALSE) {
  c(as.list(environment()), effect = effects[1], link = c("logit", "log", "identity")[family + 1])
}

outcome_kinds <- list(
  binary = new_outcome_kind(
    c("or", "rr", "rd"), 0L, "risk", "logistic", "a risk between 0 and 1",
    valid = function(mean) mean > 0 & mean < 1, variance = function(mean) mean * (1 - mean),
    bounded = TRUE
  ),
  rate = new_outcome_kind(
    c("irr", "ird"), 1L, "rate", "Poisson", "a rate above 0",
    valid = function(mean) mean > 0, variance = identity, timed = TRUE
  ),
  continuous = new_outcome_kind(
    "meand", 2L, "mean", "linear", "a number",
    valid = is.finite, variance = function(mean) 1 + 0 * mean, linear = TRUE
  ),
  # Its y is the category's number, or any number that orders the rows.
  ordinal = new_outcome_kind(
    c("win", "or"), 2L, "mean score", "linear", "a number",
    valid = is.finite, variance = function(mean) 1 + 0 * mean, linear = TRUE
  )
)

# `x` is a kind's name, or a trial or a design that has that as its `outcome`.
kind_of <- function(x) outcome_kinds[[if (is.list(x)) x[["outcome"]] else x]]

is_canonical <- function(effect) effect == kind_of(effect_kinds[[effect]])$effect

# The people in groups of `rows` that have this total `size`.
people_of <- function(x, rows, size) if (kind_of(x)$timed) rows else size

# The analyses that fit a regression of any kind of outcome.
models <- c("crt_glmm", "crt_gee")
