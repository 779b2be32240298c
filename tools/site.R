# Builds the website in _build/site. The README links to files of the repository, so those links are
# then pointed at the pages that are made from them.
options(pkgdown.internet = FALSE)
pkgdown::build_site(install = FALSE, new_process = FALSE, preview = FALSE)
dir.create("_build/site/bench", showWarnings = FALSE)
rmarkdown::render(
  "bench/README.md",
  rmarkdown::html_document(pandoc_args = c("--metadata", "pagetitle=Benchmarks")),
  output_dir = "_build/site/bench", quiet = TRUE
)
home <- "_build/site/index.html"
writeLines(gsub("vignettes/([a-z-]+)[.]Rmd", "articles/\\1.html", readLines(home)), home)
