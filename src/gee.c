#include "gee.h"
#include "glm.h"
#include "linalg.h"
#include "sums.h"

/* Below this, 1 + (n - 1) alpha would give the largest cluster nearly all the weight. */
#define LEAST_INFLATION 0.05

/* With q = p + 1, a column of ones comes before the design's. */
typedef struct {
  const rows *r;
  const design *d;
  const gee_options *o;
  block b;
  double *eta, *dd, *d1; /* by row: the weights of xx' and of x in sum(d) */
  double *moments;       /* by row: people, e, e^2, and de, the weight of x in the score */
  double *sum_d, *sum_dd, *totals; /* q by clusters, twice; the four moments by clusters */
  double *gram, *score;            /* p by p and p, over all rows: sum(dd'), sum(de) */
  double *by_group;                /* q + 1 by groups: the intercept's information, and its score */
  int *fixed;                      /* by group: it has no events, or only events */
} gee_state;

/* False if a fitted value is outside the outcome's range. */
static int standardise(gee_state *s) {
  const block *b = &s->b;
  crt_family family = s->o->family;
  crt_link link = s->o->link;
  R_xlen_t from = b->cell - s->r->cell;
  double *people = s->moments, *e = people + b->stride, *e2 = e + b->stride, *de = e2 + b->stride;
  for (int i = b->n; i < b->padded; i++)
    s->dd[i] = de[i] = s->d1[i] = 0;
  for (int i = 0; i < b->n; i++) {
    double y = b->y[i], n = b->size[i], mu = invert_link(link, s->eta[i]);
    double rest = link == LOGIT && mu > 0.999 ? expit(-s->eta[i]) : 1 - mu;
    double slope = link == IDENTITY ? 1 : link == LOG ? mu : mu * rest;
    double count = family != POISSON ? n : s->r->people ? s->r->people[from + i] : 1;
    double time = family != POISSON || count == 0 ? 1 : count == 1 ? n : n / count;
    double variance = family == BINOMIAL ? mu * rest : family == POISSON ? time * mu : 1;
    if (!(variance > 0) || !isfinite(variance))
      return 0;
    double unit = 1 / sqrt(variance), d = slope * unit * time;
    people[i] = count;
    e[i] = (y - n * mu) * unit;
    if (family == BINOMIAL)
      e2[i] = y * square(rest * unit) + (n - y) * square(mu * unit);
    else
      e2[i] = count > 1 && s->r->squares ? square(e[i]) / count + s->r->squares[from + i] / variance
                                         : square(e[i]);
    s->d1[i] = count * d;
    s->dd[i] = s->d1[i] * d;
    de[i] = d * e[i];
  }
  return 1;
}

/* One pass over the rows. The last pass keeps each cluster's own sums. */
static int accumulate(gee_state *s, gee_result *out, int last) {
  int p = s->d->p, q = p + 1;
  size_t clusters = s->r->cells;
  block *b = &s->b;
  const double *de = s->moments + 3 * (size_t)b->stride, *intercept = out->coef + p;
  clear(s->sum_d, (2 * q + 4) * clusters); /* and sum_dd and totals, which follow it */
  clear(s->gram, (size_t)p * p);
  clear(s->score, p);
  for (b->next = 0; block_next(b, s->r, s->d);) {
    for (int i = 0; i < b->n; i++)
      s->eta[i] = intercept[s->o->group[b->cell[i] - 1] - 1];
    block_predict(b, b->x, p, out->coef, s->eta);
    if (!standardise(s))
      return 0;
    block_scatter(b, s->moments, 4, NULL, s->totals);
    block_scatter(b, b->ones, q, s->d1, s->sum_d);
    if (last) {
      block_scatter(b, b->ones, q, de, out->units.score);
      block_grams(b, b->ones, q, s->dd, NULL, out->units.information);
      continue;
    }
    if (s->o->groups == 1) /* no need to tell the clusters apart */
      block_score(b, b->ones, q, s->dd, s->sum_dd);
    else
      block_scatter(b, b->ones, q, s->dd, s->sum_dd);
    block_score(b, b->x, p, de, s->score);
    block_gram(b, b->x, p, s->dd, s->gram);
  }
  return 1;
}

