#include "permute.h"
#include <R_ext/Utils.h>

/* Keeps the k smallest numbers offered, in room for 2k. */
typedef struct {
  double *x, bound;
  int n, k;
} smallest;

static smallest smallest_new(R_xlen_t k) {
  smallest s = {zeros(2 * k), R_PosInf, 0, (int)k};
  return s;
}

static double kth(smallest *s) {
  if (s->n < s->k)
    return s->bound;
  Rf_rPsort(s->x, s->n, s->k - 1);
  s->n = s->k;
  return s->x[s->k - 1];
}

static inline void offer(smallest *s, double x) {
  if (x < s->bound) {
    s->x[s->n++] = x;
    if (s->n == 2 * s->k)
      s->bound = kth(s);
  }
}

/* Sums over the treated clusters. The coefficient of the arm is e / d on the fit's residuals,
 * and v / d on the indicator of the arm that each cluster really had. */
typedef struct {
  double e, v, d, weight; /* weight: treated so far in the last cluster's stratum */
} running;

/* Takes the covariates out of the arm in each cluster's v, and weights their `basis`. Returns the
 * trial's own d. */
static double allow_for_covariates(const layout *l, const double *w, double *basis, running *each) {
  double d = 0;
  for (size_t j = 0; j < (size_t)l->covariates; j++) {
    double *z = basis + j * l->n, along = 0;
    for (int i = 0; i < l->n; i++)
      along += (z[i] *= w[i]) * l->arm[i];
    for (int i = 0; i < l->n; i++)
      each[i].v -= along * z[i];
  }
  for (int i = 0; i < l->n; i++)
    d += each[i].v * l->arm[i];
  return d;
}

/* What the covariates take from an allocation's d. */
static double explained(const layout *l, const double *basis, const allocations *a) {
  double total = 0;
  for (size_t j = 0; j < (size_t)l->covariates; j++) {
    double sum = 0;
    for (int k = 0; k < a->treated; k++)
      sum += basis[a->pick[k] + j * l->n];
    total += sum * sum;
  }
  return total;
}

crt_status permute_linear(const layout *l, const double *y, const double *w, allocations *a,
                          R_xlen_t needed, permutation *out) {
  wls_result fit = wls_new(l);
  fit.basis = zeros((size_t)l->n * l->covariates);
  if (wls_fit(l, y, w, l->covariates > 0 ? WLS_CLASSICAL : WLS_ESTIMATE, &fit) != CRT_OK)
    return CRT_SINGULAR;
  double *total = zeros(l->strata), *treated = zeros(l->strata), scale = fabs(fit.coef[0]);
  running *each = scratch(l->n * sizeof(running));
  running *sum = scratch(((size_t)l->n + 1) * sizeof(running));
  for (int i = 0; i < l->n; i++) {
    total[l->stratum[i] - 1] += w[i];
    treated[l->stratum[i] - 1] += w[i] * l->arm[i];
    scale = larger(scale, fabs(fit.residual[i]));
  }
  for (int i = 0; i < l->n; i++) {
    double share = w[i] / total[l->stratum[i] - 1];
    running t = {w[i] * fit.residual[i], w[i] * l->arm[i] - share * treated[l->stratum[i] - 1],
                 share, w[i]};
    each[i] = t;
  }
  double own_d = allow_for_covariates(l, w, fit.basis, each);
  double estimate = fit.coef[0], tie = 1e-10 * scale, threshold = fabs(estimate) - tie;
  smallest below = smallest_new(needed), above = smallest_new(needed);
  R_xlen_t extreme = 0, wait = 0;
  double *sample = out->sample;
  for (int changed; (changed = allocations_next(a)) >= 0;) {
    running s = sum[changed];
    for (int j = changed; j < a->treated; j++) {
      const running *t = each + a->pick[j];
      if (j > 0 && l->stratum[a->pick[j]] != l->stratum[a->pick[j - 1]])
        s.weight = 0;
      s.e += t->e;
      s.v += t->v;
      s.d += t->weight - (2 * s.weight + t->weight) * t->d; /* d sums W1 (1 - W1 / W) */
      s.weight += t->weight;
      sum[j + 1] = s;
    }
    if (l->covariates > 0)
      s.d = sqrt(larger(s.d - explained(l, fit.basis, a), 0) * own_d);
    double u = s.e + estimate * s.v, small = 1e-10 * s.d;
    extreme += fabs(u) >= threshold * s.d;
    if (wait-- == 0) {
      *sample++ = u / s.d;
      wait = out->every - 1;
    }
    /* At the estimate plus t, it is extreme if |e - t v| >= |t| d. The trial's own allocation
     * and its mirror image, where |v| = d, always are. */
    double one = s.e / (s.d + s.v), other = -s.e / (s.d - s.v);
    if (fabs(s.v) >= s.d - small) {
      int tied = fabs(s.e) <= tie * s.d;
      one = tied ? R_NegInf : s.e / (2 * s.v);
      other = tied || one < 0 ? R_PosInf : R_NegInf;
    }
    offer(&below, one < other ? one : other);
    offer(&above, one < other ? -other : -one);
  }
  out->estimate = estimate;
  out->extreme = (double)extreme;
  out->lower = estimate + kth(&below);
  out->upper = estimate - kth(&above);
  return CRT_OK;
}
