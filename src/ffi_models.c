/* The individual-level models. See levels.h for `map` and the levels. */
#include "ffi.h"
#include "gee_periods.h"
#include "glmm.h"
#include "kenward_roger.h"
#include "levels.h"

/* What both models take. `set` is by cluster: the sandwich's units, or NULL for the clusters. */
typedef struct {
  batch b;
  design d;
  crt_family family;
  int groups, sets, levels; /* `levels` is how many are wanted with their variances: all or none */
  const int *group, *set;
  const double *map;
} model;

static model read_model(SEXP args, const batch *b, int clusters) {
  model m = {.b = *b, .d = ffi_design(args, b->all.n)};
  if (m.d.p < 1)
    Rf_error("A model needs a column for the arm.");
  m.family = ffi_int(args, "family", BINOMIAL, GAUSSIAN);
  m.groups = ffi_int(args, "groups", 1, clusters);
  m.group = ffi_ints(args, "group", clusters, 1, m.groups);
  m.levels = ffi_int(args, "levels", 0, 1) * m.groups;
  m.map = ffi_reals(args, "map", (R_xlen_t)(m.d.p + 1) * (m.d.p + 1));
  if (!Rf_isNull(ffi_get(args, "set"))) {
    m.sets = ffi_int(args, "sets", 1, clusters);
    m.set = ffi_ints(args, "set", clusters, 1, m.sets);
  }
  return m;
}

static crt_status variances(const model *m, scores *units, double people, double *const *vcov,
                            double *const *levels) {
  scores merged = m->set ? scores_merged(units, m->set, m->sets) : *units;
  return sandwich_variances(&merged, m->map, people, vcov, levels);
}

static const int *sorted_clusters(SEXP args, int cells) {
  const int *cluster = ffi_ints(args, "cluster", cells, 1, cells);
  for (int k = 1; k < cells; k++)
    if (cluster[k] < cluster[k - 1])
      Rf_error("`cluster` must be sorted.");
  return cluster;
}

static reml read_components(SEXP args, int cells) {
  reml m = {.cells = cells, .cluster = sorted_clusters(args, cells)};
  m.free[BY_CLUSTER] = ffi_int(args, "by_cluster", 0, 1);
  m.free[BY_CELL] = ffi_int(args, "by_cell", 0, 1);
  m.free[RESIDUAL] = ffi_int(args, "residual", 0, 1);
  return m;
}

SEXP ffi_glmm(SEXP args) {
  batch b = ffi_batch(args);
  reml blank = read_components(args, b.all.cells);
  int clusters = blank.cluster[blank.cells - 1], *group = int_zeros(blank.cells);
  model m = read_model(args, &b, clusters);
  for (int k = 0; k < blank.cells; k++)
    group[k] = m.group[blank.cluster[k] - 1];
  blank.group = group;
  blank.groups = m.groups;
  size_t p = blank.p = m.d.p;
  int arms = ffi_int(args, "arms", 1, m.d.p), corrected = ffi_int(args, "kr", 0, 1);
  int robust = ffi_int(args, "robust", 0, 1);
  kenward_result k;
  double *coef, *level, *theta[COMPONENTS], *status, *separated, *dispersion;
  const output outputs[] = {{"coef", p, &coef},
                            {"vcov", p * p, &k.vcov},
                            {"df", p, &k.df},
                            {"level", m.groups, &level},
                            {"level_variance", m.levels, &k.level_variance},
                            {"level_df", m.levels, &k.level_df},
                            {"f_scale", 1, &k.f_scale},
                            {"f_df", 1, &k.f_df},
                            {"cluster", 1, theta + BY_CLUSTER},
                            {"cell", 1, theta + BY_CELL},
                            {"residual", 1, theta + RESIDUAL},
                            {"dispersion", 1, &dispersion},
                            {"status", 1, &status},
                            {"separated", 1, &separated}};
  SEXP out = PROTECT(ffi_outputs(outputs, COUNT(outputs), b.trials));
  if (!m.levels)
    k.level_variance = NULL;
  const void *mark = vmaxget();
  for (int t = 0; t < b.trials; t++, ffi_advance(outputs, COUNT(outputs))) {
    rows r = ffi_trial(&b, t, mark);
    reml last = blank;
    scores units = scores_new(robust ? clusters : 0, m.d.p, m.groups);
    glmm_result fit = {.units = robust ? &units : NULL};
    *status = glmm_fit(&r, &m.d, m.family, &last, &fit);
    *separated = fit.separated;
    if (*status == CRT_OK && robust) {
      double *vcov[VARIANCES] = {[V_MD] = k.vcov}, *levels[VARIANCES] = {[V_MD] = k.level_variance};
      memcpy(units.group, m.group, clusters * sizeof(int));
      *status = variances(&m, &units, (double)r.n, vcov, levels);
    } else if (*status == CRT_OK) {
      *status = kenward_roger(&last, corrected, m.map, arms, &k);
    }
    if (*status != CRT_OK)
      continue;
    double *intercept = zeros(m.groups);
    for (int g = 0; g < m.groups; g++)
      intercept[g] = reml_intercept(&last, g);
    user_estimates(m.map, m.d.p, fit.coef, m.groups, intercept, coef, level);
    for (int i = 0; i < COMPONENTS; i++)
      *theta[i] = last.theta[i];
    *dispersion = fit.dispersion;
  }
  UNPROTECT(1);
  return out;
}

