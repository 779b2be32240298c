/* Cluster-level analysis (Hayes and Moulton 2017; Thompson et al. 2023). The rows' cells are the
 * clusters. In a crossover they are cluster-periods, cluster by cluster, and the layout's arm is
 * the arm in the second period. */
#ifndef CRT_CLAN_H
#define CRT_CLAN_H
#include "block.h"
#include "wls.h"

typedef enum { EQUAL_WEIGHTS, SIZE_WEIGHTS, VARIANCE_WEIGHTS } clan_weights;

typedef struct {
  crt_family family;
  crt_link link;
  clan_weights weights;
  crt_variance variance;
  int arithmetic, crossover;
  const design *covariates; /* stage one, or NULL */
  const column *outcome;    /* what stage one is fitted to, if not the rows' own y */
  const int *group;         /* stage one's strata, by cell */
  int groups, df_lost;
} clan_options;

typedef struct {
  double *y, *size, *expected, *cell_value; /* by cell; the caller allocates */
  double *value, *offset, *weight;          /* by cluster: what stage two compares */
  double added;                             /* to each cell's events: 0 or 0.5 */
  int separated;
  crt_status stage_one;
  wls_result fit;
} clan_result;

crt_status clan_fit(const rows *r, const layout *l, const clan_options *o, clan_result *out);

#endif
