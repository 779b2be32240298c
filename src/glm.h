/* Logistic, Poisson and linear regression, with an intercept for each group of cells. The
 * intercepts are eliminated from each Newton step, so their number costs nothing. */
#ifndef CRT_GLM_H
#define CRT_GLM_H
#include "block.h"

typedef struct {
  double *coef, *intercept;      /* p; one a group */
  double *expected, *complement; /* by cell: fitted events, and fitted non-events if binomial */
  int *fixed;                    /* by group: it has no events or only events, so no estimate */
  int separated;                 /* some coefficient is infinite; fitted values have settled */
  double *against; /* NULL, or the caller's room for each binomial row's fitted odds against */
} glm_result;

/* y and size are the cells' totals. group is by cell, or NULL for one intercept. */
crt_status glm_fit(const rows *r, const design *d, crt_family family, const double *y,
                   const double *size, const int *group, int groups, glm_result *out);

/* The same, from the estimates of a fit to nearly the same rows. A coefficient that these rows do
 * not determine stays as it was. */
crt_status glm_refit(const rows *r, const design *d, crt_family family, const double *y,
                     const double *size, const int *group, int groups, const glm_result *start,
                     glm_result *out);

/* A `start` that has no estimates. */
extern const glm_result glm_afresh;

/* Turns a block's linear predictor into its fitted values and working weights, and returns
 * the log-likelihood less its constant. rest gets the fitted non-events if binomial. */
double glm_moments(const block *b, crt_family family, const double *eta, double *mu, double *rest,
                   double *w);

#endif
