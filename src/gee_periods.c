#include "gee_periods.h"
#include "linalg.h"
#include <stdlib.h>

#define MAX_ITERATIONS 200

typedef enum { FREE, IN_RANGE, INDEPENDENT } freedom;

typedef struct {
  const gee_options *o;
  const gee_periods *c;
  int cells, p;
  int *first;                    /* by cluster, and one more: where its cells begin */
  double *y, *size, *x;          /* by cell: the mean; x is p + 1 by cells, with the intercept */
  double *e, *slope, *s, *noise; /* by cell: residual, d mu / d eta, s, sampling variance */
} state;

static state read_cells(const rows *r, const design *d, const gee_options *o,
                        const gee_periods *c) {
  size_t n = r->cells, q = d->p + 1;
  state t = {o,        c,        r->cells,     d->p,     int_zeros((size_t)c->clusters + 1),
             zeros(n), zeros(n), zeros(n * q), zeros(n), zeros(n),
             zeros(n), zeros(n)};
  block b = block_new(r, d->p);
  while (block_next(&b, r, d)) {
    block_scatter(&b, b.y, 1, NULL, t.y);
    block_scatter(&b, b.ones, (int)q, b.size, t.x);
  }
  for (size_t i = 0; i < n; i++) {
    t.size[i] = t.x[i * q];
    t.y[i] /= t.size[i];
    for (size_t j = 0; j < q; j++)
      t.x[j + i * q] /= t.size[i];
    t.first[c->cluster[i]]++;
  }
  for (int k = 0; k < c->clusters; k++)
    t.first[k + 1] += t.first[k];
  return t;
}

/* False if a mean is out of range. */
static int set_means(state *t, const double *coef) {
  crt_family family = t->o->family;
  crt_link link = t->o->link;
  for (size_t i = 0; i < (size_t)t->cells; i++) {
    double level = coef[t->p + t->o->group[t->c->cluster[i] - 1] - 1];
    double mu = invert_link(link, level + inner(t->x + i * (t->p + 1) + 1, coef, t->p));
    double v = family == BINOMIAL ? mu * (1 - mu) : family == POISSON ? mu : 1;
    if (!(v > 1e-300 && isfinite(mu)))
      return 0;
    t->e[i] = t->y[i] - mu;
    t->slope[i] = link == LOG ? mu : link == LOGIT ? v : 1;
    t->s[i] = family == POISSON ? mu : sqrt(v);
    t->noise[i] = (family == GAUSSIAN ? t->c->within : v) / t->size[i];
  }
  return 1;
}

/* What multiplies a in the covariance of cells i and j. */
static double loading(const state *t, int i, int j) {
  return t->s[i] * t->s[j] * (i == j && t->o->family == BINOMIAL ? 1 - 1 / t->size[i] : 1);
}

static int lag(const state *t, int i, int j) { return abs(t->c->period[i] - t->c->period[j]); }

/* Each cluster's score and information. False unless every covariance is positive definite. */
static int set_scores(const state *t, double alpha, double rho, scores *u) {
  size_t q = t->p + 1, most = t->c->periods;
  double *v = zeros(most * most), *d = zeros(most * (q + 1)), *by_lag = zeros(most);
  for (size_t l = 0; l < most; l++)
    by_lag[l] = l == 0 ? alpha : t->c->decay ? alpha * pow(rho, (double)l) : rho;
  for (size_t k = 0; k < (size_t)t->c->clusters; k++) {
    int at = t->first[k], m = t->first[k + 1] - at;
    for (int j = 0; j < m; j++) {
      for (int i = 0; i <= j; i++)
        v[i + j * m] = loading(t, at + i, at + j) * by_lag[lag(t, at + i, at + j)];
      v[j + j * m] += t->noise[at + j];
      if (alpha == 0 && t->noise[at + j] == 0) /* means that come with no variance */
        v[j + j * m] = 1;
      for (size_t a = 0; a < q; a++)
        d[a + j * (q + 1)] = t->slope[at + j] * t->x[a + (at + j) * q];
      d[q + j * (q + 1)] = t->e[at + j];
    }
    if (m == 0 || !cholesky(v, m))
      return 0;
    divide_upper(d, (int)q + 1, v, m, "N");
    double *score = u->score + k * q, *information = u->information + k * q * q;
    clear(score, q);
    clear(information, q * q);
    for (const double *row = d; row < d + m * (q + 1); row += q + 1)
      for (size_t b = 0; b < q; b++) {
        score[b] += row[b] * row[q];
        for (size_t a = 0; a < q; a++)
          information[a + b * q] += row[a] * row[b];
      }
    u->group[k] = t->o->group[k];
  }
  return 1;
}

