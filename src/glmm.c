#include "glmm.h"
#include "glm.h"
#include "linalg.h"
#include "sums.h"

typedef struct {
  block b;
  double *eta, *mu, *rest, *w;
  double *effect;               /* by cell */
  double *centres;              /* q by cells: the last pass's cell means of the design, then 0 */
  double *sums, *gram, squares; /* squares: within the rows of a linear model that are totals */
  double
      *by_cluster; /* NULL, or q by q by clusters: each one's share of the within-cell products */
} glmm_state;

/* Fills m from the working residuals e = (y - mu) / w. Its z is the cell's effect plus e, so its
 * beta is the change in the coefficients. */
static void linearise(const rows *r, const design *d, crt_family family, const double *coef,
                      glmm_state *s, reml *m) {
  size_t q = d->p + 1, cells = r->cells;
  block *b = &s->b;
  double *e = b->x + d->p * b->stride;
  clear(m->weight, cells);
  clear(s->sums, q * cells);
  clear(s->gram, q * q);
  s->gram[q * q - 1] = s->squares;
  while (block_next(b, r, d)) {
    for (int i = 0; i < b->n; i++)
      s->eta[i] = s->effect[b->cell[i] - 1];
    block_predict(b, b->x, m->p, coef, s->eta);
    glm_moments(b, family, s->eta, s->mu, s->rest, s->w);
    for (int i = 0; i < b->padded; i++)
      e[i] = s->w[i] > 0 ? (b->y[i] - s->mu[i]) / s->w[i] : 0;
    block_centre(b, b->x, (int)q, s->centres);
    block_scatter(b, s->w, 1, NULL, m->weight);
    block_scatter(b, b->x, (int)q, s->w, s->sums);
    block_gram(b, b->x, (int)q, s->w, s->gram);
    if (s->by_cluster)
      block_grams(b, b->x, (int)q, s->w, m->cluster, s->by_cluster);
  }
  for (size_t k = 0; k < cells; k++) {
    const double *sum = s->sums + k * q;
    m->weight[k] = larger(m->weight[k], 1e-100);
    for (size_t j = 0; j < q; j++) {
      double mean = sum[j] / m->weight[k];
      for (size_t i = 0; i <= j; i++) {
        s->gram[i + j * q] -= sum[i] * mean;
        if (s->by_cluster)
          s->by_cluster[(m->cluster[k] - 1) * q * q + i + j * q] -= sum[i] * mean;
      }
      if (j + 1 < q)
        s->centres[k * q + j] += mean;
      m->mean[k + j * cells] = j + 1 < q ? s->centres[k * q + j] : s->effect[k] + mean;
    }
  }
  mirror(s->gram, (int)q);
  copy(m->within, s->gram, q * q);
}

/* Starts from the model without random effects, and each cell's departure from it. */
static crt_status start(const rows *r, const design *d, crt_family family, reml *m, double *coef,
                        double *effect, int *separated) {
  double *y = zeros(r->cells), *size = zeros(r->cells), spread = 0;
  glm_result g = {0};
  cell_sums(r, y, size);
  crt_status status = glm_fit(r, d, family, y, size, m->group, m->groups, &g);
  *separated = g.separated;
  copy(coef, g.coef, d->p);
  for (int k = 0; k < r->cells; k++) {
    double gap = family == GAUSSIAN ? (y[k] - g.expected[k]) / size[k]
                                    : log((y[k] + 0.5) / (g.expected[k] + 0.5));
    if (family == BINOMIAL)
      gap -= log((size[k] - y[k] + 0.5) / (g.complement[k] + 0.5));
    spread += square(gap) / r->cells;
    effect[k] = gap + g.intercept[m->group[k] - 1];
  }
  for (int i = BY_CLUSTER; i <= BY_CELL; i++)
    m->theta[i] = m->free[i] ? spread / 2 : 0;
  m->theta[RESIDUAL] = 1;
  return status;
}

/* Turns `next` into the change in the effects, and returns the weighted sum of squares of the
 * change in the linear predictor. *reach is its largest change in a cell's mean. */
static double measure(const reml *m, const double *effect, double *next, double *reach) {
  int q = m->p + 1;
  double *step = m->scratch, *moved = step + q, gain = 0;
  copy(step, m->u, m->p);
  step[m->p] = 0;
  multiply("NN", m->cells, 1, q, m->mean, step, moved);
  *reach = 0;
  for (int k = 0; k < m->cells; k++) {
    next[k] -= effect[k];
    gain += m->weight[k] * square(next[k] - moved[k]);
    *reach = larger(*reach, fabs(next[k] - moved[k]));
  }
  return (gain + quadratic(m->within, step, q)) / m->theta[RESIDUAL];
}

/* Each cluster's [1 X]'V^-1 [1 X] and [1 X]'V^-1 (z - fitted), from its cells' means, which have a
 * weighted mean and departures from that, and from its products within cells. */
