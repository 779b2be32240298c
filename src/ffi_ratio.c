#include "ffi.h"

ratio_data ffi_ratio_data(SEXP args, const layout *l, int trials) {
  const char *names[] = {"a", "b", "c", "d"};
  ratio_data d = {.columns = ffi_length(args, "power")};
  if (d.columns < 1 || d.columns > 4 || l->q != 1)
    Rf_error("A ratio estimator takes one to four columns and two arms.");
  d.power = ffi_ints(args, "power", d.columns, -1, 1);
  d.matched = ffi_int(args, "matched", 0, 1);
  d.jackknife = ffi_int(args, "jackknife", 0, 1);
  for (int c = 0; c < d.columns; c++)
    d.column[c] = ffi_reals(ffi_get(args, "columns"), names[c], (R_xlen_t)l->n * trials);
  d.by_variance = ffi_int(args, "by_variance", 0, 1);
  d.unequal = ffi_int(args, "unequal", 0, 1);
  d.sets = zeros(8 * (size_t)l->n);
  d.members = int_zeros(2 * (size_t)l->n);
  return d;
}

typedef struct {
  double *estimate, *se, *status, *df, *parts;
} columns;

static void store(const ratio_result *r, const columns *at, size_t j) {
  for (int row = 0; row < RATIO_ROWS; row++) {
    at->estimate[j * RATIO_ROWS + row] = r->estimate[row];
    at->se[j * RATIO_ROWS + row] = r->se[row];
    at->status[j * RATIO_ROWS + row] = r->status[row];
  }
  at->df[j] = r->df;
  copy(at->parts + 4 * j, r->parts, 4);
}

/* A column for each trial, and then one for each stratum of the last trial. */
SEXP ffi_ratio(SEXP args) {
  layout l = ffi_layout(args);
  int trials = ffi_int(args, "trials", 1, 1 << 28);
  ratio_data d = ffi_ratio_data(args, &l, trials);
  int strata = d.matched || l.strata == 1 ? 0 : l.strata;
  ratio_result *by_stratum = scratch(strata * sizeof(ratio_result));
  columns at;
  const output outputs[] = {{"estimate", RATIO_ROWS, &at.estimate},
                            {"se", RATIO_ROWS, &at.se},
                            {"status", RATIO_ROWS, &at.status},
                            {"df", 1, &at.df},
                            {"parts", 4, &at.parts}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), trials + strata));
  size_t step = ffi_allocation(args, &l, 1, trials).arm - l.arm;
  for (int t = 0; t < trials; t++, l.arm += step) {
    if (t % 256 == 255)
      pulse();
    ratio_result r = ratio_fit(&d, &l, by_stratum);
    store(&r, &at, t);
    for (int c = 0; c < d.columns; c++)
      d.column[c] += l.n;
  }
  for (int s = 0; s < strata; s++)
    store(by_stratum + s, &at, (size_t)trials + s);
  UNPROTECT(1);
  return out;
}
