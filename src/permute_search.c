/* The test, and the search for the limits, of an estimator that has a score. */
#include "permute.h"

#define FURTHEST 32 /* a log ratio this far from the estimate stands for an infinite one */
#define PILOT 2048  /* allocations that first find a limit roughly */
#define MEMO_BITS 16

typedef struct {
  double above, below; /* the scores at the test's two points */
  int test;            /* the test that they are for */
} scored;

typedef struct {
  const layout *l;
  const estimator *e;
  int *start, *first; /* by stratum: its first cluster, and the place of its first in `pick` */
  scored *sum;        /* by stratum: over the strata before it */
  scored **memo;      /* by stratum: NULL, or an entry for each set of its clusters */
  point at[2];
  int test;
} search;

static search search_new(const layout *l, const estimator *e, R_xlen_t count) {
  size_t strata = l->strata;
  search s = {l,
              e,
              int_zeros(strata + 1),
              int_zeros(strata + 1),
              scratch((strata + 1) * sizeof(scored)),
              scratch(strata * sizeof(scored *)),
              {{0, 1}, {0, 1}},
              0};
  for (int i = 0; i < l->n; i++)
    s.start[l->stratum[i]]++;
  for (size_t h = 0; h < strata; h++) {
    int size = s.start[h + 1];
    s.start[h + 1] += s.start[h];
    if (strata > 1 && size <= MEMO_BITS && (R_xlen_t)1 << size <= count)
      s.memo[h] = scratch(sizeof(scored) << size);
  }
  return s;
}

static split next_split(const search *s, const allocations *a, int h) {
  split out = {h, s->start[h], s->start[h + 1], 0, a->pick + s->first[h]};
  if (h + 1 == s->l->strata)
    out.k = a->treated - s->first[h];
  while (s->first[h] + out.k < a->treated && out.pick[out.k] < out.to)
    out.k++;
  s->first[h + 1] = s->first[h] + out.k;
  return out;
}

/* The root of the score, by Newton's method; NaN if there is none. */
static double statistic(const search *s, const allocations *a) {
  double beta = 0, low = R_NegInf, high = R_PosInf;
  for (int iteration = 0; iteration < 100; iteration++) {
    point at = {beta, iteration ? exp(beta) : 1};
    term total = {0, 0}, one;
    for (int h = 0; h < s->l->strata; h++) {
      split part = next_split(s, a, h);
      s->e->score(s->e->data, &part, &at, 1, &one);
      total.score += one.score;
      total.information += one.information;
    }
    double step = total.score / total.information;
    if (!isfinite(step) || fabs(step) < 1e-8)
      return beta + step;
    *(step > 0 ? &low : &high) = beta;
    beta += fmax(-2, fmin(step, 2));
    if (beta <= low || beta >= high)
      beta = (low + high) / 2;
  }
  return R_NaN;
}

/* Ties count as extreme. */
static void begin_test(search *s, double effect, double estimate) {
  double size = fabs(estimate - effect) - 1e-10;
  s->at[0] = (point){size, exp(size)};
  s->at[1] = (point){-size, exp(-size)};
  s->test++;
  s->e->remove(s->e->data, effect, s->at);
}

/* Only the strata from pick[changed] on are scored again. An allocation with no finite estimate is
 * extreme. */
static int is_extreme(const search *s, const allocations *a, int changed) {
  int strata = s->l->strata;
  for (int h = changed > 0 ? s->l->stratum[a->pick[changed]] - 1 : 0; h < strata; h++) {
    split part = next_split(s, a, h);
    scored own = {0, 0, 0}, *entry = &own;
    if (s->memo[h]) {
      entry = s->memo[h];
      for (int j = 0; j < part.k; j++)
        entry += 1 << (part.pick[j] - part.from);
    }
    if (entry->test != s->test) {
      term out[2];
      s->e->score(s->e->data, &part, s->at, 2, out);
      *entry = (scored){out[0].score, out[1].score, s->test};
    }
    s->sum[h + 1].above = s->sum[h].above + entry->above;
    s->sum[h + 1].below = s->sum[h].below + entry->below;
  }
  return !((s->sum[strata].above < 0) & (s->sum[strata].below > 0));
}

/* As the search closes in, most allocations are settled for good. The open ones are listed apart
 * whenever they are few. */
enum { OPEN, SETTLED, EXTREME_NOW };

typedef struct {
  allocations a;
  unsigned char *state;
  R_xlen_t open, needed; /* needed: of the open ones */
} candidates;

