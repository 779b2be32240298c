# Evaluates `code` from `seed`, whatever generator the caller uses, and puts the caller's random
# stream back. With no seed it uses that stream.
with_seed <- function(seed, code) {
  if (is.null(seed)) {
    return(code)
  }
  force(seed)
  global <- globalenv()
  old <- get0(".Random.seed", global, inherits = FALSE)
  kinds <- if (is.null(old)) RNGkind()
  on.exit(if (is.null(old)) {
    suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
    rm(list = ".Random.seed", envir = global)
  } else {
    global[[".Random.seed"]] <- old
  })
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  code
}

check_seed <- function(seed) {
  if (!is.null(seed)) check_whole(seed, "seed", -.Machine$integer.max, .Machine$integer.max)
}

# What is needed, with a seed, to repeat a result.
software_record <- function() {
  list(r = as.character(getRversion()), crtkit = as.character(utils::packageVersion("crtkit")))
}
