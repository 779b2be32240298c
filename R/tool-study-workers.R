# Runs a study's chunks, in this process or on future's workers.

uses_future <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan(), "uniprocess") &&
    requireNamespace("future.apply", quietly = TRUE)
}

run_tasks <- function(tasks, jobs, progress) {
  parallel <- uses_future()
  wave <- if (!parallel) {
    1
  } else if (progress) {
    max(2 * future::nbrOfWorkers(), length(tasks) / 20)
  } else {
    length(tasks)
  }
  done <- cumsum(c(0, vapply(tasks, `[[`, 0, "trials")))
  out <- vector("list", length(tasks))
  with_progress("Simulating", show = progress, delay = 0, {
    for (at in split(seq_along(tasks), (seq_along(tasks) - 1) %/% wave)) {
      progress_span(done[min(at)] / max(done), done[max(at) + 1] / max(done))
      out[at] <- if (parallel) {
        run_on_workers(tasks[at], jobs)
      } else {
        lapply(tasks[at], run_chunk, jobs)
      }
    }
  })
  out
}

# Each task sets its own seeds. Each of the user's functions takes its own variables with it, and
# the packages that are attached here are attached there.
run_on_workers <- function(tasks, jobs) {
  methods <- self_contained(jobs[[1]]$methods)
  for (j in seq_along(jobs)) jobs[[j]]$methods <- methods
  attached <- if (any(vapply(methods, is.function, TRUE))) rev(.packages())
  future.apply::future_lapply(
    tasks, run_chunk, jobs,
    future.seed = NULL,
    future.scheduling = structure(1, ordering = order(seq_along(tasks) %% future::nbrOfWorkers())),
    future.globals = FALSE, future.packages = union(attached, "crtkit")
  )
}
