/* A weighted linear mixed model whose cluster-period effects have any covariance L L', and whose
 * people may have effects too. Both are eliminated by Woodbury's identity, the people first, so the
 * cost is linear in rows, people and clusters. */
#ifndef CRT_MIXED_H
#define CRT_MIXED_H
#include "sandwich.h"

/* Rows are sorted by cluster and then by person. `data` is q by n: the intercept, the other
 * columns, and the response. person may be NULL. */
typedef struct {
  int n, q, clusters, periods;
  const double *data, *weight;
  const int *cluster, *period, *person;
} mixed_rows;

/* Each cluster's cross-products of its periods' indicators and the data, given the people's
 * `variance`: periods + q square, by clusters. Returns the people's part of log det V. */
double mixed_grams(const mixed_rows *r, double variance, double *grams);

typedef struct {
  double log_det, rss; /* of V and X'V^-1 X together; the weighted residual sum of squares */
  double *coef;        /* q - 1 */
  double *effects;     /* NULL, or it gets the cluster-period effects: periods by clusters */
  scores *units;       /* given with `effects`, for each cluster's score and information */
} mixed_result;

crt_status mixed_solve(const double *grams, int clusters, int periods, int q, const double *l,
                       mixed_result *out);

#endif
