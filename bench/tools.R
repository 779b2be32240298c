# The seconds taken by the tools that refit an analysis many times.
trial <- crt_trial(transform(malaria, first = years / (episodes + 1)), arm, village, zone)
hhn <- crt_trial(heart_health_now(), arm, site_id, period = quarter)
fits <- hush(list(
  `README, standardisation` = crt_analyse(anaemia ~ arm, trial, adjust = ~ age + sex),
  `README, Cox` = crt_analyse(Surv(first, episodes > 0) ~ arm, trial, adjust = ~ age + sex),
  `Heart Health Now, standardisation` = crt_analyse(cbind(y, n - y) ~ arm, hhn),
  `Heart Health Now, mixed model` = crt_analyse(cbind(y, n - y) ~ arm, hhn, exposure = 1:4)
))
counts <- c(999, 99, 99, 19)
rows <- Map(function(fit, n) {
  method <- glance(fit)$method
  timed <- function(f) signif(seconds(function() hush(f()), 1), 2)
  design <- hush(crt_design(fit))
  data.frame(
    `draws or trials` = n, `crt_permute()` = timed(function() crt_permute(fit, n, seed = 1)),
    `crt_calibrate()` = timed(function() crt_calibrate(fit, method, n, seed = 1)),
    `crt_study()` = timed(function() crt_study(design, method, n, seed = 1)), check.names = FALSE
  )
}, fits, counts)
cbind(fit = names(fits), do.call(rbind, rows))
