#include "ratio.h"

typedef struct {
  int n;
  const int *member;
  double inverse_mean[4];
  double statistic; /* the product of means raised to their powers */
  int empty;        /* some column sums to zero */
} arm_summary;

static arm_summary summarise(const ratio_data *d, const int *member, int n) {
  arm_summary a = {.n = n, .member = member, .statistic = 1};
  for (int c = 0; c < d->columns; c++) {
    double sum = 0;
    for (int i = 0; i < n; i++)
      sum += d->column[c][member[i]];
    a.inverse_mean[c] = n / sum;
    a.statistic *= d->power[c] > 0 ? sum / n : n / sum;
    a.empty |= !(sum > 0);
  }
  return a;
}

static void split_arms(const ratio_data *d, const int *arm, int from, int to, arm_summary *out) {
  int count[2] = {0, 0};
  int *member[2] = {d->members, d->members + (to - from)};
  for (int i = from; i < to; i++)
    member[arm[i]][count[arm[i]]++] = i;
  for (int a = 0; a < 2; a++)
    out[a] = summarise(d, member[a], count[a]);
}

/* Cluster i's term in the linear expansion of the arm's log statistic. Adds to *diagonal its
 * term in the sum over columns of power * C[c, c]. */
static inline double influence(const ratio_data *d, const arm_summary *a, int i, double *diagonal) {
  double u = 0;
  for (int c = 0; c < d->columns; c++) {
    double deviation = d->column[c][a->member[i]] * a->inverse_mean[c] - 1;
    u += d->power[c] * deviation;
    *diagonal += d->power[c] * deviation * deviation;
  }
  return u;
}

/* The jackknife variance of the arm's statistic over its square; NaN if a denominator empties. */
static double jackknife(const ratio_data *d, const arm_summary *a) {
  double sum = 0, squares = 0, per_cluster = 1.0 / a->n;
  for (int i = 0; i < a->n; i++) {
    double top = 1, bottom = 1;
    for (int c = 0; c < d->columns; c++) {
      double left = 1 - d->column[c][a->member[i]] * a->inverse_mean[c] * per_cluster;
      if (d->power[c] < 0 && left < 1e-14)
        return R_NaN;
      *(d->power[c] > 0 ? &top : &bottom) *= left;
    }
    double change = top / bottom - 1;
    sum += change;
    squares += change * change;
  }
  return (squares - sum * sum / a->n) * (a->n - 1) / a->n;
}

static void set_row(ratio_result *out, int row, crt_status status, double estimate, double se) {
  out->status[row] = status;
  out->estimate[row] = status == CRT_OK ? estimate : NA_REAL;
  out->se[row] = status == CRT_OK ? se : NA_REAL;
}

/* What a comparison's rows are made from. All but df are summed over strata, with their weights. */
typedef struct {
  double log_ratio, skew; /* skew: the sum over columns of power * C[c, c] */
  double variance, jackknife, df;
  double noise;                    /* the sum over arms of their variance squared over its df */
  double part[2];                  /* each arm's part of the variance */
  double alike[2], alike_noise[2]; /* that part and its noise, if every cluster had variance 1 */
  int empty;
} moments;

static moments compare(const ratio_data *d, const arm_summary *arm, int matched) {
  double diagonal[2] = {0, 0}, block[2] = {0, 0}, across = 0, paired = 0;
  for (int i = 0; i < arm[0].n || i < arm[1].n; i++) {
    double u0 = i < arm[0].n ? influence(d, arm, i, diagonal) : 0;
    double u1 = i < arm[1].n ? influence(d, arm + 1, i, diagonal + 1) : 0;
    block[0] += u0 * u0;
    block[1] += u1 * u1;
    across += u0 * u1;
    paired += square(u1 - u0);
  }
  double df0 = arm[0].n - 1, df1 = arm[1].n - 1;
  double per0 = 1 / (arm[0].n * df0), per1 = 1 / (arm[1].n * df1);
  moments m = {.log_ratio = log(arm[1].statistic / arm[0].statistic),
               .skew = diagonal[1] * per1 - diagonal[0] * per0,
               .variance = matched ? paired * per0 : block[0] * per0 + block[1] * per1,
               .df = matched ? df0 : df0 + df1,
               .empty = arm[0].empty || arm[1].empty};
  for (int a = 0; a < 2; a++) {
    double df = arm[a].n - 1;
    m.alike[a] = 1.0 / arm[a].n;
    m.alike_noise[a] = square(m.alike[a]) / df;
    m.part[a] = block[a] * m.alike[a] / df;
    m.noise += square(m.part[a]) / df;
  }
  m.jackknife = !d->jackknife
                    ? m.variance
                    : jackknife(d, arm) + jackknife(d, arm + 1) - (matched ? 2 * across * per0 : 0);
  return m;
}

