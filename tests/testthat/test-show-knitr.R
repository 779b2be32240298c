skip_if_not_installed("rmarkdown")
skip_if_not(rmarkdown::pandoc_available("2.8"), "Pandoc is needed")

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
      paste(odd_label, "6"), "(r3), corrected, jackknife average participant",
      paste("for", odd_label), "Inline rate ratio 0."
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
  expect_match(latex, "(r3),corrected,jackknife&averageparticipant", fixed = TRUE)
  expect_equal(with_latex_symbols("n \u22658"), "n `\\ensuremath{\\geq}`{=latex}8")
  expect_match(latex, "``averageparticipant''", fixed = TRUE)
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

test_that("a reader gets the facts of warnings, and neither remedies nor remarks", {
  d <- transform(make_trial(clusters = 16), arm = +(cl %% 4 == 0), never = bin == 0 & age > 38)
  fit <- hush(crt_gee(bin ~ arm, d, cl, "or", adjust = ~never))
  expect_equal(risk_ids(fit), c("unequal_arms", "separation"))
  expect_match(printed(fit), "wider than this one. Use: crt_marginal.* has 1 remark")
  text <- knitr::knit_print(fit)
  expect_match(text, "wider than this one")
  expect_no_match(text, "crt_|arm = |perfectly")
})

test_that("in Word, a table's rows stay with its caption and its footnotes", {
  xml <- word_table(text_table(A = c("x", "y")), "Caption", c("First", "Last"))[2]
  paragraphs <- strsplit(xml, "<w:p>", fixed = TRUE)[[1]][-1]
  expect_equal(grepl("<w:keepNext/>", paragraphs), rep(c(TRUE, FALSE), c(5, 2)))
})

entity_chunks <- c(
  "```{r, echo = FALSE}", "library(crtkit)",
  "fit <- clan(anaemia ~ arm, crt_label(malaria, anaemia = 'A &amp; B'), village, 'rr')", "fit",
  "```", ""
)

test_that("an entity in a label survives GitHub Markdown", {
  path <- file.path(withr::local_tempdir(), "entity.Rmd")
  writeLines(entity_chunks, path)
  file <- rmarkdown::render(path, rmarkdown::md_document("gfm"), quiet = TRUE, envir = new.env())
  expect_match(readLines(file), "A &amp;amp; B", fixed = TRUE, all = FALSE)
})

test_that("in Quarto, inline text is literal and each table has one caption", {
  skip_on_cran()
  skip_if(Sys.which("quarto") == "", "Quarto is needed")
  withr::local_dir(withr::local_tempdir())
  writeLines(c(
    entity_chunks, "Inline `{r} format(fit)`.", "", "```{r}", "#| label: tbl-one",
    "#| tbl-cap: Own caption", "#| echo: false", "fit", "```"
  ), "own.qmd")
  for (to in c("gfm", "typst")) {
    arguments <- c("render own.qmd -M keep-typ:true --quiet --to", to)
    expect_equal(system2("quarto", arguments, env = "R_TESTS="), 0)
    text <- paste(readLines(if (to == "gfm") "own.md" else "own.typ"), collapse = " ")
    expect_match(text, "Inline risk ratio 0.79 \\\\?[(]95% CI")
    for (caption in c("Own caption", "Risk ratio of A")) {
      expect_length(strsplit(text, caption, fixed = TRUE)[[1]], 2)
    }
  }
})
