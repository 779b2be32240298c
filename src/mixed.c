#include "mixed.h"
#include "linalg.h"

typedef struct {
  int periods, q;
  int from, to;      /* the cluster's people */
  double *narrow;    /* its cross-products, less what they explain */
  double *gram;      /* the same, with all the data's columns */
  double *ml, *root; /* M L; the factor U of I + L'M L */
  double *b, *s;     /* the data's rows of M L U^-1; X'V^-1 X */
  double *column;    /* room for one of `narrow` */
} cluster_work;

static cluster_work work_new(const mixed_data *d) {
  size_t n = d->periods, q = d->q, size = n + q;
  return (cluster_work){.periods = d->periods,
                        .q = d->q,
                        .narrow = zeros((n + d->varying) * (n + d->varying)),
                        .gram = zeros(size * size),
                        .ml = zeros(size * n),
                        .root = zeros(n * n),
                        .b = zeros(q * n),
                        .s = zeros(q * q),
                        .column = zeros(n + d->varying)};
}

/* Moves on to cluster k, from the one before. */
static void find_people(const mixed_data *d, size_t k, cluster_work *w) {
  if (k % 256 == 255 || w->to - w->from > 1024)
    pulse();
  for (w->from = w->to; w->to < d->people && (size_t)d->home[w->to] == k + 1;)
    w->to++;
}

/* Takes w x x' from the gram's upper triangle for four people at once, so that it is written once
 * for them all. */
static void take_four(double *restrict gram, const double *const *x, const double *w, size_t n) {
  for (size_t b = 0; b < n; b++) {
    const double s[4] = {w[0] * x[0][b], w[1] * x[1][b], w[2] * x[2][b], w[3] * x[3][b]};
    for (size_t a = 0; a <= b; a++)
      gram[a + b * n] -= s[0] * x[0][a] + s[1] * x[1][a] + s[2] * x[2][a] + s[3] * x[3][a];
  }
}

static double total_weight(const double *sum, int periods) {
  double total = 0;
  for (int t = 0; t < periods; t++)
    total += sum[t];
  return total;
}

/* For vectors too short to repay a call of BLAS. */
static double short_inner(const double *a, const double *b, size_t n) {
  double sum = 0;
  for (size_t i = 0; i < n; i++)
    sum += a[i] * b[i];
  return sum;
}

/* Turns sums over the periods and the varying columns into sums of the data's q columns, which are
 * written `stride` apart. */
static void widen(const mixed_data *d, size_t k, const double *sums, double *out, size_t stride) {
  const double *values = d->values + k * d->q * d->periods;
  for (size_t j = 0; j < (size_t)d->q; j++)
    out[j * stride] = short_inner(values + j * d->periods, sums, d->periods);
  for (int a = 0; a < d->varying; a++)
    out[d->at[a] * stride] = sums[d->periods + a];
}

/* Widens the narrow cross-products on one side, and then on the other. */
static void widen_gram(const mixed_data *d, size_t k, cluster_work *w) {
  size_t periods = d->periods, narrow = periods + d->varying, size = periods + d->q;
  double *data = w->gram + periods * size;
  mirror(w->narrow, (int)narrow);
  for (size_t a = 0; a < narrow; a++)
    widen(d, k, w->narrow + a * narrow, data + a, size);
  for (size_t j = 0; j < (size_t)d->q; j++) {
    copy(w->column, data + j * size, narrow);
    widen(d, k, w->column, data + j * size + periods, 1);
  }
  for (size_t t = 0; t < periods; t++)
    copy(w->gram + t * size, w->narrow + t * narrow, periods);
  mirror(w->gram, (int)size);
}

/* Sets the gram, and returns the people's part of log det V. */
static double eliminate_people(const mixed_data *d, size_t k, double variance, cluster_work *w) {
  size_t size = d->periods + d->varying;
  double log_det = 0;
  copy(w->narrow, d->grams + k * size * size, size * size);
  for (int i = w->from; i < w->to && variance > 0; i += 4) {
    const double *sum[4];
    double share[4], det = 1;
    for (int j = 0; j < 4; j++) {
      int present = j < w->to - i;
      sum[j] = d->sums + (i + present * j) * size;
      double inflation = 1 + present * variance * total_weight(sum[j], d->periods);
      share[j] = present * variance / inflation;
      det *= inflation;
    }
    take_four(w->narrow, sum, share, size);
    log_det += log(det);
  }
  widen_gram(d, k, w);
  return log_det;
}

