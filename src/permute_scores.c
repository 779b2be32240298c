/* The scores of the estimators that are ratios of means, for permute_scored(). */
#include "permute.h"

#define WIDTH 4

/* Up to four numbers for each cluster, side by side, and their totals in each stratum. */
typedef struct {
  double *x, *total;
} table;

static table table_new(const layout *l) {
  table t = {zeros(WIDTH * (size_t)l->n), zeros(WIDTH * (size_t)l->strata)};
  return t;
}

static void add_up(const table *t, int n, const int *stratum, int strata) {
  clear(t->total, WIDTH * (size_t)strata);
  for (size_t e = 0; e < WIDTH * (size_t)n; e++)
    t->total[(stratum ? stratum[e / WIDTH] - 1 : 0) * WIDTH + e % WIDTH] += t->x[e];
}

static inline void sum_treated(const table *t, const split *s, double *sum) {
  double a = 0, b = 0, c = 0, d = 0;
  for (int j = 0; j < s->k; j++) {
    const double *x = t->x + WIDTH * (size_t)s->pick[j];
    a += x[0];
    b += x[1];
    c += x[2];
    d += x[3];
  }
  sum[0] = a;
  sum[1] = b;
  sum[2] = c;
  sum[3] = d;
}

/* The total less `treated`, for numbers that are not negative; or their own sum, if that cancels.
 */
static inline void sum_others(const table *t, const split *s, const double *treated, double *sum) {
  const double *total = t->total + WIDTH * (size_t)s->stratum;
  int cancels = 0;
  for (int c = 0; c < WIDTH; c++) {
    sum[c] = total[c] - treated[c];
    cancels |= sum[c] < 1e-3 * total[c];
  }
  if (!cancels)
    return;
  clear(sum, WIDTH);
  for (int i = s->from, j = 0; i < s->to; i++) {
    int picked = j < s->k && s->pick[j] == i;
    j += picked;
    for (int c = 0; c < WIDTH && !picked; c++)
      sum[c] += t->x[WIDTH * (size_t)i + c];
  }
}

typedef struct {
  const layout *l;
  const double *y, *offset, *w;
  table t;
  double *odds, *level; /* for the logit: by cluster, of the offset; by stratum, with no arm */
} means_data;

static void remove_log(void *data, double effect, const point *test) {
  const means_data *d = data;
  (void)test;
  for (size_t i = 0; i < (size_t)d->l->n; i++) {
    d->t.x[WIDTH * i] = d->w[i] * d->y[i] * (d->l->arm[i] ? exp(-effect) : 1);
    d->t.x[WIDTH * i + 1] = d->w[i];
  }
  add_up(&d->t, d->l->n, d->l->stratum, d->l->strata);
}

static void score_log(void *data, const split *s, const point *at, int points, term *out) {
  const means_data *d = data;
  double one[WIDTH], zero[WIDTH];
  sum_treated(&d->t, s, one);
  sum_others(&d->t, s, one, zero);
  for (int j = 0; j < points; j++) {
    double scaled = at[j].ratio * one[1], share = 1 / (zero[1] + scaled);
    out[j].score = (one[0] * zero[1] - zero[0] * scaled) * share;
    out[j].information = (one[0] + zero[0]) * scaled * zero[1] * share * share;
  }
}

/* The treated clusters' score once the stratum's intercept is fitted, starting from the odds
 * *level, which are updated. */
static term profile_logit(const means_data *d, const split *s, double ratio, double *level) {
  double low = 0, high = R_PosInf;
  for (int iteration = 0; iteration < 200; iteration++) {
    double score[2] = {0, 0}, weight[2] = {0, 0};
    const double factor[2] = {*level, *level * ratio};
    for (int i = s->from, j = 0; i < s->to; i++) {
      int z = j < s->k && s->pick[j] == i;
      double odds = factor[z] * d->odds[i], rest = 1 / (1 + odds);
      j += z;
      score[z] += d->w[i] * (d->y[i] - (1 - d->y[i]) * odds) * rest;
      weight[z] += d->w[i] * odds * rest * rest;
    }
    double step = (score[0] + score[1]) / (weight[0] + weight[1]);
    if (fabs(step) < 1e-7)
      return (term){score[1] - weight[1] * step, weight[0] * weight[1] / (weight[0] + weight[1])};
    *(step > 0 ? &low : &high) = *level;
    step = fmax(-1.5, fmin(step, 1.5));
    *level *= (2 + step) / (2 - step); /* exp(step), to second order */
    if (*level <= low || *level >= high)
      *level = sqrt(low * high);
  }
  return (term){R_NaN, R_NaN};
}

/* With one stratum, the table holds each cluster's score as treated and as control, at a central
 * intercept for each point of the test. */
static void remove_logit(void *data, double effect, const point *test) {
  const means_data *d = data;
  const layout *l = d->l;
  double treated = 0;
  for (int i = 0; i < l->n; i++) {
    d->odds[i] = exp(d->offset[i] + effect * l->arm[i]);
    treated += (double)l->arm[i] / l->n;
  }
  for (int from = 0, to = 0; from < l->n; from = to) {
    double events = 0, others = 0, *level = d->level + l->stratum[from] - 1;
    for (; to < l->n && l->stratum[to] == l->stratum[from]; to++) {
      events += d->w[to] * d->y[to];
      others += d->w[to] * (1 - d->y[to]);
    }
    *level = events > 0 && others > 0 ? events / others : 0; /* 0: it says nothing of a ratio */
    if (*level > 0)
      profile_logit(d, &(split){0, from, to, 0, NULL}, 1, level);
  }
  for (size_t e = 0; e < WIDTH * (size_t)l->n && l->strata == 1; e++) {
    double odds =
        d->level[0] * d->odds[e / WIDTH] * exp(test[e % WIDTH / 2].log * (e % 2 - treated));
    d->t.x[e] = d->w[e / WIDTH] * (d->y[e / WIDTH] - odds / (1 + odds));
  }
  add_up(&d->t, l->n, l->stratum, l->strata);
}