/* Fisher's step for the coefficients and then the intercepts, which are eliminated. */
static int scoring_step(const scores *u, double *step) {
  size_t p = u->p, q = p + 1;
  double *sums = zeros(q * u->groups), *matrix = zeros(p * p);
  clear(step, p + u->groups);
  for (size_t k = 0; k < (size_t)u->n; k++) {
    const double *information = u->information + k * q * q;
    step[p + u->group[k] - 1] += u->score[k * q];
    for (size_t a = 0; a < q; a++)
      sums[a + (u->group[k] - 1) * q] += information[a];
    for (size_t b = 0; b < p; b++) {
      step[b] += u->score[b + 1 + k * q];
      for (size_t a = 0; a < p; a++)
        matrix[a + b * p] += information[a + 1 + (b + 1) * q];
    }
  }
  for (size_t g = 0; g < (size_t)u->groups; g++) {
    const double *sum = sums + g * q;
    for (size_t b = 0; b < p; b++) {
      step[b] -= sum[b + 1] * step[p + g] / sum[0];
      for (size_t a = 0; a < p; a++)
        matrix[a + b * p] -= sum[a + 1] * sum[b + 1] / sum[0];
    }
  }
  if (!cholesky(matrix, u->p))
    return 0;
  cholesky_solve(matrix, u->p, step);
  for (size_t g = 0; g < (size_t)u->groups; g++)
    step[p + g] = (step[p + g] - inner(sums + g * q + 1, step, u->p)) / sums[g * q];
  return 1;
}

/* For a decay of rho: the best alpha, what it explains, and the sign of that's slope in rho. */
static double decay_fit(const double *cross, const double *squares, int n, double rho,
                        double *alpha, double *slope) {
  double a = cross[0], b = squares[0], da = 0, db = 0, before = 1;
  for (int l = 1; l < n; l++, before *= rho) {
    a += cross[l] * before * rho;
    b += squares[l] * square(before * rho);
    da += l * cross[l] * before;
    db += l * squares[l] * square(before) * rho;
  }
  *alpha = b > 0 ? a / b : 0;
  *slope = *alpha * (da - *alpha * db);
  return a * *alpha;
}

static void fit_decay(const double *cross, const double *squares, int n, gee_result *out) {
  double best = -1, slope, low = 0, high = 1;
  for (int i = 0; i <= 50; i++) {
    double explained = decay_fit(cross, squares, n, i / 50.0, &out->alpha, &slope);
    if (explained > best) {
      best = explained;
      low = larger(i - 1, 0) / 50;
      high = fmin(i + 1, 50) / 50;
    }
  }
  for (int i = 0; i < 50; i++) {
    decay_fit(cross, squares, n, out->rho = (low + high) / 2, &out->alpha, &slope);
    *(slope > 0 ? &low : &high) = out->rho;
  }
}

