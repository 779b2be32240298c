# Keeps a benchmark's tables as CSV files, and shows them on the page. A cell that ends in " !" has
# missed its target. Of a long table, the page has only the rows with such a cell.

markdown_table <- function(table) {
  row <- function(cells) paste0("| ", cells, " |")
  cells <- do.call(paste, c(unname(as.list(table)), sep = " | "))
  lines <- c(
    row(paste(names(table), collapse = " | ")), paste0(strrep("|---", ncol(table)), "|"), row(cells)
  )
  c(gsub("*", "\\*", lines, fixed = TRUE), "")
}

is_marked <- function(table) {
  matrix(grepl(" !$", as.matrix(table)), nrow(table))
}

# In the file, the column `marked` names the cells that missed.
write_results <- function(table, path) {
  marked <- apply(is_marked(table), 1, function(row) paste(names(table)[row], collapse = "; "))
  table[] <- lapply(table, sub, pattern = " !$", replacement = "")
  if (any(nzchar(marked))) table$marked <- marked
  utils::write.csv(table, path, row.names = FALSE)
}

keep_results <- function(name, tables) {
  files <- paste0("results/", name, if (length(tables) > 1) paste0("-", seq_along(tables)), ".csv")
  lines <- unlist(Map(function(table, file) {
    write_results(table, file.path("bench", file))
    if (nrow(table) <= 12 && name != "jackson") {
      return(markdown_table(table))
    }
    marked <- rowSums(is_marked(table)) > 0
    c(
      sprintf(
        "[%s](%s) has %d rows, of which %s.", basename(file), file, nrow(table),
        paste(
          if (any(marked)) sum(marked) else "none",
          if (sum(marked) > 1) "are marked" else "is marked"
        )
      ), "",
      if (any(marked) && name != "jackson") markdown_table(table[marked, ])
    )
  }, tables, files), use.names = FALSE)
  writeLines(lines)
  page <- readLines("bench/README.md")
  at <- match(paste0("<!-- ", c("", "/"), name, " -->"), page)
  writeLines(c(page[seq_len(at[1])], "", lines, page[at[2]:length(page)]), "bench/README.md")
}
