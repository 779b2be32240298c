headline <- function(fit) fit$table[fit$headline, , drop = FALSE]

#' @rdname crt_fit
#' @export
as.data.frame.crt_result <- function(x, ..., comparison = FALSE) {
  refuse_options("as.data.frame", ...)
  with_comparison(x$table, x[["fit"]] %||% x, comparison)
}

with_comparison <- function(table, fit, comparison) {
  if (check_flag(comparison, "comparison")) {
    if (!inherits(fit, "crt_fit")) crt_abort("`comparison` is for results that compare arms.")
    table$comparison <- comparison_labels(fit)[match(table$term, rownames(fit$vcov))]
  }
  table
}

#' @rdname crt_fit
#' @export
coef.crt_fit <- function(object, ...) {
  refuse_options("coef", ...)
  rows <- headline(object)
  stats::setNames(analysis_scale(rows$estimate, object$effect), rows$term)
}

#' @rdname crt_fit
#' @export
vcov.crt_fit <- function(object, ...) {
  refuse_options("vcov", ...)
  object$vcov
}

#' @rdname crt_fit
#' @export
confint.crt_fit <- function(object, parm, level = object$level, ...) {
  refuse_options("confint", ...)
  level <- check_level(level)
  rows <- headline(object)
  if (inherits(object, "crt_permutation")) {
    if (level != object$level) {
      crt_abort("For another level, permute a fit that was made with that `level`.")
    }
    limits <- analysis_scale(cbind(rows$conf.low, rows$conf.high), object$effect)
  } else {
    limits <- coef(object) + (stats::qt((1 + level) / 2, rows$df) * rows$std.error) %o% c(-1, 1)
  }
  dimnames(limits) <- list(rows$term, paste(signif(100 * (1 + c(-1, 1) * level) / 2, 6), "%"))
  if (missing(parm)) limits else limits[parm, , drop = FALSE]
}

#' @rdname crt_fit
#' @export
nobs.crt_fit <- function(object, ...) sum(object$arms$n)

#' @rdname crt_fit
#' @export
df.residual.crt_fit <- function(object, ...) min(headline(object)$df)

#' @importFrom generics tidy
#' @examples
#' fit <- crtrest(y1 ~ group, matched_pairs, pair = pair)
#' tidy(fit)
#' glance(fit)
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

# nolint start: object_name_linter. These are broom's names for the arguments.
#' @rdname crt_fit
#' @export
tidy.crt_fit <- function(x, conf.int = FALSE, conf.level = x$level, exponentiate = FALSE, ...,
                         comparison = FALSE) {
  # nolint end
  refuse_options("tidy", ...)
  out <- headline(x)[c("term", "estimate", "std.error", "statistic", "df", "p.value")]
  back <- if (check_flag(exponentiate, "exponentiate") && is_ratio(x$effect)) exp else identity
  out$estimate <- back(unname(coef(x)))
  if (check_flag(conf.int, "conf.int")) {
    out[c("conf.low", "conf.high")] <- back(unname(confint(x, level = conf.level)))
  }
  rownames(out) <- NULL
  with_comparison(out, x, comparison)
}

#' @rdname crt_fit
#' @export
glance.crt_fit <- function(x, ...) {
  out <- data.frame(
    method = headline(x)$method[1], effect = x$effect, nobs = nobs(x),
    clusters = length(x$design$labels), df.residual = df.residual(x)
  )
  if (!is.null(x$overall)) out[c("statistic", "p.value")] <- x$overall[c("statistic", "p.value")]
  out
}

#' @rdname crt_fit
#' @export
update.crt_fit <- function(object, formula, ...) {
  check_fit(object)
  request <- object$request
  changes <- rlang::enquos(...)
  allowed <- setdiff(names(formals(get(request$analysis))), "...")
  unknown <- setdiff(rlang::names2(changes), allowed)
  if (length(unknown) > 0) {
    crt_abort(
      "update() takes the named arguments of ", request$analysis, "(): ", listed(allowed, 30), ".",
      argument_advice(unknown[1], request$analysis)
    )
  }
  arguments <- c(
    list(formula = request$formula, data = quote(.kept), adjust = request$adjust),
    request$columns, request$options
  )
  arguments <- arguments[names(arguments) %in% allowed]
  if (!missing(formula)) arguments$formula <- update_formula(request$formula, formula)
  for (name in names(changes)) {
    # Columns are looked up in the data; everything else is a value.
    change <- changes[[name]]
    arguments[name] <- list(if (name %in% column_arguments) change else tryCatch(
      rlang::eval_tidy(change), error = function(e) if (name == "weights") NA else stop(e)
    ))
  }
  if ("." %in% all.vars(arguments$adjust)) {
    arguments$adjust <- update_formula(request$adjust %||% ~1, arguments$adjust)
  }
  eval(as.call(c(get(request$analysis), arguments)), list(.kept = request$data), baseenv())
}

column_arguments <- c(
  "cluster", "time", "ref_events", "ref_time", "pair", "strata", "period", "subset", "size"
)

# The new formula sees the variables that the old one kept, and then its own surroundings.
update_formula <- function(old, new) {
  if (!inherits(new, "formula")) crt_abort("After the fit, name each argument of update().")
  out <- if ("." %in% all.vars(new)) stats::update(old, new) else new
  kept <- intersect(all.names(old), ls(environment(old), all.names = TRUE))
  if (!"." %in% all.vars(new)) kept <- character()
  environment(out) <- list2env(mget(kept, environment(old)), parent = environment(new))
  out
}

# The fit's request on some rows of its data, by default those that it used.
request_on_rows <- function(fit, rows = fit$rows) {
  request <- fit$request
  request$rows <- rows
  request$options$control <- fit$arms$arm[1]
  request
}

value_column <- function(value, name) {
  one_sided(as.symbol(paste0(".", name)), list2env(
    stats::setNames(list(value), paste0(".", name)), parent = baseenv()
  ))
}
