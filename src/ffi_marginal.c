#include "ffi.h"
#include "marginal.h"
#include <limits.h>

SEXP ffi_marginal(SEXP args) {
  batch b = ffi_batch(args);
  layout l = ffi_layout(args);
  design d = ffi_design(args, b.all.n), seen_by;
  column seen;
  marginal_options o = {.family = ffi_int(args, "family", BINOMIAL, GAUSSIAN), .d = &d};
  o.periods = ffi_int(args, "periods", 1, MAX_COLUMNS);
  if (l.n != b.all.cells || l.q < 1 || d.p < l.q * o.periods)
    Rf_error(
        "The rows' cells must be the layout's clusters, and the design must end with its arms.");
  o.sparse = ffi_int(args, "sparse", 0, 1);
  o.period = ffi_ints(args, "period", l.n, 1, o.periods);
  o.whole = ffi_ints(args, "whole", l.n, 1, l.n);
  o.groups = ffi_int(args, "groups", 1, l.n);
  o.group = ffi_ints(args, "group", l.n, 1, o.groups);
  o.sets = ffi_int(args, "sets", 0, l.n);
  o.set = ffi_ints(args, "set", l.n, 1, o.sets > 0 ? o.sets : l.n);
  o.most_refits = ffi_int(args, "most_refits", 0, INT_MAX);
  SEXP missing = ffi_get(args, "missing");
  if (!Rf_isNull(missing)) {
    seen_by = ffi_design(missing, b.all.n);
    seen = ffi_column(missing, "seen", b.all.n);
    o.seen_by = &seen_by;
    o.seen = &seen;
  }
  double *means, *status, *separated, *failed, *heaviest;
  const output outputs[] = {{"means", (l.q + 1) * ESTIMANDS * ((size_t)o.sets + 1), &means},
                            {"status", 1, &status},
                            {"separated", 1, &separated},
                            {"failed", 1, &failed},
                            {"heaviest", 1, &heaviest}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), b.trials));
  const void *mark = vmaxget();
  for (int t = 0; t < b.trials; t++, ffi_advance(outputs, COUNT(outputs))) {
    rows r = ffi_trial(&b, t, mark);
    layout own = ffi_allocation(args, &l, t, b.trials);
    marginal_result fit = {.means = means};
    *status = marginal_fit(&r, &own, &o, &fit);
    *separated = fit.separated;
    *failed = fit.failed;
    *heaviest = fit.heaviest;
  }
  UNPROTECT(1);
  return out;
}
