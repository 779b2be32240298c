/* To a glm, the rows of a cell that have the same covariates are one row of their totals. */
#ifndef CRT_POOL_H
#define CRT_POOL_H
#include "block.h"

/* Replaces the rows and their design by those totals. It leaves them as they are unless that would
 * halve their number. */
void pool_rows(rows *r, design *d);

#endif
