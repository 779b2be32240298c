d <- make_trial()
cells <- function(x) crt_export(x)
row_of <- function(x, label) {
  table <- cells(x)
  unlist(table[trimws(table[[1]]) == label, -1], use.names = FALSE)
}

test_that("people count once each, and so do clusters", {
  d$age[c(1, 2, 100)] <- NA
  x <- crt_baseline(age + sex + alt + st + bin ~ arm, d, cl)
  table <- as.data.frame(x)
  part <- function(name) table[table$variable == name & table$arm != "All", ]
  by_arm <- function(x, f, rows = TRUE, ...) {
    c(tapply(x[rows], d$arm[rows], f, ...), use.names = FALSE)
  }
  expect_equal(part("age")$mean, by_arm(d$age, mean, na.rm = TRUE))
  expect_equal(part("age")$q3, by_arm(d$age, quantile, probs = 0.75, na.rm = TRUE))
  expect_equal(part("age")$missing, by_arm(is.na(d$age), sum))
  expect_equal(part("sex")$n, c(table(d$arm, d$sex)))
  expect_equal(part("alt")$sd, by_arm(d$alt, sd, !duplicated(d$cl)))
  expect_equal(c(part("st")$n, unique(part("st")$level)), c(3, 3, 3, 3, "clusters"))
  expect_equal(row_of(x, "Bin")[3], sprintf("%d (%.0f%%)", sum(d$bin), 100 * mean(d$bin)))
  expect_equal(row_of(x, "Missing")[3], "3")
  expect_equal(row_of(crt_baseline(e ~ arm, transform(d, e = NA), cl), "Missing")[3], big(nrow(d)))
  expect_no_match(printed(x), "p =|p-value")
  shuffled <- withr::with_seed(1, d[sample(nrow(d)), ])
  expect_equal(as.data.frame(crt_baseline(age + sex + alt + st + bin ~ arm, shuffled, cl)), table)
})

test_that("rows that are groups give the table of their people", {
  groups <- aggregate(cbind(n = rep(1, nrow(d))) ~ cl + arm + sex + bin, d, sum)
  expect_equal(
    cells(crt_baseline(sex + I(bin + 2) ~ arm, groups, cl, size = n)),
    cells(crt_baseline(sex + I(bin + 2) ~ arm, d, cl))
  )
})

test_that("Stata's labels name the variables, their values and the arms", {
  skip_if_not_installed("haven")
  mkv <- haven::read_dta(outside_file("mkvtrial.dta"))
  x <- crt_baseline(agegp + ethnicgp + factor(stratum) ~ arm, mkv, community)
  expect_equal(names(cells(x)), c("Characteristic", "Control", "Intervention", "All"))
  expect_equal(row_of(x, "People"), c("2,024", "2,076", "4,100"))
  expect_equal(row_of(x, "sukuma")[1], "1,652 (82%)")
  expect_equal(row_of(x, "2"), c("4 (40%)", "4 (40%)", "8 (40%)"))
  expect_length(row_of(x, "Age-group at follow-up"), 3)
  d$band <- haven::labelled(1 + (d$age > 30), c(Young = 1, Old = 2), "Age band")
  x <- crt_baseline(band + age ~ arm, d, cl, labels = c(age = "Years"), median = "age")
  expect_match(row_of(x, "Old")[3], paste0("^", sum(d$age > 30), " "))
  expect_match(row_of(x, "Years, median (quartiles)")[3], sprintf("^%.1f", median(d$age)))
})

test_that("a wedge is described by sequence, in each cluster's first period", {
  wedge <- make_wedge()
  x <- crt_baseline(age ~ arm, wedge, cl, period = period)
  expect_equal(names(cells(x))[2:4], paste("From period", 2:4))
  expect_equal(
    as.data.frame(x)$mean[1], mean(wedge$age[wedge$period == 1 & wedge$cl %% 3 == 0])
  )
  left <- wedge[wedge$cl != 2 | wedge$period < 3, ]
  expect_equal(
    row_of(crt_baseline(1 ~ arm, left, cl, period = period), "Clusters")[3:4], c("2", "1")
  )
})

test_that("what cannot be described is named", {
  expect_refusal(crt_baseline(age ~ arm, d, cl, median = "sex"), "\"sex\" is not one")
  expect_refusal(crt_baseline(paste0("p", seq_along(cl)) ~ arm, d, cl), "Is it an id")
  expect_refusal(crt_baseline(day ~ arm, transform(d, day = Sys.Date()), cl), "`day`")
  expect_equal(unique(crt_baseline(. ~ arm, d[c("cl", "arm", "age")], cl)$table$variable), "age")
})
