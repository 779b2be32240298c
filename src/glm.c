#include "glm.h"
#include "linalg.h"

#define MAX_ITERATIONS 100
#define MAX_HALVINGS 60
#define FAR_LOGIT 35.0 /* stands for an infinite intercept */

typedef struct {
  const rows *r;
  const design *d;
  crt_family family;
  const int *group;
  int groups;
  double ridge, tolerance, near; /* the step that is the last; one too short to alter information */
  block b;
  double *eta, *residual, *mu, *rest, *w; /* by row of the block; the middle three adjoin */
  int width;                              /* how many of those the cells' totals have */
  double *score, *factor;     /* p; p by p: the information with intercepts eliminated */
  double *totals, *cell_sums; /* width by cells; (p + 1) by cells: sums of w and of w x */
  double *diagonal;           /* p: the information's, with intercepts not eliminated */
  double *group_sums;         /* (p + 1) by groups */
} glm_state;

const glm_result glm_afresh = {.coef = NULL};

static int group_of(const glm_state *s, int cell) { return s->group ? s->group[cell] - 1 : 0; }

static double binomial_moments(const block *b, const double *eta, double *mu, double *rest,
                               double *w) {
  double loglik = 0, product = 1; /* of at most BLOCK factors in (1, 2]: one log serves all */
  for (int i = 0; i < b->n; i++)
    w[i] = exp(-fabs(eta[i]));
  for (int i = 0; i < b->n; i++) {
    double n = b->size[i], e = w[i], share = 1 / (1 + e);
    const double side[2] = {e * share, share};
    int positive = eta[i] > 0;
    mu[i] = n * side[positive];
    rest[i] = n * side[!positive];
    w[i] = n * side[0] * side[1];
    loglik += (b->y[i] - n * positive) * eta[i];
    if (n == 1)
      product *= 1 + e;
    else
      loglik -= n * log1p(e);
  }
  return loglik - log(product);
}

double glm_moments(const block *b, crt_family family, const double *eta, double *mu, double *rest,
                   double *w) {
  double loglik = 0;
  clear(mu + b->n, b->padded - b->n);
  clear(rest + b->n, b->padded - b->n);
  clear(w + b->n, b->padded - b->n);
  if (family == BINOMIAL)
    return binomial_moments(b, eta, mu, rest, w);
  if (family == POISSON) {
    for (int i = 0; i < b->n; i++)
      w[i] = mu[i] = b->size[i] * exp(eta[i]);
    for (int i = 0; i < b->n; i++)
      loglik += b->y[i] * eta[i] - mu[i];
    return loglik;
  }
  for (int i = 0; i < b->n; i++) {
    w[i] = b->size[i];
    mu[i] = w[i] * eta[i];
    loglik += (b->y[i] - mu[i] / 2) * eta[i];
  }
  return loglik;
}

/* One pass over the rows: the log-likelihood, score and fitted totals, and if asked the
 * information. */
static double evaluate(glm_state *s, glm_result *out, int information) {
  int p = s->d->p, cells = s->r->cells;
  block *b = &s->b;
  double loglik = 0;
  clear(s->score, p);
  clear(s->totals, 3 * (size_t)cells);
  if (information) {
    clear(s->factor, (size_t)p * p);
    clear(s->cell_sums, (size_t)(p + 1) * cells);
  }
  while (block_next(b, s->r, s->d)) {
    for (int i = 0; i < b->n; i++)
      s->eta[i] = out->intercept[group_of(s, b->cell[i] - 1)];
    block_predict(b, b->x, p, out->coef, s->eta);
    loglik += glm_moments(b, s->family, s->eta, s->mu, s->rest, s->w);
    for (int i = 0; out->against && i < b->n; i++)
      out->against[b->next - b->n + i] = s->mu[i] > 0 ? s->rest[i] / s->mu[i] : HUGE_VAL;
    for (int i = 0; i < b->padded; i++)
      s->residual[i] = b->y[i] - s->mu[i];
    block_scatter(b, s->residual, s->width, NULL, s->totals);
    block_score(b, b->x, p, s->residual, s->score);
    if (!information)
      continue;
    block_gram(b, b->x, p, s->w, s->factor);
    if (s->groups == 1 && s->family != GAUSSIAN) /* no need to tell the cells apart */
      block_score(b, b->ones, p + 1, s->w, s->cell_sums);
    else
      block_scatter(b, b->ones, p + 1, s->w, s->cell_sums);
  }
  for (size_t k = 0; k < (size_t)cells; k++) {
    out->expected[k] = s->totals[k * s->width + 1];
    out->complement[k] = s->width == 3 ? s->totals[k * 3 + 2] : 0;
  }
  return loglik;
}

