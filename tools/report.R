# Renders the report template by its parameters alone: Rscript tools/report.R FOLDER [html word pdf]
# It is rendered as shipped, and on two real trials if CRTKIT_DATA names a folder that has them.
# The pattern REPORTS in the environment chooses among those.
arguments <- commandArgs(trailingOnly = TRUE)
formats <- if (length(arguments) > 1) arguments[-1] else c("html", "word")
real <- function(file) file.path(Sys.getenv("CRTKIT_DATA"), file)

reports <- list(
  simulated = list(),
  mkv = list(
    title = "MEMA kwa Vijana", data = real("mkvtrial.dta"),
    outcome = c("know", "lifepart > 0", "lifepart"), effect = c("rr", "rd", "meand"),
    better = c("higher", "lower", "lower"), cluster = "community", strata = "stratum",
    adjust = "factor(agegp) + factor(ethnicgp)", subgroup = c("agegp", "ethnicgp"),
    multiplicity = "holm", labels = list(`lifepart > 0` = "any lifetime partner")
  ),
  wedge = list(
    title = "Heart Health Now", data = real("hhn.csv"), outcome = "smoking_screened_num",
    total = "smoking_screened_denom", effect = "or", better = "higher", arm = "phase > 0",
    cluster = "site_id", period = "quarter", sequence = "cohort", strata = "", adjust = "",
    subgroup = "", analysis = "crt_glmm", options = list(random = "both", timing = "exposure"),
    labels = list(smoking_screened_num = "screening for smoking")
  )
)

dir.create(arguments[1], showWarnings = FALSE, recursive = TRUE)
for (name in grep(Sys.getenv("REPORTS"), names(reports), value = TRUE)) {
  params <- reports[[name]]
  if (!is.null(params$data) && !file.exists(params$data)) next
  path <- file.path(arguments[1], paste0(name, ".Rmd"))
  unlink(path)
  rmarkdown::draft(path, "consort", "crtkit", edit = FALSE)
  for (format in paste0(formats, "_document")) {
    file <- rmarkdown::render(path, format, params = params, envir = new.env(), quiet = TRUE)
    cat("Rendered", basename(file), "\n")
  }
}
