skip_if_not_installed("rmarkdown")
skip_if_not(rmarkdown::pandoc_available("2.8"), "Pandoc is needed")

# Renders a document, and returns its text as a reader would see it.
rendered_text <- function(path, format, ...) {
  file <- rmarkdown::render(path, format, quiet = TRUE, ...)
  text <- withr::local_tempfile()
  rmarkdown::pandoc_convert(
    file, "plain", output = text, options = c("--wrap=none", "--columns=900")
  )
  gsub("[[:space:]\u00a0]+", " ", paste(readLines(text, encoding = "UTF-8"), collapse = " "))
}

test_that("labels come out literally in HTML, Word and LaTeX", {
  skip_on_cran()
  env <- new.env()
  env$results <- all_results(odd_label)
  env$other <- literal_text(
    c("1. \\(a\\) [b](c) $d$ e^f^ ~~g~~ @h `i` \"j\" k--l #m &amp; <b>", "- (a) n")
  )
  path <- file.path(withr::local_tempdir(), "labels.Rmd")
  chunk <- function(code) c("```{r, echo = FALSE}", code, "```", "")
  writeLines(c(
    "---", "title: Labels", "---", "", "Inline `r results$clan` and `r format(results$three)`.", "",
    unlist(lapply(paste0("results$", names(env$results)), chunk)),
    chunk("crt_methods_text(results$clan)"), chunk("other")
  ), path)
  for (format in list(rmarkdown::html_fragment(), rmarkdown::word_document())) {
    text <- rendered_text(path, format, envir = env)
    for (wanted in c(
      paste(odd_label, "6"), "r3*(J) average participant", paste("for", odd_label),
      "Inline rate ratio 0."
    )) {
      expect_match(text, wanted, fixed = TRUE)
    }
    expect_match(text, paste(env$other, collapse = " "), fixed = TRUE)
    expect_no_match(text, "&#", fixed = TRUE)
  }
  latex <- readLines(
    rmarkdown::render(path, rmarkdown::latex_fragment(), quiet = TRUE, envir = env)
  )
  latex <- gsub("[{][}]| ", "", paste(latex, collapse = ""))
  expect_match(
    latex, "Nets\\&\\textlessspray\\textgreater50\\%\\_\\{a\\}\\textbar*&6&", fixed = TRUE
  )
  expect_match(latex, "r3*(J)&averageparticipant", fixed = TRUE)
})

test_that("labels come out literally in errors and in the console", {
  d <- transform(make_trial(), arm = c(odd_label, "r3*(J)")[arm + 1])
  message <- tryCatch(fit_effect(clan, d, "rr"), crtkit_error = conditionMessage)
  expect_match(message, paste0("\"", odd_label, "\" and \"r3*(J)\""), fixed = TRUE)
  expect_match(printed(fit_effect(clan, d, "rr", control = "r3*(J)")), odd_label, fixed = TRUE)
})

test_that("a fit's table has events, totals, the effect, p and its footnotes", {
  d <- make_trial()
  d$bin[d$cl == 1] <- 0
  d$bin[40] <- NA
  expect_snapshot(cat(knitr::knit_print(hush(fit_effect(clan, d, "rr")))))
})

test_that("the template runs on the user's file by its parameters alone", {
  skip_on_cran()
  folder <- withr::local_tempdir()
  path <- rmarkdown::draft(file.path(folder, "report.Rmd"), "consort", "crtkit", edit = FALSE)
  counts <- transform(mkv_counts, arm = c("Control", odd_label)[arm + 1])
  utils::write.csv(counts, file.path(folder, "trial.csv"), row.names = FALSE)
  text <- rendered_text(path, "word_document", envir = new.env(), params = list(
    data = "trial.csv", outcome = "know", total = "n", cluster = "community", effect = "rr",
    strata = "", adjust = "", subgroup = "stratum", reps = 50
  ))
  expect_match(text, "risk ratio 1.47 (95% CI 1.25 to 1.73; p < 0.001)", fixed = TRUE)
  expect_no_match(text, "These data are simulated")
})
