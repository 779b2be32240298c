/* Stage two: weighted least squares of cluster values on the arms and any covariates, with strata
 * absorbed. Time is linear in the clusters, which may come in any order. */
#ifndef CRT_WLS_H
#define CRT_WLS_H
#include "kernel.h"

/* n clusters; arms 0 to q; strata 1 to `strata`; x is n by `covariates`. `coding` is q + 1 by q,
 * and gives each arm's row of the design; if it is NULL, each arm is compared with arm 0. */
typedef struct {
  int n, q, strata, covariates;
  const int *arm, *stratum;
  const double *x, *coding;
} layout;

typedef struct {
  double *coef, *vcov, *df; /* q; q by q; q: each arm against control */
  double *residual;         /* n, unweighted */
  double *basis; /* NULL, or n by `covariates`: it gets them, orthonormal under w within strata */
  double *parts; /* 2(q + 1) by q, if the caller allocates: each arm's variance, then its df */
  double rss, residual_df;
  double spread;  /* sum of w (1 - leverage): what rss gains from a unit of cluster variance */
  double f, f_df; /* the test of all arms, on q and f_df degrees of freedom */
} wls_result;

/* Estimates alone; the least-squares variance; HC2; HC2 with Bell-McCaffrey's df; HC2 with
 * Satterthwaite's df at each arm's own variance, which with equal weights and no other terms is
 * Welch's test; and the same with `parts`, for Cochran and Cox's. */
typedef enum {
  WLS_ESTIMATE,
  WLS_CLASSICAL,
  WLS_HC2,
  WLS_BELL_MCCAFFREY,
  WLS_WELCH,
  WLS_COCHRAN
} wls_variance;

wls_result wls_new(const layout *l);
crt_status wls_fit(const layout *l, const double *y, const double *w, wls_variance variance,
                   wls_result *out);

#endif
