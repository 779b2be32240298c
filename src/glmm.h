/* Restricted pseudo-likelihood (Wolfinger and O'Connell 1993) with the canonical link: linearise
 * at the fixed and random effects, fit that model by REML, and repeat. */
#ifndef CRT_GLMM_H
#define CRT_GLMM_H
#include "block.h"
#include "reml.h"
#include "sandwich.h"

typedef struct {
  double *coef; /* p, in the working basis */
  int separated;
  double dispersion; /* the residuals' mean square within cells, over what the family expects */
  scores *units;     /* NULL, or it gets each cluster's score and information in the last model */
} glmm_result;

/* m says which components are free, and comes back as the last linearised model. */
crt_status glmm_fit(const rows *r, const design *d, crt_family family, reml *m, glmm_result *out);

#endif
