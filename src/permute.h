/* Randomisation tests of two arms. The statistic is the estimate, on the analysis scale. To test
 * an effect, it is taken out of the clusters that were treated. Each allocation is then at least
 * as extreme as the trial's own over an interval of effects, and the confidence limits are order
 * statistics of those intervals' ends. Strata are contiguous. */
#ifndef CRT_PERMUTE_H
#define CRT_PERMUTE_H
#include "allocations.h"
#include "ratio.h"

typedef struct {
  double estimate, extreme, lower, upper;
  double *sample; /* the statistic in every `every`th allocation */
  R_xlen_t every;
} permutation;

/* `needed` allocations must be extreme for an effect to lie in the interval. */

/* Stage two's weighted least squares, updated as the allocation changes. With covariates the
 * statistic is in proportion to the partial correlation, which makes it the permutation t test. */
crt_status permute_linear(const layout *l, const double *y, const double *w, allocations *a,
                          R_xlen_t needed, permutation *out);

/* A log ratio that is the root of a decreasing score, which is a sum over strata. Its sign at a
 * point says on which side the estimate lies, so a test needs no refit. */
typedef struct {
  double log, ratio;
} point;

typedef struct {
  double score, information;
} term;

/* The clusters of a stratum, which are contiguous, and the k of them that are treated. */
typedef struct {
  int stratum, from, to, k;
  const int *pick;
} split;

typedef struct {
  void *data;
  /* Takes out an effect. The tests that follow are at these two points. */
  void (*remove)(void *data, double effect, const point *test);
  /* Gives the terms at one point, or at the two of a test, where a lone stratum's need have only
   * the right signs. */
  void (*score)(void *data, const split *s, const point *at, int points, term *out);
} estimator;

crt_status permute_scored(const layout *l, const estimator *e, allocations *a, R_xlen_t needed,
                          permutation *out);

/* The estimators of means_fit() and of ratio_fit()'s plain ratio. */
estimator score_means(const layout *l, crt_link link, const double *y, const double *offset,
                      const double *w);
estimator score_ratio(const layout *l, const ratio_data *d);

#endif
