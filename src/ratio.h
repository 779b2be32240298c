/* Ratio estimators r1 to r5 (Ma et al. 2022). Each is a product of column means raised to +1 or
 * -1. Clusters are sorted by stratum or matched set, and time is linear in them. */
#ifndef CRT_RATIO_H
#define CRT_RATIO_H
#include "wls.h"

enum { PLAIN, CORRECTED, JACKKNIFE, RATIO_ROWS };

/* The intervention arm's columns and powers; the control arm's powers are their negatives. Strata
 * are pooled by their shares of the clusters, or `by_variance`. With `unequal`, the df are
 * Satterthwaite's over the arms. */
typedef struct {
  int columns, matched, jackknife, by_variance, unequal;
  const double *column[4];
  const int *power;
  int *members; /* scratch for 2n indices */
  double *sets; /* scratch for 8n numbers */
} ratio_data;

typedef struct {
  double estimate[RATIO_ROWS], se[RATIO_ROWS], df; /* of the log */
  double parts[4]; /* unless matched: the arms' parts of the variance, and then their df */
  crt_status status[RATIO_ROWS];
} ratio_result;

/* by_stratum gets the result in each stratum, unless they are matched sets. */
ratio_result ratio_fit(const ratio_data *d, const layout *l, ratio_result *by_stratum);

/* The unmatched comparison of clusters from to `to` - 1, with `arm` by cluster. */
ratio_result ratio_between(const ratio_data *d, const int *arm, int from, int to);

#endif
