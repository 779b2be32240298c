#include "sandwich.h"
#include "levels.h"
#include "linalg.h"

scores scores_new(int n, int p, int groups) {
  size_t q = p + 1;
  scores u = {n, p, groups, int_zeros(n), zeros(q * n), zeros(q * q * n)};
  return u;
}

scores scores_merged(const scores *u, const int *set, int sets) {
  size_t q = u->p + 1;
  scores out = scores_new(sets, u->p, u->groups);
  for (int k = 0; k < sets; k++)
    out.group[k] = 1;
  for (size_t k = 0; k < (size_t)u->n; k++) {
    size_t to = set[k] - 1;
    out.group[to] = u->group[k];
    for (size_t j = 0; j < q; j++)
      out.score[to * q + j] += u->score[k * q + j];
    for (size_t e = 0; e < q * q; e++)
      out.information[to * q * q + e] += u->information[k * q * q + e];
  }
  return out;
}

/* Once the columns are centred in each group, B is block diagonal: 1 / total for each intercept,
 * and phi = W W' for the coefficients. */
typedef struct {
  double *total, *centre, *phi, *w; /* groups; groups by p; p by p; p by p */
} bread;

static int centre_units(scores *u, bread *b) {
  size_t p = u->p, q = p + 1, groups = u->groups;
  *b = (bread){zeros(groups), zeros(groups * p), zeros(p * p), zeros(p * p)};
  for (size_t k = 0; k < (size_t)u->n; k++)
    b->total[u->group[k] - 1] += u->information[k * q * q];
  for (size_t k = 0; k < (size_t)u->n; k++)
    for (size_t j = 0, g = u->group[k] - 1; j < p; j++)
      b->centre[g + j * groups] += u->information[k * q * q + j + 1] / b->total[g];
  for (size_t k = 0; k < (size_t)u->n; k++) {
    double *score = u->score + k * q, *info = u->information + k * q * q;
    const double *centre = b->centre + u->group[k] - 1;
    for (size_t j = 1; j < q; j++)
      for (size_t i = 0; i < q; i++)
        info[i + j * q] -= centre[(j - 1) * groups] * info[i];
    for (size_t i = 1; i < q; i++) {
      score[i] -= centre[(i - 1) * groups] * score[0];
      for (size_t j = 0; j < q; j++)
        info[i + j * q] -= centre[(i - 1) * groups] * info[j * q];
    }
    for (size_t e = 0; e < p * p; e++)
      b->phi[e] += info[e % p + 1 + (e / p + 1) * q];
  }
  if (!cholesky(b->phi, u->p))
    return 0;
  for (size_t j = 0; j < p; j++)
    b->w[j + j * p] = 1;
  divide_upper(b->w, u->p, b->phi, u->p, "N");
  cholesky_invert(b->phi, u->p);
  return 1;
}

/* A unit moves its own group's intercept, and z: the first group's and the coefficients. These are
 * the sums of zz' (q by q) and, for each group, of own^2 and own z (q + 1 by groups). */
static size_t sums_length(const scores *u) {
  return (u->p + 1) * (size_t)(u->p + 1) + (u->p + 2) * (size_t)u->groups;
}

static void add_change(const scores *u, size_t g, double own, double *z, double *sums) {
  size_t q = u->p + 1;
  double *by_group = sums + q * q + g * (q + 1);
  if (g == 0) {
    z[0] += own;
    own = 0;
  }
  by_group[q] += own * own;
  for (size_t j = 0; j < q; j++) {
    by_group[j] += own * z[j];
    for (size_t i = 0; i < q; i++)
      sums[i + j * q] += z[i] * z[j];
  }
}

/* Returns the trace of B times the sum of UU'. */
static double empirical(const scores *u, const bread *b, double *sums) {
  size_t q = u->p + 1;
  double *z = zeros(q), trace = 0;
  for (size_t k = 0; k < (size_t)u->n; k++) {
    const double *score = u->score + k * q, own = score[0] / b->total[u->group[k] - 1];
    z[0] = 0;
    times_vector(b->phi, score + 1, u->p, z + 1);
    trace += own * score[0] + inner(z + 1, score + 1, u->p);
    add_change(u, u->group[k] - 1, own, z, sums);
  }
  return trace;
}

static void model_based(const scores *u, const bread *b, double *sums) {
  size_t p = u->p, q = p + 1;
  sums[0] = 1 / b->total[0];
  for (size_t j = 0; j < p; j++)
    copy(sums + 1 + (j + 1) * q, b->phi + j * p, p);
  for (size_t g = 1; g < (size_t)u->groups; g++)
    sums[q * q + g * (q + 1) + q] = 1 / b->total[g];
}

static double fg_factor(double leverage) { return 1 / sqrt(1 - fmin(0.75, leverage)); }

/* Fay and Graubard divide U[j] by sqrt(1 - min(0.75, (I B)[j, j])), in the user's parameters. A
 * unit has a score for each coefficient, for the first level, and for its own group's. */
