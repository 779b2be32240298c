/* Short names for the LAPACK and BLAS routines in use. A square matrix is p by p. */
#ifndef CRT_LINALG_H
#define CRT_LINALG_H
#include "kernel.h"

/* Overwrites the upper triangle of a with U, where a = U'U. False unless positive definite. */
int cholesky(double *a, int p);
void cholesky_solve(const double *u, int p, double *b);
/* Overwrites U with the whole of (U'U)^-1. */
void cholesky_invert(double *u, int p);
/* Overwrites the n by p matrix x with x U^-1, or with x U^-T. */
void divide_upper(double *x, int n, const double *u, int p, const char *transpose);
/* Overwrites the first n rows of x, whose columns are `stride` apart, with x U. */
void times_upper(double *x, int n, int stride, const double *u, int p);
/* c = op(a) op(b), which is m by n with inner dimension k. `ops` is "NN", "TN" or "NT". */
void multiply(const char *ops, int m, int n, int k, const double *a, const double *b, double *c);
/* out = a b a', with a and b square; out may be b. */
void sandwich(const double *a, const double *b, int p, double *out);
double inner(const double *a, const double *b, int n);
/* out = ax */
void times_vector(const double *a, const double *x, int p, double *out);
double *identity(int p);
/* x'ax */
double quadratic(const double *a, const double *x, int p);
/* Overwrites symmetric a with its eigenvectors. work holds 3p + 1 numbers. */
int eigen(double *a, int p, double *values, double *work);
/* Overwrites the m by p matrix a with its QR factor R above zeros. work holds 2p numbers. */
void triangularise(double *a, int m, int p, double *work);
/* A copy of the n by n block of a that starts at its element [from, from]. */
double *corner(const double *a, int size, int from, int n);
/* Copies the upper triangle to the lower. */
void mirror(double *a, int p);

static inline double largest_size(const double *x, int n) {
  double most = 0;
  for (int j = 0; j < n; j++)
    most = larger(most, fabs(x[j]));
  return most;
}

/* theta += fraction step. Two at a time, so that compilers vectorise it with no special flags. */
static inline void move(double *restrict theta, const double *restrict step, int n,
                        double fraction) {
  int j = 0;
  for (; j + 2 <= n; j += 2) {
    theta[j] += fraction * step[j];
    theta[j + 1] += fraction * step[j + 1];
  }
  if (j < n)
    theta[j] += fraction * step[j];
}

#endif
