/* A weighted linear mixed model whose cluster-period effects have any covariance L L', and whose
 * people may have effects too. Both are eliminated by Woodbury's identity, the people first, so the
 * cost is linear in rows, people and clusters. */
#ifndef CRT_MIXED_H
#define CRT_MIXED_H
#include "sandwich.h"

/* The data are q columns: an intercept, those of `x`, and the response. person may be NULL. */
typedef struct {
  int n, q, clusters, periods;
  const double *x, *response, *weight;
  const int *cluster, *period, *person;
} mixed_rows;

/* Of the periods' indicators and the data, periods + q columns in all: each cluster's weighted
 * cross-products, and each person's weighted sums. Both start at zero. */
void mixed_sums(const mixed_rows *r, double *grams, double *sums);

typedef struct {
  int n, periods, size; /* size is periods + q */
  const double *sums;
  const int *cluster;
} mixed_people;

/* Takes from the cross-products what people's effects of this `variance` explain. Returns the
 * people's part of log det V. */
double mixed_eliminate(const mixed_people *p, double variance, int clusters, double *grams);

typedef struct {
  double log_det, rss; /* of V and X'V^-1 X together; the weighted residual sum of squares */
  double *coef;        /* q - 1 */
  double *effects;     /* NULL, or it gets the cluster-period effects: periods by clusters */
  scores *units;       /* given with `effects`, for each cluster's score and information */
} mixed_result;

crt_status mixed_solve(const double *grams, int clusters, int periods, int q, const double *l,
                       mixed_result *out);

#endif
