# Lists `all` the R packages that a job needs, or will `list` or `install` those that it lacks.
# Called by setup.sh, and by current.sh for the jobs "built" and "newest".
arguments <- commandArgs(trailingOnly = TRUE)
job <- arguments[1]

field <- function(name) trimws(sub("[(].*", "", strsplit(read.dcf("DESCRIPTION", name), ",")[[1]]))
# nbpMatching needs Hmisc, which Debian and conda-forge have built.
suggests <- c("Hmisc", field("Suggests"))
needed <- c(field("Imports"), switch(job,
  test = c(suggests, "lintr", "xml2"),
  site = c(suggests, "pkgdown"),
  built = c(suggests, "V8", "gtsummary"),
  newest = c("knitr", "rmarkdown", "survival", "testthat", "withr"),
  bench = c(
    "bench", "clubSandwich", "coin", "data.table", "estimatr", "fixest", "geeCRT", "geepack",
    "glmmTMB", "lme4", "rpact", "sandwich", "survival"
  )
))
if (nzchar(Sys.getenv("CRAN"))) options(repos = c(CRAN = Sys.getenv("CRAN")))
if (identical(unname(getOption("repos")["CRAN"]), "@CRAN@")) {
  chooseCRANmirror(ind = 1, local.only = TRUE)
}

lacking <- function() Filter(function(name) !nzchar(system.file(package = name)), needed)

if (arguments[2] != "install") {
  cat(if (arguments[2] == "all") needed else lacking())
} else if (length(lacking()) > 0) {
  folder <- if (job %in% c("built", "newest")) .Library else file.path("_build", "library")
  install.packages(lacking(), lib = folder, quiet = TRUE, Ncpus = 2)
  if (length(lacking()) > 0) stop("Could not install ", toString(lacking()))
}
