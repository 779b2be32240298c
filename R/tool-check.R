#' What is known against a fit
#'
#' Lists a result's warnings and its remarks, each with a call that avoids it where there is one.
#'
#' A **warning** says that the result should not be published as it is: the input may have been
#' misread, the estimate is biased, or on trials like this one the interval covers under 90%. A fit
#' raises at most one warning about its estimate and interval, and that has one remedy for all its
#' causes. Reports footnote it.
#'
#' A **remark** is anything milder, such as an interval that covers 92%. R does not signal remarks,
#' the printout only counts them, and reports leave them out.
#'
#' A remedy is a whole call, written from your own. If the data's name could not be seen, as in
#' `do.call()`, the call has `data` in its place. The results of [crt_permute()] and
#' [crt_subgroups()] inherit their fit's risks; their remedy is a new fit, to give to the same tool.
#'
#' @section Unequal arms:
#' Most intervals take clusters to vary alike in every arm, or have degrees of freedom that do. If
#' the arms have different numbers of clusters, the fit warns when an interval that lets them vary
#' differently is over 15% wider. That is judged by a t test on the clusters' summaries. Three or
#' more arms of one size are judged in the same way if they follow a baseline, or if Bartlett's test
#' at 3% finds that their variances differ.
#'
#' @param fit A [crt_fit], or another result from crtkit.
#' @return A result whose `as.data.frame()` has a row for each finding, with the warnings first. It
#'   has the `id`, the `level` (`"warning"` or `"remark"`), the `fact`, and the `remedy` as text or
#'   `NA`. A warning that R signals has the same `id` and `remedy` as elements.
#' @examples
#' three <- transform(malaria, arm = ifelse(arm == "Control", "Control", paste("Drug in", zone)))
#' crt_check(clan(anaemia ~ arm, three, cluster = village, effect = "rr"))
#' @export
crt_check <- function(fit) {
  if (!inherits(fit, "crt_result")) check_fit(fit)
  findings <- Filter(function(x) x$type %in% c("warning", "remark"), current_form(fit)$findings)
  findings <- findings[order(of_findings(findings, "type") != "warning")]
  new_result(
    "crt_check",
    table = list2DF(list(
      id = of_findings(findings, "id"), level = of_findings(findings, "type"),
      fact = of_findings(findings, "fact"),
      remedy = vapply(findings, function(x) x[["plan"]]$text %||% NA_character_, "")
    )),
    advice = vapply(findings, function(x) if (is.null(x[["plan"]])) x$advice else x$lead, "")
  )
}
