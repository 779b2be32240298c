/* Single passes over a column, for the input layer. */
#include "ffi.h"
#include "distinct.h"
#include <limits.h>
#include <stdlib.h>

static distinct hash_column(SEXP args, const int *map, int mapped, int *code) {
  SEXP x = ffi_get(args, "x");
  int n = ffi_length(args, "x");
  switch (TYPEOF(x)) {
  case LGLSXP:
  case INTSXP:
    return distinct_values(INTEGER_RO(x), sizeof(int), n, map, mapped, code);
  case REALSXP:
    return distinct_values(REAL_RO(x), sizeof(double), n, map, mapped, code);
  case STRSXP:
    return distinct_values(STRING_PTR_RO(x), sizeof(SEXP), n, map, mapped, code);
  default:
    Rf_error("`x` must hold numbers or text.");
  }
}

/* The first row of each distinct value of x. */
SEXP ffi_distinct(SEXP args) {
  distinct t = hash_column(args, NULL, 0, NULL);
  SEXP first = Rf_allocVector(INTSXP, t.count);
  for (int i = 0; i < t.count; i++)
    INTEGER(first)[i] = t.first[i];
  return first;
}

/* x with each value replaced by its element of `map`, which is in ffi_distinct()'s order. */
SEXP ffi_encode(SEXP args) {
  const int *map = ffi_ints(args, "map", -1, INT_MIN, INT_MAX);
  SEXP code = PROTECT(Rf_allocVector(INTSXP, ffi_length(args, "x")));
  if (hash_column(args, map, ffi_length(args, "map"), INTEGER(code)).count < 0)
    Rf_error("`map` must have an element for each distinct value.");
  UNPROTECT(1);
  return code;
}

/* For each cell: its rows, the code x in its first row, and whether other rows differ. */
SEXP ffi_first(SEXP args) {
  int n = ffi_length(args, "cell"), cells = ffi_int(args, "cells", 1, n);
  const int *cell = ffi_ints(args, "cell", n, 1, cells), *x = ffi_ints(args, "x", n, 1, INT_MAX);
  const char *names[] = {"value", "varies", "count", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  int *part[3];
  for (int j = 0; j < 3; j++) {
    part[j] = INTEGER(SET_VECTOR_ELT(out, j, Rf_allocVector(j == 1 ? LGLSXP : INTSXP, cells)));
    memset(part[j], 0, cells * sizeof(int));
  }
  for (int i = 0; i < n; i++) {
    int k = cell[i] - 1;
    if (part[2][k]++ == 0)
      part[0][k] = x[i];
    else if (part[0][k] != x[i])
      part[1][k] = 1;
  }
  UNPROTECT(1);
  return out;
}

/* The least and greatest of x, and whether any is not a whole number. NA is passed over. */
SEXP ffi_scan(SEXP args) {
  int n = ffi_length(args, "x"), fractional = 0;
  double least = R_PosInf, most = R_NegInf;
  if (TYPEOF(ffi_get(args, "x")) == REALSXP) {
    const double *x = ffi_reals(args, "x", n);
    double low[2] = {least, least}, high[2] = {most, most}; /* two chains run side by side */
    for (int i = 0; i < n; i += 2) {
      const double value[2] = {x[i], x[i + 1 < n ? i + 1 : i]};
      for (int k = 0; k < 2; k++) {
        low[k] = value[k] < low[k] ? value[k] : low[k];
        high[k] = value[k] > high[k] ? value[k] : high[k];
      }
    }
    least = fmin(low[0], low[1]);
    most = fmax(high[0], high[1]);
    for (int i = 0; i < n && !fractional; i++)
      fractional = fabs(x[i]) < 1e15 && x[i] != (double)(int64_t)x[i];
  } else {
    const int *x = ffi_ints(args, "x", n, INT_MIN, INT_MAX);
    int low = INT_MAX, high = INT_MIN;
    for (int i = 0; i < n; i++) {
      low = x[i] < low && x[i] != INT_MIN ? x[i] : low; /* INT_MIN is NA */
      high = x[i] > high ? x[i] : high;
    }
    if (high > INT_MIN) {
      least = low;
      most = high;
    }
  }
  const char *names[] = {"least", "most", "fractional", ""};
  SEXP out = Rf_mkNamed(REALSXP, names);
  REAL(out)[0] = least;
  REAL(out)[1] = most;
  REAL(out)[2] = fractional;
  return out;
}

/* What the strings of x hold, so that R can skip the searches that they do not need. They are
 * `plain` if none is empty, and all are ASCII letters and digits with single spaces between. */
SEXP ffi_plain(SEXP args) {
  SEXP x = ffi_get(args, "x");
  if (TYPEOF(x) != STRSXP)
    Rf_error("`x` must be text.");
  int plain = 1, words = 0;
  for (R_xlen_t i = 0; i < XLENGTH(x); i++) {
    if (STRING_ELT(x, i) == NA_STRING)
      continue;
    const char *text = CHAR(STRING_ELT(x, i));
    char last = ' ';
    for (const char *c = text; *c; last = *c++) {
      int letter = (*c >= 'a' && *c <= 'z') || (*c >= 'A' && *c <= 'Z');
      plain &= letter || (*c >= '0' && *c <= '9') || (*c == ' ' && last != ' ');
      words |= letter && c == text;
    }
    plain &= last != ' ';
  }
  const char *names[] = {"plain", "words", ""};
  SEXP out = Rf_mkNamed(LGLSXP, names);
  LOGICAL(out)[0] = plain;
  LOGICAL(out)[1] = words; /* some string starts with a letter */
  return out;
}

typedef struct {
  const char *text;
  int place;
} placed;

static int by_bytes(const void *a, const void *b) {
  return strcmp(((const placed *)a)->text, ((const placed *)b)->text);
}

/* The order of strings by their bytes, without the NA. R's own takes longer to start than this to
 * sort the few labels of a trial. */
SEXP ffi_order(SEXP args) {
  SEXP x = ffi_get(args, "x");
  int n = ffi_length(args, "x"), known = 0;
  if (TYPEOF(x) != STRSXP)
    Rf_error("`x` must be text.");
  placed *each = scratch(n * sizeof(placed));
  for (int i = 0; i < n; i++)
    if (STRING_ELT(x, i) != NA_STRING)
      each[known++] = (placed){CHAR(STRING_ELT(x, i)), i + 1};
  qsort(each, known, sizeof(placed), by_bytes);
  SEXP out = Rf_allocVector(INTSXP, known);
  for (int i = 0; i < known; i++)
    INTEGER(out)[i] = each[i].place;
  return out;
}
