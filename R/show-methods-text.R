#' Write the methods paragraph for a fit
#'
#' A paragraph for a paper's statistical methods that says what the fit did, and its references.
#' In R Markdown it prints as text.
#'
#' @param fit A [crt_fit]; or one row from [crt_power()] or [crt_size()], for a protocol.
#' @return A character vector: the paragraph, and then each numbered reference.
#' @examples
#' fit <- crt_glmm(episodes ~ arm, malaria, cluster = village, effect = "irr", time = years)
#' crt_methods_text(fit)
#' @export
crt_methods_text <- function(fit) {
  if (inherits(fit, "crt_power")) {
    return(protocol_text(fit))
  }
  fit <- check_fit(fit, permutation = TRUE)
  method <- method_of(fit)
  references <- c(method$references, permutation_references())
  cited <- character()
  cite <- function(...) {
    cited <<- union(cited, c(...))
    paste0(" [", paste(match(c(...), cited), collapse = ", "), "]")
  }
  sentences <- c(
    paste0(
      "We estimated the ", effect_name(fit), " of ", fit$design$names$outcome, " for ",
      comparison_text(fit, "compared with"), ", from ",
      sub(", unmatched", "", design_text(fit$design)), "."
    ),
    method$text(fit[["tested"]] %||% fit, cite), inference_text(fit, cite),
    if ("dropped" %in% fit$note_kinds) "Records with missing values or no follow-up were left out.",
    unname(notes_about(fit, "left_out")$notes),
    paste0("We used R ", getRversion(), " and crtkit ", utils::packageVersion("crtkit"), ".")
  )
  literal_text(
    c(paste(sentences, collapse = " "), paste0("[", seq_along(cited), "] ", references[cited]))
  )
}

inference_text <- function(fit, cite) {
  interval <- paste("The", level_text(fit$level), "confidence interval and two-sided p-value")
  if (inherits(fit, "crt_permutation")) {
    return(paste0(
      interval, " came from a randomisation test of the estimate and its inversion", cite("gail"),
      ". ", fit$details
    ))
  }
  c(
    paste0(
      interval, " used the t distribution with ", listed(unique(df_text(headline(fit)$df)), 50),
      " degrees of freedom."
    ),
    if (!is.null(fit$design$factorial)) {
      "Each main effect was averaged over the other factor's levels."
    },
    if (!is.null(fit$overall)) {
      "An F test compared all arms; the separate comparisons were not corrected for multiplicity."
    }
  )
}

permutation_references <- function() {
  c(
    gail = reference(
      "Gail MH, Mark SD, Carroll RJ, Green SB, Pee D",
      paste(
        "On design considerations and randomization-based inference for community intervention",
        "trials"
      ),
      "Stat Med 1996;15:1069-1092"
    )
  )
}