/* A small arm that happens to show little variance would get too many df, so they are at most those
 * for arms that vary alike. */
static double satterthwaite(moments m) {
  return fmin(square(m.variance) / m.noise,
              square(m.alike[0] + m.alike[1]) / (m.alike_noise[0] + m.alike_noise[1]));
}

static ratio_result finish(const ratio_data *d, moments m) {
  double v = m.variance, correction = 1 - (v - m.skew) / 2;
  crt_status status = m.empty                    ? CRT_NO_EVENTS
                      : v > 1e-24 && isfinite(v) ? CRT_OK
                                                 : CRT_NO_VARIATION;
  int by_arm = d->unequal && !d->matched && status == CRT_OK;
  ratio_result out = {.df = by_arm ? satterthwaite(m) : m.df};
  for (int a = 0; a < 2; a++) {
    out.parts[a] = m.part[a];
    out.parts[a + 2] = square(m.alike[a]) / m.alike_noise[a];
  }
  set_row(&out, PLAIN, status, m.log_ratio, sqrt(v));
  if (status == CRT_OK && correction < 1e-12)
    status = CRT_NOT_POSITIVE;
  double corrected = m.log_ratio + log(correction);
  set_row(&out, CORRECTED, status, corrected, sqrt(v) / correction);
  if (status == CRT_OK && !(m.jackknife > 0))
    status = isnan(m.jackknife) ? CRT_EMPTY_JACKKNIFE : CRT_NEGATIVE_VARIANCE;
  set_row(&out, JACKKNIFE, status, corrected, sqrt(m.jackknife) / correction);
  return out;
}

static moments between(const ratio_data *d, const int *arm, int from, int to) {
  arm_summary both[2];
  split_arms(d, arm, from, to, both);
  return compare(d, both, 0);
}

ratio_result ratio_between(const ratio_data *d, const int *arm, int from, int to) {
  return finish(d, between(d, arm, from, to));
}

/* Each arm's clusters in a set stand as one, by their means, which makes the sets pairs. */
static moments compare_sets(const ratio_data *d, const layout *l) {
  size_t n = 2 * (size_t)l->strata;
  ratio_data pairs = *d;
  int *count = d->members;
  memset(count, 0, n * sizeof(int));
  clear(d->sets, n * d->columns);
  for (int i = 0; i < l->n; i++)
    count[l->stratum[i] - 1 + l->arm[i] * l->strata]++;
  for (int c = 0; c < d->columns; c++) {
    pairs.column[c] = d->sets + c * n;
    for (int i = 0; i < l->n; i++) {
      int at = l->stratum[i] - 1 + l->arm[i] * l->strata;
      d->sets[c * n + at] += d->column[c][i] / count[at];
    }
  }
  for (size_t i = 0; i < n; i++)
    d->members[i] = (int)i;
  const arm_summary arm[2] = {summarise(&pairs, d->members, l->strata),
                              summarise(&pairs, d->members + l->strata, l->strata)};
  return compare(&pairs, arm, 1);
}

static ratio_result pool_by_variance(const ratio_result *each, int strata) {
  ratio_result out = {0};
  for (int row = 0; row < RATIO_ROWS; row++) {
    double sum = 0, weight = 0;
    crt_status status = CRT_OK;
    for (int h = 0; h < strata; h++) {
      sum += each[h].estimate[row] / square(each[h].se[row]);
      weight += 1 / square(each[h].se[row]);
      status = status == CRT_OK ? each[h].status[row] : status;
      out.df += row == PLAIN ? each[h].df : 0;
    }
    set_row(&out, row, status, sum / weight, 1 / sqrt(weight));
  }
  return out;
}

ratio_result ratio_fit(const ratio_data *d, const layout *l, ratio_result *by_stratum) {
  if (d->matched)
    return finish(d, compare_sets(d, l));
  if (l->strata == 1)
    return ratio_between(d, l->arm, 0, l->n);
  moments all = {0};
  for (int from = 0, to = 0; from < l->n; from = to) {
    while (to < l->n && l->stratum[to] == l->stratum[from])
      to++;
    moments one = between(d, l->arm, from, to);
    double w = (double)(to - from) / l->n;
    by_stratum[l->stratum[from] - 1] = finish(d, one);
    all.log_ratio += w * one.log_ratio;
    all.skew += w * one.skew;
    all.variance += w * w * one.variance;
    all.jackknife += w * w * one.jackknife;
    all.noise += square(w * w) * one.noise;
    for (int a = 0; a < 2; a++) {
      all.part[a] += w * w * one.part[a];
      all.alike[a] += w * w * one.alike[a];
      all.alike_noise[a] += square(w * w) * one.alike_noise[a];
    }
    all.df += one.df;
    all.empty |= one.empty;
  }
  return d->by_variance ? pool_by_variance(by_stratum, l->strata) : finish(d, all);
}
