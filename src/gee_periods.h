/* Estimating equations on cluster-period means (Li, Yu, Rathouz, Turner and Preisser 2022). Two
 * cells of a cluster have the covariance s s' a, where a depends on their lag and s is the root of
 * the variance function, or for rates the mean. Each cell has its sampling variance besides. */
#ifndef CRT_GEE_PERIODS_H
#define CRT_GEE_PERIODS_H
#include "gee.h"

typedef struct {
  int decay; /* a is alpha rho^lag; otherwise alpha, and rho at any other lag */
  int clusters, periods;
  const int *cluster, *period; /* by cell, sorted */
  double within;               /* a continuous outcome's variance within cells */
} gee_periods;

/* The rows' cells are cluster-periods, within which the design is constant. It falls back to
 * correlations that are in range (1), and then to independence (2). */
crt_status gee_periods_fit(const rows *r, const design *d, const gee_options *o,
                           const gee_periods *c, gee_result *out);

#endif
