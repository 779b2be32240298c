#' What each analysis takes
#'
#' A call is refused, with an error whose `id` is `"unsupported"`, for the reasons below.
#' [crt_compare()] and [crt_calibrate()] leave out the methods that would be refused.
#'
#' `r support_markdown()`
#' @name crt_support
NULL
