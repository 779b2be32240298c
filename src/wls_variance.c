#include "wls_variance.h"
#include "linalg.h"

static double hc2_factor(double leverage) { return leverage < 1 - 1e-10 ? 1 / (1 - leverage) : 0; }

/* Half the variance of sum(a c e^2 / (1 - h)) under the working model: with b = a c / (1 - h),
 * the sum over i and j of b[i] b[j] (I - H)[i, j]^2. */
static double half_variance(const layout *l, const projection *h, const double *a,
                            const double *c) {
  const void *mark = vmaxget();
  size_t n = l->n, q = h->p;
  double *by_stratum = zeros((q + 1) * l->strata), *zbz = zeros(q * q), sum = 0;
  for (size_t i = 0; i < n; i++) {
    double b = a[i] * c[i] * hc2_factor(h->leverage[i]);
    double *s = by_stratum + (l->stratum[i] - 1) * (q + 1);
    sum += b * b * (1 - 2 * h->leverage[i]);
    s[q] += b * square(h->u[i]);
    for (size_t j = 0; j < q; j++) {
      s[j] += M_SQRT2 * b * h->u[i] * h->z[i + j * n];
      for (size_t k = 0; k < q; k++)
        zbz[j + k * q] += b * h->z[i + j * n] * h->z[i + k * n];
    }
  }
  sum += inner(by_stratum, by_stratum, (h->p + 1) * l->strata) + inner(zbz, zbz, h->p * h->p);
  vmaxset(mark);
  return sum;
}

/* Satterthwaite's df for each arm, and Hotelling's for all together (Tipton and Pustejovsky). */
static double bell_mccaffrey(const layout *l, const projection *h, const double *contrast,
                             double *df) {
  size_t n = l->n;
  const double *z = h->z + l->covariates * n;
  double total = 0;
  for (int j = 0; j < l->q; j++) {
    const double *c = contrast + j * n;
    pulse();
    df[j] = square(inner(c, c, l->n)) / half_variance(l, h, c, c);
    for (int k = 0; k < l->q; k++)
      total += 2 * half_variance(l, h, z + j * n, z + k * n);
  }
  return l->q * (l->q + 1) / total;
}

/* The df of one contrast c, as if each arm's residuals had the variance that they show. e2 are the
 * squared residuals, with their HC2 factors. */
static double welch_df(const layout *l, const projection *h, const double *c, const double *e2) {
  double seen[MAX_ARMS] = {0}, expected[MAX_ARMS] = {0}, *scaled = zeros(l->n);
  for (int i = 0; i < l->n; i++) {
    seen[l->arm[i]] += square(c[i]) * e2[i];
    expected[l->arm[i]] += square(c[i]);
  }
  for (int i = 0; i < l->n; i++)
    scaled[i] = c[i] == 0 ? 0 : c[i] * sqrt(seen[l->arm[i]] / expected[l->arm[i]]);
  return square(inner(scaled, scaled, l->n)) / half_variance(l, h, scaled, scaled);
}

/* Each arm's part of the variance of contrast c, and then that part's Bell and McCaffrey df. */
static void split_variance(const layout *l, const projection *h, const double *c, const double *e2,
                           double *part) {
  double *df = part + l->q + 1, *own = zeros(l->n);
  for (int a = 0; a <= l->q; a++) {
    pulse();
    part[a] = 0;
    for (int i = 0; i < l->n; i++) {
      own[i] = l->arm[i] == a ? c[i] : 0;
      part[a] += square(own[i]) * e2[i];
    }
    double noise = half_variance(l, h, own, own);
    df[a] = noise > 0 ? square(inner(own, own, l->n)) / noise : NA_REAL;
  }
}

/* Johansen's (1980) A, from each arm's share of the variance. `root` is the variance's factor. */
static double welch_james(const layout *l, const projection *h, const double *contrast,
                          const double *e2, const double *root) {
  size_t n = l->n, q = l->q;
  double *c = zeros(n * q), *share = zeros(q * q), total = 0;
  copy(c, contrast, n * q);
  divide_upper(c, l->n, root, l->q, "N");
  for (int a = 0; a <= l->q; a++) {
    double df = 0, trace = 0;
    clear(share, q * q);
    for (size_t i = 0; i < n; i++) {
      if (l->arm[i] != a)
        continue;
      df += 1 - h->leverage[i];
      for (size_t e = 0; e < q * q; e++)
        share[e] += e2[i] * c[i + e % q * n] * c[i + e / q * n];
    }
    for (size_t j = 0; j < q; j++)
      trace += share[j + j * q];
    total += (inner(share, share, l->q * l->q) + square(trace)) / (2 * df);
  }
  return total;
}

void wls_infer(const layout *l, const double *w, const projection *h, const double *factor,
               wls_variance variance, wls_result *out) {
  size_t n = l->n, q = l->q;
  double *all = zeros(n * (h->p + q + 1) + q * q + q), *contrast = all + l->covariates * n;
  double *scaled = all + n * h->p, *e2 = scaled + n * q, *root = e2 + n, *x = root + q * q;
  double shrink = 1;
  copy(all, h->z, n * h->p);
  divide_upper(all, l->n, factor, h->p, "T");
  for (size_t i = 0; i < n; i++) {
    e2[i] = variance == WLS_CLASSICAL
                ? out->rss / out->residual_df
                : w[i] * square(out->residual[i]) * hc2_factor(h->leverage[i]);
    for (size_t j = 0; j < q; j++)
      scaled[i + j * n] = e2[i] * contrast[i + j * n];
  }
  multiply("TN", l->q, l->q, l->n, contrast, scaled, out->vcov);
  copy(root, out->vcov, q * q);
  int testable = q > 0 && cholesky(root, l->q);
  int by_arm = variance == WLS_WELCH || variance == WLS_COCHRAN;
  for (size_t j = 0; j < q; j++) {
    out->df[j] = by_arm ? welch_df(l, h, contrast + j * n, e2) : out->residual_df;
    if (variance == WLS_COCHRAN)
      split_variance(l, h, contrast + j * n, e2, out->parts + 2 * (q + 1) * j);
  }
  out->f_df = out->residual_df;
  if (variance == WLS_BELL_MCCAFFREY && q > 0) {
    double eta = bell_mccaffrey(l, h, contrast, out->df);
    out->f_df = eta - l->q + 1;
    shrink = out->f_df / eta;
  } else if (by_arm && testable) {
    double a = welch_james(l, h, contrast, e2, root) / (l->q * (l->q + 2));
    out->f_df = 1 / (3 * a);
    shrink = 1 / (1 + 2 * (l->q - 1) * a);
  }
  out->f = NA_REAL;
  if (testable && out->f_df > 0) {
    copy(x, out->coef, q);
    cholesky_solve(root, l->q, x);
    out->f = shrink * inner(x, out->coef, l->q) / l->q;
  }
}
