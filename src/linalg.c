#include "linalg.h"
#include <R_ext/BLAS.h>
#include <R_ext/Lapack.h>

static const int ONE = 1;
static const double UNIT = 1, NONE = 0;

int cholesky(double *a, int p) {
  int info = 0;
  if (p > 0)
    F77_CALL(dpotf2)("U", &p, a, &p, &info FCONE);
  for (int j = 0; j < p; j++)
    if (!isfinite(a[j + j * p]))
      return 0;
  return info == 0;
}

void cholesky_solve(const double *u, int p, double *b) {
  int info;
  if (p > 0)
    F77_CALL(dpotrs)("U", &p, &ONE, u, &p, b, &p, &info FCONE);
}

void cholesky_invert(double *u, int p) {
  int info;
  if (p > 0)
    F77_CALL(dpotri)("U", &p, u, &p, &info FCONE);
  mirror(u, p);
}

void divide_upper(double *x, int n, const double *u, int p, const char *transpose) {
  if (n > 0 && p > 0)
    F77_CALL(dtrsm)("R", "U", transpose, "N", &n, &p, &UNIT, u, &p, x, &n FCONE FCONE FCONE FCONE);
}

void times_upper(double *x, int n, int stride, const double *u, int p) {
  if (n > 0 && p > 0)
    F77_CALL(dtrmm)("R", "U", "N", "N", &n, &p, &UNIT, u, &p, x, &stride FCONE FCONE FCONE FCONE);
}

void multiply(const char *ops, int m, int n, int k, const double *a, const double *b, double *c) {
  int lda = ops[0] == 'N' ? m : k, ldb = ops[1] == 'N' ? k : n;
  if (k == 0)
    clear(c, (size_t)m * n);
  else if (m > 0 && n > 0)
    F77_CALL(dgemm)(ops, ops + 1, &m, &n, &k, &UNIT, a, &lda, b, &ldb, &NONE, c, &m FCONE FCONE);
}

void sandwich(const double *a, const double *b, int p, double *out) {
  const void *mark = vmaxget();
  double *ab = zeros((size_t)p * p);
  multiply("NN", p, p, p, a, b, ab);
  multiply("NT", p, p, p, ab, a, out);
  mirror(out, p);
  vmaxset(mark);
}

double inner(const double *a, const double *b, int n) {
  return F77_CALL(ddot)(&n, a, &ONE, b, &ONE);
}

double quadratic(const double *a, const double *x, int p) {
  double sum = 0;
  for (int j = 0; j < p; j++)
    sum += x[j] * inner(a + j * p, x, p);
  return sum;
}

int eigen(double *a, int p, double *values, double *work) {
  int info, size = 3 * p + 1;
  F77_CALL(dsyev)("V", "U", &p, a, &p, values, work, &size, &info FCONE FCONE);
  return info == 0;
}

void triangularise(double *a, int m, int p, double *work) {
  int info;
  F77_CALL(dgeqr2)(&m, &p, a, &m, work, work + p, &info);
  for (int j = 0; j < p; j++)
    clear(a + (size_t)j * m + j + 1, m - j - 1);
}

void mirror(double *a, int p) {
  for (int j = 0; j < p; j++)
    for (int i = 0; i < j; i++)
      a[j + i * p] = a[i + j * p];
}

double *corner(const double *a, int size, int from, int n) {
  double *out = zeros((size_t)n * n);
  for (int j = 0; j < n; j++)
    copy(out + j * n, a + from + (from + j) * size, n);
  return out;
}

void times_vector(const double *a, const double *x, int p, double *out) {
  if (p > 0)
    F77_CALL(dgemv)("N", &p, &p, &UNIT, a, &p, x, &ONE, &NONE, out, &ONE FCONE);
}

double *identity(int p) {
  double *a = zeros((size_t)p * p);
  for (int j = 0; j < p; j++)
    a[j + j * p] = 1;
  return a;
}
