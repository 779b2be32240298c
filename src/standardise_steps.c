#include "linalg.h"
#include "sandwich.h"
#include "standardise.h"

static scores cluster_scores(const rows *r, const design *d, crt_family family, const int *group,
                             int groups, const glm_result *g) {
  size_t q = d->p + 1;
  scores u = scores_new(r->cells, d->p, groups);
  block b = block_new(r, d->p);
  double *eta = block_vector(&b), *mu = block_vector(&b), *rest = block_vector(&b),
         *w = block_vector(&b);
  while (block_next(&b, r, d)) {
    set_predictor(&b, d->p, g, group, eta);
    glm_moments(&b, family, eta, mu, rest, w);
    for (int i = 0; i < b.n; i++)
      mu[i] = b.y[i] - mu[i];
    block_scatter(&b, b.ones, (int)q, mu, u.score);
    block_grams(&b, b.ones, (int)q, w, NULL, u.information);
  }
  for (size_t k = 0; k < (size_t)u.n; k++) {
    u.group[k] = group[k];
    mirror(u.information + k * q * q, (int)q);
  }
  return u;
}

crt_status take_steps(const trial *t, const fit *full, steps *out) {
  const marginal_options *o = t->o;
  size_t p = o->d->p, q = p + 1;
  rows r = *t->r;
  r.weight = full->weight;
  scores u = cluster_scores(&r, o->d, o->family, o->group, o->groups, &full->outcome);
  scores sets = scores_merged(&u, o->set, o->sets);
  *out = (steps){sets.group, zeros(o->groups * p), zeros(q * o->sets), zeros(q * u.n)};
  for (size_t k = 0; k < (size_t)u.n; k++)
    copy(out->own + k * q, u.information + k * q * q, q);
  return sandwich_changes(&sets, out->centre, out->changes);
}

fit start_without(const trial *t, const fit *full, const steps *by, size_t set) {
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

/* With the weights fixed, u is taken to be linear in the glm's parameters. Sums have the weight,
 * the weighted u, and then its derivatives. */
static void step_outcome(const trial *t, const fit *full, const steps *by, double *means) {
  const marginal_options *o = t->o;
  size_t n = t->l->n, arms = t->l->q + 1, q = o->d->p + 1, width = q + 2, groups = o->groups;
  const double *centre = by->centre;
  double *slopes = zeros(q * n * arms), *slope = zeros(q);
  double *by_set = zeros(width * (o->sets + 1)), *all = by_set + width * o->sets,
         *by_group = zeros(groups);
  predict_arms(t, &full->outcome, zeros(n * arms), slopes);
  for (size_t at = 0; at < arms * ESTIMANDS; at++) {
    size_t a = at % arms;
    clear(by_set, width * (o->sets + 1));
    clear(by_group, groups);
    for (size_t k = 0; k < n; k++) {
      const double w = weight_of(t, (int)(at / arms), k), factor = w / t->size[k];
      for (size_t j = 0; j < q; j++)
        slope[j] = slopes[j + (k + a * n) * q] -
                   (t->l->arm[k] == (int)a) * by->own[j + k * q] / t->share[k];
      double *own = by_set + (o->set[k] - 1) * width;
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

/* The derivatives of the means in each parameter of the model of being seen, by refitting the
 * outcome with that parameter moved. NULL if a refit fails. */
static double *weight_slopes(const trial *t, const fit *full, const double *means) {
  const double h = 1e-3;
  size_t arms = t->l->q + 1, length = arms * ESTIMANDS, p = t->o->seen_by->p;
  double *slopes = zeros(length * (p + arms));
  const void *mark = vmaxget();
  for (size_t j = 0; j < p + arms; j++, vmaxset(mark)) {
    fit moved = {.seen.coef = zeros(p + arms)};
    moved.seen.intercept = moved.seen.coef + p;
    copy(moved.seen.coef, full->seen.coef, p + arms);
    moved.seen.coef[j] += h;
    if (standardise_outcome(t, full, &moved) != CRT_OK)
      return NULL;
    average_clusters(t, moved.u, slopes + j * length);
    for (size_t e = 0; e < length; e++)
      slopes[e + j * length] = (slopes[e + j * length] - means[e]) / h;
  }
  return slopes;
}

/* Adds what the weights change, when one step of their model leaves out each of a set's clusters.
 */
static crt_status step_weights(const trial *t, const fit *full, double *means) {
  size_t arms = t->l->q + 1, length = arms * ESTIMANDS, p = t->o->seen_by->p;
  rows r = seen_rows(t);
  scores u = cluster_scores(&r, t->o->seen_by, BINOMIAL, t->arm, (int)arms, &full->seen);
  double *centre = zeros(arms * p), *changes = zeros((p + 1) * u.n);
  const double *slopes = weight_slopes(t, full, means);
  if (!slopes || sandwich_changes(&u, centre, changes) != CRT_OK)
    return CRT_SINGULAR;
  for (size_t k = 0; k < (size_t)u.n; k++) {
    const double *change = changes + k * (p + 1), *by_arm = slopes + p * length;
    for (size_t e = 0; e < length; e++) {
      double shift = change[0] * by_arm[e + t->l->arm[k] * length];
      for (size_t j = 0; j < p; j++) {
        shift += change[j + 1] * slopes[e + j * length];
        for (size_t a = 0; a < arms; a++)
          shift -= change[j + 1] * centre[a + j * arms] * by_arm[e + a * length];
      }
      means[e + t->o->set[k] * length] -= shift;
    }
  }
  return CRT_OK;
}

crt_status stepped_means(const trial *t, const fit *full, const steps *by, double *means) {
  step_outcome(t, full, by, means + (t->l->q + 1) * ESTIMANDS);
  return t->o->seen ? step_weights(t, full, means) : CRT_OK;
}
