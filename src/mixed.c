#include "mixed.h"
#include "linalg.h"

static void add_outer(double *gram, size_t size, size_t from, const double *x, size_t n, double w) {
  for (size_t b = 0; b < n; b++) {
    double *column = gram + from + (from + b) * size, scaled = w * x[b];
    for (size_t a = 0; a <= b && scaled != 0; a++)
      column[a] += scaled * x[a];
  }
}

static void mirror_each(double *grams, size_t size, size_t clusters) {
  for (size_t k = 0; k < clusters; k++)
    mirror(grams + k * size * size, (int)size);
}

void mixed_sums(const mixed_rows *r, double *grams, double *sums) {
  size_t periods = r->periods, q = r->q, size = periods + q;
  double *x = zeros(q), *unused = zeros(size);
  for (int i = 0; i < r->n; i++) {
    double *gram = grams + (r->cluster[i] - 1) * size * size, w = r->weight[i];
    double *sum = r->person ? sums + (r->person[i] - 1) * size : unused;
    size_t j = r->period[i] - 1;
    if (i % 65536 == 65535)
      pulse();
    x[0] = 1;
    for (size_t a = 1; a < q - 1; a++)
      x[a] = r->x[i + (a - 1) * r->n];
    x[q - 1] = r->response[i];
    add_outer(gram, size, periods, x, q, w);
    gram[j + j * size] += w;
    sum[j] += w;
    for (size_t a = 0; a < q; a++) {
      gram[j + (periods + a) * size] += w * x[a];
      sum[periods + a] += w * x[a];
    }
  }
  mirror_each(grams, size, r->clusters);
}

double mixed_eliminate(const mixed_people *p, double variance, int clusters, double *grams) {
  size_t size = p->size;
  double log_det = 0;
  for (int i = 0; i < p->n && variance > 0; i++) {
    const double *sum = p->sums + i * size;
    double *gram = grams + (p->cluster[i] - 1) * size * size, part = variance * sum[p->periods];
    if (i % 65536 == 65535)
      pulse();
    add_outer(gram, size, 0, sum, size, -variance / (1 + part));
    log_det += log1p(part);
  }
  mirror_each(grams, size, clusters);
  return log_det;
}

typedef struct {
  int periods, q;
  const double *l;
  double *ml, *root, *b,
      *s; /* M L; the factor U of I + L'M L; the data's rows of M L U^-1; X'V^-1 X */
} cluster_work;

static int eliminate_periods(const double *gram, cluster_work *w) {
  size_t periods = w->periods, q = w->q, size = periods + q;
  multiply("NN", (int)size, w->periods, w->periods, gram, w->l, w->ml);
  for (size_t j = 0; j < periods; j++) {
    for (size_t i = 0; i <= j; i++)
      w->root[i + j * periods] = (i == j) + inner(w->l + i * periods, w->ml + j * size, w->periods);
    copy(w->b + j * q, w->ml + periods + j * size, q);
  }
  if (!cholesky(w->root, w->periods))
    return 0;
  divide_upper(w->b, w->q, w->root, w->periods, "N");
  multiply("NT", w->q, w->q, w->periods, w->b, w->b, w->s);
  for (size_t b = 0; b < q; b++)
    for (size_t a = 0; a < q; a++)
      w->s[a + b * q] = gram[periods + a + (periods + b) * size] - w->s[a + b * q];
  return 1;
}

static double log_det_of(const double *root, int n) {
  double sum = 0;
  for (size_t j = 0; j < (size_t)n; j++)
    sum += 2 * log(root[j + j * n]);
  return sum;
}

/* `take` turns the data into residuals. */
static void describe_cluster(const cluster_work *w, const double *take, size_t k,
                             mixed_result *out) {
  size_t q = w->q, p = q - 1;
  double *v = zeros(w->periods);
  multiply("NN", 1, w->periods, w->q, take, w->b, v);
  divide_upper(v, 1, w->root, w->periods, "T");
  times_vector(w->l, v, w->periods, out->effects + k * w->periods);
  for (size_t b = 0; b < p; b++) {
    out->units->score[b + k * p] = inner(w->s + b * q, take, w->q);
    copy(out->units->information + (b + k * p) * p, w->s + b * q, p);
  }
  out->units->group[k] = 1;
}

crt_status mixed_solve(const double *grams, int clusters, int periods, int q, const double *l,
                       mixed_result *out) {
  size_t n = periods, size = n + q, p = q - 1;
  cluster_work w = {
      periods, q, l, zeros(size * n), zeros(n * n), zeros(q * n), zeros((size_t)q * q)};
  double *total = zeros((size_t)q * q);
  out->log_det = 0;
  for (size_t k = 0; k < (size_t)clusters; k++) {
    if (!eliminate_periods(grams + k * size * size, &w))
      return CRT_SINGULAR;
    out->log_det += log_det_of(w.root, periods);
    for (size_t e = 0; e < (size_t)q * q; e++)
      total[e] += w.s[e];
  }
  double *root = corner(total, q, 0, (int)p), *take = zeros(q);
  if (!cholesky(root, (int)p))
    return CRT_SINGULAR;
  out->log_det += log_det_of(root, (int)p);
  copy(out->coef, total + p * q, p);
  cholesky_solve(root, (int)p, out->coef);
  for (size_t j = 0; j <= p; j++)
    take[j] = j < p ? -out->coef[j] : 1;
  out->rss = inner(total + p * q, take, q);
  for (size_t k = 0; k < (size_t)clusters && out->effects; k++) {
    eliminate_periods(grams + k * size * size, &w);
    describe_cluster(&w, take, k, out);
  }
  return CRT_OK;
}
