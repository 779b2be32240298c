#include "monomials.h"

monomials monomials_new(int p, int degree) {
  monomials m = {.p = p, .degree = degree};
  for (int r = 0; r <= degree; r++)
    m.upto[r] = (int)choose(p + r, r);
  int count = m.upto[degree], *repeats = int_zeros(count), next = 1;
  m.parent = int_zeros(count);
  m.last = int_zeros(count);
  m.times = int_zeros((size_t)m.upto[degree - 1] * p);
  m.ways = zeros(count);
  for (int r = 0, i = 0; r < degree; r++) {
    for (int k = i; k < m.upto[r]; k++)
      for (int j = m.last[k]; j < p; j++, next++) {
        m.times[k * p + j] = next;
        m.parent[next] = k;
        m.last[next] = j;
        repeats[next] = j == m.last[k] ? repeats[k] + 1 : 1;
        m.ways[next] = (r + 1.0) / repeats[next];
      }
    for (; i < m.upto[r]; i++)
      for (int j = 0; j < m.last[i]; j++)
        m.times[i * p + j] = m.times[m.times[m.parent[i] * p + j] * p + m.last[i]];
  }
  return m;
}

void monomial_powers(const monomials *m, const double *d, double *powers) {
  powers[0] = 1;
  for (int i = 1; i < m->upto[m->degree - 1]; i++)
    powers[i] = powers[m->parent[i]] * d[m->last[i]] * m->ways[i];
}

void monomial_terms(const monomials *m, const double *powers, double c, int r, double *term) {
  double factor = 1;
  for (int degree = r; degree >= 0; degree--) {
    for (int i = degree > 0 ? m->upto[degree - 1] : 0; i < m->upto[degree]; i++)
      term[i] = factor * powers[i];
    factor *= c * degree / (r - degree + 1);
  }
}
