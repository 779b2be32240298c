/* The steps of a mixed model with any covariance between periods. See mixed.h. */
#include "ffi.h"
#include "mixed.h"

SEXP ffi_mixed_sums(SEXP args) {
  mixed_rows r = {.n = ffi_length(args, "weight"), .q = ffi_int(args, "q", 3, MAX_COLUMNS)};
  r.clusters = ffi_int(args, "clusters", 1, r.n);
  r.periods = ffi_int(args, "periods", 1, MAX_COLUMNS);
  r.x = ffi_reals(args, "x", (R_xlen_t)r.n * (r.q - 2));
  r.response = ffi_reals(args, "response", r.n);
  r.weight = ffi_reals(args, "weight", r.n);
  r.cluster = ffi_ints(args, "cluster", r.n, 1, r.clusters);
  r.period = ffi_ints(args, "period", r.n, 1, r.periods);
  int people = ffi_int(args, "people", 0, r.n);
  if (people > 0)
    r.person = ffi_ints(args, "person", r.n, 1, people);
  size_t size = r.periods + r.q;
  double *grams, *sums;
  const output outputs[] = {{"grams", size * size * r.clusters, &grams},
                            {"sums", size * people, &sums}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), 1));
  clear(grams, size * size * r.clusters);
  clear(sums, size * people);
  mixed_sums(&r, grams, sums);
  UNPROTECT(1);
  return out;
}

/* `cluster` is by person. */
SEXP ffi_mixed_people(SEXP args) {
  int clusters = ffi_int(args, "clusters", 1, INT_MAX);
  mixed_people p = {.n = ffi_length(args, "cluster")};
  p.periods = ffi_int(args, "periods", 1, MAX_COLUMNS);
  p.size = p.periods + ffi_int(args, "q", 3, MAX_COLUMNS);
  p.sums = ffi_reals(args, "sums", (R_xlen_t)p.size * p.n);
  p.cluster = ffi_ints(args, "cluster", p.n, 1, clusters);
  size_t length = (size_t)p.size * p.size * clusters;
  const double *whole = ffi_reals(args, "grams", length);
  double *grams, *log_det, variance = ffi_real(args, "variance");
  const output outputs[] = {{"grams", length, &grams}, {"log_det", 1, &log_det}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), 1));
  copy(grams, whole, length);
  *log_det = mixed_eliminate(&p, variance, clusters, grams);
  UNPROTECT(1);
  return out;
}

/* With `whole`, it adds the effects and the variances. `set` is by cluster: the sandwich's unit. */
SEXP ffi_mixed_solve(SEXP args) {
  int q = ffi_int(args, "q", 3, MAX_COLUMNS), periods = ffi_int(args, "periods", 1, MAX_COLUMNS);
  int clusters = ffi_length(args, "set"), sets = ffi_int(args, "sets", 1, clusters);
  size_t size = periods + q, p = q - 2, whole = ffi_int(args, "whole", 0, 1);
  const int *set = ffi_ints(args, "set", clusters, 1, sets);
  const double *grams = ffi_reals(args, "grams", size * size * clusters);
  const double *l = ffi_reals(args, "root", (R_xlen_t)periods * periods);
  const double *map = ffi_reals(args, "map", (p + 1) * (p + 1));
  mixed_result fit;
  double *status, *log_det, *rss, *vcov[VARIANCES] = {0}, *levels[VARIANCES] = {0};
  const output outputs[] = {{"status", 1, &status},
                            {"log_det", 1, &log_det},
                            {"rss", 1, &rss},
                            {"coef", p + 1, &fit.coef},
                            {"effects", whole * periods * clusters, &fit.effects},
                            {"model", whole * p * p, vcov + V_MODEL},
                            {"robust", whole * p * p, vcov + V_MD},
                            {"level_model", whole, levels + V_MODEL},
                            {"level_robust", whole, levels + V_MD}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), 1));
  scores units = scores_new(whole ? clusters : 0, (int)p, 1);
  fit.units = &units;
  if (!whole)
    fit.effects = NULL;
  *status = mixed_solve(grams, clusters, periods, q, l, &fit);
  if (*status == CRT_OK) {
    *log_det = fit.log_det;
    *rss = fit.rss;
  }
  if (*status == CRT_OK && whole) {
    scores merged = scores_merged(&units, set, sets);
    *status = sandwich_variances(&merged, map, clusters, vcov, levels);
  }
  UNPROTECT(1);
  return out;
}
