#include "block.h"
#include "linalg.h"

/* Loops run four rows at a time so that compilers vectorise them with no special flags. */

block block_new(const rows *r, int p) {
  block b = {0};
  b.stride = r->n < BLOCK ? (int)(r->n + 3) / 4 * 4 : BLOCK;
  b.y = zeros((size_t)b.stride * (p + 5));
  b.size = b.y + b.stride;
  b.work = b.size + b.stride;
  b.ones = b.work + 2 * b.stride;
  b.x = b.ones + b.stride;
  return b;
}

double *block_vector(const block *b) { return zeros(b->stride); }

static void load_reals(const double *restrict x, int n, double centre, double scale,
                       double *restrict out) {
  int i = 0;
  for (; i + 4 <= n; i += 4)
    for (int k = 0; k < 4; k++)
      out[i + k] = (x[i + k] - centre) * scale;
  for (; i < n; i++)
    out[i] = (x[i] - centre) * scale;
}

static void load_integers(const int *restrict x, int n, double centre, double scale,
                          double *restrict out) {
  int i = 0;
  for (; i + 4 <= n; i += 4)
    for (int k = 0; k < 4; k++)
      out[i + k] = (x[i + k] - centre) * scale;
  for (; i < n; i++)
    out[i] = (x[i] - centre) * scale;
}

static void load_indicator(const int *restrict code, int level, int n, double centre, double scale,
                           double *restrict out) {
  int i = 0;
  for (; i + 4 <= n; i += 4) {
    int is[4];
    for (int k = 0; k < 4; k++)
      is[k] = code[i + k] == level;
    for (int k = 0; k < 4; k++)
      out[i + k] = (is[k] - centre) * scale;
  }
  for (; i < n; i++)
    out[i] = ((code[i] == level) - centre) * scale;
}

static void load(const column *c, R_xlen_t from, const block *b, double *out) {
  int n = b->n;
  if (c->real) {
    load_reals(c->real + from, n, c->centre, c->scale, out);
  } else if (!c->integer) {
    double value = (c->constant - c->centre) * c->scale;
    for (int i = 0; i < n; i++)
      out[i] = value;
  } else if (c->level > 0) {
    load_indicator(c->integer + from, c->level, n, c->centre, c->scale, out);
  } else {
    load_integers(c->integer + from, n, c->centre, c->scale, out);
  }
  clear(out + n, b->padded - n);
}

int block_next(block *b, const rows *r, const design *d) {
  if (b->next >= r->n) {
    b->next = 0;
    return 0;
  }
  if (b->next / BLOCK % 64 == 63)
    pulse();
  R_xlen_t from = r->first + b->next, left = r->n - b->next;
  int previous = b->n;
  b->n = left < BLOCK ? (int)left : BLOCK;
  b->padded = (b->n + 3) / 4 * 4;
  b->next += b->n;
  b->cell = r->cell + from;
  load(&r->y, from, b, b->y);
  int weighted = r->weight || r->cell_weight;
  if (b->n != previous || r->size.real || r->size.integer || weighted)
    load(&r->size, from, b, b->size);
  for (int i = 0; weighted && i < b->n; i++) {
    double w = (r->weight ? r->weight[from - r->first + i] : 1) *
               (r->cell_weight ? r->cell_weight[b->cell[i] - 1] : 1);
    b->y[i] *= w;
    b->size[i] *= w;
  }
  if (b->n != previous)
    for (int i = 0; i < b->padded; i++)
      b->ones[i] = i < b->n;
  if (d) {
    for (int j = 0; j < d->p; j++)
      load(d->columns + j, from, b, b->x + j * b->stride);
    if (d->basis)
      times_upper(b->x, b->n, b->stride, d->basis, d->p);
  }
  return 1;
}

static void add_two(int n, const double *restrict x, double a, const double *restrict z, double c,
                    double *restrict out) {
  for (int i = 0; i < n; i += 4)
    for (int k = 0; k < 4; k++)
      out[i + k] = out[i + k] + a * x[i + k] + c * z[i + k];
}

void block_predict(const block *b, const double *x, int p, const double *coef, double *eta) {
  int j = 0;
  for (; j + 2 <= p; j += 2)
    add_two(b->padded, x + j * b->stride, coef[j], x + (j + 1) * b->stride, coef[j + 1], eta);
  if (j < p)
    move(eta, x + j * b->stride, b->padded, coef[j]);
}

static void weigh(int n, const double *restrict x, const double *restrict w, double *restrict out) {
  for (int i = 0; i < n; i += 4)
    for (int k = 0; k < 4; k++)
      out[i + k] = w[i + k] * x[i + k];
}

/* Four columns at once, so that v is read once for them all. */
static void add_products(int n, const double *const *x, const double *v, double *sums) {
  double a[2] = {0}, b[2] = {0}, c[2] = {0}, d[2] = {0};
  for (int i = 0; i < n; i += 2)
    for (int k = 0; k < 2; k++) {
      a[k] += x[0][i + k] * v[i + k];
      b[k] += x[1][i + k] * v[i + k];
      c[k] += x[2][i + k] * v[i + k];
      d[k] += x[3][i + k] * v[i + k];
    }
  sums[0] = a[0] + a[1];
  sums[1] = b[0] + b[1];
  sums[2] = c[0] + c[1];
  sums[3] = d[0] + d[1];
}

