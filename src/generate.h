/* Simulated trials, from R's generators. Totals are drawn first; people can then be drawn given
 * those totals, so that every method sees the same trials. */
#ifndef CRT_GENERATE_H
#define CRT_GENERATE_H
#include "kernel.h"

/* A size is its mean times 1 + cv z, where z has mean 0 and variance 1. z is a sum of parts that
 * belong to the pair, the cluster and the group, whose variances are `share`. The parts are gamma
 * if `shape` > 0, and otherwise normal, with the cubic `poly` applied to their sum. */
typedef struct {
  double cv, shape, least, most;
  const double *share, *poly; /* 3; 4 */
  int whole;
} size_law;

/* Cells are groups of people alike, sorted by cluster and then by cluster-period. With a random 0/1
 * covariate each has two parts, x = 0 and 1. In a matched trial, clusters k, k + sets, k + 2 sets
 * and so on are a set; otherwise `sets` is the number of clusters. */
typedef struct {
  crt_family family;
  int clusters, cells, parts, sets;
  const int *cluster, *period, *cluster_period; /* by cell */
  const double *size, *follow_up, *eta;         /* by cell; eta by part, and without the arm */
  const double *ref_size, *ref_eta;             /* by cell, or NULL with no non-target group */
  const double *shift, *ref_shift, *cluster_sd; /* by arm */
  double cell_sd, ref_sd, pair_cor, covariate_share;
  double cac;    /* the correlation of a cluster's effects in two periods */
  int decay;     /* or in neighbouring ones, and its powers at longer lags */
  double spread; /* a rate's extra-Poisson variance, or a continuous outcome's SD */
  size_law law;
} trial_law;

/* arm is by cluster-period, people and y by part, and the others by cell. work holds 3 numbers for
 * each cluster. */
void draw_totals(const trial_law *t, const int *arm, double *work, double *people, double *y,
                 double *ref_time, double *ref_events);

/* The outcomes of n people whose total is y, one by one. */
void draw_people(crt_family family, double spread, R_xlen_t n, double y, double *out);

/* The same law for counts, an event at a time, which is quicker when people have few. `owner` has
 * room for the y events. */
void draw_events(double spread, int n, int y, int *owner, double *out);

#endif
