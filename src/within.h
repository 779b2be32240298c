#ifndef CRT_WITHIN_H
#define CRT_WITHIN_H
#include "block.h"

/* Splits a design into its parts between and within cells, from which R finds aliased and
 * cluster-level columns. Gives the rows in each cell, the cell means (p by cells), and a p by p
 * matrix `root` whose cross-product is that of the columns less their cell means. */
void within_cells(const rows *r, const design *d, double *count, double *means, double *root);

/* Takes the columns of the n by p matrix x in order, and sets `kept` to 1 for each whose part that
 * earlier ones leave is longer than its `floor` and than 1e-9 of itself. `root` is p by p, and its
 * kept rows and columns are the triangular factor of those. */
void independent_columns(const double *x, int n, int p, const double *floor, double *kept,
                         double *root);

#endif
