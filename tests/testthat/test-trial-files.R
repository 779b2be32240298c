# A trial saved as people save it, and read with the usual readers, gives the clean result or an
# error that names the cause.
for (package in c("readr", "data.table", "haven", "readxl", "openxlsx")) {
  skip_if_not_installed(package)
}
skip_if_not(l10n_info()$`UTF-8`)

d <- make_trial(clusters = 8, size = 8)[c("cl", "arm", "count", "t", "age", "sex")]
d <- transform(d, cl = paste0("Sal\u00e9 ", cl), arm = c("Control", "Nets")[arm + 1])
analyse_file <- function(data) fit_effect(clan, data, "irr", adjust = ~ age + sex)
clean <- analyse_file(d)

as_lines <- function(data, sep = ",", dec = ".") {
  capture.output(utils::write.table(data, sep = sep, dec = dec, row.names = FALSE, quote = FALSE))
}
saved <- function(lines, encoding = "UTF-8", mark = NULL, env = parent.frame()) {
  path <- withr::local_tempfile(fileext = ".csv", .local_envir = env)
  writeBin(
    c(
      as.raw(mark),
      iconv(paste0(lines, "\r\n", collapse = ""), "UTF-8", encoding, toRaw = TRUE)[[1]]
    ), path
  )
  path
}
readers <- list(
  utils::read.csv, function(path) utils::read.csv(path, stringsAsFactors = TRUE),
  function(path) readr::read_csv(path, show_col_types = FALSE, progress = FALSE),
  function(path) data.table::fread(path, fill = TRUE)
)

test_that("semicolons and decimal commas", {
  path <- saved(as_lines(d, ";", ","))
  expect_same(analyse_file(utils::read.csv2(path)), clean)
  expect_same(analyse_file(hush(readr::read_csv2(path))), clean)
  expect_refusal(analyse_file(utils::read.csv(path, sep = ";")), "`t` has numbers with commas")
  expect_refusal(analyse_file(hush(readers[[3]](path))), "semicolons")
  expect_refusal(analyse_file(utils::read.csv(saved(as_lines(d, ";")))), "semicolons")
})

test_that("a byte-order mark", {
  path <- saved(as_lines(d), mark = c(0xef, 0xbb, 0xbf))
  for (read in readers) expect_same(analyse_file(read(path)), clean)
  expect_refusal(analyse_file(utils::read.csv(path, fileEncoding = "latin1")), "byte-order mark")
})

test_that("Latin-1", {
  path <- saved(as_lines(d), "latin1")
  expect_same(analyse_file(utils::read.csv(path, fileEncoding = "latin1")), clean)
  expect_same(analyse_file(utils::read.csv(path, encoding = "latin1")), clean)
  for (read in readers[-2]) {
    expect_refusal(analyse_file(read(path)), "`cl` has text in an unknown encoding")
  }
})

test_that("blank rows, mixed case and stray spaces", {
  messy <- d
  messy$arm[1:3] <- c("CONTROL", " control", "Control\u00a0")
  messy$sex[4:9] <- paste0(toupper(messy$sex[4:9]), " ")
  messy$age <- paste0(" ", messy$age, " ")
  path <- saved(c(append(as_lines(messy), c(",,,,,", ""), 5), ",,,,,"))
  for (read in readers) expect_same(analyse_file(read(path)), clean)
  expect_match(printed(analyse_file(utils::read.csv(path))), "Dropped 2 rows")
})

test_that("Excel and Stata files", {
  path <- withr::local_tempfile(fileext = ".xlsx")
  sheet <- transform(d, age = as.character(age))[c(1:4, NA, 5:nrow(d)), ]
  openxlsx::write.xlsx(sheet, path)
  expect_same(analyse_file(readxl::read_excel(path)), clean)
  sheet$age[2] <- "NA"
  openxlsx::write.xlsx(sheet, path, overwrite = TRUE)
  expect_refusal(analyse_file(readxl::read_excel(path)), "`age`.*missing value.*row 2")
  path <- withr::local_tempfile(fileext = ".dta")
  coded <- transform(
    d, arm = factor(arm, c("Nets", "Control")), sex = factor(sex)
  )[c(seq_len(nrow(d)), 1), ]
  coded$t[nrow(coded)] <- haven::tagged_na("a")
  haven::write_dta(coded, path)
  expect_same(analyse_file(haven::read_dta(path)), clean)
})
