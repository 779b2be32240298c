/* Refits that need no pass over the rows. Leaving out a set moves a row's linear predictor by
 * c + x'd, where c depends on its group and arm alone. The row's mean is a power series in that, so
 * a cluster's totals follow from the sums of its rows' coefficients times the monomials of x. The
 * series of a linear model ends at its first term. */
#include "linalg.h"
#include "monomials.h"
#include "standardise.h"

#define ERROR 1e-8    /* the most that the rest of a series may be, relative to a mean */
#define MOST_ROOM 4e6 /* numbers in the sums */

typedef struct {
  const trial *t;
  const glm_result *full;
  int p, arms, width, order; /* covariates; the glm's parameters; the series' last power */
  monomials m;
  int at[MOST_DEGREE + 1]; /* where each power's sums start; those of power r go to degree r + 1 */
  size_t length;
  double *sums;           /* length by arms by clusters, under each arm */
  double *norm, *largest; /* of each covariate: its weighted 8-norm, and its greatest size */
} series;

static double series_length(int p, int order) { return choose(p + order + 2, order + 1) - 1; }

/* The coefficients of the mean about eta. */
static void coefficients(crt_family family, double eta, int order, double *a) {
  if (family == GAUSSIAN) {
    a[0] = eta;
    a[1] = 1;
  } else if (family == POISSON) {
    a[0] = exp(eta);
    for (int r = 1; r <= order; r++)
      a[r] = a[r - 1] * (1.0 / r);
  } else { /* from mu' = mu - mu^2 */
    double e = exp(-fabs(eta)), large = 1 / (1 + e), small = e * large;
    double gap = eta > 0 ? small - large : large - small;
    a[0] = eta > 0 ? large : small;
    a[1] = small * large;
    for (int r = 1; r < order; r++) {
      double sum = gap * a[r];
      for (int i = 1; i < r; i++)
        sum -= a[i] * a[r - i];
      a[r + 1] = sum * (1.0 / (r + 1));
    }
  }
}

/* Under its own arm, a cluster's sums of power 0 are of its fitted values less its outcomes. Under
 * another they are needed for its total alone, and only if `others`. */
static series series_new(const trial *t, const glm_result *full, int order, int others) {
  const marginal_options *o = t->o;
  series s = {t, full, o->d->p - t->l->q, t->l->q + 1, o->d->p + o->groups, .order = order};
  int p = s.p;
  s.m = monomials_new(p, order + 1);
  for (int r = 0; r <= order; r++)
    s.at[r + 1] = s.at[r] + s.m.upto[r + 1];
  s.length = s.at[order + 1];
  s.sums = zeros(s.length * s.arms * t->l->n);
  s.norm = zeros(p);
  s.largest = zeros(p);
  block b = block_new(t->r, o->d->p);
  double *eta = block_vector(&b), *x = zeros(s.m.upto[order + 1]), a[MOST_DEGREE + 1], total = 0;
  x[0] = 1;
  while (block_next(&b, t->r, o->d)) {
    set_predictor(&b, p, full, o->group, eta);
    for (int i = 0; i < b.n; i++) {
      int k = b.cell[i] - 1;
      for (int j = 0; j < p; j++)
        x[j + 1] = b.x[i + (size_t)j * b.stride];
      for (int e = p + 1; e < s.m.upto[order + 1]; e++)
        x[e] = x[s.m.parent[e]] * x[s.m.last[e] + 1];
      for (int arm = 0; arm < s.arms; arm++) {
        int own = arm == t->l->arm[k];
        if (!own && !others)
          continue;
        double *sums = s.sums + s.length * (arm + (size_t)k * s.arms);
        coefficients(o->family, eta[i] + (arm > 0 ? full->coef[p + arm - 1] : 0), order, a);
        move(sums, x, s.m.upto[own], b.size[i] * a[0] - own * b.y[i]);
        for (int r = 1; r <= order; r++)
          move(sums + s.at[r], x, s.m.upto[r + own], b.size[i] * a[r]);
        for (int j = 0; j < p && own && o->family != GAUSSIAN; j++) {
          s.norm[j] += b.size[i] * a[1] * square(square(square(x[j + 1])));
          s.largest[j] = larger(s.largest[j], fabs(x[j + 1]));
        }
        total += own * b.size[i] * a[1];
      }
    }
  }
  for (int j = 0; j < p; j++)
    s.norm[j] = pow(s.norm[j] / total, 0.125);
  return s;
}

/* Adds a cluster, `sign` times, to the totals of its group and each arm: first those for the
 * regression, and then each estimand's. */
