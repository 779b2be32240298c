#include "balance.h"
#include "allocations.h"

/* Each arm after the first picks from the clusters that the earlier picks left. */
typedef struct {
  allocations picks;
  int *left;       /* its clusters to pick from */
  double *running; /* p by one more than its picks: their sums so far */
} level;

typedef struct {
  const balance *b;
  level *levels;
  double *sums, *share, *total; /* p by arms; one over each arm's clusters; p */
  balance_output *out;
} walk;

static double score_of(const balance *b, const double *sums, const double *share) {
  double worst = 0;
  for (size_t one = 1; one < (size_t)b->arms; one++)
    for (size_t other = 0; other < one; other++) {
      double score = 0;
      for (size_t j = 0; j < (size_t)b->p; j++) {
        double gap = sums[j + one * b->p] * share[one] - sums[j + other * b->p] * share[other];
        if (fabs(gap) > b->limit[j])
          return R_PosInf;
        score += b->weight[j] * gap * gap;
      }
      worst = larger(worst, score);
    }
  return worst;
}

/* The allocation's row of `kept`, or NULL. */
static int *record(balance_output *out, double score) {
  if (out->scores)
    *out->scores++ = score;
  return out->filled < out->room && score <= out->cut ? out->kept + out->filled++ : NULL;
}

static void finish(const walk *w) {
  const balance *b = w->b;
  for (size_t j = 0; j < (size_t)b->p; j++) {
    w->sums[j] = w->total[j];
    for (size_t a = 1; a < (size_t)b->arms; a++)
      w->sums[j] -= w->sums[j + a * b->p];
  }
  int *arms = record(w->out, score_of(b, w->sums, w->share));
  for (int a = 1; arms && a < b->arms; a++)
    for (int j = 0; j < w->levels[a].picks.treated; j++)
      arms[(w->out->place[w->levels[a].left[w->levels[a].picks.pick[j]]] - 1) * w->out->room] = a;
}

static void descend(const walk *w, int a) {
  size_t p = w->b->p;
  level *own = w->levels + a;
  allocations *picks = &own->picks;
  for (int changed; (changed = allocations_next(picks)) >= 0;) {
    for (size_t i = changed; i < (size_t)picks->treated; i++)
      for (size_t j = 0; j < p; j++)
        own->running[j + (i + 1) * p] =
            own->running[j + i * p] + w->b->x[j + own->left[picks->pick[i]] * p];
    copy(w->sums + a * p, own->running + picks->treated * p, p);
    if (a + 1 == w->b->arms) {
      finish(w);
      continue;
    }
    for (int i = 0, taken = 0; i < picks->n; i++)
      if (taken < picks->treated && picks->pick[taken] == i)
        taken++;
      else
        own[1].left[i - taken] = own->left[i];
    descend(w, a + 1);
  }
}

void balance_all(const balance *b, const int *arm, const int *block, balance_output *out) {
  size_t p = b->p;
  walk w = {b, scratch(b->arms * sizeof(level)), zeros(p * b->arms), zeros(b->arms), zeros(p), out};
  for (size_t i = 0; i < (size_t)b->n; i++) {
    w.share[arm[i]]++;
    for (size_t j = 0; j < p; j++)
      w.total[j] += b->x[j + i * p];
  }
  for (int a = 0; a < b->arms; a++) {
    int n = 0, *picked = int_zeros(b->n), *blocks = int_zeros(b->n), *left = int_zeros(b->n);
    for (int i = 0; i < b->n; i++)
      if (arm[i] == 0 || arm[i] >= a) {
        picked[n] = arm[i] == a;
        blocks[n] = block[i];
        left[n++] = i;
      }
    w.levels[a] = (level){allocations_all(n, picked, blocks, 1e15), left, zeros(p * (n + 1))};
    w.share[a] = 1 / w.share[a];
  }
  descend(&w, 1);
}

void balance_listed(const balance *b, const int *table, R_xlen_t count, balance_output *out) {
  size_t p = b->p;
  double *sums = zeros(p * b->arms), *share = zeros(b->arms);
  for (R_xlen_t at = 0; at < count; at++, table += b->n) {
    if (at % 1024 == 1023)
      progress((double)at / (double)count);
    clear(sums, p * b->arms);
    clear(share, b->arms);
    for (size_t i = 0; i < (size_t)b->n; i++) {
      share[table[i]]++;
      for (size_t j = 0; j < p; j++)
        sums[j + table[i] * p] += b->x[j + i * p];
    }
    for (int a = 0; a < b->arms; a++)
      share[a] = 1 / share[a];
    record(out, score_of(b, sums, share));
  }
}