static int accepts(search *s, candidates *c, double effect, double estimate) {
  R_xlen_t extreme = 0, count = c->a.count;
  begin_test(s, effect, estimate);
  for (int now, changed = 0; (now = allocations_next(&c->a)) >= 0;) {
    unsigned char *state = c->state + c->a.at - 1;
    changed = now < changed ? now : changed;
    if (*state != OPEN)
      continue;
    int found = is_extreme(s, &c->a, changed);
    *state = found * EXTREME_NOW;
    extreme += found;
    changed = c->a.n;
  }
  int accepted = extreme >= c->needed;
  const unsigned char next[] = {accepted ? SETTLED : OPEN, SETTLED, accepted ? OPEN : SETTLED};
  for (R_xlen_t i = 0; i < count; i++)
    c->state[i] = next[c->state[i]];
  c->needed -= accepted ? 0 : extreme;
  c->open = accepted ? extreme : c->open - extreme;
  c->a.share = 0;
  if (c->open < count / 4) {
    c->a = allocations_chosen(&c->a, c->state, OPEN, c->open);
    memset(c->state, OPEN, c->open);
  }
  return accepted;
}

/* How far from the estimate the limit is, on one side. The first try is at `guess`, and the next
 * `step` beyond. */
static double reach(search *s, const allocations *a, R_xlen_t needed, double estimate, int side,
                    double guess, double step, double tolerance) {
  const void *mark = vmaxget();
  candidates c = {*a, scratch(a->count), a->count, needed};
  double inside = 0, outside = guess;
  while (isfinite(inside) && accepts(s, &c, estimate + side * outside, estimate)) {
    inside = outside >= FURTHEST ? R_PosInf : outside;
    outside = fmin(outside + step, FURTHEST);
    step *= 2;
  }
  while (outside - inside > tolerance) {
    double middle = (inside + outside) / 2;
    *(accepts(s, &c, estimate + side * middle, estimate) ? &inside : &outside) = middle;
  }
  vmaxset(mark);
  return inside;
}

/* The pilot's guess is meant to fall just inside, where one walk settles nearly everything. */
static double limit(search *s, const allocations *a, const allocations *pilot, R_xlen_t needed,
                    double estimate, int side) {
  double guess = 0, expected = (double)needed * pilot->count / a->count;
  if (pilot->count > 0)
    guess = reach(s, pilot, (R_xlen_t)(expected + 3 * sqrt(expected)) + 1, estimate, side, 0.5, 0.5,
                  1e-3);
  int guessed = guess > 0 && isfinite(guess);
  return estimate + side * reach(s, a, needed, estimate, side, guessed ? guess : 0.5,
                                 guessed ? guess / 8 : 0.5, 1e-9);
}

crt_status permute_scored(const layout *l, const estimator *e, allocations *a, R_xlen_t needed,
                          permutation *out) {
  search s = search_new(l, e, a->count);
  unsigned char *own = scratch(l->n), *flag = scratch(a->count);
  for (int i = 0; i < l->n; i++)
    own[i] = (unsigned char)l->arm[i];
  allocations pilot = allocations_listed(l->n, own, 1);
  allocations_next(&pilot);
  begin_test(&s, 0, 0);
  if (!isfinite(out->estimate = statistic(&s, &pilot)))
    return CRT_SINGULAR;
  begin_test(&s, 0, out->estimate);
  R_xlen_t extreme = 0, wait = 0, chosen = 0, every = (a->count / PILOT) | 1;
  double *sample = out->sample;
  a->share /= 3;
  for (int changed; (changed = allocations_next(a)) >= 0;) {
    extreme += is_extreme(&s, a, changed);
    if (wait-- == 0) {
      *sample++ = statistic(&s, a);
      wait = out->every - 1;
    }
  }
  out->extreme = (double)extreme;
  for (R_xlen_t i = 0; i < a->count && every > 4; i += every, chosen++)
    flag[i] = 1;
  allocations unwatched = *a;
  unwatched.share = 0;
  pilot = chosen > 0 ? allocations_chosen(&unwatched, flag, 1, chosen)
                     : allocations_listed(l->n, own, 0);
  a->done += a->share;
  out->lower = limit(&s, a, &pilot, needed, out->estimate, -1);
  a->done += a->share;
  out->upper = limit(&s, a, &pilot, needed, out->estimate, 1);
  return CRT_OK;
}
