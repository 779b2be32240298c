/* The steps of a mixed model with any covariance between periods. See mixed.h. */
#include "ffi.h"
#include "mixed.h"
#include "mixed_rows.h"

/* The places, among q columns, of those that `varies` marks in the design, and of the response. */
static const int *read_varying(SEXP args, int q, int *varying) {
  const int *varies = ffi_ints(args, "varies", q - 2, 0, 1);
  int *at = scratch(q * sizeof(int));
  *varying = 0;
  for (int j = 1; j < q; j++)
    if (j == q - 1 || varies[j - 1])
      at[(*varying)++] = j;
  return at;
}

static mixed_rows read_rows(SEXP args) {
  batch b = ffi_batch(args);
  if (b.trials != 1)
    Rf_error("`start` must mark out one trial.");
  mixed_rows m = {.r = b.all, .d = ffi_design(args, b.all.n)};
  m.link = ffi_int(args, "link", IDENTITY, LOGIT);
  m.clusters = ffi_int(args, "clusters", 1, m.r.cells);
  m.periods = ffi_int(args, "periods", 1, MAX_COLUMNS);
  m.cluster = ffi_ints(args, "cluster", m.r.cells, 1, m.clusters);
  m.period = ffi_ints(args, "period", m.r.cells, 1, m.periods);
  m.at = read_varying(args, m.d.p + 2, &m.varying);
  int people = ffi_length(args, "home");
  if (people > 0)
    m.person = ffi_ints(args, "person", m.r.n, 1, people);
  return m;
}

static mixed_data read_data(SEXP args) {
  mixed_data d = {.clusters = ffi_int(args, "clusters", 1, INT_MAX),
                  .people = ffi_length(args, "home")};
  d.periods = ffi_int(args, "periods", 1, MAX_COLUMNS);
  d.q = ffi_int(args, "q", 3, MAX_COLUMNS);
  d.at = read_varying(args, d.q, &d.varying);
  R_xlen_t size = d.periods + d.varying;
  d.values = ffi_reals(args, "values", (R_xlen_t)d.periods * d.q * d.clusters);
  d.grams = ffi_reals(args, "grams", size * size * d.clusters);
  d.sums = ffi_reals(args, "sums", size * d.people);
  d.home = ffi_ints(args, "home", d.people, 1, d.clusters);
  for (int i = 1; i < d.people; i++)
    if (d.home[i] < d.home[i - 1])
      Rf_error("`home` must be sorted.");
  return d;
}

static const double *read_eta(SEXP args, const mixed_rows *m) {
  return Rf_isNull(ffi_get(args, "eta")) ? NULL : ffi_reals(args, "eta", m->r.n);
}

SEXP ffi_mixed_sums(SEXP args) {
  mixed_rows m = read_rows(args);
  size_t size = m.periods + m.varying, people = ffi_length(args, "home");
  size_t each = (size_t)m.periods * (m.d.p + 2);
  const double *eta = read_eta(args, &m), overall = ffi_real(args, "overall");
  double *grams, *sums, *values;
  const output outputs[] = {{"grams", size * size * m.clusters, &grams},
                            {"sums", size * people, &sums},
                            {"values", each * m.clusters, &values}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), 1));
  clear(grams, size * size * m.clusters);
  clear(sums, size * people);
  clear(values, each * m.clusters);
  mixed_sums(&m, eta, overall, grams, sums, values);
  UNPROTECT(1);
  return out;
}

/* The new eta; how far it `moved` from the last, if there was one; and its `largest` magnitude. */
SEXP ffi_mixed_predict(SEXP args) {
  mixed_rows m = read_rows(args);
  mixed_data d = read_data(args);
  int q = ffi_int(args, "q", m.d.p + 2, m.d.p + 2);
  const double *last = read_eta(args, &m), *coef = ffi_reals(args, "coef", q - 1);
  const double *effects = ffi_reals(args, "effects", (R_xlen_t)m.periods * m.clusters);
  const double *own = mixed_own(&d, ffi_real(args, "variance"), coef, effects);
  double *eta, *moved, *largest;
  const output outputs[] = {{"eta", m.r.n, &eta}, {"moved", 1, &moved}, {"largest", 1, &largest}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), 1));
  mixed_predict(&m, coef, effects, own, eta);
  *moved = last ? 0 : R_PosInf;
  *largest = 0;
  for (R_xlen_t i = 0; i < m.r.n; i++) {
    *largest = larger(*largest, isfinite(eta[i]) ? fabs(eta[i]) : R_PosInf);
    if (last)
      *moved = larger(*moved, isfinite(eta[i]) ? fabs(eta[i] - last[i]) : R_PosInf);
  }
  UNPROTECT(1);
  return out;
}

/* A fit for each of `variances` and `roots`. With `whole` there is one, and it has its effects and
 * the coefficients' variances too. `set` is by cluster: the sandwich's unit. */
SEXP ffi_mixed_solve(SEXP args) {
  mixed_data d = read_data(args);
  int n = ffi_length(args, "variances"), sets = ffi_int(args, "sets", 1, d.clusters);
  size_t each = (size_t)d.periods * d.periods, p = d.q - 2,
         whole = ffi_int(args, "whole", 0, n == 1);
  const int *set = ffi_ints(args, "set", d.clusters, 1, sets);
  const double *variances = ffi_reals(args, "variances", n),
               *l = ffi_reals(args, "roots", each * n);
  const double *map = ffi_reals(args, "map", (p + 1) * (p + 1));
  double *status, *log_det, *rss, *coef, *effects, *vcov[VARIANCES] = {0}, *levels[VARIANCES] = {0};
  const output outputs[] = {{"status", 1, &status},
                            {"log_det", 1, &log_det},
                            {"rss", 1, &rss},
                            {"coef", p + 1, &coef},
                            {"effects", whole * d.periods * d.clusters, &effects},
                            {"model", whole * p * p, vcov + V_MODEL},
                            {"robust", whole * p * p, vcov + V_MD},
                            {"level_model", whole, levels + V_MODEL},
                            {"level_robust", whole, levels + V_MD}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), n));
  mixed_fit *fits = scratch(n * sizeof(mixed_fit));
  for (int f = 0; f < n; f++)
    fits[f] = (mixed_fit){.l = l + f * each, .variance = variances[f], .coef = coef + f * (p + 1)};
  mixed_solve(&d, fits, n);
  for (int f = 0; f < n; f++) {
    status[f] = fits[f].status;
    log_det[f] = fits[f].status == CRT_OK ? fits[f].log_det : NA_REAL;
    rss[f] = fits[f].status == CRT_OK ? fits[f].rss : NA_REAL;
  }
  if (whole && *status == CRT_OK) {
    scores units = scores_new(d.clusters, (int)p, 1);
    mixed_describe(&d, fits, effects, &units);
    scores merged = scores_merged(&units, set, sets);
    *status = sandwich_variances(&merged, map, d.clusters, vcov, levels);
  }
  UNPROTECT(1);
  return out;
}
