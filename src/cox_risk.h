/* The partial likelihood and its derivatives, at some coefficients and without some set. */
#ifndef CRT_COX_RISK_H
#define CRT_COX_RISK_H
#include "cox.h"

/* What is known of one time. The sums are first of changes, and then of those at risk. */
typedef struct {
  double risk, dying, deaths, weight; /* all at risk; those with events; their number and weight */
  double hazard, spared; /* up to this time; what this one's events are spared of that by ties */
} moment;

typedef struct {
  const cox_data *d;
  int *whole, *row;      /* by column: it is constant in clusters; by cluster: one of its rows */
  double *shift, *total; /* by cluster */
  double *eta, *risk, *expected, *residual; /* by row */
  moment *at;                               /* by time, from 1 */
  double *means, *dying;                    /* p by 1 + times */
  double *score;
} cox_state;

cox_state cox_state_new(const cox_data *d);
/* Sets the score and the rows' expected events, without a set, or with all if that is 0. */
void cox_score(cox_state *s, const double *coef, int set);
/* The next two follow cox_score(). */
double cox_loglik(const cox_state *s);
/* The information's upper triangle. Unless it is NULL, `by_set` gets each set's score residuals. */
void cox_information(cox_state *s, double *information, double *by_set);

#endif
