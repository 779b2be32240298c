#include "pool.h"

#define MOST_KINDS 24 /* of row in one cell, which are searched in turn */
#define MOST_ROOM 4e6 /* numbers in the pooled rows */

/* Whether a block's row is the pooled one at `x`, whose values are `stride` apart. */
static int is_alike(const block *b, int i, int p, const double *x, size_t stride) {
  for (size_t j = 0; j < (size_t)p; j++)
    if (x[j * stride] != b->x[i + j * b->stride])
      return 0;
  return 1;
}

void pool_rows(rows *r, design *d) {
  size_t p = d->p;
  size_t most = (size_t)fmin(fmin(r->n / 2.0, (double)MOST_KINDS * r->cells), MOST_ROOM / (p + 3));
  if (most < (size_t)r->cells)
    return;
  /* Each cell's pooled rows are a chain, numbered from 1, that runs back from its last. */
  int n = 0, *last = int_zeros(r->cells), *previous = int_zeros(most), *cell = int_zeros(most);
  double *y = zeros(most), *size = zeros(most), *x = zeros(most * p);
  block b = block_new(r, d->p);
  while (block_next(&b, r, d))
    for (int i = 0; i < b.n; i++) {
      int at = last[b.cell[i] - 1], kinds = 0;
      for (; at > 0 && !is_alike(&b, i, d->p, x + at - 1, most); kinds++)
        at = previous[at - 1];
      if (at == 0) {
        if (kinds == MOST_KINDS || (size_t)n == most)
          return;
        for (size_t j = 0; j < p; j++)
          x[n + j * most] = b.x[i + j * b.stride];
        cell[n] = b.cell[i];
        previous[n] = last[cell[n] - 1];
        at = last[b.cell[i] - 1] = ++n;
      }
      y[at - 1] += b.y[i];
      size[at - 1] += b.size[i];
    }
  column *columns = scratch(p * sizeof(column));
  for (size_t j = 0; j < p; j++)
    columns[j] = (column){.real = x + j * most, .scale = 1};
  *d = (design){d->p, columns, NULL};
  *r = (rows){.n = n, .cell = cell, .cells = r->cells, .rough = r->rough};
  r->y = (column){.real = y, .scale = 1};
  r->size = (column){.real = size, .scale = 1};
}
