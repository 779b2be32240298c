#include "standardise.h"
#include "sums.h"

void set_predictor(const block *b, int p, const glm_result *g, const int *group, double *eta) {
  for (int i = 0; i < b->n; i++)
    eta[i] = g->intercept[group[b->cell[i] - 1] - 1];
  block_predict(b, b->x, p, g->coef, eta);
}

rows seen_rows(const trial *t) {
  rows r = *t->r;
  r.y = *t->o->seen;
  r.size = (column){.constant = 1, .scale = 1};
  r.cell_weight = t->kept;
  return r;
}

static double *seen_weights(const trial *t, const glm_result *seen) {
  rows r = seen_rows(t);
  block b = block_new(&r, t->o->seen_by->p);
  double *eta = block_vector(&b), *all = zeros(r.n);
  for (double *weight = all; block_next(&b, &r, t->o->seen_by); weight += b.n) {
    set_predictor(&b, t->o->seen_by->p, seen, t->arm, eta);
    for (int i = 0; i < b.n; i++)
      weight[i] = b.y[i] > 0 ? 1 + exp(-eta[i]) : 0;
  }
  return all;
}

void predict_arms(const trial *t, const glm_result *g, double *totals, double *slopes) {
  int p = t->o->d->p, q = t->l->q;
  size_t clusters = t->l->n;
  block b = block_new(t->r, p);
  double *eta = block_vector(&b), *mu = block_vector(&b), *rest = block_vector(&b),
         *w = block_vector(&b);
  while (block_next(&b, t->r, t->o->d))
    for (int a = 0; a <= q; a++) {
      for (int j = 1; j <= q; j++)
        for (int i = 0; i < b.n; i++)
          b.x[i + (size_t)arm_column(t, b.cell[i] - 1, j) * b.stride] = a == j;
      set_predictor(&b, p, g, t->o->group, eta);
      glm_moments(&b, t->o->family, eta, mu, rest, w);
      block_scatter(&b, mu, 1, NULL, totals + a * clusters);
      if (slopes)
        block_scatter(&b, b.ones, p + 1, w, slopes + a * clusters * (p + 1));
    }
}

static double arm_effect(const trial *t, const glm_result *g, size_t k, int a) {
  return a > 0 ? g->coef[arm_column(t, k, a)] : 0;
}

/* Without missing outcomes, the fit has the totals under each cluster's own arm. */
static void predict_other_arms(const trial *t, const glm_result *g, double *totals) {
  int arms = t->l->q + 1;
  size_t n = t->l->n;
  double *ratios = zeros(arms * n);
  for (size_t k = 0; k < n; k++)
    for (int a = 0; a < arms; a++)
      ratios[a + k * arms] = exp(arm_effect(t, g, k, a));
  block b = block_new(t->r, 0);
  for (const double *against = g->against; block_next(&b, t->r, NULL); against += b.n)
    for (int turn = 1; turn < arms; turn++)
      for (int i = 0; i < b.n; i++) {
        int k = b.cell[i] - 1, own = t->l->arm[k], a = own + turn - (own + turn >= arms) * arms;
        const double *ratio = ratios + (size_t)k * arms;
        totals[k + a * n] += b.size[i] * ratio[a] / (ratio[a] + ratio[own] * against[i]);
      }
  for (size_t k = 0; k < n; k++)
    totals[k + t->l->arm[k] * n] = g->expected[k];
}

/* And a log or identity link gives those totals from the fitted ones. */
static void shift_fitted(const trial *t, const glm_result *g, double *totals) {
  for (int a = 0; a <= t->l->q; a++)
    for (int k = 0, n = t->l->n; k < n; k++) {
      double gap = arm_effect(t, g, k, a) - arm_effect(t, g, k, t->l->arm[k]);
      totals[k + (size_t)a * n] =
          t->o->family == POISSON ? g->expected[k] * exp(gap) : g->expected[k] + t->size[k] * gap;
    }
}

static const glm_result *no_start(const trial *t) { return t->o->sparse ? &glm_afresh : NULL; }

crt_status standardise_outcome(const trial *t, const fit *start, fit *f) {
  const marginal_options *o = t->o;
  size_t n = t->l->n, arms = t->l->q + 1;
  rows r = *t->r;
  r.cell_weight = start || o->sparse ? t->kept : NULL;
  r.weight = f->weight = o->seen ? seen_weights(t, &f->seen) : NULL;
  double *y = zeros(n), *size = zeros(n), *totals = zeros(n * arms);
  if (o->seen)
    cell_sums(&r, y, size);
  for (size_t k = 0; k < n && !o->seen; k++) {
    y[k] = t->y[k] * t->kept[k];
    size[k] = t->size[k] * t->kept[k];
  }
  f->outcome.against = o->family == BINOMIAL && !o->seen ? scratch(r.n * sizeof(double)) : NULL;
  crt_status status = glm_refit(&r, o->d, o->family, y, size, o->group, o->groups,
                                start ? &start->outcome : no_start(t), &f->outcome);
  if (o->seen)
    predict_arms(t, &f->outcome, totals, NULL);
  else if (o->family == BINOMIAL)
    predict_other_arms(t, &f->outcome, totals);
  else
    shift_fitted(t, &f->outcome, totals);
  f->u = zeros(n * arms);
  for (size_t k = 0; k < n; k++) {
    if (!t->kept[k])
      continue;
    for (size_t a = 0; a < arms; a++)
      f->u[a + k * arms] = totals[k + a * n] / t->size[k];
    f->u[t->l->arm[k] + k * arms] += (y[k] - f->outcome.expected[k]) / t->size[k] / t->share[k];
  }
  return status;
}

crt_status standardise(const trial *t, const fit *start, fit *f) {
  *f = (fit){.u = NULL};
  if (t->o->seen) {
    rows r = seen_rows(t);
    double *y = zeros(r.cells), *size = zeros(r.cells);
    cell_sums(&r, y, size);
    if (glm_refit(&r, t->o->seen_by, BINOMIAL, y, size, t->arm, t->l->q + 1,
                  start ? &start->seen : no_start(t), &f->seen) != CRT_OK)
      return CRT_NO_CONVERGENCE;
  }
  return standardise_outcome(t, start, f);
}

void average_clusters(const trial *t, const double *u, double *means) {
  size_t arms = t->l->q + 1;
  clear(means, arms * ESTIMANDS);
  for (int e = 0; e < ESTIMANDS; e++, means += arms) {
    double total = 0;
    for (size_t k = 0; k < (size_t)t->l->n; k++) {
      total += t->kept[k] * weight_of(t, e, k);
      for (size_t a = 0; a < arms && t->kept[k]; a++)
        means[a] += weight_of(t, e, k) * u[a + k * arms];
    }
    for (size_t a = 0; a < arms; a++)
      means[a] /= total;
  }
}
