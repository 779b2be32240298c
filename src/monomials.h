/* The products of p numbers up to some degree, in order of degree, and the terms of a power series
 * in c + x'd that is written in them. */
#ifndef CRT_MONOMIALS_H
#define CRT_MONOMIALS_H
#include "kernel.h"

#define MOST_DEGREE 12

/* Each is its `parent` times the variable `last`. Monomial 0 is 1, and monomial j + 1 is x[j]. */
typedef struct {
  int p, degree;
  int upto[MOST_DEGREE + 1]; /* how many have each degree or less */
  int *parent, *last;
  int *times;   /* p by those below the top degree: the product with each variable */
  double *ways; /* its multinomial coefficient over its parent's */
} monomials;

monomials monomials_new(int p, int degree);

/* (c + x'd)^r is the sum over the monomials of x, up to degree r, of each times its `term`.
 * `powers` is from monomial_powers() of d. */
void monomial_powers(const monomials *m, const double *d, double *powers);
void monomial_terms(const monomials *m, const double *powers, double c, int r, double *term);

#endif
