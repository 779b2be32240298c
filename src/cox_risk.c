#include "cox_risk.h"
#include "linalg.h"

static inline double weight_at(const cox_data *d, int i) { return d->weight ? d->weight[i] : 1; }

cox_state cox_state_new(const cox_data *d) {
  size_t n = d->n, times = (size_t)d->times + 1;
  cox_state s = {.d = d, .whole = int_zeros(d->p), .row = int_zeros(d->clusters)};
  s.shift = zeros(d->clusters);
  s.total = zeros(d->clusters);
  s.eta = zeros(n);
  s.risk = zeros(n);
  s.expected = zeros(n);
  s.residual = zeros(n);
  s.at = scratch(times * sizeof(moment));
  s.means = zeros(times * d->p);
  s.dying = zeros(times * d->p);
  s.score = zeros(d->p);
  for (int i = 0; i < d->n; i++)
    s.row[d->cluster[i] - 1] = i;
  for (size_t j = 0; j < (size_t)d->p; j++) {
    const double *x = d->x + j * n;
    s.whole[j] = 1;
    for (size_t i = 0; i < n && s.whole[j]; i++)
      s.whole[j] = x[i] == x[s.row[d->cluster[i] - 1]];
  }
  return s;
}

/* A row that is left out has no risk. */
static void set_risks(cox_state *s, const double *coef, int set) {
  const cox_data *d = s->d;
  size_t n = d->n;
  double *restrict eta = s->eta;
  clear(s->shift, d->clusters);
  for (size_t j = 0; j < (size_t)d->p; j++)
    for (int k = 0; k < d->clusters && s->whole[j]; k++)
      s->shift[k] += coef[j] * d->x[s->row[k] + j * n];
  for (size_t i = 0; i < n; i++)
    eta[i] = s->shift[d->cluster[i] - 1] + (d->offset ? d->offset[i] : 0);
  for (size_t j = 0; j < (size_t)d->p; j++) {
    const double *restrict x = d->x + j * n, b = coef[j];
    for (size_t i = 0, end = s->whole[j] ? 0 : n; i < end; i++)
      eta[i] += b * x[i];
  }
  for (int i = 0; i < d->n; i++)
    s->risk[i] = d->set[d->cluster[i] - 1] == set ? 0 : weight_at(d, i) * exp(eta[i]);
}

static inline int is_event(const cox_state *s, int i) { return s->d->event[i] & (s->risk[i] > 0); }

/* The risk that remains when so many of a time's events have been taken in turn. */
static inline double remaining(const moment *m, int taken) {
  return taken == 0 ? m->risk : m->risk - taken / m->deaths * m->dying;
}

static void set_hazards(cox_state *s) {
  const cox_data *d = s->d;
  moment *at = s->at;
  memset(at, 0, ((size_t)d->times + 1) * sizeof(moment));
  for (int i = 0; i < d->n; i++) {
    moment *m = at + d->to[i];
    double event = is_event(s, i);
    m->risk += s->risk[i];
    m->dying += event * s->risk[i];
    m->deaths += event;
    m->weight += event * weight_at(d, i);
    if (d->from[i] > 0)
      at[d->from[i]].risk -= s->risk[i];
  }
  for (int t = d->times; t > 1; t--)
    if (!d->first[t - 1])
      at[t - 1].risk += at[t].risk;
  for (int t = 1; t <= d->times; t++) {
    moment *m = at + t;
    double hazard = m->deaths == 1 ? m->weight / m->risk : 0;
    for (int taken = 0; m->deaths > 1 && taken < m->deaths; taken++) {
      double part = m->weight / m->deaths / remaining(m, taken);
      hazard += part;
      m->spared += part * taken / m->deaths;
    }
    m->hazard = hazard + (d->first[t - 1] ? 0 : m[-1].hazard);
  }
}

