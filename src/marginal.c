#include "marginal.h"
#include "glm.h"
#include "linalg.h"
#include "sandwich.h"
#include "sums.h"

/* A set with over this share of the people is always refitted. */
#define LARGE_SHARE 0.02

typedef struct {
  const rows *r;
  const layout *l;
  const marginal_options *o;
  double *size, *share; /* by cluster: everyone's; p(a) for its own arm */
  double *kept;         /* by cluster: 0 if it is left out, else 1 */
  int *arm;             /* by cluster, from 1 */
} trial;

typedef struct {
  glm_result outcome, seen;
  double *u; /* arms by clusters */
} fit;

static void set_predictor(const block *b, int p, const glm_result *g, const int *group,
                          double *eta) {
  for (int i = 0; i < b->n; i++)
    eta[i] = g->intercept[group[b->cell[i] - 1] - 1];
  block_predict(b, b->x, p, g->coef, eta);
}

/* Gives each row 1 / Pr(seen) if it was seen, and 0 if not. */
static crt_status weigh_seen(const trial *t, const fit *start, fit *f, double *weight) {
  rows r = *t->r;
  r.y = *t->o->seen;
  r.size = (column){.constant = 1, .scale = 1};
  r.cell_weight = t->kept;
  double *y = zeros(r.cells), *size = zeros(r.cells);
  cell_sums(&r, y, size);
  crt_status status = glm_refit(&r, t->o->seen_by, BINOMIAL, y, size, t->arm, t->l->q + 1,
                                start ? &start->seen : NULL, &f->seen);
  block b = block_new(&r, t->o->seen_by->p);
  for (double *eta = block_vector(&b); block_next(&b, &r, t->o->seen_by); weight += b.n) {
    set_predictor(&b, t->o->seen_by->p, &f->seen, t->arm, eta);
    for (int i = 0; i < b.n; i++)
      weight[i] = b.y[i] > 0 ? 1 + exp(-eta[i]) : 0;
  }
  return status;
}

/* Each cluster's predicted total under each arm: clusters by arms. If `slopes` is not NULL it gets
 * their derivatives in the intercept and the coefficients: p + 1 by clusters by arms. */
static void predict(const trial *t, const glm_result *g, double *totals, double *slopes) {
  int p = t->o->d->p, q = t->l->q;
  size_t clusters = t->l->n;
  block b = block_new(t->r, p);
  double *eta = block_vector(&b), *mu = block_vector(&b), *rest = block_vector(&b),
         *w = block_vector(&b);
  while (block_next(&b, t->r, t->o->d))
    for (int a = 0; a <= q; a++) {
      for (int j = 1; j <= q; j++)
        for (int i = 0; i < b.n; i++)
          b.x[i + (size_t)(p - q + j - 1) * b.stride] = a == j;
      set_predictor(&b, p, g, t->o->group, eta);
      glm_moments(&b, t->o->family, eta, mu, rest, w);
      block_scatter(&b, mu, 1, NULL, totals + a * clusters);
      if (slopes)
        block_scatter(&b, b.ones, p + 1, w, slopes + a * clusters * (p + 1));
    }
}

/* Without missing outcomes, the fit has the totals under each cluster's own arm. */
static void predict_other_arms(const trial *t, const glm_result *g, double *totals) {
  int p = t->o->d->p, arms = t->l->q + 1;
  size_t n = t->l->n;
  double *effect = zeros(arms);
  copy(effect + 1, g->coef + p - t->l->q, t->l->q);
  block b = block_new(t->r, p);
  for (double *eta = block_vector(&b); block_next(&b, t->r, t->o->d);) {
    set_predictor(&b, p, g, t->o->group, eta);
    for (int turn = 1; turn < arms; turn++)
      for (int i = 0; i < b.n; i++) {
        int k = b.cell[i] - 1, own = t->l->arm[k], a = own + turn - (own + turn >= arms) * arms;
        totals[k + a * n] += b.size[i] / (1 + exp(effect[own] - effect[a] - eta[i]));
      }
  }
  for (size_t k = 0; k < n; k++)
    totals[k + t->l->arm[k] * n] = g->expected[k];
}

/* And a log or identity link gives those totals from the fitted ones. */
static void shift_fitted(const trial *t, const glm_result *g, double *totals) {
  const double *effect = g->coef + t->o->d->p - t->l->q - 1;
  for (int a = 0; a <= t->l->q; a++)
    for (int k = 0, n = t->l->n; k < n; k++) {
      double gap = (a > 0 ? effect[a] : 0) - (t->l->arm[k] > 0 ? effect[t->l->arm[k]] : 0);
      totals[k + (size_t)a * n] =
          t->o->family == POISSON ? g->expected[k] * exp(gap) : g->expected[k] + t->size[k] * gap;
    }
}

