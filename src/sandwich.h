/* Sandwich variances from each independent unit's score U and information I. With B = (sum I)^-1,
 * each is B (sum of U* U*') B for a corrected score U*. A unit touches only its own group's
 * intercept, so the algebra is p + 1 square, however many groups there are. */
#ifndef CRT_SANDWICH_H
#define CRT_SANDWICH_H
#include "kernel.h"

/* Each of n units has q = p + 1 parameters: its group's intercept, then the coefficients. */
typedef struct {
  int n, p, groups;
  int *group;                  /* by unit */
  double *score, *information; /* q by n; q by q by n */
} scores;

scores scores_new(int n, int p, int groups);
/* Sums the units that have one `set`, from 1 to `sets`. A set lies within a group. */
scores scores_merged(const scores *u, const int *set, int sets);

/* Fay and Graubard's depends on the columns' origins: V_FG_CENTRED is that of the working basis.
 * Mancl and DeRouen's is the sum of squared changes when each unit is left out. */
enum { V_FG, V_MBN, V_KC, V_MD, V_EMPIRICAL, V_MODEL, V_FG_CENTRED, VARIANCES };

/* vcov[v] gets the p by p covariance of kind v, and levels[v] the levels' variances, in the user's
 * terms (see levels.h). Either may be NULL. The units are changed. */
crt_status sandwich_variances(scores *u, const double *map, double people, double *const *vcov,
                              double *const *levels);

/* What one scoring step takes from the parameters when each unit is left out: q by n. They are for
 * columns less their `centre` in each group, which is groups by p. */
crt_status sandwich_changes(scores *u, double *centre, double *changes);

#endif
