# Which ratio estimator should be the most precise: Table 1 and conditions (5) to (14) of Ma et
# al. (2022). y1 and p1 are the target group's events and time, y0 and p0 the non-target group's.

advise_estimator <- function(trial, columns) {
  if (length(trial$arms) > 2) {
    crt_abort("Ratio estimators compare two arms. Choose them with `subset`.")
  }
  totals <- ratio_totals(trial)
  x <- cbind(y1 = drop(totals$events), y0 = drop(totals$ref_events))
  if ("time" %in% columns) x <- cbind(x, p1 = drop(totals$time))
  if ("ref_time" %in% columns) x <- cbind(x, p0 = drop(totals$ref_time))
  by_arm <- lapply(0:1, function(a) x[trial$clusters$arm == a, , drop = FALSE])
  moments <- do.call(cbind, lapply(by_arm, arm_moments))
  statistic <- function(name) ratio_kernel(totals, plan_ratio(trial, name, FALSE))$estimate[1]
  ratios <- exp(c(r2 = statistic("r2"), r3 = statistic("r3"), r4 = statistic("r4")))
  holds <- lapply(by_arm, arm_conditions, ratios)
  conditions <- ma_conditions[match(names(holds[[1]]), ma_conditions$condition), ]
  conditions[c("control", "intervention")] <- lapply(holds, unname)
  rownames(conditions) <- NULL
  list(
    moments = data.frame(
      statistic = rownames(moments), control = moments[, 1], intervention = moments[, 2],
      average = rowMeans(moments), row.names = NULL
    ),
    conditions = conditions, best = best_estimators(conditions)
  )
}

ma_conditions <- data.frame(
  condition = c("5", "6", "7", "9", "10", "11", "12", "14"),
  better = c("r2", "r3", "r2", "r4", "r4", "r4", "r4", "r5"),
  than = c("r1", "r1", "r3", "r2", "r3", "r2", "r3", "r4"),
  measure = rep(c("precision", "power", "precision"), c(5, 2, 1))
)

variation_of <- function(x) stats::sd(x) / mean(x)

arm_moments <- function(x) {
  names <- colnames(x)
  pairs <- which(upper.tri(diag(ncol(x))), arr.ind = TRUE)
  out <- c(
    stats::setNames(colMeans(x), paste0("mean(", names, ")")),
    `CV(y1/p1)` = if ("p1" %in% names) variation_of(x[, "y1"] / x[, "p1"]),
    stats::setNames(apply(x, 2, variation_of), paste0("CV(", names, ")")),
    stats::setNames(
      suppressWarnings(stats::cor(x))[pairs],
      paste0("corr(", names[pairs[, 1]], ", ", names[pairs[, 2]], ")")
    )
  )
  replace(out, is.nan(out), NA)
}

arm_conditions <- function(x, ratios) {
  r <- suppressWarnings(stats::cor(x))
  r[is.na(r)] <- 0 # a constant column, whose CV is zero wherever this is used
  timed <- "p1" %in% colnames(x)
  theta <- if (timed) variation_of(x[, "p1"]) / variation_of(x[, "y1"]) else 0
  yp <- if (timed) r["y1", "p1"] else 0
  a <- if (timed) mean(x[, "y1"] / x[, "p1"]) / (sum(x[, "y1"]) / sum(x[, "p1"])) else 1
  half <- (1 + theta^2) / 2 - theta * yp
  power <- function(name) {
    (ratios[[name]] / ratios[["r4"]] * (ratios[["r4"]] - 1) / (ratios[[name]] - 1))^2
  }
  margin <- c(
    `5` = 2 * theta * yp - (1 + theta^2 - a^2), `6` = theta * (yp - theta / 2), `7` = a - 1,
    `9` = r["y1", "y0"] - 1 + half / a^2, `10` = r["y1", "y0"] - 1 + half,
    `11` = r["y1", "y0"] - 1 + power("r2") * half / a^2,
    `12` = r["y1", "y0"] - 1 + power("r3") * half,
    `14` = if (all(c("p1", "p0") %in% colnames(x))) {
      r["y0", "p0"] + yp - r["y1", "p0"] - r["y0", "p1"]
    }
  )
  # Without time, r3 is r1.
  (margin > 1e-12)[if (timed) TRUE else c("10", "12")]
}

best_estimators <- function(conditions) {
  in_both <- conditions$control & conditions$intervention
  both <- function(number) isTRUE(in_both[conditions$condition == number])
  total <- if (both("6")) "r3" else "r1"
  if (both(if (total == "r3") "7" else "5")) total <- "r2"
  direct <- if (both("14")) "r5" else "r4"
  c(
    total = total, direct = direct,
    overall = if (both(if (total == "r2") "9" else "10")) direct else total
  )
}