static void fay_graubard(const scores *u, const bread *b, const double *map, double *sums) {
  size_t p = u->p, q = p + 1, groups = u->groups;
  double *unmap = identity(u->p + 1), *slopes = zeros(p * p), *levels = zeros(p * groups);
  double *direction = zeros(q), *left = zeros(q), *z = zeros(q);
  divide_upper(unmap, u->p + 1, map, u->p + 1, "N");
  /* The working coefficients' covariances with the user's parameters. */
  multiply("NT", u->p, u->p, u->p, b->phi, corner(map, u->p + 1, 1, u->p), slopes);
  for (int g = 0; g < u->groups; g++) {
    level_contrast(b->centre, u->groups, u->p, map, g, left);
    times_vector(b->phi, left, u->p, levels + g * p);
  }
  for (size_t k = 0; k < (size_t)u->n; k++) {
    size_t g = u->group[k] - 1;
    const double *score = u->score + k * q, *info = u->information + k * q * q;
    double own_share = info[0] / b->total[g];
    double first = score[0] * fg_factor((g == 0) * own_share + inner(info + 1, levels, u->p));
    double own =
        g == 0 ? 0 : score[0] * fg_factor(own_share + inner(info + 1, levels + g * p, u->p));
    z[0] = (first - own) / b->total[0];
    for (size_t i = 0; i < p; i++)
      z[i + 1] = first * levels[i] + own * levels[i + g * p];
    for (size_t j = 0; j < p; j++) {
      copy(direction, unmap + (j + 1) * q, q);
      for (size_t i = 0; i < p; i++)
        direction[0] += b->centre[g + i * groups] * direction[i + 1];
      times_vector(info, direction, u->p + 1, left);
      double corrected =
          inner(direction, score, u->p + 1) * fg_factor(inner(left + 1, slopes + j * p, u->p));
      for (size_t i = 0; i < p; i++)
        z[i + 1] += corrected * slopes[i + j * p];
    }
    add_change(u, g, own / b->total[g], z, sums);
    if (k % 64 == 63)
      pulse();
  }
}

/* Multiplying residuals by (I - H)^-c turns B U into W (I - W'IW)^-c W'U. A direction that one
 * unit alone determines has no residual, and is passed over. */
static int leverage_corrected(const scores *u, const bread *b, double *kc, double *md,
                              double *changes) {
  int q = u->p + 1;
  size_t size = (size_t)q * q;
  double *w = zeros(size), *h = zeros(size), *axes = zeros(size), *value = zeros(q);
  double *work = zeros(3 * q + 1), *along = zeros(q), *z = zeros(q);
  for (size_t j = 0; j < (size_t)u->p; j++)
    copy(w + 1 + (j + 1) * q, b->w + j * u->p, u->p);
  for (size_t k = 0; k < (size_t)u->n; k++) {
    if (k % 64 == 63)
      pulse();
    w[0] = 1 / sqrt(b->total[u->group[k] - 1]);
    multiply("NN", q, q, q, u->information + k * size, w, axes);
    multiply("TN", q, q, q, w, axes, h);
    if (!isfinite(inner(h, h, q * q)) || !eigen(h, q, value, work))
      return 0;
    multiply("NN", q, q, q, w, h, axes);
    for (int j = 0; j < q; j++)
      along[j] = inner(axes + j * q, u->score + k * q, q);
    for (int power = 0; power < 2; power++) {
      for (int j = 0; j < q; j++)
        along[j] = value[j] < 1 - 1e-8 ? along[j] / sqrt(1 - value[j]) : 0;
      times_vector(axes, along, q, z);
      if (changes) {
        copy(changes + k * q, z, q);
        continue;
      }
      double own = z[0];
      z[0] = 0;
      add_change(u, u->group[k] - 1, own, z, power ? md : kc);
    }
  }
  return 1;
}

static void level_variances(const scores *u, const bread *b, const double *map, const double *sums,
                            double *out) {
  int q = u->p + 1;
  double *l = zeros(q);
  for (size_t g = 0; g < (size_t)u->groups; g++) {
    const double *by_group = sums + q * q + g * (q + 1);
    l[0] = g == 0 ? 1 : -1;
    level_contrast(b->centre, u->groups, u->p, map, (int)g, l + 1);
    out[g] = quadratic(sums, l, q) + 2 * inner(by_group, l, q) + by_group[q];
  }
}

crt_status sandwich_variances(scores *u, const double *map, double people, double *const *vcov,
                              double *const *levels) {
  bread b;
  if (!centre_units(u, &b))
    return CRT_SINGULAR;
  size_t length = sums_length(u);
  double *all = zeros(VARIANCES * length), *sums[VARIANCES], p = u->p + u->groups, n = u->n;
  for (int v = 0; v < VARIANCES; v++)
    sums[v] = all + v * length;
  model_based(u, &b, sums[V_MODEL]);
  double inflation = larger(1, empirical(u, &b, sums[V_EMPIRICAL]) / p);
  double c = (people - 1) / (people - p) * n / (n - 1), share = n > 3 * p ? p / (n - p) : 0.5;
  for (size_t e = 0; e < length; e++)
    sums[V_MBN][e] = c * sums[V_EMPIRICAL][e] + share * inflation * sums[V_MODEL][e];
  if (vcov[V_FG])
    fay_graubard(u, &b, map, sums[V_FG]);
  if (vcov[V_FG_CENTRED])
    fay_graubard(u, &b, identity(u->p + 1), sums[V_FG_CENTRED]);
  if ((vcov[V_KC] || vcov[V_MD]) && !leverage_corrected(u, &b, sums[V_KC], sums[V_MD], NULL))
    return CRT_SINGULAR;
  const double *slopes = corner(map, u->p + 1, 1, u->p);
  for (int v = 0; v < VARIANCES; v++) {
    if (vcov[v])
      sandwich(slopes, corner(sums[v], u->p + 1, 1, u->p), u->p, vcov[v]);
    if (levels[v])
      level_variances(u, &b, map, sums[v], levels[v]);
  }
  return CRT_OK;
}

crt_status sandwich_changes(scores *u, double *centre, double *changes) {
  bread b;
  if (!centre_units(u, &b) || !leverage_corrected(u, &b, NULL, NULL, changes))
    return CRT_SINGULAR;
  copy(centre, b.centre, (size_t)u->groups * u->p);
  return CRT_OK;
}
