/* How one column differs, within clusters, between the rows that have an outcome and all rows. */
#ifndef CRT_DROPOUT_H
#define CRT_DROPOUT_H
#include "block.h"

/* Each has one element a cluster. Rows where x is not finite count in none. */
typedef struct {
  double *rows, *seen; /* the numbers of rows, and of those with an outcome */
  double *shift;       /* the seen rows' sum of x less the mean of all rows */
  double *squares;     /* all rows' squares about their mean */
  double *spread;      /* the seen rows' squares of d, which is x less their own mean */
  double *product;     /* their sum of d times the residual */
  double *noise;       /* the sum of those products' squares */
} dropout_sums;

/* `cluster` runs from 1, and `residual` is NaN where there is no outcome. `out` starts at zero. */
void sum_dropout(int n, const column *x, const int *cluster, const double *residual, int clusters,
                 const dropout_sums *out);

#endif
