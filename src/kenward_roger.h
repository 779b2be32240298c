/* Kenward and Roger (1997), with the observed information of the variance components. Those at
 * zero take no part. */
#ifndef CRT_KENWARD_ROGER_H
#define CRT_KENWARD_ROGER_H
#include "reml.h"

/* In the user's terms; see levels.h. */
typedef struct {
  double *vcov, *df;                 /* p by p; p */
  double *level_variance, *level_df; /* by group, or NULL if not wanted */
  double *f_scale, *f_df;            /* of the F test of the last `arms` coefficients */
} kenward_result;

/* Unless `corrected`, or with no random effect left, the variances are the model's own and the df
 * are not set. */
crt_status kenward_roger(const reml *m, int corrected, const double *map, int arms,
                         kenward_result *out);

#endif
