/* The passes over the rows that the model of mixed.h needs. */
#ifndef CRT_MIXED_ROWS_H
#define CRT_MIXED_ROWS_H
#include "block.h"

/* The data are q columns: an intercept, the design's, and the response. The rows' cells are
 * cluster-periods. */
typedef struct {
  rows r;
  design d;
  crt_link link;
  int clusters, periods;
  const int *cluster, *period; /* by cell */
  const int *person;           /* by row, or NULL */
  int varying;                 /* how many columns vary within cells; the response is the last */
  const int *at;               /* their places among the q */
} mixed_rows;

/* Of the periods' indicators and the varying columns: the upper triangle of each cluster's weighted
 * cross-products, and each person's weighted sums. The other columns follow from their `values`,
 * which are periods by q by clusters. All three start at zero. The model is linearised at eta, or
 * if that is NULL at each row's own mean, drawn towards the `overall` one. */
void mixed_sums(const mixed_rows *m, const double *eta, double overall, double *grams, double *sums,
                double *values);

/* Sets eta, from the coefficients, the cluster-period effects and the people's `own`. */
void mixed_predict(const mixed_rows *m, const double *coef, const double *effects,
                   const double *own, double *eta);

#endif
