test_that("results saved in every released format open whole, and can be worked on", {
  paths <- list.files(test_path("saved"), full.names = TRUE)
  expect_length(paths, format_version)
  withr::local_pdf(NULL)
  for (saved in lapply(paths, readRDS)) {
    expect_equal(lapply(saved$objects, as.data.frame), saved$tables)
    for (object in saved$objects) {
      expect_output(print(object))
      if (inherits(object, "crt_design")) {
        expect_equal(simulate(object, seed = 1), simulate(update(object), seed = 1))
      } else if (!inherits(object, c("crt_baseline", "crt_plan"))) {
        expect_silent(plot(object))
      }
    }
    for (trial in Filter(function(x) inherits(x, "crt_trial"), saved$objects)) {
      fit <- hush(clan(episodes ~ arm, trial, effect = "irr", adjust = ~age, time = years))
      expect_same(fit, saved$objects[[1]])
    }
    for (plan in Filter(function(x) inherits(x, "crt_plan"), saved$objects)) {
      report <- Find(function(x) inherits(x, "crt_report"), saved$objects)
      expect_equal(hush(crt_report(plan, trial))$table, report$table, tolerance = 1e-7)
    }
    for (fit in saved$objects[1:4]) expect_same(update(fit), fit, 1e-7)
    expect_same(crt_permute(saved$objects[[1]]), saved$objects[[5]])
  }
})

test_that("format 1's notes get their kinds, and its ratio fits keep their pooling", {
  old <- readRDS(test_path("saved", "format-1.rds"))$objects[[2]]
  old$notes <- c(
    "Dropped 3 rows with missing values in `y`; 0 clusters lost.", "Anything else. Prefer this."
  )
  new <- current_form(old)
  expect_equal(new$note_kinds, c("dropped", "fit"))
  expect_equal(new$note_facts, c(old$notes[1], "Anything else."))
  expect_equal(new$request$options$pooling, "variance")
  expect_equal(new$table, old$table)
})
