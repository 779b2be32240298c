/* A weighted linear mixed model whose cluster-period effects have any covariance L L', and whose
 * people may have effects too. Both are eliminated by Woodbury's identity, the people first, so the
 * cost is linear in rows, people and clusters. */
#ifndef CRT_MIXED_H
#define CRT_MIXED_H
#include "sandwich.h"

/* What mixed_sums() gives, with its `varying` and `at`. `home` is each person's cluster, and never
 * falls. */
typedef struct {
  int clusters, people, periods, q, varying;
  const double *grams, *sums, *values;
  const int *home, *at;
} mixed_data;

typedef struct {
  const double *l;
  double variance; /* of the people's effects */
  crt_status status;
  double log_det, rss; /* of V and X'V^-1 X together; the weighted residual sum of squares */
  double *coef;        /* q - 1 */
} mixed_fit;

/* Completes n fits from their `l` and `variance`; `status` and `log_det` start at zero. It takes a
 * cluster at a time, so the data are read once and nothing of their size is written. Neighbours
 * with one variance share its work. */
void mixed_solve(const mixed_data *d, mixed_fit *fits, int n);

/* A fit's cluster-period effects, periods by clusters, and each cluster's score and information. */
void mixed_describe(const mixed_data *d, const mixed_fit *fit, double *effects, scores *units);

/* Each person's effect, given the coefficients and the cluster-period effects. */
double *mixed_own(const mixed_data *d, double variance, const double *coef, const double *effects);

#endif
