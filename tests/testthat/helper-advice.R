# Each sentence of advice in the package's source: text that starts with an order to the user.
advice_in_source <- function() {
  strings <- function(x) {
    if (is.character(x)) {
      return(unname(x))
    }
    if (is.function(x)) x <- body(x)
    if (is.call(x) || is.list(x)) unlist(lapply(Filter(function(y) !is.symbol(y), as.list(x)), strings))
  }
  orders <- paste0(
    "use|give|name|say|set|take|merge|correct|write|leave|add|choose|read|prefer|simplify|spell|",
    "change|check|group|lower|raise|fit|describe|centre|make|wrap|analyse|permute|update|try|",
    "rename|put|drop|keep|report|treat|compare"
  )
  text <- strings(mget(ls(asNamespace("crtkit")), asNamespace("crtkit")))
  capital <- gsub("(\\w)(\\w+)", "\\U\\1\\E\\2", orders, perl = TRUE)
  pattern <- paste0("((^|(?<=[.?] )|(?<=^ ))(", capital, ")|(?<=[,:] )(", orders, ")) [^.]*")
  unique(trimws(unlist(regmatches(text, gregexpr(pattern, text, perl = TRUE)))))
}
