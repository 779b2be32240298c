/* Summaries of the rows in each cell. */
#include "dropout.h"
#include "ffi.h"
#include "sums.h"
#include "within.h"

SEXP ffi_sums(SEXP args) {
  batch b = ffi_batch(args);
  int spread = ffi_int(args, "squares", 0, 1);
  crt_family family = ffi_int(args, "family", BINOMIAL, GAUSSIAN);
  size_t cells = b.all.cells;
  const char *names[] = {"y", "size", "squares", "divisor", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *y = ffi_output(out, "y", cells, b.trials),
         *size = ffi_output(out, "size", cells, b.trials);
  double *squares = ffi_output(out, "squares", cells * spread, b.trials);
  double *divisor = ffi_output(out, "divisor", cells * spread, b.trials);
  const void *mark = vmaxget();
  for (int t = 0; t < b.trials; t++) {
    rows r = ffi_trial(&b, t, mark);
    size_t at = t * cells;
    cell_sums(&r, y + at, size + at);
    if (spread)
      cell_squares(&r, family, y + at, size + at, squares + at, divisor + at);
  }
  UNPROTECT(1);
  return out;
}

SEXP ffi_within(SEXP args) {
  batch b = ffi_batch(args);
  design d = ffi_design(args, b.all.n);
  const char *names[] = {"count", "means", "root", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *count = ffi_output(out, "count", b.all.cells, 1);
  double *means = ffi_output(out, "means", d.p, b.all.cells);
  within_cells(&b.all, &d, count, means, ffi_output(out, "root", d.p, d.p));
  UNPROTECT(1);
  return out;
}

/* The sums of x's rows in each group that occurs, in order. Groups run from 0 to the rows. */
SEXP ffi_sum_by(SEXP args) {
  int n = ffi_length(args, "group"), groups = 0, *place = int_zeros((size_t)n + 1);
  int columns = n > 0 ? ffi_length(args, "x") / n : 0;
  const int *group = ffi_ints(args, "group", n, 0, n);
  const double *x = ffi_reals(args, "x", (R_xlen_t)n * columns);
  for (int i = 0; i < n; i++)
    place[group[i]] = 1;
  for (int g = 0; g <= n; g++)
    place[g] = place[g] ? groups++ : 0;
  SEXP out = Rf_allocMatrix(REALSXP, groups, columns);
  double *sums = REAL(out);
  clear(sums, (size_t)groups * columns);
  for (size_t j = 0; j < (size_t)columns; j++)
    for (int i = 0; i < n; i++)
      sums[place[group[i]] + j * groups] += x[i + j * n];
  return out;
}

SEXP ffi_dropout(SEXP args) {
  int n = ffi_length(args, "x"), clusters = ffi_int(args, "clusters", 1, n);
  column x = ffi_column(args, "x", n);
  x.level = ffi_int(args, "level", 0, INT_MAX);
  const double *residual = ffi_reals(args, "residual", n);
  const int *cluster = ffi_ints(args, "cluster", n, 1, clusters);
  dropout_sums s;
  const output outputs[] = {{"rows", clusters, &s.rows},     {"seen", clusters, &s.seen},
                            {"shift", clusters, &s.shift},   {"squares", clusters, &s.squares},
                            {"spread", clusters, &s.spread}, {"product", clusters, &s.product},
                            {"noise", clusters, &s.noise}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), 1));
  for (int j = 0; j < COUNT(outputs); j++)
    clear(*outputs[j].at, clusters);
  sum_dropout(n, &x, cluster, residual, clusters, &s);
  UNPROTECT(1);
  return out;
}

SEXP ffi_independent(SEXP args) {
  int p = ffi_length(args, "floor"), rows = p > 0 ? ffi_length(args, "x") / p : 0;
  const double *x = ffi_reals(args, "x", (R_xlen_t)rows * p), *floor = ffi_reals(args, "floor", p);
  double *kept, *root;
  if (p > MAX_COLUMNS)
    Rf_error("`x` may have %d columns at most.", MAX_COLUMNS);
  const output outputs[] = {{"kept", p, &kept}, {"root", (size_t)p * p, &root}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), 1));
  independent_columns(x, rows, p, floor, kept, root);
  UNPROTECT(1);
  return out;
}
