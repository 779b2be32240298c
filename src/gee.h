/* Generalised estimating equations (Liang and Zeger 1986). With a person's standardised slope d
 * and Pearson residual e, the exchangeable correlation's inverse is (I - g 11') / (1 - alpha),
 * where g = alpha / (1 + (n - 1) alpha), so a cluster enters only through its sums. A binomial
 * total counts as that many people. The rows' cells are the clusters. */
#ifndef CRT_GEE_H
#define CRT_GEE_H
#include "block.h"
#include "sandwich.h"

typedef struct {
  crt_family family;
  crt_link link;
  int exchangeable, groups;
  const int *group; /* by cluster: each has an intercept, which is absorbed */
} gee_options;

typedef struct {
  int separated;
  int fell_back; /* to independence, as alpha was too negative (1) or did not settle (2) */
  double alpha, rho, scale, people; /* rho: see gee_periods.h */
  double *coef;                     /* the p coefficients, and then the groups' intercepts */
  const double *independent;        /* the same under independence, or NULL */
  scores units;                     /* by cluster */
} gee_result;

crt_status gee_fit(const rows *r, const design *d, const gee_options *o, gee_result *out);

#endif
