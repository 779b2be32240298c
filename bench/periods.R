# The hard trials that have several periods.
source("bench/helper-hard.R", local = TRUE)
reps <- min(reps, 600)
measure_trials(source("bench/trials-periods.R", local = TRUE)$value)
