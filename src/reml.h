/* Restricted maximum likelihood for a weighted linear model with random intercepts for clusters
 * and for the cells within them. The rows enter only through each cell's total weight and means
 * and the cross-products about those means, so an evaluation is linear in the cells.
 *
 * Each group of clusters has a fixed intercept, which is absorbed. With V the covariance of z and
 * v = V^-1 1, that puts P = V^-1 - vv' / 1'v in the place of V^-1, group by group. With A = [X z]
 * and G[i] the derivative of V in component i:
 *   s = A'PA,   s1[i] = A'P G[i] PA,   s2[i][j] = A'P G[i] P G[j] PA. */
#ifndef CRT_REML_H
#define CRT_REML_H
#include "kernel.h"

enum { BY_CLUSTER, BY_CELL, RESIDUAL, COMPONENTS };

typedef struct {
  int p, cells, groups;                      /* p columns of X; matrices of A have q = p + 1 */
  const int *cluster, *group;                /* by cell; each cluster's cells are together */
  int free[COMPONENTS];                      /* the components to estimate */
  double *weight, *mean, *within, within_df; /* cells; cells by q; q by q; rows less cells */

  double theta[COMPONENTS];
  /* Set by reml_fit(), at theta: */
  double *s, *s1[COMPONENTS], *s2[COMPONENTS][COMPONENTS];
  double *phi, *u; /* p by p: (X'PX)^-1; q: (-beta, 1) */
  double deviance, gradient[COMPONENTS];
  double expected[COMPONENTS][COMPONENTS], observed[COMPONENTS][COMPONENTS]; /* its Hessians */
  double *v, *total, *centre;               /* cells; by group, 1'v; groups by q, v'A / 1'v */
  double *solved, *times_g[COMPONENTS];     /* cells by q: P times the means; G[i] times that */
  double *gv[COMPONENTS], *pgv[COMPONENTS]; /* cells: G[i] v; P times that */
  double *precision, *product[COMPONENTS], *scratch, *by_group;
} reml;

void reml_allocate(reml *m);
/* Sets all that follows theta, at theta. False if the fixed effects cannot be estimated. */
int reml_evaluate(reml *m);
/* Minimises the deviance over theta >= 0, from its present value. */
crt_status reml_fit(reml *m);
/* Each cell's predicted random effect, with its cluster's effect and its group's intercept. */
void reml_effects(const reml *m, double *effect);
double reml_intercept(const reml *m, int group);
/* The Cholesky factor of a Hessian's block for the n components in `active`. */
int reml_factor(const reml *m, int observed, const int *active, int n, double *factor);

#endif
