# Fails if a file in R/ calls up into a higher layer, if files call each other in a circle, or if
# anything above the methods reaches one other than through their table.
layers <- c("basics", "trial", "result", "method", "tool", "show", "docs")

files <- list.files("R", "[.]R$")
layer <- stats::setNames(match(sub("[-.].*", "", files), layers), files)
home <- list()
uses <- list()
twice <- character()
for (file in files) {
  for (x in parse(file.path("R", file), keep.source = FALSE)) {
    if (!is.call(x) || !identical(x[[1]], quote(`<-`)) || !is.name(x[[2]])) next
    name <- as.character(x[[2]])
    if (!is.null(home[[name]]) && home[[name]] != file) twice <- c(twice, name)
    home[[name]] <- file
    value <- eval(call("function", NULL, x[[3]]))
    uses[[file]] <- union(uses[[file]], suppressWarnings(codetools::findGlobals(value)))
  }
}

faults <- c(
  sprintf("%s has no layer's prefix.", files[is.na(layer)]), sprintf("%s is defined twice.", twice)
)
calls <- matrix(FALSE, length(files), length(files), dimnames = list(files, files))
for (file in files) {
  for (name in intersect(uses[[file]], names(home))) {
    to <- home[[name]]
    calls[file, to] <- to != file
    past_table <- layer[to] == 4 && layer[file] > 4 && to != "method-table.R"
    if (isTRUE(layer[to] > layer[file] || past_table)) {
      faults <- c(faults, sprintf("%s uses %s, from %s.", file, name, to))
    }
  }
}
reach <- calls
for (i in seq_len(log2(length(files)) + 1)) reach <- reach | reach %*% reach > 0
circles <- unique(lapply(which(diag(reach)), function(i) files[reach[i, ] & reach[, i]]))
faults <- c(faults, sprintf("A circle: %s.", vapply(circles, toString, "")))
writeLines(c(faults, paste("layers:", length(faults), "faults in", length(files), "files")))
quit(status = length(faults) > 0)