/* The moment estimates, with no correction for df. False if alpha is not a valid correlation. */
static int estimate_moments(const gee_state *s, int exchangeable, gee_result *out) {
  double squares = 0, products = 0, pairs = 0, largest = 0;
  out->people = 0;
  for (size_t k = 0; k < (size_t)s->r->cells; k++) {
    const double *t = s->totals + 4 * k;
    out->people += t[0];
    largest = larger(largest, t[0]);
    pairs += t[0] * (t[0] - 1);
    squares += t[2];
    products += square(t[1]) - t[2];
  }
  out->scale = squares / out->people;
  out->alpha = exchangeable && pairs > 0 ? products / pairs / out->scale : 0;
  return 1 + (largest - 1) * out->alpha > LEAST_INFLATION && out->alpha < 1 - 1e-6;
}

static double correlation_share(const gee_result *out, double people) {
  return out->alpha / (1 + (people - 1) * out->alpha);
}

/* Takes the correlation out of the sums, and then the intercepts out of the coefficients'. */
static int eliminate(gee_state *s, const gee_result *out) {
  size_t p = s->d->p, q = p + 1;
  clear(s->by_group, (q + 1) * s->o->groups);
  for (size_t k = 0; k < (size_t)s->r->cells; k++) {
    const double *t = s->totals + 4 * k, *d = s->sum_d + k * q, g = correlation_share(out, t[0]);
    double *own = s->by_group + (s->o->group[k] - 1) * (q + 1);
    own[q] += t[3] - g * d[0] * t[1];
    for (size_t j = 0; j < q; j++)
      own[j] += s->sum_dd[k * q + j] - g * d[0] * d[j];
    for (size_t j = 0; j < p; j++) {
      s->score[j] -= g * d[j + 1] * t[1];
      for (size_t i = 0; i <= j; i++)
        s->gram[i + j * p] -= g * d[i + 1] * d[j + 1];
    }
  }
  for (size_t g = 0; g < (size_t)s->o->groups; g++) {
    const double *own = s->by_group + g * (q + 1);
    if (!(own[0] > 0))
      return 0;
    for (size_t j = 0; j < p; j++) {
      s->score[j] -= own[j + 1] * own[q] / own[0];
      for (size_t i = 0; i <= j; i++)
        s->gram[i + j * p] -= own[i + 1] * own[j + 1] / own[0];
    }
  }
  return cholesky(s->gram, (int)p);
}

/* Fisher's step. Returns score' step, and sets *reach to the step's length. */
static double scoring_step(const gee_state *s, double *step, double *reach) {
  int p = s->d->p;
  copy(step, s->score, p);
  cholesky_solve(s->gram, p, step);
  double gain = inner(step, s->score, p), furthest = 0;
  for (size_t g = 0; g < (size_t)s->o->groups; g++) {
    const double *own = s->by_group + g * (p + 2);
    step[p + g] = s->fixed[g] ? 0 : (own[p + 1] - inner(own + 1, step, p)) / own[0];
    gain += s->fixed[g] ? 0 : square(own[p + 1]) / own[0];
    furthest = larger(furthest, square(step[p + g]));
  }
  *reach = sqrt(inner(step, step, p) + furthest);
  return gain;
}

static crt_status iterate(gee_state *s, int exchangeable, double magnitude, gee_result *out) {
  int n = s->d->p + s->o->groups, curved = s->o->link != IDENTITY;
  double *step = zeros(n), damping = 1, last = R_PosInf, reach;
  for (int iteration = 0; iteration < 200; iteration++) {
    int valid = estimate_moments(s, exchangeable, out);
    if (!(out->scale > 1e-24 * magnitude))
      return CRT_NO_VARIATION;
    if (!valid || !eliminate(s, out))
      return CRT_SINGULAR;
    double gain = scoring_step(s, step, &reach) / out->scale;
    if (curved && reach > 0.1 && gain < 1e-9)
      out->separated = 1;
    if (gain < (s->r->rough && reach < 0.1 ? 1e-6
                : out->separated           ? 1e-8
                                           : 1e-16) ||
        reach < 1e-14 * sqrt(inner(out->coef, out->coef, n)))
      return CRT_OK;
    if (iteration > 3 && gain > 0.8 * last && damping > 0.1)
      damping /= 2;
    last = gain;
    double fraction = curved && reach > 3 ? damping * 3 / reach : damping, taken = 0;
    for (int halvings = 0; halvings == 0 || !accumulate(s, out, 0); halvings++, fraction /= 2) {
      if (halvings == 30)
        return CRT_NO_CONVERGENCE;
      for (int j = 0; j < n; j++)
        out->coef[j] += (fraction - taken) * step[j];
      taken = fraction;
    }
  }
  return CRT_NO_CONVERGENCE;
}