void cox_score(cox_state *s, const double *coef, int set) {
  const cox_data *d = s->d;
  size_t n = d->n;
  pulse();
  set_risks(s, coef, set);
  set_hazards(s);
  clear(s->total, d->clusters);
  clear(s->score, d->p);
  double *residual = s->residual;
  for (int i = 0; i < d->n; i++) {
    const moment *m = s->at + d->to[i];
    double event = is_event(s, i);
    s->expected[i] = s->risk[i] * (m->hazard - s->at[d->from[i]].hazard - event * m->spared);
    residual[i] = event * weight_at(d, i) - s->expected[i];
    s->total[d->cluster[i] - 1] += residual[i];
  }
  for (size_t j = 0; j < (size_t)d->p; j++) {
    if (!s->whole[j])
      s->score[j] = inner(d->x + j * n, residual, d->n);
    for (int k = 0; k < d->clusters && s->whole[j]; k++)
      s->score[j] += s->total[k] * d->x[s->row[k] + j * n];
  }
}

double cox_loglik(const cox_state *s) {
  double loglik = 0;
  for (int i = 0; i < s->d->n; i++)
    loglik += is_event(s, i) * weight_at(s->d, i) * s->eta[i];
  for (const moment *m = s->at + 1; m <= s->at + s->d->times; m++)
    for (int taken = 0; taken < m->deaths; taken++)
      loglik -= m->weight / m->deaths * log(remaining(m, taken));
  return loglik;
}

static void add_square(const double *x, int p, double weight, double *out) {
  for (size_t j = 0; j < (size_t)p; j++)
    for (size_t i = 0; i <= j; i++)
      out[i + j * p] += weight * x[j] * x[i];
}

/* The risk-weighted sums of x at each time, over those at risk and over those with events. */
static void sum_covariates(cox_state *s, double *x, double *information) {
  const cox_data *d = s->d;
  size_t p = d->p;
  clear(s->means, p * (d->times + 1));
  clear(s->dying, p * (d->times + 1));
  for (int i = 0; i < d->n; i++) {
    if (i % 4096 == 4095)
      pulse();
    double dying = is_event(s, i) * s->risk[i];
    for (size_t j = 0; j < p; j++) {
      x[j] = d->x[i + j * d->n];
      s->means[j + d->to[i] * p] += s->risk[i] * x[j];
      s->means[j + d->from[i] * p] -= s->risk[i] * x[j];
      s->dying[j + d->to[i] * p] += dying * x[j];
    }
    add_square(x, d->p, s->expected[i], information);
  }
  for (size_t t = d->times; t > 1; t--)
    for (size_t j = 0; j < p && !d->first[t - 1]; j++)
      s->means[j + (t - 1) * p] += s->means[j + t * p];
}

void cox_information(cox_state *s, double *information, double *by_set) {
  const cox_data *d = s->d;
  const void *mark = vmaxget();
  size_t p = d->p, size = by_set ? p * (d->times + 1) : 0;
  /* The means of x times the hazard, up to each time; what ties spare; and the events' own mean. */
  double *x = zeros(p), *upto = zeros(size), *spared = zeros(size), *centre = zeros(size);
  clear(information, p * p);
  sum_covariates(s, x, information);
  for (size_t t = 1; t <= (size_t)d->times; t++) {
    const moment *m = s->at + t;
    if (t % 4096 == 0)
      pulse();
    if (by_set && !d->first[t - 1])
      copy(upto + t * p, upto + (t - 1) * p, p);
    for (int taken = 0; taken < m->deaths; taken++) {
      double share = taken / m->deaths, each = m->weight / m->deaths,
             over = 1 / remaining(m, taken);
      for (size_t j = 0; j < p; j++)
        x[j] = (s->means[j + t * p] - share * s->dying[j + t * p]) * over;
      add_square(x, d->p, -each, information);
      for (size_t j = 0; j < p && by_set; j++) {
        upto[j + t * p] += each * over * x[j];
        spared[j + t * p] += share * each * over * x[j];
        centre[j + t * p] += x[j] / m->deaths;
      }
    }
  }
  for (int i = 0; i < d->n && by_set; i++) {
    if (i % 4096 == 4095)
      pulse();
    size_t to = d->to[i] * p, from = d->from[i] * p;
    double event = is_event(s, i), *sum = by_set + (d->set[d->cluster[i] - 1] - 1) * p;
    for (size_t j = 0; j < p; j++)
      sum[j] += d->x[i + j * d->n] * s->residual[i] - event * weight_at(d, i) * centre[to + j] +
                s->risk[i] * (upto[to + j] - upto[from + j] - event * spared[to + j]);
  }
  vmaxset(mark);
}