/* Least squares on the products of residuals, one of each pair as if its cluster were left out. */
static void fit_correlations(const state *t, scores *u, freedom how, gee_result *out) {
  size_t q = t->p + 1, groups = t->o->groups;
  int n = t->c->periods;
  double *centre = zeros(groups * t->p), *changes = zeros(q * u->n), *cross = zeros(n),
         *squares = zeros(n);
  if (sandwich_changes(u, centre, changes) != CRT_OK)
    clear(changes, q * u->n);
  for (int i = 0; i < t->cells; i++) {
    size_t k = t->c->cluster[i] - 1;
    double shift = changes[k * q];
    for (size_t a = 1; a < q; a++)
      shift +=
          changes[a + k * q] * (t->x[a + i * q] - centre[t->o->group[k] - 1 + (a - 1) * groups]);
    double f = t->e[i] + t->slope[i] * shift;
    for (int j = i; j < t->first[k + 1]; j++) {
      int l = t->c->decay ? lag(t, i, j) : j > i && n > 1;
      cross[l] += loading(t, i, j) * (f * t->e[j] - (i == j) * t->noise[i]);
      squares[l] += square(loading(t, i, j));
    }
  }
  if (t->c->decay) {
    fit_decay(cross, squares, n, out);
  } else {
    out->alpha = squares[0] > 0 ? cross[0] / squares[0] : 0;
    out->rho = n > 1 && squares[1] > 0 ? cross[1] / squares[1] : 0;
  }
  if (how == IN_RANGE) {
    out->alpha = larger(out->alpha, 0);
    out->rho = fmin(larger(out->rho, 0), 0.999 * (t->c->decay ? 1 : out->alpha));
  }
}

static void start_at_mean(const state *t, gee_result *out) {
  double y = inner(t->y, t->size, t->cells);
  out->people = 0;
  for (int i = 0; i < t->cells; i++)
    out->people += t->size[i];
  clear(out->coef, t->p);
  for (int g = 0; g < t->o->groups; g++)
    out->coef[t->p + g] = apply_link(t->o->link, y / out->people);
  if (t->o->family == POISSON)
    out->people = t->cells;
  out->alpha = out->rho = 0;
}

/* The correlations are first fitted once the independence fit has nearly settled. */
static int iterate(state *t, freedom how, gee_result *out) {
  int n = t->p + t->o->groups, correlated = 0;
  double *step = zeros(n);
  start_at_mean(t, out);
  if (!set_means(t, out->coef))
    return 0;
  double unit = t->o->link == IDENTITY ? sqrt(inner(t->e, t->e, t->cells) / t->cells) : 1;
  const void *mark = vmaxget();
  for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++, vmaxset(mark)) {
    pulse();
    if (!set_scores(t, out->alpha, out->rho, &out->units) || !scoring_step(&out->units, step))
      return 0;
    double reach = sqrt(inner(step, step, n)) / unit, alpha = out->alpha, rho = out->rho;
    if (how != INDEPENDENT && (correlated |= reach < 1e-3))
      fit_correlations(t, &out->units, how, out);
    double moved = fabs(out->alpha - alpha) + fabs(out->rho - rho);
    if (reach < 1e-10 && moved <= 1e-8 * (fabs(out->alpha) + fabs(out->rho)))
      return set_scores(t, out->alpha, out->rho, &out->units);
    double fraction = reach > 2 ? 2 / reach : 1;
    for (int j = 0; j < n; j++)
      out->coef[j] += fraction * step[j];
    for (int halvings = 0; !set_means(t, out->coef); halvings++) {
      if (halvings == 30)
        return 0;
      fraction /= 2;
      for (int j = 0; j < n; j++)
        out->coef[j] -= fraction * step[j];
    }
  }
  return 0;
}

crt_status gee_periods_fit(const rows *r, const design *d, const gee_options *o,
                           const gee_periods *c, gee_result *out) {
  state t = read_cells(r, d, o, c);
  *out = (gee_result){.scale = 1,
                      .coef = zeros((size_t)d->p + o->groups),
                      .units = scores_new(c->clusters, d->p, o->groups)};
  for (int k = 0; k < c->clusters; k++)
    if (t.first[k + 1] - t.first[k] > c->periods)
      return CRT_SINGULAR;
  for (out->fell_back = FREE; out->fell_back <= INDEPENDENT; out->fell_back++)
    if (iterate(&t, out->fell_back, out))
      return CRT_OK;
  return CRT_NO_CONVERGENCE;
}
