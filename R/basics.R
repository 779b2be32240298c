# What base R gained only after version 4.1.

`%||%` <- function(x, y) if (is.null(x)) y else x
