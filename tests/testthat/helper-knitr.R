# Renders a document, and returns its text as a reader would see it.
rendered_text <- function(path, format, ...) {
  file <- rmarkdown::render(path, format, quiet = TRUE, ...)
  text <- withr::local_tempfile()
  rmarkdown::pandoc_convert(
    file, "plain", output = text, options = c("--wrap=none", "--columns=900")
  )
  gsub("[[:space:]\u00a0]+", " ", paste(readLines(text, encoding = "UTF-8"), collapse = " "))
}
