/* The variance and the degrees of freedom of stage two's estimates. */
#ifndef CRT_WLS_VARIANCE_H
#define CRT_WLS_VARIANCE_H
#include "wls.h"

/* With rows scaled by sqrt(w), the hat matrix is u u' within each stratum, plus z z'. */
typedef struct {
  int p;                    /* the covariates, and then the arms */
  double *u, *z, *leverage; /* n; n by p, orthonormal; n */
} projection;

/* `factor` is the triangle that takes z to the scaled columns. */
void wls_infer(const layout *l, const double *w, const projection *h, const double *factor,
               wls_variance variance, wls_result *out);

#endif