/* The Schur complement of the intercepts' diagonal block, factorised. */
static int eliminate_intercepts(glm_state *s, const int *fixed) {
  size_t p = s->d->p;
  for (size_t j = 0; j < p; j++) {
    double *own = s->factor + j + j * p;
    s->diagonal[j] = *own = *own > 0 ? *own * (1 + s->ridge) : s->ridge;
  }
  clear(s->group_sums, (p + 1) * s->groups);
  for (int k = 0; k < s->r->cells; k++)
    for (size_t j = 0; j <= p; j++)
      s->group_sums[group_of(s, k) * (p + 1) + j] += s->cell_sums[k * (p + 1) + j];
  for (int g = 0; g < s->groups; g++) {
    const double *sum = s->group_sums + g * (p + 1);
    for (size_t j = 0; j < p && !fixed[g] && sum[0] > 0; j++)
      for (size_t i = 0; i <= j; i++)
        s->factor[i + j * p] -= sum[i + 1] * sum[j + 1] / sum[0];
  }
  return cholesky(s->factor, (int)p);
}

/* Newton's step for the coefficients and then the intercepts. Returns score' step. */
static double newton_step(const glm_state *s, const int *fixed, double *step) {
  int p = s->d->p;
  double *shift = step + p, gain = 0;
  copy(step, s->score, p);
  clear(shift, s->groups);
  for (int k = 0; k < s->r->cells; k++)
    shift[group_of(s, k)] += s->totals[(size_t)k * s->width];
  for (int g = 0; g < s->groups; g++) {
    const double *sum = s->group_sums + (size_t)g * (p + 1);
    shift[g] = fixed[g] || sum[0] <= 0 ? 0 : shift[g] / sum[0];
    gain += square(shift[g]) * sum[0];
    for (int j = 0; j < p; j++)
      step[j] -= sum[j + 1] * shift[g];
  }
  copy(s->score, step, p);
  cholesky_solve(s->factor, p, step);
  for (int g = 0; g < s->groups; g++) {
    const double *sum = s->group_sums + (size_t)g * (p + 1);
    if (!fixed[g] && sum[0] > 0)
      shift[g] -= inner(sum + 1, step, p) / sum[0];
  }
  return gain + inner(s->score, step, p);
}

static void start_at_group_means(const glm_state *s, const double *y, const double *size,
                                 glm_result *out) {
  double *total = zeros(s->groups), *a = out->intercept;
  for (int k = 0; k < s->r->cells; k++) {
    a[group_of(s, k)] += y[k];
    total[group_of(s, k)] += size[k];
  }
  for (int g = 0; g < s->groups; g++) {
    double mean = total[g] > 0 ? a[g] / total[g] : 0.5;
    out->fixed[g] = s->family != GAUSSIAN && (mean <= 0 || (s->family == BINOMIAL && mean >= 1));
    if (out->fixed[g])
      a[g] = mean > 0 ? FAR_LOGIT : -FAR_LOGIT - log(total[g]);
    else
      a[g] = apply_link(canonical_link(s->family), mean);
  }
}

/* One step solves a linear model. If no pivot has lost more than three digits, a further pass
 * would refine nothing, and the fitted totals follow from the cells' sums. */
static int finish_linear(const glm_state *s, const double *step, glm_result *out) {
  size_t p = s->d->p;
  for (size_t j = 0; j < p; j++)
    if (square(s->factor[j + j * p]) < 1e-3 * s->diagonal[j])
      return 0;
  for (int k = 0; k < s->r->cells; k++) {
    const double *sum = s->cell_sums + k * (p + 1);
    out->expected[k] += sum[0] * step[p + group_of(s, k)] + inner(sum + 1, step, (int)p);
  }
  move(out->coef, step, (int)p + s->groups, 1);
  return 1;
}