static void add_cluster(const series *s, size_t k, double sign, double *totals) {
  const trial *t = s->t;
  for (int a = 0; a < s->arms; a++) {
    const double *sums = s->sums + s->length * (a + k * s->arms);
    double *to = totals + s->length * (ESTIMANDS + 1) * (a + (t->o->group[k] - 1) * s->arms);
    int own = a == t->l->arm[k];
    if (own)
      move(to, sums, (int)s->length, sign);
    for (int e = 0; e < ESTIMANDS; e++) {
      double weight = sign * weight_of(t, e, k) / t->size[k];
      to += s->length;
      move(to, sums, (int)s->length, weight * (1 - own / t->share[k]));
      to[0] += own * weight * t->y[k];
    }
  }
}

/* The glm's parameters that a group and an arm have, in the order of the monomials; or -1. */
static int parameter(const series *s, int group, int arm, int j) {
  return j < s->p ? j : j == s->p ? s->p + s->arms - 1 + group : arm > 0 ? s->p + arm - 1 : -1;
}

static double own_shift(const series *s, const double *d, int group, int arm) {
  return d[parameter(s, group, arm, s->p)] + (arm > 0 ? d[s->p + arm - 1] : 0);
}

static int times(const series *s, int monomial, int j) {
  return j < s->p ? s->m.times[monomial * s->p + j] : monomial;
}

/* The factor of the information at the full fit. False if some parameter is barely determined. */
static int factorise(const series *s, const double *totals, double *factor, double *diagonal) {
  size_t width = s->width;
  clear(factor, width * width);
  for (int c = 0; c < s->t->o->groups * s->arms; c++) {
    const double *sums = totals + s->length * (ESTIMANDS + 1) * c + s->at[1];
    for (int j = 0; j < s->p + 2; j++)
      for (int i = 0; i < s->p + 2; i++) {
        int row = parameter(s, c / s->arms, c % s->arms, i);
        int column = parameter(s, c / s->arms, c % s->arms, j);
        if (row >= 0 && column >= 0)
          factor[row + column * width] += sums[times(s, times(s, 0, i), j)];
      }
  }
  for (size_t j = 0; j < width; j++)
    diagonal[j] = larger(diagonal[j], factor[j + j * width]);
  int sound = cholesky(factor, s->width);
  for (size_t j = 0; j < width && sound; j++)
    sound = square(factor[j + j * width]) > 1e-4 * diagonal[j];
  return sound;
}

typedef struct {
  double *totals, *factor, *diagonal, *powers, *term, *step;
} workspace;

/* Finds the change d in the parameters, by steps that keep one information. */
static int solve(const series *s, const workspace *w, double *d) {
  clear(d, s->width);
  if (!factorise(s, w->totals, w->factor, w->diagonal))
    return 0;
  for (int iteration = 0; iteration < 30; iteration++) {
    clear(w->step, s->width);
    monomial_powers(&s->m, d, w->powers);
    for (int c = 0; c < s->t->o->groups * s->arms; c++)
      for (int r = 0; r <= (iteration > 0) * s->order; r++) {
        const double *sums = w->totals + s->length * (ESTIMANDS + 1) * c + s->at[r];
        monomial_terms(&s->m, w->powers, own_shift(s, d, c / s->arms, c % s->arms), r, w->term);
        for (int j = 0; j < s->p + 1 + (c % s->arms > 0); j++) {
          double sum = 0;
          for (int e = 0; e < s->m.upto[r]; e++)
            sum += w->term[e] * sums[times(s, e, j)];
          w->step[parameter(s, c / s->arms, c % s->arms, j)] -= sum;
        }
      }
    cholesky_solve(w->factor, s->width, w->step);
    move(d, w->step, s->width, 1);
    if (s->order == 1 || inner(w->step, w->step, s->width) < square(ERROR / 10))
      return 1;
  }
  return 0;
}

/* About how far d moves the rows' linear predictors. */
static double reach(const series *s, const double *d) {
  double shift = 0, typical = 0, most = 0;
  for (int c = 0; c < s->t->o->groups * s->arms; c++)
    shift = larger(shift, fabs(own_shift(s, d, c / s->arms, c % s->arms)));
  for (int j = 0; j < s->p; j++) {
    typical += fabs(d[j]) * s->norm[j];
    most += fabs(d[j]) * s->largest[j];
  }
  return shift + most < 2 ? shift + typical : R_PosInf;
}

/* The logistic function's poles are pi from the real line. */
static int is_close(crt_family family, double reach, int order) {
  double rest = R_pow_di(reach, order + 1);
  return family == GAUSSIAN || (rest < ERROR * gammafn(order + 2) &&
                                (family == POISSON || rest < ERROR * R_pow_di(M_PI, order + 1)));
}

