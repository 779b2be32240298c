#include "wls.h"
#include "linalg.h"
#include "wls_variance.h"

wls_result wls_new(const layout *l) {
  wls_result out = {0};
  out.coef = zeros((size_t)l->q * (l->q + 2) + l->n);
  out.df = out.coef + l->q;
  out.vcov = out.df + l->q;
  out.residual = out.vcov + l->q * l->q;
  return out;
}

/* Takes from x its weighted mean in each stratum. */
static void centre(const layout *l, const double *w, const double *total, double *mean, double *x) {
  clear(mean, l->strata);
  for (int i = 0; i < l->n; i++)
    mean[l->stratum[i] - 1] += w[i] * x[i];
  for (int i = 0; i < l->n; i++)
    if (total[l->stratum[i] - 1] > 0)
      x[i] -= mean[l->stratum[i] - 1] / total[l->stratum[i] - 1];
}

/* Sets z, the leverages and the sums of squares, from the centred columns x and their factor. */
static void project(const layout *l, const double *w, const double *total, const double *x,
                    const double *factor, projection *h, wls_result *out) {
  size_t n = l->n;
  copy(h->z, x, n * h->p);
  divide_upper(h->z, l->n, factor, h->p, "N");
  if (out->basis)
    copy(out->basis, h->z, n * l->covariates);
  out->rss = out->spread = 0;
  out->residual_df = l->n - h->p - l->strata;
  for (size_t i = 0; i < n; i++) {
    h->u[i] = w[i] > 0 ? sqrt(w[i] / total[l->stratum[i] - 1]) : 0;
    h->leverage[i] = square(h->u[i]);
    for (size_t j = 0; j < (size_t)h->p; j++)
      h->leverage[i] += square(h->z[i + j * n] *= sqrt(w[i]));
    out->rss += w[i] * square(out->residual[i]);
    out->spread += w[i] * (1 - h->leverage[i]);
  }
}

crt_status wls_fit(const layout *l, const double *y, const double *w, wls_variance variance,
                   wls_result *out) {
  const void *mark = vmaxget();
  size_t n = l->n, p = l->covariates + l->q;
  double *total = zeros(2 * (size_t)l->strata + n * (2 * p + 2) + p * (p + 2));
  double *mean = total + l->strata, *x = mean + l->strata, *factor = x + n * p;
  double *coef = factor + p * p, *whole = coef + p, *e = out->residual;
  projection h = {(int)p, whole + p, whole + p + n, whole + p + n * (p + 1)};
  copy(x, l->x, n * l->covariates);
  for (size_t i = 0; i < n; i++) {
    total[l->stratum[i] - 1] += w[i];
    for (int j = 0; j < l->q; j++)
      x[i + (l->covariates + j) * n] =
          l->coding ? l->coding[l->arm[i] + j * (l->q + 1)] : l->arm[i] == j + 1;
  }
  copy(e, y, n);
  centre(l, w, total, mean, e);
  for (size_t j = 0; j < p; j++) {
    centre(l, w, total, mean, x + j * n);
    for (size_t i = 0; i < n; i++)
      h.z[i + j * n] = w[i] * x[i + j * n];
  }
  multiply("TN", h.p, h.p, l->n, h.z, x, factor);
  multiply("TN", h.p, 1, l->n, h.z, e, coef);
  for (size_t j = 0; j < p; j++)
    whole[j] = factor[j + j * p];
  int ok = cholesky(factor, h.p);
  for (size_t j = 0; j < p && l->covariates > 0; j++)
    ok &= square(factor[j + j * p]) > 1e-12 * whole[j];
  if (ok) {
    cholesky_solve(factor, h.p, coef);
    copy(out->coef, coef + l->covariates, l->q);
    for (size_t j = 0; j < p; j++)
      for (size_t i = 0; i < n; i++)
        e[i] -= x[i + j * n] * coef[j];
  }
  if (ok && variance != WLS_ESTIMATE) {
    project(l, w, total, x, factor, &h, out);
    wls_infer(l, w, &h, factor, variance, out);
  }
  vmaxset(mark);
  return ok ? CRT_OK : CRT_SINGULAR;
}
