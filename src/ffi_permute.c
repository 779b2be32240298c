#include "ffi.h"
#include "permute.h"

#define MOST_ALLOCATIONS 100000000

enum { LINEAR, MEANS, RATIO };

static allocations read_allocations(SEXP args, const layout *l) {
  SEXP table = ffi_get(args, "table");
  if (!Rf_isNull(table)) {
    if (TYPEOF(table) != RAWSXP || XLENGTH(table) % l->n != 0)
      Rf_error("`table` must be raw, with a row for each cluster.");
    return allocations_listed(l->n, RAW(table), XLENGTH(table) / l->n);
  }
  const int *block = ffi_ints(args, "block", l->n, 1, l->n);
  int draws = ffi_int(args, "draws", 0, MOST_ALLOCATIONS - 1);
  return draws > 0 ? allocations_drawn(l->n, l->arm, block, draws)
                   : allocations_all(l->n, l->arm, block, MOST_ALLOCATIONS);
}

static crt_status run(SEXP args, const layout *l, int t, int trials, allocations *a,
                      R_xlen_t needed, permutation *p) {
  int kind = ffi_int(args, "kind", LINEAR, RATIO);
  R_xlen_t at = (R_xlen_t)t * l->n, all = (R_xlen_t)trials * l->n;
  if (kind == RATIO) {
    ratio_data d = ffi_ratio_data(args, l, trials);
    for (int c = 0; c < d.columns; c++)
      d.column[c] += at;
    estimator e = score_ratio(l, &d);
    layout pooled = *l;
    if (d.matched) { /* the sets are compared together */
      int *one = int_zeros(l->n);
      for (int i = 0; i < l->n; i++)
        one[i] = 1;
      pooled.stratum = one;
      pooled.strata = 1;
    }
    return permute_scored(&pooled, &e, a, needed, p);
  }
  const double *y = ffi_reals(args, "value", all) + at, *w = ffi_reals(args, "weight", all) + at;
  if (kind == LINEAR)
    return permute_linear(l, y, w, a, needed, p);
  estimator e =
      score_means(l, ffi_int(args, "link", LOG, LOGIT), y, ffi_reals(args, "offset", all) + at, w);
  return permute_scored(l, &e, a, needed, p);
}

/* Each trial that is not `skipped` has its own draws, unless they are `shared`. */
SEXP ffi_permute(SEXP args) {
  layout l = ffi_layout(args);
  double alpha = ffi_real(args, "alpha");
  if (l.q != 1 || !(alpha > 0 && alpha < 1))
    Rf_error("A permutation needs two arms, and `alpha` between 0 and 1.");
  for (int i = 1; i < l.n; i++)
    if (l.stratum[i] < l.stratum[i - 1])
      Rf_error("`stratum` must be sorted.");
  int trials = ffi_length(args, "skipped"), shared = ffi_int(args, "shared", 0, 1), first = 1;
  const int *skipped = ffi_ints(args, "skipped", trials, 0, 1);
  allocations all = read_allocations(args, &l);
  int drawn = all.table && Rf_isNull(ffi_get(args, "table"));
  if (all.count < 1 || all.count > MOST_ALLOCATIONS)
    Rf_error("A permutation needs from 1 to %d allocations.", MOST_ALLOCATIONS);
  permutation p = {.every = (all.count / ffi_int(args, "sample", 1, 1000000) + 1) | 1};
  double *estimate, *lower, *upper, *extreme, *count;
  const output outputs[] = {
      {"estimate", 1, &estimate}, {"lower", 1, &lower},
      {"upper", 1, &upper},       {"extreme", 1, &extreme},
      {"count", 1, &count},       {"sample", (all.count - 1) / p.every + 1, &p.sample}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), trials));
  const void *mark = vmaxget();
  for (int t = 0; t < trials; t++, ffi_advance(outputs, COUNT(outputs))) {
    if (skipped[t])
      continue;
    vmaxset(mark);
    layout own = ffi_allocation(args, &l, t, trials);
    allocations a = drawn && !shared && !first ? read_allocations(args, &own) : all;
    first = 0;
    for (int i = 0; i < l.n && drawn; i++)
      a.table[i] = (unsigned char)own.arm[i];
    a.done = (double)t / trials;
    a.share = 1.0 / trials;
    if (run(args, &own, t, trials, &a, (R_xlen_t)(alpha * a.count * (1 + 1e-12)) + 1, &p) != CRT_OK)
      continue;
    *estimate = p.estimate;
    *lower = p.lower;
    *upper = p.upper;
    *extreme = p.extreme;
    *count = (double)a.count;
  }
  UNPROTECT(1);
  return out;
}
