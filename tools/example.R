library(crtkit)

trial <- crt_trial(malaria, arm, cluster = village, strata = zone)
crt_analyse(anaemia ~ arm, trial, adjust = ~ age + sex)
cat("\n")
clan(cbind(know, n - know) ~ arm, mkv_counts, cluster = community, effect = "rr")
cat("\n")
crtrest(y1 ~ group, matched_pairs, ref_events = y0, pair = pair)
