/* The REML deviance and its derivatives. In a cluster, the cell means have covariance
 * diag(1 / a) + theta[BY_CLUSTER] 11', where 1 / a = theta[BY_CELL] + theta[RESIDUAL] / weight. */
#include "reml.h"
#include "block.h"
#include "linalg.h"

typedef struct {
  int from, to;
  double total, kept; /* sum(a); 1 / (1 + theta[BY_CLUSTER] sum(a)) */
} cluster;

void reml_allocate(reml *m) {
  size_t q = m->p + 1, by_cell = q * m->cells;
  m->weight = zeros(m->cells);
  m->precision = zeros(m->cells);
  m->mean = zeros(by_cell);
  m->solved = zeros(by_cell);
  m->scratch = zeros(by_cell + q * q);
  m->within = zeros(q * q);
  m->s = zeros(q * q);
  m->phi = zeros(q * q);
  m->u = zeros(q);
  m->v = zeros(m->cells);
  m->total = zeros(m->groups);
  m->centre = zeros(q * m->groups);
  m->by_group = zeros((q + COMPONENTS) * m->groups);
  for (int i = 0; i < COMPONENTS; i++) {
    if (!m->free[i])
      continue;
    m->s1[i] = zeros(q * q);
    m->product[i] = zeros(q * q);
    m->times_g[i] = zeros(by_cell + 2 * (size_t)m->cells);
    m->gv[i] = m->times_g[i] + by_cell;
    m->pgv[i] = m->gv[i] + m->cells;
    for (int j = 0; j <= i; j++)
      m->s2[i][j] = m->s2[j][i] = m->free[j] ? zeros(q * q) : NULL;
  }
}

/* Moves c to the next cluster; start it at zeros. */
static int next_cluster(const reml *m, cluster *c) {
  c->from = c->to;
  c->total = 0;
  while (c->to < m->cells && m->cluster[c->to] == m->cluster[c->from])
    c->total += m->precision[c->to++];
  c->kept = 1 / (1 + m->theta[BY_CLUSTER] * c->total);
  return c->from < m->cells;
}

/* out = P x, for a matrix with a row for each cell, in a form that does not cancel as `kept` nears
 * 0. `centre` gets each group's v'x / 1'v. */
static void solve(const reml *m, const double *x, int columns, double *centre, double *out) {
  const double *a = m->precision;
  size_t cells = m->cells, groups = m->groups;
  clear(centre, groups * columns);
  for (size_t k = 0; k < cells; k++) {
    double share = m->v[k] / m->total[m->group[k] - 1];
    for (size_t j = 0; j < (size_t)columns; j++)
      centre[m->group[k] - 1 + j * groups] += share * x[k + j * cells];
  }
  for (cluster c = {0}; next_cluster(m, &c);)
    for (size_t j = 0, at = 0; j < (size_t)columns; j++, at += cells) {
      double offset = 0, first = x[at + c.from];
      for (int k = c.from + 1; k < c.to; k++)
        offset += a[k] / c.total * (x[at + k] - first);
      double level = c.kept * (first + offset - centre[m->group[c.from] - 1 + j * groups]);
      for (int k = c.from; k < c.to; k++)
        out[at + k] = a[k] * (x[at + k] - first - offset + level);
    }
}

/* The diagonal of G[i], for the two components where it is diagonal. */
static double diagonal(const reml *m, int i, int k) { return i == BY_CELL ? 1 : 1 / m->weight[k]; }

static void multiply_by_g(const reml *m, int i, const double *x, int columns, double *out) {
  for (cluster c = {0}; next_cluster(m, &c);)
    for (size_t at = 0; at < (size_t)columns * m->cells; at += m->cells) {
      double sum = 0;
      for (int k = c.from; k < c.to; k++)
        sum += x[at + k];
      for (int k = c.from; k < c.to; k++)
        out[at + k] = i == BY_CLUSTER ? sum : diagonal(m, i, k) * x[at + k];
    }
}

/* Sets log|V|, tr(V^-1 G[i]) and, for j <= i, tr(V^-1 G[i] V^-1 G[j]). */
static void traces(reml *m) {
  const double *a = m->precision;
  double sigma2 = m->theta[RESIDUAL];
  memset(m->gradient, 0, sizeof m->gradient);
  memset(m->expected, 0, sizeof m->expected);
  m->deviance = m->within_df * log(sigma2);
  m->gradient[RESIDUAL] = m->within_df / sigma2;
  m->expected[RESIDUAL][RESIDUAL] = m->within_df / square(sigma2);
  for (cluster c = {0}; next_cluster(m, &c);) {
    double shared = (1 - c.kept) / c.total, a2g[COMPONENTS] = {0}; /* V^-1 = diag(a) - shared aa' */
    m->deviance -= log(c.kept);
    m->gradient[BY_CLUSTER] += c.kept * c.total;
    m->expected[BY_CLUSTER][BY_CLUSTER] += square(c.kept * c.total);
    for (int k = c.from; k < c.to; k++) {
      m->deviance -= log(a[k]);
      for (int i = BY_CELL; i < COMPONENTS; i++) {
        double ag = a[k] * diagonal(m, i, k);
        a2g[i] += a[k] * ag;
        m->gradient[i] += ag * (1 - shared * a[k]);
        for (int j = BY_CELL; j <= i; j++)
          m->expected[i][j] += ag * a[k] * diagonal(m, j, k) * (1 - 2 * shared * a[k]);
      }
    }
    for (int i = BY_CELL; i < COMPONENTS; i++) {
      m->expected[i][BY_CLUSTER] += square(c.kept) * a2g[i];
      for (int j = BY_CELL; j <= i; j++)
        m->expected[i][j] += square(shared) * a2g[i] * a2g[j];
    }
  }
}