static void series_means(const series *s, const workspace *w, const double *d, int set,
                         double *means) {
  const trial *t = s->t;
  clear(means, (size_t)s->arms * ESTIMANDS);
  monomial_powers(&s->m, d, w->powers);
  for (int c = 0; c < t->o->groups * s->arms; c++)
    for (int r = 0; r <= s->order; r++) {
      monomial_terms(&s->m, w->powers, own_shift(s, d, c / s->arms, c % s->arms), r, w->term);
      for (int e = 0; e < ESTIMANDS; e++)
        means[c % s->arms + e * s->arms] +=
            inner(w->term, w->totals + s->length * ((ESTIMANDS + 1) * c + e + 1) + s->at[r],
                  s->m.upto[r]);
    }
  for (int e = 0; e < ESTIMANDS; e++) {
    double total = 0;
    for (int k = 0; k < t->l->n; k++)
      total += (t->o->set[k] != set) * weight_of(t, e, k);
    for (int a = 0; a < s->arms; a++)
      means[a + e * s->arms] /= total;
  }
}

/* Tries each set that is not `done`, and gives how far it `moved`. With `means`, those that are
 * close enough are finished. */
static void try_sets(const series *s, double *means, series_result *out, double *moved) {
  const trial *t = s->t;
  size_t size = s->length * (ESTIMANDS + 1) * t->o->groups * s->arms, width = s->width;
  workspace w = {zeros(size),      zeros(width * width), zeros(width),
                 zeros(s->length), zeros(s->length),     zeros(width)};
  double *all = zeros(size), *d = zeros(width);
  for (int k = 0; k < t->l->n; k++)
    add_cluster(s, k, 1, all);
  factorise(s, all, w.factor, w.diagonal);
  for (int set = 1; set <= t->o->sets; set++) {
    if (set % 16 == 0)
      pulse();
    copy(w.totals, all, size);
    for (int k = 0; k < t->l->n; k++)
      if (t->o->set[k] == set)
        add_cluster(s, k, -1, w.totals);
    int solved = isfinite(moved[set - 1]) && solve(s, &w, d);
    out->weak |= !solved && s->order == 1;
    moved[set - 1] = solved ? reach(s, d) : R_PosInf;
    int done = solved && means && is_close(t->o->family, moved[set - 1], s->order);
    for (size_t j = 0; j < width && (done || moved[set - 1] < 1); j++)
      out->coef[(set - 1) * width + j] = s->full->coef[j] + d[j];
    if ((out->done[set - 1] = done))
      series_means(s, &w, d, set, means + (size_t)set * s->arms * ESTIMANDS);
  }
}

/* In rough multiplications: a series' sums and their use, and one refit. */
static double series_cost(const trial *t, int order) {
  int p = t->o->d->p - t->l->q;
  double length = series_length(p, order) * (t->l->q + 1), width = t->o->d->p + t->o->groups;
  if (length * (t->l->n + 6.0 * t->o->groups) > MOST_ROOM)
    return R_PosInf;
  double steps = order == 1 ? 1 : 8;
  return t->r->n * (length + 40.0 * (t->l->q + 1)) +
         t->o->sets * (length * t->o->groups * (6 + steps * (p + 2)) + width * width * width / 3);
}

static double refit_cost(const trial *t) {
  double p = t->o->d->p, passes = t->o->family == GAUSSIAN ? 1 : 2.5;
  return 2e4 + passes * t->r->n * (50 + 4 * p) + t->r->n * p * p / 2;
}

int series_refits(const trial *t, const fit *full, double *means, series_result *out) {
  const marginal_options *o = t->o;
  size_t width = o->d->p + o->groups;
  int linear = o->family == GAUSSIAN, order = 0;
  for (int g = 0; g < o->groups; g++)
    if (full->outcome.fixed[g])
      return 0;
  if (series_cost(t, 1) > o->sets * refit_cost(t) / 2)
    return 0;
  *out = (series_result){zeros(width * o->sets), int_zeros(o->sets), 0};
  for (int set = 0; set < o->sets; set++)
    copy(out->coef + set * width, full->outcome.coef, width);
  double *moved = zeros(o->sets), least = o->sets * refit_cost(t);
  series s = series_new(t, &full->outcome, 1, linear);
  try_sets(&s, linear ? means : NULL, out, moved);
  for (int r = 2; r < MOST_DEGREE && !linear; r++) {
    double cost = series_cost(t, r);
    for (int set = 0; set < o->sets; set++)
      cost += !is_close(o->family, 1.1 * moved[set], r) * refit_cost(t);
    if (cost < least) {
      least = cost;
      order = r;
    }
  }
  if (order > 0) {
    s = series_new(t, &full->outcome, order, 1);
    try_sets(&s, means, out, moved);
  }
  return 1;
}
