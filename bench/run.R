# Runs the benchmarks, or those named, and writes their tables into bench/README.md.
library(crtkit)
source("bench/helper.R")
options(warn = 1)

chosen <- commandArgs(trailingOnly = TRUE)
if (length(chosen) == 0) {
  chosen <- c(
    "speed", "scaling", "analyse", "coverage", "estimands", "ordinary", "hard", "periods",
    "failures", "jackson", "ma", "power", "allowances", "interim"
  )
}
dir.create("_build/bench", showWarnings = FALSE, recursive = TRUE)

for (name in chosen) {
  # Each script ends with a data frame, or a list of them.
  tables <- source(file.path("bench", paste0(name, ".R")), local = new.env())$value
  lines <- unlist(lapply(if (is.data.frame(tables)) list(tables) else tables, markdown_table))
  writeLines(lines)
  page <- readLines("bench/README.md")
  at <- match(paste0("<!-- ", c("", "/"), name, " -->"), page)
  writeLines(c(page[seq_len(at[1])], "", lines, page[at[2]:length(page)]), "bench/README.md")
}
