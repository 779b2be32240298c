#include "allocations.h"
#include <R_ext/Random.h>

allocations allocations_listed(int n, unsigned char *table, R_xlen_t count) {
  allocations a = {.n = n, .pick = int_zeros(n), .count = count, .table = table};
  return a;
}

static int block_end(int n, const int *block, int from) {
  int to = from;
  while (to < n && block[to] == block[from])
    to++;
  return to;
}

allocations allocations_all(int n, const int *arm, const int *block, double most) {
  allocations a = allocations_listed(n, NULL, 0);
  a.first = int_zeros(n);
  a.last = int_zeros(n);
  double count = 1;
  for (int from = 0, to; from < n; from = to) {
    int treated = 0;
    to = block_end(n, block, from);
    for (int i = from; i < to; i++)
      treated += arm[i];
    for (int j = 0; j < treated; j++) {
      a.first[a.treated] = from + j;
      a.last[a.treated++] = to - treated + j;
    }
    count *= choose(to - from, treated);
  }
  a.count = count <= most ? (R_xlen_t)count : 0;
  return a;
}

allocations allocations_drawn(int n, const int *arm, const int *block, int draws) {
  /* Clearing so much would delay an interrupt. */
  unsigned char *table = (unsigned char *)R_alloc((size_t)draws + 1, n);
  for (int i = 0; i < n; i++)
    table[i] = (unsigned char)arm[i];
  GetRNGstate();
  for (size_t d = 1; d <= (size_t)draws; d++) {
    if (d % 64 == 0)
      pulse();
    unsigned char *z = table + d * n;
    for (int from = 0, to; from < n; from = to) {
      int left = 0; /* each cluster is treated with chance places left over clusters left */
      to = block_end(n, block, from);
      for (int i = from; i < to; i++)
        left += arm[i];
      for (int i = from; i < to; i++)
        left -= z[i] = unif_rand() * (to - i) < left;
    }
  }
  PutRNGstate();
  return allocations_listed(n, table, (R_xlen_t)draws + 1);
}

int allocations_reset(allocations *a) {
  if (a->at == a->count) {
    a->at = 0;
    return -1;
  }
  if (a->at % 1024 == 1023)
    allocations_pulse(a);
  if (a->table) {
    const unsigned char *z = a->table + a->at * a->n;
    int treated = 0, *pick = a->pick;
    for (int i = 0, n = a->n; i < n; i++) { /* with no branch to mispredict */
      pick[treated] = i;
      treated += z[i] != 0;
    }
    a->treated = treated;
  } else {
    memcpy(a->pick, a->first, a->treated * sizeof(int));
  }
  a->at++;
  return 0;
}

allocations allocations_chosen(allocations *a, const unsigned char *flag, int wanted,
                               R_xlen_t count) {
  unsigned char *table = scratch((size_t)count * a->n), *z = table;
  for (R_xlen_t i = 0; allocations_next(a) >= 0; i++) {
    if (flag[i] != wanted)
      continue;
    for (int j = 0; j < a->treated; j++)
      z[a->pick[j]] = 1;
    z += a->n;
  }
  return allocations_listed(a->n, table, count);
}
