#include "ffi.h"
#include "generate.h"
#include <limits.h>

static trial_law read_law(SEXP args, int arms) {
  trial_law t = {.family = ffi_int(args, "family", BINOMIAL, GAUSSIAN)};
  t.cells = ffi_length(args, "cluster");
  t.clusters = ffi_int(args, "clusters", 2, t.cells);
  t.cluster = ffi_ints(args, "cluster", t.cells, 1, t.clusters);
  t.parts = ffi_int(args, "parts", 1, 2);
  t.cluster_period = ffi_ints(args, "cluster_period", t.cells, 1, t.cells);
  t.period = ffi_ints(args, "period", t.cells, 1, MAX_COLUMNS);
  t.cac = ffi_real(args, "cac");
  t.decay = ffi_int(args, "decay", 0, 1);
  t.sets = ffi_int(args, "sets", 1, t.clusters);
  t.size = ffi_reals(args, "size", t.cells);
  t.follow_up = ffi_reals(args, "follow_up", t.cells);
  t.eta = ffi_reals(args, "eta", (R_xlen_t)t.cells * t.parts);
  if (!Rf_isNull(ffi_get(args, "ref_size"))) {
    t.ref_size = ffi_reals(args, "ref_size", t.cells);
    t.ref_eta = ffi_reals(args, "ref_eta", t.cells);
  }
  t.cluster_sd = ffi_reals(args, "cluster_sd", arms);
  t.shift = ffi_reals(args, "shift", arms);
  t.ref_shift = ffi_reals(args, "ref_shift", arms);
  t.cell_sd = ffi_real(args, "cell_sd");
  t.ref_sd = ffi_real(args, "ref_sd");
  t.pair_cor = ffi_real(args, "pair_cor");
  t.covariate_share = ffi_real(args, "covariate_share");
  t.spread = ffi_real(args, "spread");
  const double *range = ffi_reals(args, "range", 2);
  t.law = (size_law){ffi_real(args, "cv"),
                     ffi_real(args, "shape"),
                     range[0],
                     range[1],
                     ffi_reals(args, "share", 3),
                     ffi_reals(args, "poly", 4),
                     ffi_int(args, "whole", 0, 1)};
  return t;
}

/* `arm` is by cluster-period: the same in all trials, or given for each. */
SEXP ffi_draw_totals(SEXP args) {
  int arms = ffi_length(args, "shift");
  trial_law t = read_law(args, arms);
  size_t parts = (size_t)t.cells * t.parts, refs = t.ref_size ? t.cells : 0;
  int trials = ffi_int(args, "trials", 1, (int)(INT_MAX / parts)), periods = 0;
  for (int c = 0; c < t.cells; c++)
    periods = t.cluster_period[c] > periods ? t.cluster_period[c] : periods;
  size_t step = ffi_length(args, "arm") == periods ? 0 : periods;
  const int *arm = ffi_ints(args, "arm", step ? (R_xlen_t)periods * trials : periods, 0, arms - 1);
  double *people, *y, *ref_time, *ref_events, *work = zeros(3 * (size_t)t.clusters);
  const output outputs[] = {{"people", parts, &people},
                            {"y", parts, &y},
                            {"ref_time", refs, &ref_time},
                            {"ref_events", refs, &ref_events}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), trials));
  GetRNGstate();
  for (size_t i = 0; i < (size_t)trials; i++, ffi_advance(outputs, COUNT(outputs))) {
    if (i % 16 == 15)
      pulse();
    draw_totals(&t, arm + i * step, work, people, y, ref_time, ref_events);
  }
  PutRNGstate();
  UNPROTECT(1);
  return out;
}

#define MOST_EVENTS_EACH 8

/* Gives each part's squares about its mean and, if they are to be kept, its people's outcomes. */
SEXP ffi_draw_people(SEXP args) {
  crt_family family = ffi_int(args, "family", BINOMIAL, GAUSSIAN);
  int parts = ffi_length(args, "people"), keep = ffi_int(args, "keep", 0, 1), largest = 0;
  int quick = ffi_int(args, "quick", 0, 1) && family == POISSON;
  const int *people = ffi_ints(args, "people", parts, 0, INT_MAX);
  const double *y = ffi_reals(args, "y", parts), spread = ffi_real(args, "spread");
  double total = 0, *outcomes, *squares;
  for (int i = 0; i < parts; i++) {
    total += people[i];
    largest = people[i] > largest ? people[i] : largest;
  }
  if (total >= INT_MAX / MOST_EVENTS_EACH)
    Rf_error("`people` must sum to less than 2^28.");
  const output outputs[] = {{"y", keep * (size_t)total, &outcomes}, {"squares", parts, &squares}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), 1));
  double *next = keep ? outcomes : zeros(largest);
  int *owner = int_zeros((size_t)quick * MOST_EVENTS_EACH * largest);
  GetRNGstate();
  for (int i = 0; i < parts; next += keep * people[i++]) {
    int n = people[i];
    if (i % 1024 == 1023)
      pulse();
    if (quick && n > 1 && y[i] >= 0 && y[i] <= MOST_EVENTS_EACH * n)
      draw_events(spread, n, (int)y[i], owner, next);
    else
      draw_people(family, spread, n, y[i], next);
    double sum = 0, mean = y[i] / n;
    for (int k = 0; k < n; k++)
      sum += square(next[k] - mean);
    squares[i] = sum;
  }
  PutRNGstate();
  UNPROTECT(1);
  return out;
}