static crt_status standardise(const trial *t, const fit *start, fit *f, marginal_result *out) {
  const marginal_options *o = t->o;
  size_t n = t->l->n, arms = t->l->q + 1;
  rows r = *t->r;
  r.cell_weight = start ? t->kept : NULL;
  if (o->seen) {
    double *weight = zeros(r.n);
    if (weigh_seen(t, start, f, weight) != CRT_OK)
      return CRT_NO_CONVERGENCE;
    for (R_xlen_t i = 0; i < r.n && !start; i++)
      out->heaviest = larger(out->heaviest, weight[i]);
    r.weight = weight;
  }
  double *y = zeros(n), *size = zeros(n), *totals = zeros(n * arms);
  cell_sums(&r, y, size);
  crt_status status = glm_refit(&r, o->d, o->family, y, size, o->group, o->groups,
                                start ? &start->outcome : NULL, &f->outcome);
  out->separated |= f->outcome.separated;
  if (o->seen)
    predict(t, &f->outcome, totals, NULL);
  else if (o->family == BINOMIAL)
    predict_other_arms(t, &f->outcome, totals);
  else
    shift_fitted(t, &f->outcome, totals);
  f->u = zeros(n * arms);
  for (size_t k = 0; k < n; k++) {
    for (size_t a = 0; a < arms; a++)
      f->u[a + k * arms] = totals[k + a * n] / t->size[k];
    f->u[t->l->arm[k] + k * arms] += (y[k] - f->outcome.expected[k]) / t->size[k] / t->share[k];
  }
  return status;
}

static double weight_of(const trial *t, int estimand, size_t k) {
  return estimand == BY_PEOPLE ? t->size[k] : 1;
}