/* Canonical links start from the glm, and others from the overall mean, which is in range. */
static crt_status start(gee_state *s, gee_result *out) {
  const gee_options *o = s->o;
  double *y = zeros(s->r->cells), *size = zeros(s->r->cells), events = 0, total = 0;
  cell_sums(s->r, y, size);
  if (o->link == canonical_link(o->family)) {
    glm_result g = {0};
    crt_status status = glm_fit(s->r, s->d, o->family, y, size, o->group, o->groups, &g);
    copy(out->coef, g.coef, s->d->p + o->groups);
    out->separated = g.separated;
    s->fixed = g.fixed;
    return status;
  }
  for (int k = 0; k < s->r->cells; k++) {
    events += y[k];
    total += size[k];
  }
  for (int g = 0; g < o->groups; g++)
    out->coef[s->d->p + g] = apply_link(o->link, events / total);
  s->fixed = int_zeros(o->groups);
  return CRT_OK;
}

static void keep_clusters(gee_state *s, gee_result *out) {
  size_t q = s->d->p + 1;
  double unit = 1 / (out->scale * (1 - out->alpha));
  out->units = scores_new(s->r->cells, s->d->p, s->o->groups);
  accumulate(s, out, 1);
  for (size_t k = 0; k < (size_t)s->r->cells; k++) {
    const double *t = s->totals + 4 * k, *d = s->sum_d + k * q, g = correlation_share(out, t[0]);
    double *score = out->units.score + k * q, *information = out->units.information + k * q * q;
    out->units.group[k] = s->o->group[k];
    for (size_t j = 0; j < q; j++) {
      score[j] = unit * (score[j] - g * d[j] * t[1]);
      for (size_t i = 0; i <= j; i++)
        information[i + j * q] = unit * (information[i + j * q] - g * d[i] * d[j]);
    }
    mirror(information, (int)q);
  }
}

crt_status gee_fit(const rows *r, const design *d, const gee_options *o, gee_result *out) {
  size_t p = d->p, q = p + 1, n = p + o->groups;
  gee_state s = {.r = r, .d = d, .o = o, .b = block_new(r, d->p)};
  s.eta = block_vector(&s.b);
  s.dd = block_vector(&s.b);
  s.d1 = block_vector(&s.b);
  s.moments = zeros(4 * (size_t)s.b.stride);
  s.sum_d = zeros((2 * q + 4) * r->cells);
  s.sum_dd = s.sum_d + q * r->cells;
  s.totals = s.sum_dd + q * r->cells;
  s.gram = zeros(p * p);
  s.score = zeros(p);
  s.by_group = zeros((q + 1) * o->groups);
  *out = (gee_result){.coef = zeros(n)};
  crt_status status = start(&s, out);
  double magnitude = o->family == GAUSSIAN ? inner(out->coef, out->coef, (int)n) : 1;
  if (status == CRT_OK)
    status = accumulate(&s, out, 0) ? iterate(&s, 0, magnitude, out) : CRT_NO_CONVERGENCE;
  if (status != CRT_OK)
    return status;
  if (o->exchangeable) {
    out->independent = out->coef;
    gee_result independent = *out;
    out->coef = zeros(n);
    copy(out->coef, independent.coef, n);
    accumulate(&s, out, 0);
    if (iterate(&s, 1, magnitude, out) != CRT_OK) {
      independent.alpha = out->alpha;
      *out = independent;
      out->fell_back = out->alpha < 0 ? 1 : 2;
      out->alpha = 0;
    }
  }
  keep_clusters(&s, out);
  return CRT_OK;
}
