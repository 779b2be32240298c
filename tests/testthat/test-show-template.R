skip_on_cran()
skip_if_not_installed("rmarkdown")
skip_if_not(rmarkdown::pandoc_available("2.8"), "Pandoc is needed")

report <- function(data, ..., format = rmarkdown::html_fragment()) {
  path <- rmarkdown::draft(
    file.path(withr::local_tempdir(), "report.Rmd"), "consort", "crtkit", edit = FALSE
  )
  params <- list(
    data = data, cluster = "cl", time = "t", strata = "", adjust = "", subgroup = "", reps = 0
  )
  hush(rendered_text(
    path, format, envir = new.env(), params = replace(params, names(list(...)), list(...))
  ))
}

test_that("the template runs on the user's file by its parameters alone", {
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

test_that("several outcomes and subgroups are all reported, numbered, and with no advice", {
  d <- make_trial(clusters = 16)
  d <- d[d$arm == 0 | d$cl < 10, ]
  text <- report(
    d, outcome = c("count", "bin", "score > 10"), effect = c("irr", "rd", "or"), adjust = "age",
    subgroup = c("sex", "age > 30"), labels = list(`score > 10` = "high score"), reps = 50,
    flow = list(before = list(Invited = 20))
  )
  for (wanted in c(
    paste0("Table ", 1:6, ". "), paste0("Figure ", 1:5, ". "), "Bin: risk difference",
    "High score: odds ratio", "Interaction with age > 30", "Invited 20",
    estimate_text(as.data.frame(fit_effect(clan, d, "rd", adjust = ~age)))
  )) {
    expect_match(text, wanted, fixed = TRUE)
  }
  expect_no_match(text, "\\b(you|your|yours|Use|Prefer|Raise)\\b|arm = |gee-|glmm-|`")
  expect_error(
    report(d, outcome = c("count", "bin", "score"), effect = c("irr", "rd")), "one for each"
  )
})

test_that("every design is reported", {
  skip_if_not_installed("survival")
  d <- transform(make_trial(clusters = 16), b = cl %% 4 > 1)
  says <- function(wanted, ..., outcome = "count") {
    expect_match(report(..., outcome = outcome), wanted, fixed = TRUE)
  }
  says("matched in 8 pairs", d, pair = "pair", analysis = "crt_marginal")
  says("Arm 2", make_trial(arms = 3), subgroup = "sex")
  says("Interaction", d, arm = "crossed(arm, b)")
  says("over time, in each arm", d, outcome = "bin", effect = "hr", analysis = "crt_cox")
  says(
    "double ratio", d, analysis = "crtrest", options = list(ref_events = "ref", ref_time = "ref_t")
  )
  says("1 period of baseline", make_trial(periods = 2), period = "period", baseline = 1)
  says("Control, Intervention", make_trial(periods = 2, crossover = TRUE), period = "period")
  says(
    "From period 3", make_wedge(), period = "period", analysis = "crt_glmm",
    options = list(random = "both", timing = "exposure")
  )
})
