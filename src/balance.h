/* The balance of allocations to any number of arms (Raab and Butcher 2001). */
#ifndef CRT_BALANCE_H
#define CRT_BALANCE_H
#include "kernel.h"

/* x is p by n. For two arms, the score sums `weight` times the squared difference in each column's
 * means, and is infinite if one is past its `limit`. For more, it is the largest of any two's. */
typedef struct {
  int n, p, arms;
  const double *x, *weight, *limit;
} balance;

/* Each allocation's score goes to `scores`, if that is not NULL. Those up to `cut` fill the rows of
 * `kept`, which is `room` by n and has cluster i in its column place[i]. */
typedef struct {
  double *scores, cut;
  int *kept;
  const int *place;
  R_xlen_t room, filled;
} balance_output;

/* Every allocation that has as many of each block's clusters in each arm as `arm` does. Clusters
 * are sorted by block. */
void balance_all(const balance *b, const int *arm, const int *block, balance_output *out);
/* The `count` allocations of a table, n arms each. */
void balance_listed(const balance *b, const int *table, R_xlen_t count, balance_output *out);

#endif