static crt_status iterate(glm_state *s, glm_result *out, double events) {
  int n = s->d->p + s->groups, information = 1, linear = s->family == GAUSSIAN;
  double *step = zeros(n), loglik = evaluate(s, out, 1), unit = 1;
  for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    if (information && !eliminate_intercepts(s, out->fixed))
      return CRT_SINGULAR;
    double gain = newton_step(s, out->fixed, step), reach = largest_size(step, n);
    if (!isfinite(gain))
      return CRT_NO_CONVERGENCE;
    if (linear && iteration == 0 && finish_linear(s, step, out))
      return CRT_OK;
    if (linear && iteration == 0)
      unit = larger(reach, largest_size(out->intercept, s->groups));
    /* Along a direction that only the ridge determines, rounding error keeps some gain. */
    double least = s->r->rough && reach < 0.01 ? 1e-6 : larger(1e-20, 1e-6 * s->ridge * events);
    if (reach <= s->tolerance * unit || (!linear && gain < least))
      return CRT_OK;
    /* Long steps that gain nothing mark a coefficient on its way to infinity. */
    if (!linear && reach > 0.01 && gain < larger(1e-9, 1e-13 * events)) {
      out->separated = 1;
      return CRT_OK;
    }
    information = !linear && reach > s->near;
    double fraction = linear || reach < 10 ? 1 : 10 / reach, next;
    move(out->coef, step, n, fraction);
    for (int halvings = 0;; halvings++) {
      next = evaluate(s, out, information);
      if (linear || next >= loglik - 1e-11 * (fabs(loglik) + events))
        break;
      if (halvings == MAX_HALVINGS)
        return CRT_NO_CONVERGENCE;
      fraction /= 2;
      move(out->coef, step, n, -fraction);
    }
    loglik = next;
    if (linear && iteration == 3) /* later passes only refine rounding */
      return CRT_OK;
  }
  return CRT_NO_CONVERGENCE;
}

crt_status glm_fit(const rows *r, const design *d, crt_family family, const double *y,
                   const double *size, const int *group, int groups, glm_result *out) {
  return glm_refit(r, d, family, y, size, group, groups, NULL, out);
}

crt_status glm_refit(const rows *r, const design *d, crt_family family, const double *y,
                     const double *size, const int *group, int groups, const glm_result *start,
                     glm_result *out) {
  size_t p = d->p;
  glm_state s = {.r = r, .d = d, .family = family, .group = group, .groups = groups};
  s.b = block_new(r, d->p);
  s.eta = block_vector(&s.b);
  s.residual = zeros(3 * (size_t)s.b.stride);
  s.mu = s.residual + s.b.stride;
  s.rest = s.mu + s.b.stride;
  s.width = family == BINOMIAL ? 3 : 2;
  s.w = block_vector(&s.b);
  s.score = zeros(p);
  s.diagonal = zeros(p);
  s.factor = zeros(p * p);
  s.totals = zeros(3 * (size_t)r->cells);
  s.cell_sums = zeros((p + 1) * r->cells);
  s.group_sums = zeros((p + 1) * groups);
  out->coef = zeros(p + groups);
  out->intercept = out->coef + p;
  out->expected = zeros(r->cells);
  out->complement = zeros(r->cells);
  out->fixed = int_zeros(groups);
  out->separated = 0;
  start_at_group_means(&s, y, size, out);
  s.ridge = start ? 1e-12 : 0;
  int warm = start && start->coef;
  s.tolerance = warm && family != GAUSSIAN ? 1e-7 : 1e-10;
  s.near = warm ? 3e-3 : 1e-4;
  /* Estimates on their way to infinity are no place to start. */
  for (size_t j = 0; warm && !start->separated && j < p + groups; j++)
    if (j < p || !out->fixed[j - p])
      out->coef[j] = start->coef[j];
  double events = 0;
  for (int k = 0; k < r->cells; k++)
    events += fabs(y[k]);
  return iterate(&s, out, events);
}
