# The hard trials that have one period.
source("bench/helper-hard.R", local = TRUE)
measure_trials(source("bench/trials-hard.R", local = TRUE)$value)
