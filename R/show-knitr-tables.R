# A table with its caption and footnotes, in each format: rules at the top, under the headings
# and at the foot.

raw_block <- function(format, ...) c(paste0("``````{=", format, "}"), paste0(...), "``````", "")

escape_xml <- function(x) {
  x <- gsub("&", "&amp;", gsub("[[:cntrl:]]+", " ", x), fixed = TRUE)
  gsub(">", "&gt;", gsub("<", "&lt;", x, fixed = TRUE), fixed = TRUE)
}

# Each column's share of the width, in characters. Headings and long labels may wrap.
column_widths <- function(table) {
  longest <- function(x) max(nchar(x, "width"), 1)
  3 + pmax(pmin(vapply(table, longest, 0), 32), vapply(strsplit(names(table), " "), longest, 0))
}

# The headings and then the rows. cell(text, column, row) writes a column's cells; row 0 is the
# head.
table_rows <- function(table, cell) {
  columns <- lapply(seq_along(table), function(j) {
    cell(escape_xml(c(names(table)[j], table[[j]])), j, 0:nrow(table))
  })
  do.call(paste0, columns)
}

html_table <- function(table, caption, notes) {
  side <- ifelse(is_text_column(table), "left", "right")
  rows <- table_rows(table, function(text, j, row) {
    tag <- ifelse(row == 0, "th", "td")
    paste0(
      "<", tag, " style=\"text-align:", side[j], ";padding:0.25em 0.8em;border:none",
      ifelse(row == 0, ";border-bottom:1px solid", ""), "\">", text, "</", tag, ">"
    )
  })
  raw_block(
    "html", "<div style=\"margin:1em 0 1.5em;overflow-x:auto\">",
    "<table style=\"width:100%;margin:0 0 0.4em;border-collapse:collapse;border:none;",
    "border-top:2px solid;border-bottom:2px solid\">",
    if (nzchar(caption)) {
      paste0(
        "<caption style=\"text-align:left;color:inherit;font-weight:bold\">", escape_xml(caption),
        "</caption>"
      )
    },
    "<thead><tr>", rows[1], "</tr></thead><tbody>",
    paste0("<tr>", rows[-1], "</tr>", collapse = ""), "</tbody></table>",
    paste(
      sprintf("<p style=\"font-size:85%%;margin:0.2em 0\">%s</p>", escape_xml(notes)), collapse = ""
    ), "</div>"
  )
}

# `size` is in half points. Each is kept on the page of the next, unless `keep` is FALSE.
word_paragraph <- function(text, size, bold = FALSE, side = "left", keep = TRUE, before = 30) {
  type <- paste0("<w:rPr>", ifelse(bold, "<w:b/>", ""), "<w:sz w:val=\"", size, "\"/></w:rPr>")
  paste0(
    "<w:p><w:pPr>", ifelse(keep, "<w:keepNext/>", ""), "<w:spacing w:before=\"", before,
    "\" w:after=\"30\"/>", "<w:jc w:val=\"", side, "\"/>", type, "</w:pPr><w:r>", type,
    "<w:t xml:space=\"preserve\">", text, "</w:t></w:r></w:p>"
  )
}

word_table <- function(table, caption, notes) {
  side <- ifelse(is_text_column(table), "left", "right")
  share <- prop.table(column_widths(table))
  size <- if (sum(column_widths(table)) > 85) 16 else 18
  rule <- function(edge, weight) {
    paste0("<w:", edge, " w:val=\"single\" w:sz=\"", weight, "\" w:color=\"auto\"/>")
  }
  rows <- table_rows(table, function(text, j, row) {
    paste0(
      "<w:tc><w:tcPr><w:tcW w:w=\"", round(5000 * share[j]), "\" w:type=\"pct\"/>",
      ifelse(
        row == 0,
        paste0("<w:tcBorders>", rule("bottom", 4), "</w:tcBorders><w:vAlign w:val=\"bottom\"/>"), ""
      ),
      "</w:tcPr>", word_paragraph(text, size, row == 0, side[j], nrow(table) < 30), "</w:tc>"
    )
  })
  rows[1] <- paste0("<w:trPr><w:tblHeader/></w:trPr>", rows[1])
  raw_block(
    "openxml", word_paragraph(escape_xml(caption), 20, TRUE, before = 200),
    "<w:tbl><w:tblPr><w:tblW w:w=\"5000\" w:type=\"pct\"/><w:tblBorders>", rule("top", 10),
    rule("bottom", 10),
    "</w:tblBorders><w:tblCellMar>",
    "<w:left w:w=\"80\" w:type=\"dxa\"/><w:right w:w=\"80\" w:type=\"dxa\"/>",
    "</w:tblCellMar><w:tblLook w:firstRow=\"1\"/></w:tblPr><w:tblGrid>",
    paste0("<w:gridCol w:w=\"", round(9000 * share), "\"/>", collapse = ""), "</w:tblGrid>",
    paste0("<w:tr>", rows, "</w:tr>", collapse = ""), "</w:tbl>",
    paste(word_paragraph(c(escape_xml(notes), ""), 16, keep = FALSE), collapse = "")
  )
}

markdown_table <- function(table, caption, notes) {
  # Pandoc shares the page among columns as their rules are long.
  dashes <- strrep("-", column_widths(table))
  rows <- c(
    paste(escape_markdown(names(table)), collapse = " | "),
    paste(ifelse(is_text_column(table), paste0(":", dashes), paste0(dashes, ":")), collapse = "|"),
    do.call(paste, c(unname(lapply(table, escape_markdown)), sep = " | "))
  )
  lines <- c(
    if (nzchar(caption)) c(paste("Table:", escape_markdown(caption)), ""), paste0("|", rows, "|"),
    ""
  )
  footnotes <- if (length(notes) > 0) c(rbind(escape_markdown(notes), ""))
  if (!knitr::is_latex_output()) {
    return(c(lines, footnotes))
  }
  # A table that would fit on a page is not broken across two.
  room <- if (nrow(table) < 30) nrow(table) + 8 + 2 * length(notes) else 8
  c(
    raw_block(
      "latex",
      "\\par\\begingroup\\footnotesize\\setlength{\\LTpost}{2pt}\\setlength{\\parskip}{2pt}",
      "\\setlength{\\LTcapwidth}{\\linewidth}",
      "\\ifdim\\dimexpr\\pagegoal-\\pagetotal\\relax<", room, "\\baselineskip\\newpage\\fi"
    ),
    lines, footnotes, raw_block("latex", "\\par\\endgroup\\medskip")
  )
}

# Character references come out as plain characters in every format. Backslashes would not:
# R Markdown reads some escapes as mathematics.
escape_markdown <- function(x) {
  x <- gsub("[\r\n\t]+", " ", as.character(x))
  found <- gregexpr("[][\\\\`*_{}<>&#$~^|@!'\"]|-(?=-)|[.](?=[.])|:(?=\\S)|^[-+(:]", x, perl = TRUE)
  regmatches(x, found) <- lapply(regmatches(x, found), function(marks) {
    sprintf("&#%d;", vapply(marks, utf8ToInt, 0L))
  })
  sub("^([[:alnum:]]+)([.)]) ", "\\1\\\\\\2 ", x) # or "1. " would start a list
}