static void average(const trial *t, const double *u, double *means) {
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

static scores set_scores(const trial *t, const glm_result *g) {
  const marginal_options *o = t->o;
  size_t q = o->d->p + 1;
  scores u = scores_new(t->l->n, o->d->p, o->groups);
  block b = block_new(t->r, o->d->p);
  double *eta = block_vector(&b), *mu = block_vector(&b), *rest = block_vector(&b),
         *w = block_vector(&b);
  while (block_next(&b, t->r, o->d)) {
    set_predictor(&b, o->d->p, g, o->group, eta);
    glm_moments(&b, o->family, eta, mu, rest, w);
    for (int i = 0; i < b.n; i++)
      mu[i] = b.y[i] - mu[i];
    block_scatter(&b, b.ones, (int)q, mu, u.score);
    block_grams(&b, b.ones, (int)q, w, NULL, u.information);
  }
  for (size_t k = 0; k < (size_t)u.n; k++) {
    u.group[k] = o->group[k];
    mirror(u.information + k * q * q, (int)q);
  }
  return scores_merged(&u, o->set, o->sets);
}

/* What one scoring step without each set takes from its group's centred intercept, and from the
 * coefficients. */
typedef struct {
  const int *group;
  double *centre, *changes;
} steps;

static crt_status take_steps(const trial *t, const fit *full, steps *out) {
  const marginal_options *o = t->o;
  size_t p = o->d->p;
  scores sets = set_scores(t, &full->outcome);
  *out = (steps){sets.group, zeros(o->groups * p), zeros((p + 1) * o->sets)};
  return sandwich_changes(&sets, out->centre, out->changes);
}

/* A start for the refit without a set: the full fit after that step, unless it is a long one. */
static fit start_without(const trial *t, const fit *full, const steps *by, size_t set) {
  size_t p = t->o->d->p, groups = t->o->groups;
  const double *change = by->changes + set * (p + 1);
  fit start = *full;
  if (!(inner(change, change, (int)p + 1) < 0.25))
    return start;
  double *coef = start.outcome.coef = zeros(p + groups);
  copy(coef, full->outcome.coef, p + groups);
  coef[p + by->group[set] - 1] -= change[0];
  for (size_t j = 0; j < p; j++) {
    coef[j] -= change[j + 1];
    for (size_t g = 0; g < groups; g++)
      coef[p + g] += by->centre[g + j * groups] * change[j + 1];
  }
  return start;
}

/* Every set's means from that step, with u linear in the glm's parameters. Sums have the weight,
 * the weighted u, and then its derivatives. */
static void one_step(const trial *t, const fit *full, const steps *by, double *means) {
  const marginal_options *o = t->o;
  size_t n = t->l->n, arms = t->l->q + 1, q = o->d->p + 1, width = q + 2, groups = o->groups;
  const double *centre = by->centre;
  double *slopes = zeros(q * n * arms);
  double *by_set = zeros(width * (o->sets + 1)), *all = by_set + width * o->sets,
         *by_group = zeros(groups);
  predict(t, &full->outcome, zeros(n * arms), slopes);
  for (size_t at = 0; at < arms * ESTIMANDS; at++) {
    size_t a = at % arms;
    clear(by_set, width * (o->sets + 1));
    clear(by_group, groups);
    for (size_t k = 0; k < n; k++) {
      const double *slope = slopes + (k + a * n) * q, w = weight_of(t, (int)(at / arms), k);
      double *own = by_set + (o->set[k] - 1) * width;
      double factor = w * (1 - (t->l->arm[k] == (int)a) / t->share[k]) / t->size[k];
      own[0] += w;
      own[1] += w * full->u[a + k * arms];
      own[2] += factor * slope[0];
      by_group[o->group[k] - 1] += factor * slope[0];
      for (size_t j = 1; j < q; j++)
        own[j + 2] += factor * (slope[j] - centre[o->group[k] - 1 + (j - 1) * groups] * slope[0]);
    }
    for (size_t e = 0; e < width * o->sets; e++)
      all[e % width] += by_set[e];
    for (size_t s = 0; s < (size_t)o->sets; s++) {
      const double *own = by_set + s * width, *change = by->changes + s * q;
      all[2] = by_group[by->group[s] - 1];
      double shift = inner(all + 2, change, (int)q) - inner(own + 2, change, (int)q);
      means[at + s * arms * ESTIMANDS] = (all[1] - own[1] - shift) / (all[0] - own[0]);
    }
  }
}

static trial trial_new(const rows *r, const layout *l, const marginal_options *o) {
  size_t arms = l->q + 1;
  trial t = {r, l, o, zeros(l->n), zeros(l->n), zeros(l->n), int_zeros(l->n)};
  double *count = zeros((arms + 1) * l->strata);
  cell_sums(r, t.share, t.size);
  for (int k = 0; k < l->n; k++) {
    count[(l->stratum[k] - 1) * (arms + 1) + l->arm[k]]++;
    count[(l->stratum[k] - 1) * (arms + 1) + arms]++;
  }
  for (int k = 0; k < l->n; k++) {
    const double *own = count + (l->stratum[k] - 1) * (arms + 1);
    t.share[k] = own[l->arm[k]] / own[arms];
    t.kept[k] = 1;
    t.arm[k] = l->arm[k] + 1;
  }
  return t;
}

crt_status marginal_fit(const rows *r, const layout *l, const marginal_options *o,
                        marginal_result *out) {
  trial t = trial_new(r, l, o);
  size_t length = (size_t)(l->q + 1) * ESTIMANDS;
  fit full, less;
  crt_status status = standardise(&t, NULL, &full, out);
  if (status != CRT_OK)
    return status;
  average(&t, full.u, out->means);
  steps by = {0};
  int many = o->sets > o->most_refits;
  /* A step costs p cubed, which pays for itself where sets have rows enough. */
  int worth = many || (o->family != GAUSSIAN && (double)o->sets * o->d->p < (double)r->n / 2);
  int has_steps = o->sets > 0 && worth && !o->seen && !full.outcome.separated &&
                  take_steps(&t, &full, &by) == CRT_OK;
  int stepped = many && has_steps;
  if (stepped)
    one_step(&t, &full, &by, out->means + length);
  double *people = zeros((size_t)o->sets + 1);
  for (int k = 0; k < l->n && o->sets > 0; k++) {
    people[0] += t.size[k];
    people[o->set[k]] += t.size[k];
  }
  const void *mark = vmaxget();
  for (int s = 1; s <= o->sets; s++, vmaxset(mark)) {
    if (stepped && people[s] < LARGE_SHARE * people[0])
      continue;
    pulse();
    for (int k = 0; k < l->n; k++)
      t.kept[k] = o->set[k] != s;
    fit start = has_steps ? start_without(&t, &full, &by, s - 1) : full;
    if ((status = standardise(&t, &start, &less, out)) != CRT_OK) {
      out->failed = s;
      return status;
    }
    average(&t, less.u, out->means + s * length);
  }
  return CRT_OK;
}
