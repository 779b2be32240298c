#include "mixed_rows.h"

/* Sets the block's working weights w and response z. */
static void linearise(const block *b, crt_link link, const double *eta, double overall, double *w,
                      double *z) {
  for (int i = 0; i < b->n; i++) {
    double y = b->y[i], size = b->size[i];
    double at = link == IDENTITY ? 0
                : eta            ? eta[i]
                                 : apply_link(link, (y + 2 * overall) / (size + 2));
    double mean = invert_link(link, at);
    w[i] = size * (link == IDENTITY ? 1 : link == LOG ? mean : mean * (1 - mean));
    z[i] = at + (y - size * mean) / w[i];
  }
  clear(w + b->n, b->padded - b->n);
  clear(z + b->n, b->padded - b->n);
}

/* Keeps the columns of the first row that is met in each cell. */
static void note_values(const mixed_rows *m, const block *b, char *seen, double *values) {
  size_t q = m->d.p + 2, periods = m->periods;
  for (int i = 0; i < b->n; i++) {
    int c = b->cell[i] - 1;
    if (seen[c])
      continue;
    seen[c] = 1;
    double *value = values + (m->cluster[c] - 1) * q * periods + m->period[c] - 1;
    for (size_t j = 0; j < q; j++)
      value[j * periods] = b->ones[i + j * b->stride];
    for (int a = 0; a < m->varying; a++)
      value[m->at[a] * periods] = 0;
  }
}

static void add_people(const mixed_rows *m, const block *b, const int *person, const double *u,
                       const double *w, double *sums) {
  size_t v = m->varying, size = m->periods + v;
  for (int i = 0; i < b->n; i++) {
    double *sum = sums + (person[i] - 1) * size;
    sum[m->period[b->cell[i] - 1] - 1] += w[i];
    for (size_t a = 0; a < v; a++)
      sum[m->periods + a] += w[i] * u[i + a * b->stride];
  }
}

/* The rows are summed into the smallest tables that will do, since they may come in any order. */
void mixed_sums(const mixed_rows *m, const double *eta, double overall, double *grams, double *sums,
                double *values) {
  size_t periods = m->periods, v = m->varying, size = periods + v;
  block b = block_new(&m->r, m->d.p + 1);
  double *w = block_vector(&b), *z = b.x + (size_t)m->d.p * b.stride;
  double *ones = zeros((v + 1) * b.stride), *u = ones + b.stride; /* the varying columns */
  double *by_cluster = zeros(v * v * m->clusters), *by_cell = zeros((v + 1) * m->r.cells);
  char *seen = scratch(m->r.cells);
  for (R_xlen_t from = 0; block_next(&b, &m->r, &m->d); from = b.next) {
    linearise(&b, m->link, eta ? eta + from : NULL, overall, w, z);
    note_values(m, &b, seen, values);
    copy(ones, b.ones, b.padded);
    for (size_t a = 0; a < v; a++)
      copy(u + a * b.stride, b.ones + (size_t)m->at[a] * b.stride, b.padded);
    block_grams(&b, u, (int)v, w, m->cluster, by_cluster);
    block_scatter(&b, ones, (int)v + 1, w, by_cell);
    if (m->person)
      add_people(m, &b, m->person + from, u, w, sums);
  }
  for (size_t k = 0; k < (size_t)m->clusters; k++)
    for (size_t a = 0; a < v; a++)
      copy(grams + (k * size + periods + a) * size + periods, by_cluster + (k * v + a) * v, v);
  for (size_t c = 0; c < (size_t)m->r.cells; c++) {
    double *row = grams + (m->cluster[c] - 1) * size * size + m->period[c] - 1;
    row[(m->period[c] - 1) * size] = by_cell[c * (v + 1)];
    for (size_t a = 0; a < v; a++)
      row[(periods + a) * size] = by_cell[c * (v + 1) + 1 + a];
  }
}

void mixed_predict(const mixed_rows *m, const double *coef, const double *effects,
                   const double *own, double *eta) {
  block b = block_new(&m->r, m->d.p);
  double *level = zeros(m->r.cells), *part = block_vector(&b);
  for (int c = 0; c < m->r.cells; c++)
    level[c] = coef[0] + effects[(size_t)(m->cluster[c] - 1) * m->periods + m->period[c] - 1];
  for (R_xlen_t from = 0; block_next(&b, &m->r, &m->d); from = b.next) {
    for (int i = 0; i < b.n; i++)
      part[i] = level[b.cell[i] - 1] + (m->person ? own[m->person[from + i] - 1] : 0);
    block_predict(&b, b.x, m->d.p, coef + 1, part);
    copy(eta + from, part, b.n);
  }
}