/* With no `cluster`, the rows' cells are the clusters. */
static gee_periods read_periods(SEXP args, int cells) {
  gee_periods c = {.clusters = cells};
  if (Rf_isNull(ffi_get(args, "cluster")))
    return c;
  c.cluster = sorted_clusters(args, cells);
  c.clusters = c.cluster[cells - 1];
  c.periods = ffi_int(args, "periods", 1, MAX_COLUMNS);
  c.period = ffi_ints(args, "period", cells, 1, c.periods);
  c.decay = ffi_int(args, "decay", 0, 1);
  return c;
}

/* `wanted` has a flag for each kind of variance, in the order of the outputs. */
SEXP ffi_gee(SEXP args) {
  batch b = ffi_batch(args);
  gee_periods c = read_periods(args, b.all.cells);
  const double *within = c.cluster ? ffi_reals(args, "within", b.trials) : NULL;
  model m = read_model(args, &b, c.clusters);
  gee_options o = {m.family, ffi_int(args, "link", IDENTITY, LOGIT),
                   ffi_int(args, "exchangeable", 0, 1), m.groups, m.group};
  const int *wanted = ffi_ints(args, "wanted", VARIANCES, 0, 1);
  const char *names[VARIANCES][2] = {{"fg", "level_fg"},
                                     {"mbn", "level_mbn"},
                                     {"kc", "level_kc"},
                                     {"md", "level_md"},
                                     {"empirical", "level_empirical"},
                                     {"model", "level_model"},
                                     {"centred", "level_centred"}};
  size_t p = m.d.p;
  double *coef, *level, *status, *separated, *fell_back, *correlation, *scale, *rho, *independent;
  double *vcov[VARIANCES] = {0}, *levels[VARIANCES] = {0};
  output outputs[9 + 2 * VARIANCES] = {{"coef", p, &coef},
                                       {"level", m.groups, &level},
                                       {"status", 1, &status},
                                       {"separated", 1, &separated},
                                       {"fell_back", 1, &fell_back},
                                       {"correlation", 1, &correlation},
                                       {"scale", 1, &scale},
                                       {"rho", 1, &rho},
                                       {"independent", p, &independent}};
  int n = 9;
  for (int v = 0; v < VARIANCES; v++) {
    if (wanted[v])
      outputs[n++] = (output){names[v][0], p * p, vcov + v};
    if (wanted[v] && m.levels)
      outputs[n++] = (output){names[v][1], m.levels, levels + v};
  }
  SEXP out = PROTECT(ffi_outputs(outputs, n, b.trials));
  const void *mark = vmaxget();
  for (int t = 0; t < b.trials; t++, ffi_advance(outputs, n)) {
    rows r = ffi_trial(&b, t, mark);
    gee_result fit = {0};
    c.within = within ? within[t] : 0;
    *status = within ? gee_periods_fit(&r, &m.d, &o, &c, &fit) : gee_fit(&r, &m.d, &o, &fit);
    if (*status == CRT_OK)
      *status = variances(&m, &fit.units, fit.people, vcov, levels);
    *separated = fit.separated;
    *fell_back = fit.fell_back;
    if (*status != CRT_OK)
      continue;
    *correlation = fit.alpha;
    *rho = fit.rho;
    *scale = fit.scale;
    if (fit.independent)
      user_estimates(m.map, m.d.p, fit.independent, m.groups, fit.independent + p, independent,
                     level);
    user_estimates(m.map, m.d.p, fit.coef, m.groups, fit.coef + p, coef, level);
  }
  UNPROTECT(1);
  return out;
}
