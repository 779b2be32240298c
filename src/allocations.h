/* Walks through the allocations that a trial's randomisation could have made. */
#ifndef CRT_ALLOCATIONS_H
#define CRT_ALLOCATIONS_H
#include "kernel.h"

typedef struct {
  int n, treated, *pick; /* the current allocation: its treated clusters, in increasing order */
  R_xlen_t count, at;
  unsigned char *table; /* n by count, 1 where treated; or NULL to enumerate */
  int *first, *last;    /* the range of each element of pick, when enumerating */
  double done, share;   /* for progress: the work before a walk, and in it; or 0 */
} allocations;

/* Clusters are sorted by `block`, within which the number treated stays as in `arm`. count is 0
 * if there are more than `most`. */
allocations allocations_all(int n, const int *arm, const int *block, double most);
/* The trial's own allocation, then `draws` at random. Uses R's generator. */
allocations allocations_drawn(int n, const int *arm, const int *block, int draws);
allocations allocations_listed(int n, unsigned char *table, R_xlen_t count);
/* The `count` allocations of a whose `flag` is `wanted`, as a list. */
allocations allocations_chosen(allocations *a, const unsigned char *flag, int wanted,
                               R_xlen_t count);

int allocations_reset(allocations *a);

static inline void allocations_pulse(const allocations *a) {
  progress(a->share > 0 ? a->done + a->share * a->at / a->count : -1);
}

/* Moves on, and returns the first element of pick that changed. After the last allocation it
 * rewinds and returns -1. */
static inline int allocations_next(allocations *a) {
  if (a->table || a->at == 0 || a->at == a->count)
    return allocations_reset(a);
  if (++a->at % 4096 == 0)
    allocations_pulse(a);
  int changed = a->treated - 1;
  while (a->pick[changed] == a->last[changed])
    changed--;
  a->pick[changed]++;
  for (int j = changed + 1; j < a->treated; j++)
    a->pick[j] = a->pick[j - 1] < a->first[j] ? a->first[j] : a->pick[j - 1] + 1;
  return changed;
}

#endif