void block_score(const block *b, const double *x, int p, const double *v, double *score) {
  for (int j = 0; j < p; j += 4) {
    const double *four[4];
    double sums[4];
    for (int k = 0; k < 4; k++)
      four[k] = x + (j + k < p ? j + k : j) * b->stride;
    add_products(b->padded, four, v, sums);
    for (int k = 0; k < 4 && j + k < p; k++)
      score[j + k] += sums[k];
  }
}

/* Four columns by two, which gives the processor eight sums that do not wait for each other. */
static void add_tile(int n, const double *const *x, const double *u, const double *v,
                     double *sums) {
  double a[2] = {0}, b[2] = {0}, c[2] = {0}, d[2] = {0}, e[2] = {0}, f[2] = {0}, g[2] = {0},
         h[2] = {0};
  for (int i = 0; i < n; i += 2)
    for (int k = 0; k < 2; k++) {
      a[k] += x[0][i + k] * u[i + k];
      b[k] += x[1][i + k] * u[i + k];
      c[k] += x[2][i + k] * u[i + k];
      d[k] += x[3][i + k] * u[i + k];
      e[k] += x[0][i + k] * v[i + k];
      f[k] += x[1][i + k] * v[i + k];
      g[k] += x[2][i + k] * v[i + k];
      h[k] += x[3][i + k] * v[i + k];
    }
  const double *each[8] = {a, b, c, d, e, f, g, h};
  for (int k = 0; k < 8; k++)
    sums[k] = each[k][0] + each[k][1];
}

/* Adds x'u and x'v, down to the diagonal, to columns `first` and j of the p by p `out`. */
static void add_columns(int n, size_t stride, const double *x, const double *u, const double *v,
                        int first, int j, int p, double *out) {
  for (int i = 0; i <= j; i += 4) {
    const double *four[4];
    double sums[8];
    for (int k = 0; k < 4; k++)
      four[k] = x + (i + k <= j ? i + k : i) * stride;
    add_tile(n, four, u, v, sums);
    for (int k = 0; k < 4 && i + k <= j; k++) {
      out[i + k + j * p] += sums[k + 4];
      if (i + k < j)
        out[i + k + first * p] += sums[k];
    }
  }
}

void block_gram(const block *b, const double *x, int p, const double *w, double *gram) {
  for (int j = p - 1; j >= 0; j -= 2) {
    int first = j > 0 ? j - 1 : j;
    const double *u = x + first * b->stride, *v = x + j * b->stride;
    if (w) {
      weigh(b->padded, u, w, b->work);
      weigh(b->padded, v, w, b->work + b->stride);
    }
    add_columns(b->padded, b->stride, x, w ? b->work : u, w ? b->work + b->stride : v, first, j, p,
                gram);
  }
}

void upper_products(size_t n, const double *x, const double *z, int p, double *out) {
  for (int j = p - 1; j >= 0; j -= 2) {
    int first = j > 0 ? j - 1 : j;
    add_columns((int)(n - n % 2), n, x, z + first * n, z + j * n, first, j, p, out);
  }
  for (size_t j = 0; n % 2 && j < (size_t)p; j++)
    for (size_t i = 0; i <= j; i++)
      out[i + j * p] += x[(i + 1) * n - 1] * z[(j + 1) * n - 1];
}

/* Sorted data mostly put a whole block in one cell. */
static int one_cell(const block *b) {
  for (int i = 1; i < b->n; i++)
    if (b->cell[i] != b->cell[0])
      return 0;
  return 1;
}

void block_scatter(const block *b, const double *x, int p, const double *w, double *sums) {
  if (!w)
    w = b->ones;
  if (one_cell(b)) {
    block_score(b, x, p, w, sums + (size_t)(b->cell[0] - 1) * p);
    return;
  }
  const int *cell = b->cell;
  size_t stride = b->stride;
  for (int i = 0, n = b->n; i < n; i++) {
    double *sum = sums + (size_t)(cell[i] - 1) * p, weight = w[i];
    int j = 0;
    for (; j + 2 <= p; j += 2) {
      double first = weight * x[i + j * stride], second = weight * x[i + (j + 1) * stride];
      sum[j] += first;
      sum[j + 1] += second;
    }
    if (j < p)
      sum[j] += weight * x[i + j * stride];
  }
}

void block_centre(const block *b, double *x, int p, const double *centres) {
  int same = one_cell(b);
  for (int j = 0, n = b->n; j < p; j++) {
    double *xj = x + j * b->stride;
    if (same)
      move(xj, b->ones, b->padded, -centres[(size_t)(b->cell[0] - 1) * p + j]);
    else
      for (int i = 0; i < n; i++)
        xj[i] -= centres[(size_t)(b->cell[i] - 1) * p + j];
  }
}

void block_grams(const block *b, const double *x, int p, const double *w, const int *unit,
                 double *grams) {
  size_t size = (size_t)p * p, stride = b->stride;
  for (int i = 0; i < b->n; i++) {
    double *gram = grams + ((unit ? unit[b->cell[i] - 1] : b->cell[i]) - 1) * size;
    for (size_t j = 0; j < (size_t)p; j++) {
      double wx = w[i] * x[i + j * stride];
      for (size_t k = 0; k <= j; k++)
        gram[k + j * p] += wx * x[i + k * stride];
    }
  }
}
