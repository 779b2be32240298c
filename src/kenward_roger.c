#include "kenward_roger.h"
#include "levels.h"
#include "linalg.h"

typedef struct {
  int n, active[COMPONENTS];
  double w[COMPONENTS * COMPONENTS]; /* n by n: the covariance of the components */
  double *slope[COMPONENTS];         /* p by p: phi s1 phi, the derivative of phi */
} pieces;

/* phi + 2 phi (sum of w[i, j] (s2[i][j] - s1[i] phi s1[j])) phi */
static void adjust(const reml *m, const pieces *k, double *vcov) {
  int p = m->p;
  double *sum = zeros((size_t)p * p), *term = zeros((size_t)p * p);
  for (int i = 0; i < k->n; i++)
    for (int j = 0; j < k->n; j++) {
      const double *s2 = corner(m->s2[k->active[i]][k->active[j]], p + 1, 0, p);
      multiply("NN", p, p, p, corner(m->s1[k->active[i]], p + 1, 0, p), m->product[k->active[j]],
               term);
      for (int e = 0; e < p * p; e++)
        sum[e] += k->w[i + j * k->n] * (s2[e] - term[e]);
    }
  sandwich(m->phi, sum, p, vcov);
  for (int e = 0; e < p * p; e++)
    vcov[e] = m->phi[e] + 2 * vcov[e];
}

/* Their equations (4) to (8), for l contrasts. */
static void match_moments(const reml *m, const pieces *k, int l, double *scale, double *df) {
  double *inverse = corner(m->phi, m->p, m->p - l, l), *t[COMPONENTS], a1 = 0, a2 = 0;
  if (!cholesky(inverse, l))
    return;
  cholesky_invert(inverse, l);
  for (int i = 0; i < k->n; i++) {
    t[i] = zeros((size_t)l * l);
    multiply("NN", l, l, l, inverse, corner(k->slope[i], m->p, m->p - l, l), t[i]);
  }
  for (int i = 0; i < k->n; i++)
    for (int j = 0; j < k->n; j++)
      for (int r = 0; r < l; r++)
        for (int c = 0; c < l; c++) {
          a1 += k->w[i + j * k->n] * t[i][r + r * l] * t[j][c + c * l];
          a2 += k->w[i + j * k->n] * t[i][r + c * l] * t[j][c + r * l];
        }
  double b = (a1 + 6 * a2) / (2 * l), g = ((l + 1) * a1 - (l + 4) * a2) / ((l + 2) * a2);
  double unit = b / (3 * l + 2 * (1 - g)), mean = 1 / (1 - a2 / l);
  double variance =
      2.0 / l * (1 + g * unit) / (square(1 - (l - g) * unit) * (1 - (l + 2 - g) * unit));
  *df = 4 + (l + 2) / (l * variance / (2 * square(mean)) - 1);
  *scale = *df / (mean * (*df - 2));
}

/* A level's estimate is a'z, where a is v / 1'v in its group, less that in the first, plus PXh.
 * These are each group's sums for a'G[i]a and a'G[i] P G[j]a: first the one that has v twice, and
 * then the p that multiply h. The second is summed over i and j, with the weights w. */
static double *group_sums(const reml *m, const pieces *k) {
  size_t q = m->p + 1, cells = m->cells;
  double *sums = zeros(m->groups * (k->n + 1) * q);
  for (size_t c = 0; c < cells; c++) {
    double *second = sums + (m->group[c] - 1) * (k->n + 1) * q, t = m->total[m->group[c] - 1];
    for (int i = 0; i < k->n; i++) {
      double *first = second + (i + 1) * q, gv = m->gv[k->active[i]][c] / t, pgv = 0;
      for (int j = 0; j < k->n; j++)
        pgv += k->w[i + j * k->n] * m->pgv[k->active[j]][c] / t;
      first[0] += gv * m->v[c] / t;
      second[0] += gv * pgv;
      for (size_t j = 1; j < q; j++) {
        first[j] += gv * m->solved[c + (j - 1) * cells];
        second[j] += pgv * m->times_g[k->active[i]][c + (j - 1) * cells];
      }
    }
  }
  return sums;
}

static void correct_levels(const reml *m, const pieces *k, const double *map, kenward_result *out) {
  int p = m->p, q = p + 1, width = (k->n + 1) * q;
  const double *sums = group_sums(m, k);
  double *l = zeros(p), *h = zeros(q), *own = zeros(width), *r = zeros((size_t)(k->n + 1) * q);
  for (int g = 0; g < m->groups; g++) {
    double slope[COMPONENTS], variance = 1 / m->total[g] + (g > 0) / m->total[0];
    level_contrast(m->centre, m->groups, p, map, g, l);
    multiply("NN", p, 1, p, m->phi, l, h);
    variance += inner(l, h, p);
    for (int e = 0; e < width; e++)
      own[e] = sums[(size_t)g * width + e] + (g > 0) * (e % q == 0 ? sums[e] : -sums[e]);
    double bias = own[0] + 2 * inner(own + 1, h, p), *phi_r = r + k->n * q;
    for (int i = 0; i < k->n; i++) {
      const double *first = own + (i + 1) * q;
      multiply("NN", q, 1, q, m->s1[k->active[i]], h, r + i * q);
      slope[i] = first[0] + 2 * inner(first + 1, h, p) + inner(r + i * q, h, p);
      for (int j = 0; j < p; j++)
        r[i * q + j] += first[j + 1];
    }
    for (int i = 0; i < k->n; i++) {
      multiply("NN", p, 1, p, m->phi, r + i * q, phi_r);
      for (int j = 0; j < k->n; j++)
        bias += k->w[i + j * k->n] *
                (quadratic(m->s2[k->active[i]][k->active[j]], h, q) - inner(phi_r, r + j * q, p));
    }
    out->level_variance[g] = variance + 2 * bias;
    if (k->n > 0)
      out->level_df[g] = 2 * square(variance) / quadratic(k->w, slope, k->n);
  }
}

crt_status kenward_roger(const reml *m, int corrected, const double *map, int arms,
                         kenward_result *out) {
  int p = m->p;
  pieces k = {0};
  corrected &= m->theta[BY_CLUSTER] + m->theta[BY_CELL] > 0;
  for (int i = 0; i < COMPONENTS && corrected; i++)
    if (m->free[i] && m->theta[i] > 0) {
      k.slope[k.n] = corner(m->s1[i], p + 1, 0, p);
      sandwich(m->phi, k.slope[k.n], p, k.slope[k.n]);
      k.active[k.n++] = i;
    }
  if (!reml_factor(m, 1, k.active, k.n, k.w))
    return CRT_NO_CONVERGENCE;
  cholesky_invert(k.w, k.n);
  for (int e = 0; e < k.n * k.n; e++)
    k.w[e] *= 2; /* the deviance's Hessian is twice the information */
  const double *contrasts = corner(map, p + 1, 1, p);
  adjust(m, &k, out->vcov);
  sandwich(contrasts, out->vcov, p, out->vcov);
  double *l = zeros(p), g[COMPONENTS];
  for (int r = 0; r < p && k.n > 0; r++) {
    for (int c = 0; c < p; c++)
      l[c] = contrasts[r + c * p];
    for (int i = 0; i < k.n; i++)
      g[i] = quadratic(k.slope[i], l, p);
    out->df[r] = 2 * square(quadratic(m->phi, l, p)) / quadratic(k.w, g, k.n);
  }
  if (arms > 1 && k.n > 0)
    match_moments(m, &k, arms, out->f_scale, out->f_df);
  if (out->level_variance)
    correct_levels(m, &k, map, out);
  return CRT_OK;
}
