/* One fit's standardised means, and the steps that stand for refits. See marginal.h. */
#ifndef CRT_STANDARDISE_H
#define CRT_STANDARDISE_H
#include "glm.h"
#include "marginal.h"

typedef struct {
  const rows *r;
  const layout *l;
  const marginal_options *o;
  double *y, *size, *share; /* by cluster: its total; everyone's size; p(a) for its own arm */
  double *part;             /* by cluster: its share of the whole */
  double *kept;             /* by cluster: 0 if it is left out, else 1 */
  int *arm;                 /* by cluster, from 1 */
} trial;

typedef struct {
  glm_result outcome, seen;
  double *weight; /* NULL, or by row: 1 / Pr(seen), or 0 if it was not */
  double *u;      /* arms by clusters */
} fit;

static inline double weight_of(const trial *t, int estimand, size_t k) {
  return estimand == BY_PEOPLE ? t->size[k] : t->part[k];
}

/* The column of arm a's indicator for cluster k. The control has none. */
static inline int arm_column(const trial *t, size_t k, int a) {
  return t->o->d->p - (t->o->periods - t->o->period[k] + 1) * t->l->q + a - 1;
}

void set_predictor(const block *b, int p, const glm_result *g, const int *group, double *eta);
/* The rows of the model of being seen. */
rows seen_rows(const trial *t);
/* Each cluster's predicted total under each arm: clusters by arms. If `slopes` is not NULL it gets
 * their derivatives in the intercept and the coefficients: p + 1 by clusters by arms. */
void predict_arms(const trial *t, const glm_result *g, double *totals, double *slopes);
/* Fits the clusters that are kept, from `start` or afresh if that is NULL. The second takes the
 * model of being seen as f has it. */
crt_status standardise(const trial *t, const fit *start, fit *f);
crt_status standardise_outcome(const trial *t, const fit *start, fit *f);
/* means is arms by ESTIMANDS. */
void average_clusters(const trial *t, const double *u, double *means);

/* What one scoring step without each set takes from its group's centred intercept, and from the
 * coefficients. `own` are the derivatives of each cluster's weighted fitted total. */
typedef struct {
  const int *group;
  double *centre, *changes, *own;
} steps;

crt_status take_steps(const trial *t, const fit *full, steps *out);
/* A start for the refit without a set: the full fit after that step, unless it is a long one. */
fit start_without(const trial *t, const fit *full, const steps *by, size_t set);
/* Every set's means from that step. `means` has the full fit's, and then room for them. */
crt_status stepped_means(const trial *t, const fit *full, const steps *by, double *means);

/* By set: the glm's parameters without it, and whether those and its means are `done`. If not, they
 * are a start for a refit. */
typedef struct {
  double *coef;
  int *done;
  int weak; /* without some set, a parameter is barely determined, and there is no such start */
} series_result;

/* For one period with no outcome missing. False if it would save no work. `means` is as above. */
int series_refits(const trial *t, const fit *full, double *means, series_result *out);

#endif
