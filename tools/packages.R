# Lists or installs the R packages that a job lacks. Called by setup.sh and current.sh. For the job
# "current", a package is lacking unless it is at CRAN's version.
arguments <- commandArgs(trailingOnly = TRUE)
job <- arguments[1]

field <- function(name) trimws(sub("[(].*", "", strsplit(read.dcf("DESCRIPTION", name), ",")[[1]]))
# nbpMatching needs Hmisc, which Debian has built.
needed <- c(field("Imports"), switch(job,
  test = c("Hmisc", field("Suggests"), "lintr", "xml2"),
  site = c("Hmisc", field("Suggests"), "pkgdown"),
  current = field("Suggests"),
  bench = c("bench", "clubSandwich", "data.table", "fixest", "geeCRT", "geepack", "lme4")
))
if (identical(unname(getOption("repos")["CRAN"]), "@CRAN@")) {
  chooseCRANmirror(ind = 1, local.only = TRUE)
}

wanted <- if (job == "current") utils::available.packages()[, "Version"]
is_lacking <- function(name) {
  !nzchar(system.file(package = name)) ||
    (name %in% names(wanted) && utils::packageVersion(name) < wanted[[name]])
}
lacking <- function() Filter(is_lacking, needed)

if (arguments[2] == "list") {
  cat(lacking())
} else if (length(lacking()) > 0) {
  folder <- file.path("_build", if (job == "current") "current" else "library")
  install.packages(lacking(), lib = folder, quiet = TRUE, Ncpus = 2)
  # On an old R, a new version may need a package that CRAN no longer has for it.
  absent <- Filter(function(name) !nzchar(system.file(package = name)), needed)
  if (length(absent) > 0) stop("Could not install ", toString(absent))
  if (length(lacking()) > 0) message("Could not update ", toString(lacking()))
}