/* Sets v, and changes what traces() gave from V^-1 to P. */
static void absorb_intercepts(reml *m) {
  size_t groups = m->groups;
  clear(m->total, groups);
  for (cluster c = {0}; next_cluster(m, &c);)
    for (int k = c.from; k < c.to; k++)
      m->total[m->group[k] - 1] += m->v[k] = c.kept * m->precision[k];
  for (size_t g = 0; g < groups; g++)
    m->deviance += log(m->total[g]);
  for (int i = 0; i < COMPONENTS; i++) {
    if (!m->free[i])
      continue;
    double *share = m->by_group + i * groups; /* v'Gv / 1'v */
    multiply_by_g(m, i, m->v, 1, m->gv[i]);
    solve(m, m->gv[i], 1, share, m->pgv[i]);
    for (size_t g = 0; g < groups; g++)
      m->gradient[i] -= share[g];
    for (int j = 0; j <= i; j++) {
      if (!m->free[j])
        continue;
      m->expected[i][j] -= inner(share, m->by_group + j * groups, m->groups);
      for (int k = 0; k < m->cells; k++)
        m->expected[i][j] -= 2 * m->gv[i][k] / m->total[m->group[k] - 1] * m->pgv[j][k];
    }
  }
}

/* out = the symmetric part of a'b, plus `share` of the within-cell cross-products. Half the work
 * is spared if a'b is known to be `symmetric`. */
static void cross(const reml *m, const double *a, const double *b, int symmetric, double share,
                  double *out) {
  int q = m->p + 1;
  clear(out, (size_t)q * q);
  upper_products(m->cells, a, b, q, out);
  if (!symmetric)
    upper_products(m->cells, b, a, q, out);
  for (int j = 0; j < q; j++)
    for (int i = 0; i <= j; i++)
      out[i + j * q] = out[j + i * q] =
          out[i + j * q] / (2 - symmetric) + share * m->within[i + j * q];
}

/* The trace of phi times the X block of s. */
static double trace_with_phi(const reml *m, const double *s) {
  double sum = 0;
  for (int j = 0; j < m->p; j++)
    sum += inner(m->phi + j * m->p, s + j * (m->p + 1), m->p);
  return sum;
}

static void second_derivatives(reml *m, int i, int j) {
  int p = m->p, q = p + 1;
  double both = 0, shift = 0;
  for (int r = 0; r < p; r++) {
    double score = inner(m->s1[i] + r * q, m->u, q), change = m->product[j][r + p * p];
    for (int c = 0; c < p; c++) {
      both += m->product[i][r + c * p] * m->product[j][c + r * p];
      change += m->product[j][r + c * p] * m->u[c];
    }
    shift += score * change;
  }
  double e = m->expected[i][j] - 2 * trace_with_phi(m, m->s2[i][j]) + both;
  m->expected[i][j] = m->expected[j][i] = e;
  m->observed[i][j] = m->observed[j][i] = 2 * (quadratic(m->s2[i][j], m->u, q) - shift) - e;
}

int reml_evaluate(reml *m) {
  int p = m->p, q = p + 1;
  double inverse = 1 / m->theta[RESIDUAL];
  pulse();
  for (int k = 0; k < m->cells; k++)
    m->precision[k] = 1 / (m->theta[BY_CELL] + m->theta[RESIDUAL] / m->weight[k]);
  traces(m);
  absorb_intercepts(m);
  solve(m, m->mean, q, m->centre, m->solved);
  cross(m, m->mean, m->solved, 1, inverse, m->s);
  for (int j = 0; j < p; j++) {
    copy(m->phi + j * p, m->s + j * q, p);
    m->u[j] = -m->s[j + p * q];
  }
  m->u[p] = 1;
  if (!cholesky(m->phi, p))
    return 0;
  for (int j = 0; j < p; j++)
    m->deviance += 2 * log(m->phi[j + j * p]);
  cholesky_solve(m->phi, p, m->u);
  cholesky_invert(m->phi, p);
  m->deviance += quadratic(m->s, m->u, q);
  for (int i = 0; i < COMPONENTS; i++) {
    if (!m->free[i])
      continue;
    multiply_by_g(m, i, m->solved, q, m->times_g[i]);
    cross(m, m->solved, m->times_g[i], 1, i == RESIDUAL ? square(inverse) : 0, m->s1[i]);
    m->gradient[i] -= trace_with_phi(m, m->s1[i]) + quadratic(m->s1[i], m->u, q);
    for (int j = 0; j < q; j++)
      copy(m->scratch + j * p, m->s1[i] + j * q, p);
    multiply("NN", p, q, p, m->phi, m->scratch, m->product[i]); /* phi times s1's X rows */
    solve(m, m->times_g[i], q, m->by_group, m->scratch);
    for (int j = 0; j <= i; j++)
      if (m->free[j]) {
        cross(m, m->times_g[j], m->scratch, i == j, j == RESIDUAL ? inverse * square(inverse) : 0,
              m->s2[i][j]);
        second_derivatives(m, i, j);
      }
  }
  return isfinite(m->deviance);
}

void reml_effects(const reml *m, double *effect) {
  multiply("NN", m->cells, 1, m->p + 1, m->mean, m->u, effect);
  multiply("NN", m->cells, 1, m->p + 1, m->solved, m->u, m->scratch);
  for (int k = 0; k < m->cells; k++)
    effect[k] -= m->theta[RESIDUAL] / m->weight[k] * m->scratch[k];
}

double reml_intercept(const reml *m, int group) {
  double sum = 0;
  for (size_t j = 0; j <= (size_t)m->p; j++)
    sum += m->centre[group + j * m->groups] * m->u[j];
  return sum;
}