static void cluster_scores(const reml *m, double *within, scores *out) {
  size_t q = m->p + 1, cells = m->cells;
  double *mean = zeros(q), *gap = zeros(q);
  for (size_t from = 0, to = 0; from < cells; from = to) {
    size_t own = m->cluster[from] - 1;
    double *gram = within + own * q * q, total = 0, level = 0;
    clear(mean, q);
    for (; to < cells && m->cluster[to] == m->cluster[from]; to++) {
      total += m->precision[to];
      level += m->v[to];
      for (size_t j = 0; j < q; j++)
        mean[j] += m->precision[to] * m->mean[to + j * cells];
    }
    mirror(gram, (int)q);
    for (size_t e = 0; e < q * q; e++)
      gram[e] /= m->theta[RESIDUAL];
    for (size_t j = 0; j < q; j++)
      mean[j] /= total;
    for (size_t k = from; k < to; k++) {
      for (size_t j = 0; j < q; j++)
        gap[j] = m->mean[k + j * cells] - mean[j];
      for (size_t e = 0; e < q * q; e++)
        gram[e] += m->precision[k] * gap[e % q] * gap[e / q];
    }
    double *score = out->score + own * q, *information = out->information + own * q * q;
    score[0] = level * (inner(mean, m->u, (int)q) - reml_intercept(m, m->group[from] - 1));
    information[0] = level;
    for (size_t j = 1; j < q; j++) {
      score[j] = score[0] * mean[j - 1] + inner(gram + (j - 1) * q, m->u, (int)q);
      information[j] = information[j * q] = level * mean[j - 1];
      for (size_t i = 1; i < q; i++)
        information[i + j * q] = level * mean[i - 1] * mean[j - 1] + gram[i - 1 + (j - 1) * q];
    }
  }
}

/* One more linear model, at the fit, which keeps the clusters apart. */
static crt_status keep_clusters(const rows *r, const design *d, crt_family family, glmm_state *s,
                                reml *m, glmm_result *out) {
  s->by_cluster = zeros((size_t)out->units->n * (d->p + 1) * (d->p + 1));
  linearise(r, d, family, out->coef, s, m);
  if (!reml_evaluate(m))
    return CRT_SINGULAR;
  for (int j = 0; j < m->p; j++)
    out->coef[j] -= m->u[j];
  cluster_scores(m, s->by_cluster, out->units);
  return CRT_OK;
}

crt_status glmm_fit(const rows *r, const design *d, crt_family family, reml *m, glmm_result *out) {
  size_t q = d->p + 1;
  int linear = family == GAUSSIAN;
  glmm_state s = {.b = block_new(r, d->p + 1), .effect = zeros(r->cells)};
  s.eta = block_vector(&s.b);
  s.mu = block_vector(&s.b);
  s.rest = block_vector(&s.b);
  s.w = block_vector(&s.b);
  s.centres = zeros(q * r->cells);
  s.sums = zeros(q * r->cells);
  s.gram = zeros(q * q);
  double people = r->people ? 0 : (double)r->n;
  for (R_xlen_t i = r->first; r->people && i < r->first + r->n; i++) {
    people += r->people[i];
    s.squares += r->squares[i];
  }
  m->within_df = m->free[RESIDUAL] ? people - r->cells : 0;
  reml_allocate(m);
  double *next = zeros(r->cells), *coef = out->coef = zeros(d->p);
  double damping = 1, last = R_PosInf, reach;
  crt_status status = start(r, d, family, m, coef, s.effect, &out->separated);
  for (int iteration = 0; status == CRT_OK; iteration++) {
    linearise(r, d, family, coef, &s, m);
    if (m->free[RESIDUAL] && iteration == 0) {
      double magnitude = inner(s.effect, s.effect, r->cells) / r->cells + inner(coef, coef, m->p);
      m->theta[RESIDUAL] = s.gram[q * q - 1] / m->within_df;
      if (!(m->theta[RESIDUAL] > 1e-24 * magnitude))
        return CRT_NO_VARIATION;
    }
    if ((status = reml_fit(m)) != CRT_OK)
      break;
    reml_effects(m, next);
    double gain = measure(m, s.effect, next, &reach);
    /* A linear model needs a second pass only to refine rounding. */
    int done = linear ? iteration == 1
                      : gain < (r->rough         ? 1e-6
                                : out->separated ? 1e-8
                                                 : 1e-15) ||
                            reach + gain < 1e-11;
    if (iteration > 10 && gain > 0.9 * last && damping > 0.1)
      damping /= 2;
    double fraction = done || linear ? 1 : damping * fmin(1, 1.5 / reach);
    for (int j = 0; j < m->p; j++)
      coef[j] -= fraction * m->u[j];
    for (int k = 0; k < r->cells; k++)
      s.effect[k] += fraction * next[k];
    if (done)
      break;
    last = gain;
    if (iteration == 500 || !isfinite(gain))
      status = CRT_NO_CONVERGENCE;
  }
  if (status != CRT_OK)
    return status;
  out->dispersion = quadratic(m->within, m->u, (int)q) / (people - r->cells);
  return out->units ? keep_clusters(r, d, family, &s, m, out) : CRT_OK;
}