/* If the arms' scores pull the intercept opposite ways, the treated arm's keeps its sign. */
static void score_logit(void *data, const split *s, const point *at, int points, term *out) {
  const means_data *d = data;
  double sum[WIDTH] = {0};
  if (points == 2 && d->l->strata == 1)
    sum_treated(&d->t, s, sum);
  for (int j = 0; j < points; j++) {
    double one = sum[2 * j + 1], zero = d->t.total[2 * j] - sum[2 * j],
           level = d->level[s->stratum];
    if (level == 0 ||
        (one * zero < 0 && fabs(one) > 1e-9 * d->w[0] && fabs(zero) > 1e-9 * d->w[0])) {
      out[j] = (term){level == 0 ? 0 : one, 0};
    } else {
      level /= sqrt(at[j].ratio);
      out[j] = profile_logit(d, s, at[j].ratio, &level);
    }
  }
}

estimator score_means(const layout *l, crt_link link, const double *y, const double *offset,
                      const double *w) {
  means_data *d = scratch(sizeof(means_data));
  *d = (means_data){l, y, offset, w, table_new(l), zeros(l->n), zeros(l->strata)};
  estimator e = {d, link == LOG ? remove_log : remove_logit, link == LOG ? score_log : score_logit};
  return e;
}

/* A cluster of a matched set counts by the share of its arm that it is there, so sets of different
 * make-up need a table for each arm. */
typedef struct {
  const layout *l;
  ratio_data d;
  const double *events;
  double *shifted;
  int *arm, *count, tables; /* count: by set and arm */
  table t[2];
} ratio_scores;

static void remove_ratio(void *data, double effect, const point *test) {
  const ratio_scores *r = data;
  const layout *l = r->l;
  (void)test;
  for (int i = 0; i < l->n; i++)
    r->shifted[i] = r->events[i] * (l->arm[i] ? exp(-effect) : 1);
  for (int a = 0; a < r->tables; a++) {
    for (size_t i = 0; i < (size_t)l->n; i++) {
      double share = r->tables > 1 ? 1.0 / r->count[2 * (l->stratum[i] - 1) + a] : 1;
      for (int c = 0; c < WIDTH; c++)
        r->t[a].x[WIDTH * i + c] = share * (c < r->d.columns ? r->d.column[c][i] : 1);
    }
    add_up(r->t + a, l->n, r->d.matched ? NULL : l->stratum, l->strata);
  }
}

/* The stratum's log ratio, less the point, times its weight in the pooled one. */
static void score_pooled(void *data, const split *s, const point *at, int points, term *out) {
  const ratio_scores *r = data;
  double weight = s->to - s->from, estimate;
  if (r->d.by_variance) {
    memset(r->arm + s->from, 0, (s->to - s->from) * sizeof(int));
    for (int j = 0; j < s->k; j++)
      r->arm[s->pick[j]] = 1;
    ratio_result one = ratio_between(&r->d, r->arm, s->from, s->to);
    estimate = one.estimate[PLAIN];
    weight = 1 / square(one.se[PLAIN]);
  } else {
    double sum[2][WIDTH], other[WIDTH], side[2] = {1, 1};
    sum_treated(r->t + r->tables - 1, s, sum[1]);
    if (r->tables > 1)
      sum_treated(r->t, s, other);
    sum_others(r->t, s, r->tables > 1 ? other : sum[1], sum[0]);
    /* One column is divided by the number of clusters, which is in the next; in others it cancels.
     */
    for (int c = 0; c < (r->d.columns > 1 ? r->d.columns : 2); c++) {
      int up = c < r->d.columns && r->d.power[c] > 0;
      side[1] *= sum[up][c];
      side[0] *= sum[!up][c];
    }
    double ratio = side[1] / side[0];
    if (points == 2 && s->to - s->from == r->l->n) { /* the signs need no logarithm */
      out[0].score = ratio - at[0].ratio;
      out[1].score = ratio - at[1].ratio;
      return;
    }
    estimate = log(ratio);
  }
  for (int j = 0; j < points; j++)
    out[j] = (term){weight * (estimate - at[j].log), weight};
}

estimator score_ratio(const layout *l, const ratio_data *d) {
  ratio_scores *r = scratch(sizeof(ratio_scores));
  *r = (ratio_scores){l,
                      *d,
                      d->column[0],
                      zeros(l->n),
                      int_zeros(l->n),
                      int_zeros(2 * (size_t)l->strata),
                      1,
                      {table_new(l), table_new(l)}};
  r->d.column[0] = r->shifted;
  r->d.by_variance &= !d->matched && l->strata > 1;
  for (int i = 0; i < l->n; i++)
    r->count[2 * (l->stratum[i] - 1) + l->arm[i]]++;
  for (int e = 2; e < 2 * l->strata && d->matched; e++)
    if (r->count[e] != r->count[e % 2])
      r->tables = 2;
  estimator e = {r, remove_ratio, score_pooled};
  return e;
}
