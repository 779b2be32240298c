# Results in knitr. HTML and Word get tables in their own markup, for control of rules and type
# size; other formats go through Pandoc's Markdown.

report_markdown <- function(report, caption) {
  if (length(report$tables) == 0) {
    return(escape_markdown(paste(c(paste0(report$title, "."), report$lines), collapse = " ")))
  }
  captions <- rlang::names2(report$tables)
  captions[1] <- paste0(caption %||% report$title, if (nzchar(captions[1])) ". ", captions[1])
  notes <- gsub("`([^` ]+)`", "\\1", c(report$after, report$notes))
  notes <- c(paste(report$lines, collapse = " "), unname(notes))
  write <- if (knitr::pandoc_to("docx")) {
    word_table
  } else if (knitr::is_html_output(excludes = c("gfm", "markdown", "commonmark"))) {
    html_table
  } else {
    markdown_table
  }
  last <- length(captions)
  unlist(lapply(seq_len(last), function(i) {
    write(report$tables[[i]], captions[i], if (i == last) notes)
  }))
}

knit_report <- function(x, options) {
  if (!identical(knitr::opts_knit$get("out.format") %||% "markdown", "markdown")) {
    return(print(x))
  }
  lines <- report_markdown(as_report(x, NULL), options$tab.cap)
  knitr::asis_output(paste(c("", "", lines, ""), collapse = "\n"))
}

# nolint start: object_name_linter. lintr cannot see the generic, since knitr is optional.

#' @exportS3Method knitr::knit_print
knit_print.crt_result <- function(x, options = NULL, inline = FALSE, ...) {
  x <- current_form(x)
  if (inline && inherits(x, "crt_fit")) {
    return(knit_print.crt_text(format(x), inline = TRUE))
  }
  knit_report(x, options)
}

#' @exportS3Method knitr::knit_print
knit_print.crt_power <- function(x, options = NULL, ...) knit_report(x, options)

#' @exportS3Method knitr::knit_print
knit_print.crt_text <- function(x, inline = FALSE, ...) {
  text <- escape_markdown(x)
  text <- if (inline) paste(text, collapse = "; ") else paste0("\n\n", text, "\n\n", collapse = "")
  knitr::asis_output(text)
}

# nolint end
