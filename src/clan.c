#include "clan.h"
#include "glm.h"
#include "means.h"
#include "sums.h"

/* A ratio needs events in each arm, and an odds ratio non-events too. */
static int arms_have_events(const layout *l, const clan_options *o, const clan_result *out) {
  double events[MAX_ARMS] = {0}, others[MAX_ARMS] = {0};
  for (int k = 0; k < l->n * (1 + o->crossover); k++) {
    int arm = o->crossover ? l->arm[k / 2] == k % 2 : l->arm[k];
    events[arm] += out->y[k];
    others[arm] += out->size[k] - out->y[k];
  }
  for (int a = 0; a <= l->q; a++)
    if (events[a] <= 0 || (o->link == LOGIT && others[a] <= 0))
      return 0;
  return 1;
}

static double half_if_needed(int cells, const clan_options *o, const clan_result *out) {
  for (int k = 0; k < cells && o->link != IDENTITY && !o->arithmetic; k++)
    if (out->y[k] == 0 || (o->link == LOGIT && out->y[k] == out->size[k]))
      return 0.5;
  return 0;
}

/* Each cell's summary, or its residual from stage one if there is one. */
static crt_status summarise(int cells, const clan_options *o, const glm_result *one,
                            clan_result *out) {
  for (int k = 0; k < cells; k++) {
    double y = out->y[k], n = out->size[k], half = out->added, *value = out->cell_value + k;
    double expected = one ? one->expected[k] : 0;
    if (one && one->separated && o->link != IDENTITY && !one->fixed[o->group[k] - 1] &&
        (expected < 1e-6 || (o->link == LOGIT && one->complement[k] < 1e-6)))
      return CRT_NO_EXPECTED;
    double odds = one && o->link == LOGIT ? log(expected / one->complement[k]) : 0;
    if (o->link == IDENTITY)
      *value = (y - expected) / n;
    else if (o->link == LOG)
      *value = o->arithmetic ? y / (one ? expected : n) : log((y + half) / (one ? expected : n));
    else
      *value = o->arithmetic ? y / n : log((y + half) / (n - y + half)) - odds;
    if (!isfinite(*value))
      return CRT_NO_EXPECTED;
    if (!o->crossover)
      out->offset[k] = o->arithmetic ? odds : 0;
  }
  return CRT_OK;
}

/* Weights 1 / (between + within / size), from the analysis of variance of the raw outcome. */
static crt_status variance_weights(const rows *r, const layout *l, crt_family family,
                                   clan_result *out) {
  double *squares = zeros(l->n), *divisor = zeros(l->n), *mean = zeros(l->n);
  double ss = 0, dof = 0, y = 0, size = 0;
  cell_squares(r, family, out->y, out->size, squares, divisor);
  for (int k = 0; k < l->n; k++) {
    mean[k] = out->y[k] / out->size[k];
    ss += squares[k];
    dof += divisor[k];
    y += out->y[k];
    size += out->size[k];
  }
  /* With one row a cluster, counts are taken to be Poisson. */
  double within = dof > 0 ? ss / dof : family == POISSON ? y / size : 0;
  wls_result anova = wls_new(l);
  if (wls_fit(l, mean, out->size, WLS_CLASSICAL, &anova) != CRT_OK)
    return CRT_SINGULAR;
  double between = larger((anova.rss - anova.residual_df * within) / anova.spread, 0);
  if (!(between + within > 0))
    return CRT_NO_VARIATION;
  for (int k = 0; k < l->n; k++)
    out->weight[k] = (between + within) / (between + within / out->size[k]);
  return CRT_OK;
}

/* True if every standard error stands clear of the rounding error in the summaries. */
static int varies(int cells, const layout *l, const clan_options *o, const clan_result *out) {
  double magnitude = o->link != IDENTITY;
  for (int k = 0; k < cells && o->link == IDENTITY; k++)
    magnitude = larger(magnitude, fabs(out->y[k] / out->size[k]));
  for (int j = 0; j < l->q; j++)
    if (!(sqrt(out->fit.vcov[j + j * l->q]) > 1e-11 * magnitude))
      return 0;
  return 1;
}

static crt_status stage_two(const layout *l, const clan_options *o, clan_result *out) {
  wls_variance variance = WLS_CLASSICAL;
  if (o->arithmetic || o->weights == SIZE_WEIGHTS)
    variance = o->weights == EQUAL_WEIGHTS ? WLS_HC2 : WLS_BELL_MCCAFFREY;
  if (o->variance != POOLED)
    variance = o->variance == UNEQUAL ? WLS_WELCH : WLS_COCHRAN;
  wls_result *fit = &out->fit;
  crt_status status =
      o->arithmetic ? means_fit(l, o->link, out->value, out->offset, out->weight, variance, fit)
                    : wls_fit(l, out->value, out->weight, variance, fit);
  double left = fit->residual_df - o->df_lost;
  for (int j = 0; j < l->q; j++)
    fit->df[j] = fit->df[j] / fit->residual_df * left;
  for (int j = 0; j < l->q && variance == WLS_COCHRAN; j++)
    for (int a = 0; a <= l->q; a++)
      fit->parts[(2 * j + 1) * (l->q + 1) + a] *= left / fit->residual_df;
  fit->f_df = fit->f_df / fit->residual_df * left;
  return status;
}

crt_status clan_fit(const rows *r, const layout *l, const clan_options *o, clan_result *out) {
  glm_result one = {0};
  cell_sums(r, out->y, out->size);
  if (o->link != IDENTITY && !arms_have_events(l, o, out))
    return CRT_NO_EVENTS;
  if (o->covariates) {
    rows fitted = *r;
    double *y = out->y;
    if (o->outcome) {
      fitted.y = *o->outcome;
      cell_sums(&fitted, y = zeros(r->cells), out->size);
    }
    out->stage_one =
        glm_fit(&fitted, o->covariates, o->family, y, out->size, o->group, o->groups, &one);
    out->separated = one.separated;
    copy(out->expected, one.expected, r->cells);
  }
  out->added = half_if_needed(r->cells, o, out);
  crt_status status = summarise(r->cells, o, o->covariates ? &one : NULL, out);
  if (status != CRT_OK)
    return status;
  /* Cluster and period effects leave half the change between periods to compare. */
  for (size_t k = 0; k < (size_t)l->n; k++) {
    const double *v = out->cell_value;
    out->value[k] = o->crossover ? (v[2 * k + 1] - v[2 * k]) / 2 : v[k];
    out->weight[k] = o->weights == SIZE_WEIGHTS ? out->size[k] : 1;
  }
  if (o->weights == VARIANCE_WEIGHTS)
    status = variance_weights(r, l, o->family, out);
  if (status == CRT_OK)
    status = stage_two(l, o, out);
  return status == CRT_OK && !varies(r->cells, l, o, out) ? CRT_NO_VARIATION : status;
}