static int eliminate_periods(const double *l, cluster_work *w) {
  size_t periods = w->periods, q = w->q, size = periods + q;
  multiply("NN", (int)size, w->periods, w->periods, w->gram, l, w->ml);
  for (size_t j = 0; j < periods; j++) {
    for (size_t i = 0; i <= j; i++)
      w->root[i + j * periods] = (i == j) + inner(l + i * periods, w->ml + j * size, w->periods);
    copy(w->b + j * q, w->ml + periods + j * size, q);
  }
  if (!cholesky(w->root, w->periods))
    return 0;
  divide_upper(w->b, w->q, w->root, w->periods, "N");
  multiply("NT", w->q, w->q, w->periods, w->b, w->b, w->s);
  for (size_t b = 0; b < q; b++)
    for (size_t a = 0; a < q; a++)
      w->s[a + b * q] = w->gram[periods + a + (periods + b) * size] - w->s[a + b * q];
  return 1;
}

static double log_det_of(const double *root, int n) {
  double sum = 0;
  for (size_t j = 0; j < (size_t)n; j++)
    sum += 2 * log(root[j + j * n]);
  return sum;
}

/* `total` is X'V^-1 X over all clusters. */
static crt_status finish(const double *total, int q, mixed_fit *fit) {
  size_t p = q - 1;
  double *root = corner(total, q, 0, (int)p);
  if (!cholesky(root, (int)p))
    return CRT_SINGULAR;
  fit->log_det += log_det_of(root, (int)p);
  copy(fit->coef, total + p * q, p);
  cholesky_solve(root, (int)p, fit->coef);
  fit->rss = total[p + p * q] - inner(total + p * q, fit->coef, (int)p);
  return CRT_OK;
}

void mixed_solve(const mixed_data *d, mixed_fit *fits, int n) {
  size_t size = (size_t)d->q * d->q;
  cluster_work w = work_new(d);
  double *totals = zeros(size * n);
  for (size_t k = 0; k < (size_t)d->clusters; k++) {
    double of_people = 0;
    find_people(d, k, &w);
    for (int f = 0; f < n; f++) {
      if (f == 0 || fits[f].variance != fits[f - 1].variance)
        of_people = eliminate_people(d, k, fits[f].variance, &w);
      if (!eliminate_periods(fits[f].l, &w)) {
        fits[f].status = CRT_SINGULAR;
        continue;
      }
      fits[f].log_det += of_people + log_det_of(w.root, d->periods);
      for (size_t e = 0; e < size; e++)
        totals[e + f * size] += w.s[e];
    }
  }
  for (int f = 0; f < n; f++)
    if (fits[f].status == CRT_OK)
      fits[f].status = finish(totals + f * size, d->q, fits + f);
}

void mixed_describe(const mixed_data *d, const mixed_fit *fit, double *effects, scores *units) {
  size_t q = d->q, p = q - 1;
  cluster_work w = work_new(d);
  double *v = zeros(d->periods), *take = zeros(q); /* which turns the data into residuals */
  for (size_t j = 0; j <= p; j++)
    take[j] = j < p ? -fit->coef[j] : 1;
  for (size_t k = 0; k < (size_t)d->clusters; k++) {
    find_people(d, k, &w);
    eliminate_people(d, k, fit->variance, &w);
    eliminate_periods(fit->l, &w);
    multiply("NN", 1, d->periods, d->q, take, w.b, v);
    divide_upper(v, 1, w.root, d->periods, "T");
    times_vector(fit->l, v, d->periods, effects + k * d->periods);
    for (size_t b = 0; b < p; b++) {
      units->score[b + k * p] = inner(w.s + b * q, take, d->q);
      copy(units->information + (b + k * p) * p, w.s + b * q, p);
    }
    units->group[k] = 1;
  }
}

/* Sets `take`, whose product with the sums of a person in cluster k is their weighted residual. */
static void residual_weights(const mixed_data *d, size_t k, const double *coef,
                             const double *effects, double *take) {
  size_t periods = d->periods;
  for (size_t t = 0; t < periods; t++) {
    take[t] = -effects[k * periods + t];
    for (size_t j = 0; j + 1 < (size_t)d->q; j++)
      take[t] -= coef[j] * d->values[(k * d->q + j) * periods + t];
  }
  for (int a = 0; a < d->varying; a++)
    take[periods + a] = a < d->varying - 1 ? -coef[d->at[a]] : 1;
}

double *mixed_own(const mixed_data *d, double variance, const double *coef, const double *effects) {
  size_t size = d->periods + d->varying;
  double *own = zeros(d->people), *take = zeros(size);
  for (int i = 0; i < d->people && variance > 0; i++) {
    if (i == 0 || d->home[i] != d->home[i - 1])
      residual_weights(d, d->home[i] - 1, coef, effects, take);
    const double *sum = d->sums + i * size;
    own[i] = short_inner(sum, take, size) / (1 / variance + total_weight(sum, d->periods));
  }
  return own;
}
