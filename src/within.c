#include "within.h"
#include "linalg.h"

/* Takes its cell's first row from each row, and adds what is left to the cell's sums. */
static void shift_and_sum(block *b, size_t p, const double *restrict first, double *restrict sums,
                          double *restrict count) {
  size_t stride = b->stride;
  for (int i = 0; i < b->n; i++) {
    size_t k = b->cell[i] - 1, j = 0;
    double *restrict x = b->x + i;
    count[k]++;
    for (; j + 2 <= p; j += 2) {
      double one = x[j * stride] - first[k * p + j],
             two = x[(j + 1) * stride] - first[k * p + j + 1];
      sums[k * p + j] += one;
      sums[k * p + j + 1] += two;
      x[j * stride] = one;
      x[(j + 1) * stride] = two;
    }
    if (j < p)
      sums[k * p + j] += x[j * stride] -= first[k * p + j];
  }
}

/* Subtracting each cell's first row leaves exact zeros in a column that is constant in cells. */
static void shifted_moments(const rows *r, const design *d, double *count, double *first,
                            double *sums, double *gram) {
  int p = d->p, *seen = int_zeros(r->cells), cells_seen = 0;
  block b = block_new(r, p);
  while (block_next(&b, r, d)) {
    for (int i = 0; i < b.n && cells_seen < r->cells; i++) {
      size_t k = b.cell[i] - 1;
      if (seen[k])
        continue;
      seen[k] = ++cells_seen;
      for (int j = 0; j < p; j++)
        first[k * p + j] = b.x[i + j * b.stride];
    }
    shift_and_sum(&b, p, first, sums, count);
    block_gram(&b, b.x, p, NULL, gram);
  }
}

/* Cholesky's factor, which serves only if no column is close to a sum of the others. */
static int root_from_gram(double *gram, const double *shifted, int p) {
  for (int j = 0; j < p; j++)
    if (shifted[j] == 0)
      gram[j + j * p] = 1;
  if (!cholesky(gram, p))
    return 0;
  for (int j = 0; j < p; j++) {
    if (square(gram[j + j * p]) < 1e-4 * shifted[j])
      return 0;
    if (shifted[j] == 0)
      gram[j + j * p] = 0;
  }
  return 1;
}

/* Householder's factor, updated a block at a time: slower, and as accurate as lm(). */
static void root_from_rows(const rows *r, const design *d, const double *means, double *root) {
  block b = block_new(r, d->p);
  int p = d->p, m = p + b.stride;
  double *stack = zeros((size_t)m * p), *work = zeros(2 * p);
  while (block_next(&b, r, d)) {
    block_centre(&b, b.x, p, means);
    for (int j = 0; j < p; j++)
      copy(stack + (size_t)j * m + p, b.x + j * b.stride, b.n);
    triangularise(stack, m, p, work);
    if (p > 50)
      pulse();
  }
  for (int j = 0; j < p; j++)
    copy(root + j * p, stack + (size_t)j * m, p);
}

void within_cells(const rows *r, const design *d, double *count, double *means, double *root) {
  int p = d->p;
  double *sums = zeros((size_t)r->cells * p), *shifted = zeros(p);
  clear(count, r->cells);
  clear(means, (size_t)r->cells * p);
  clear(root, (size_t)p * p);
  shifted_moments(r, d, count, means, sums, root);
  for (int j = 0; j < p; j++)
    shifted[j] = root[j + j * p];
  for (size_t k = 0; k < (size_t)r->cells; k++)
    for (int j = 0; j < p && count[k] > 0; j++) {
      double mean = sums[k * p + j] / count[k];
      means[k * p + j] += mean;
      for (int i = 0; i <= j; i++)
        root[i + j * p] -= sums[k * p + i] * mean;
    }
  if (!root_from_gram(root, shifted, p))
    root_from_rows(r, d, means, root);
}

/* Gram and Schmidt's method, done twice over, which makes it as accurate as Householder's. */
void independent_columns(const double *x, int n, int p, const double *floor, double *kept,
                         double *root) {
  double *q = zeros((size_t)n * p);
  clear(root, (size_t)p * p);
  for (size_t j = 0; j < (size_t)p; j++) {
    double *v = q + j * n;
    copy(v, x + j * n, n);
    double whole = sqrt(inner(v, v, n));
    for (size_t k = 0; k < 2 * j; k++) {
      const double *earlier = q + k % j * n, along = kept[k % j] ? inner(earlier, v, n) : 0;
      root[k % j + j * p] += along;
      for (int i = 0; i < n && along != 0; i++)
        v[i] -= along * earlier[i];
    }
    double left = root[j + j * p] = sqrt(inner(v, v, n));
    kept[j] = left > floor[j] && left > 1e-9 * whole;
    for (int i = 0; i < n && kept[j]; i++)
      v[i] /= left;
    pulse();
  }
}
