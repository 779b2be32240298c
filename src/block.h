/* Rows are read a block at a time, straight from R's vectors, so no design matrix is formed.
 * They may come in any order. */
#ifndef CRT_BLOCK_H
#define CRT_BLOCK_H
#include "kernel.h"

#define BLOCK 232 /* not a power of two, or columns would contend for the same cache lines */

/* A number for each row: real, else integer, else constant. With level > 0 the integers are a
 * factor's codes and the number is that level's indicator. Read as (value - centre) * scale. */
typedef struct {
  const double *real;
  const int *integer;
  int level;
  double constant, centre, scale;
} column;

/* Rows first to first + n - 1. size is the binomial total or the follow-up time. If `people` is not
 * NULL, a row is the total of that many alike, whose y have these `squares` about their mean. */
typedef struct {
  R_xlen_t first, n;
  column y, size;
  const double *people, *squares;
  const double *weight, *cell_weight; /* NULL, or they multiply y and size: from `first`; by cell */
  const int *cell;
  int cells;
  int rough; /* a fit may stop within a thousandth of a standard error */
} rows;

/* p columns, no intercept. basis is NULL, or upper triangular and multiplies each row. */
typedef struct {
  int p;
  const column *columns;
  const double *basis;
} design;

/* n rows, then zeros up to `padded`, a multiple of four. x holds the design's columns, `stride`
 * apart; the column before them, `ones`, is the intercept. */
typedef struct {
  R_xlen_t next;
  int n, padded, stride;
  const int *cell;
  double *y, *size, *ones, *x, *work;
} block;

block block_new(const rows *r, int p);
/* Loads the next block. After the last it rewinds and returns false. d may be NULL. */
int block_next(block *b, const rows *r, const design *d);
double *block_vector(const block *b);
/* eta += x coef, for p columns of the block. */
void block_predict(const block *b, const double *x, int p, const double *coef, double *eta);
/* Adds x' diag(w) x to the upper triangle of gram, and x'v to score. */
void block_gram(const block *b, const double *x, int p, const double *w, double *gram);
void block_score(const block *b, const double *x, int p, const double *v, double *score);
/* Adds x'z to the upper triangle of `out`, for any n by p matrices. It is several times as fast as
 * the BLAS that comes with R. */
void upper_products(size_t n, const double *x, const double *z, int p, double *out);
/* Adds w x to the sums of each row's cell: sums is p by cells. w may be NULL. */
void block_scatter(const block *b, const double *x, int p, const double *w, double *sums);
/* As block_gram(), for each `unit` of cells: grams is p by p by units. unit may be NULL, for the
 * cells themselves. */
void block_grams(const block *b, const double *x, int p, const double *w, const int *unit,
                 double *grams);
/* Takes each row's cell's centres, which are p by cells, from x. */
void block_centre(const block *b, double *x, int p, const double *centres);

#endif
