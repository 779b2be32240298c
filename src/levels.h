/* The models absorb an intercept for each group of clusters, and report them as "levels": the first
 * group's intercept where the user's columns are zero, then each other's difference from it.
 *
 * `map` is upper triangular, and takes (intercept, coefficients) from the working basis to the
 * user's. A fit's estimates are its p coefficients and its levels, in the user's terms. */
#ifndef CRT_LEVELS_H
#define CRT_LEVELS_H
#include "kernel.h"

/* What the coefficients are multiplied by in level g, once each intercept is written as its group's
 * mean outcome less its mean row of the design times them. `centre` is groups by p. */
static inline void level_contrast(const double *centre, int groups, int p, const double *map, int g,
                                  double *out) {
  for (size_t j = 0; j < (size_t)p; j++)
    out[j] = (g == 0 ? map[(j + 1) * (p + 1)] : centre[j * groups]) - centre[g + j * groups];
}

/* `coef` and `intercept` are in the working basis. */
static inline void user_estimates(const double *map, int p, const double *coef, int groups,
                                  const double *intercept, double *slopes, double *levels) {
  for (int g = 0; g < groups; g++)
    levels[g] = intercept[g] - (g > 0 ? intercept[0] : 0);
  clear(slopes, p);
  for (size_t j = 0; j < (size_t)p; j++)
    for (size_t i = 0; i <= j + 1; i++)
      *(i == 0 ? levels : slopes + i - 1) += map[i + (j + 1) * (p + 1)] * coef[j];
}

#endif
