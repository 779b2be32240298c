#include "ffi.h"
#include "clan.h"

/* Stage two alone, with its least-squares variance. */
SEXP ffi_wls(SEXP args) {
  layout l = ffi_layout(args);
  const double *y = ffi_reals(args, "y", l.n), *w = ffi_reals(args, "weight", l.n);
  const char *names[] = {"coef", "vcov", "residual", "rss", "df", "spread", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  wls_result fit = wls_new(&l);
  fit.coef = ffi_output(out, "coef", l.q, 1);
  fit.vcov = ffi_output(out, "vcov", l.q, l.q);
  fit.residual = ffi_output(out, "residual", l.n, 1);
  int ok = wls_fit(&l, y, w, WLS_CLASSICAL, &fit) == CRT_OK;
  *ffi_output(out, "rss", 1, 1) = ok ? fit.rss : NA_REAL;
  *ffi_output(out, "df", 1, 1) = ok ? fit.residual_df : NA_REAL;
  *ffi_output(out, "spread", 1, 1) = ok ? fit.spread : NA_REAL;
  UNPROTECT(1);
  return out;
}

static clan_options read_options(SEXP args, const batch *b, const layout *l) {
  clan_options o = {0};
  o.family = ffi_int(args, "family", BINOMIAL, GAUSSIAN);
  o.link = ffi_int(args, "link", IDENTITY, LOGIT);
  o.crossover = ffi_int(args, "crossover", 0, l->q == 1);
  o.weights = ffi_int(args, "weights", EQUAL_WEIGHTS, o.crossover ? 0 : VARIANCE_WEIGHTS);
  o.arithmetic = ffi_int(args, "arithmetic", 0, !o.crossover && o.link != IDENTITY);
  o.variance = ffi_int(args, "variance", POOLED, COCHRAN);
  o.df_lost = ffi_int(args, "df_lost", 0, l->n);
  o.groups = ffi_int(args, "groups", 1, l->n);
  o.group = ffi_ints(args, "group", b->all.cells, 1, o.groups);
  if (b->all.cells != (double)l->n * (1 + o.crossover))
    Rf_error("The rows' cells must be the layout's clusters, or two for each in a crossover.");
  return o;
}

SEXP ffi_clan(SEXP args) {
  batch b = ffi_batch(args);
  layout l = ffi_layout(args);
  clan_options o = read_options(args, &b, &l);
  design d;
  if (!Rf_isNull(ffi_get(args, "design"))) {
    d = ffi_design(args, b.all.n);
    o.covariates = &d;
  }
  column outcome;
  if (!Rf_isNull(ffi_get(args, "outcome"))) {
    outcome = ffi_column(args, "outcome", b.all.n);
    outcome.centre = b.all.y.centre;
    o.outcome = &outcome;
  }
  size_t cells = b.all.cells, n = l.n, q = l.q;
  clan_result at = {0};
  double *coef, *vcov, *df, *status, *stage_one, *separated, *added, *f, *f_df, *rss, *parts;
  const output outputs[] = {{"y", cells, &at.y},
                            {"size", cells, &at.size},
                            {"expected", cells, &at.expected},
                            {"cell_value", cells, &at.cell_value},
                            {"value", n, &at.value},
                            {"offset", n, &at.offset},
                            {"weight", n, &at.weight},
                            {"coef", q, &coef},
                            {"vcov", q * q, &vcov},
                            {"df", q, &df},
                            {"status", 1, &status},
                            {"stage_one", 1, &stage_one},
                            {"separated", 1, &separated},
                            {"added", 1, &added},
                            {"f", 1, &f},
                            {"f_df", 1, &f_df},
                            {"rss", 1, &rss},
                            {"parts", o.variance == COCHRAN ? 2 * (q + 1) * q : 0, &parts}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), b.trials));
  const void *mark = vmaxget();
  for (int t = 0; t < b.trials; t++, ffi_advance(outputs, COUNT(outputs))) {
    rows r = ffi_trial(&b, t, mark);
    layout own = ffi_allocation(args, &l, t, b.trials);
    clan_result c = at;
    c.fit = wls_new(&l);
    c.fit.parts = parts;
    *status = clan_fit(&r, &own, &o, &c);
    *stage_one = c.stage_one;
    *separated = c.separated;
    *added = c.added;
    if (*status != CRT_OK)
      continue;
    copy(coef, c.fit.coef, q);
    copy(vcov, c.fit.vcov, q * q);
    copy(df, c.fit.df, q);
    *f = c.fit.f;
    *f_df = c.fit.f_df;
    *rss = c.fit.rss;
  }
  UNPROTECT(1);
  return out;
}
