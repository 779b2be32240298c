#include "ffi.h"
#include <limits.h>

static R_xlen_t position(SEXP list, const char *name) {
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  if (TYPEOF(list) != VECSXP || TYPEOF(names) != STRSXP)
    Rf_error("crtkit's C code needs a named list to find `%s` in.", name);
  for (R_xlen_t i = 0; i < XLENGTH(list); i++)
    if (strcmp(CHAR(STRING_ELT(names, i)), name) == 0)
      return i;
  return -1;
}

SEXP ffi_get(SEXP list, const char *name) {
  R_xlen_t at = position(list, name);
  return at < 0 ? R_NilValue : VECTOR_ELT(list, at);
}

static SEXP typed(SEXP list, const char *name, int type, R_xlen_t length) {
  SEXP x = ffi_get(list, name);
  if (TYPEOF(x) != type && !(type == INTSXP && TYPEOF(x) == LGLSXP))
    Rf_error("`%s` must be of type %s.", name, Rf_type2char(type));
  if (length >= 0 && XLENGTH(x) != length)
    Rf_error("`%s` must have length %.0f.", name, (double)length);
  return x;
}

const double *ffi_reals(SEXP list, const char *name, R_xlen_t length) {
  return REAL_RO(typed(list, name, REALSXP, length));
}

const int *ffi_ints(SEXP list, const char *name, R_xlen_t length, int least, int most) {
  SEXP x = typed(list, name, INTSXP, length);
  const int *value = INTEGER_RO(x);
  int outside[4] = {0}; /* four at a time, which compilers vectorise */
  R_xlen_t i = 0, n = XLENGTH(x);
  for (; i + 4 <= n; i += 4)
    for (int k = 0; k < 4; k++)
      outside[k] |= (value[i + k] < least) | (value[i + k] > most);
  for (; i < n; i++)
    outside[0] |= (value[i] < least) | (value[i] > most);
  if (outside[0] | outside[1] | outside[2] | outside[3])
    Rf_error("`%s` must lie between %d and %d.", name, least, most);
  return value;
}

double ffi_real(SEXP list, const char *name) {
  double value = *ffi_reals(list, name, 1);
  if (isnan(value))
    Rf_error("`%s` must be a number.", name);
  return value;
}

int ffi_int(SEXP list, const char *name, int least, int most) {
  return *ffi_ints(list, name, 1, least, most);
}

int ffi_length(SEXP list, const char *name) {
  SEXP x = ffi_get(list, name);
  if (!Rf_isVector(x) || XLENGTH(x) >= INT_MAX)
    Rf_error("`%s` must be a vector of fewer than 2^31 elements.", name);
  return (int)XLENGTH(x);
}

static column read_column(SEXP x, R_xlen_t n) {
  column c = {.scale = 1};
  int real = TYPEOF(x) == REALSXP;
  if (!real && TYPEOF(x) != INTSXP && TYPEOF(x) != LGLSXP)
    Rf_error("Each column must be numeric.");
  if (XLENGTH(x) == n && real)
    c.real = REAL_RO(x);
  else if (XLENGTH(x) == n)
    c.integer = INTEGER_RO(x);
  else if (XLENGTH(x) == 1)
    c.constant = Rf_asReal(x);
  else
    Rf_error("Each column must have one value, or one for each row.");
  return c;
}

column ffi_column(SEXP list, const char *name, R_xlen_t n) {
  return read_column(ffi_get(list, name), n);
}

batch ffi_batch(SEXP args) {
  SEXP list = ffi_get(args, "rows");
  int n = ffi_length(list, "cell");
  batch b = {.trials = ffi_length(list, "start") - 1};
  if (b.trials < 1)
    Rf_error("`start` must mark out at least one trial.");
  b.start = ffi_ints(list, "start", -1, 0, n);
  b.all.n = n;
  b.all.cells = ffi_int(list, "cells", 1, n);
  for (int t = 0; t < b.trials; t++)
    if (b.start[t + 1] - b.start[t] < b.all.cells)
      Rf_error("Each trial must have a row for each cell.");
  b.all.cell = ffi_ints(list, "cell", n, 1, b.all.cells);
  b.all.y = ffi_column(list, "y", n);
  b.all.y.centre = ffi_real(list, "origin");
  b.all.rough = ffi_int(list, "rough", 0, 1);
  b.all.size = ffi_column(list, "size", n);
  if (!Rf_isNull(ffi_get(list, "squares"))) {
    b.all.people = ffi_reals(list, "people", n);
    b.all.squares = ffi_reals(list, "squares", n);
  }
  return b;
}

rows ffi_trial(const batch *b, int t, const void *mark) {
  rows r = b->all;
  vmaxset(mark);
  pulse();
  r.first = b->start[t];
  r.n = b->start[t + 1] - b->start[t];
  return r;
}

design ffi_design(SEXP args, R_xlen_t n) {
  SEXP list = ffi_get(args, "design"), columns = typed(list, "columns", VECSXP, -1);
  if (XLENGTH(columns) > MAX_COLUMNS)
    Rf_error("A design may have %d columns at most.", MAX_COLUMNS);
  int p = (int)XLENGTH(columns);
  const int *level = ffi_ints(list, "level", p, 0, INT_MAX);
  const double *centre = ffi_reals(list, "centre", p), *scale = ffi_reals(list, "scale", p);
  column *c = scratch(p * sizeof(column));
  for (int j = 0; j < p; j++) {
    c[j] = read_column(VECTOR_ELT(columns, j), n);
    c[j].level = level[j];
    c[j].centre = centre[j];
    c[j].scale = scale[j];
  }
  design d = {p, c, Rf_isNull(ffi_get(list, "basis")) ? NULL : ffi_reals(list, "basis", p * p)};
  return d;
}

layout ffi_layout(SEXP args) {
  SEXP list = ffi_get(args, "layout");
  layout l = {.n = ffi_length(list, "stratum"), .q = ffi_int(list, "arms", 1, MAX_ARMS) - 1};
  l.strata = ffi_int(list, "strata", 1, l.n);
  l.arm = ffi_ints(list, "arm", -1, 0, l.q);
  l.stratum = ffi_ints(list, "stratum", l.n, 1, l.strata);
  if (ffi_length(list, "arm") < l.n)
    Rf_error("`arm` must have an element for each cluster.");
  if (!Rf_isNull(ffi_get(list, "coding")))
    l.coding = ffi_reals(list, "coding", l.q * (l.q + 1));
  if (!Rf_isNull(ffi_get(list, "x"))) {
    l.covariates = ffi_length(list, "x") / l.n;
    l.x = ffi_reals(list, "x", (R_xlen_t)l.n * l.covariates);
    if (l.covariates > MAX_COLUMNS)
      Rf_error("A layout may have %d covariates at most.", MAX_COLUMNS);
  }
  return l;
}

layout ffi_allocation(SEXP args, const layout *l, int t, int trials) {
  layout own = *l;
  int length = ffi_length(ffi_get(args, "layout"), "arm");
  if (length != l->n && length != (double)l->n * trials)
    Rf_error("`arm` must be the same in all trials, or be given for each.");
  own.arm += length == l->n ? 0 : (size_t)t * l->n;
  return own;
}

double *ffi_output(SEXP out, const char *name, size_t length, int trials) {
  if (length > INT_MAX)
    Rf_error("`%s` would be too long.", name);
  R_xlen_t at = position(out, name);
  double *x = REAL(SET_VECTOR_ELT(out, at, Rf_allocMatrix(REALSXP, (int)length, trials)));
  for (size_t i = 0; i < length * trials; i++)
    x[i] = NA_REAL;
  return x;
}

SEXP ffi_outputs(const output *outputs, int n, int trials) {
  const char **names = scratch(((size_t)n + 1) * sizeof(char *));
  for (int j = 0; j < n; j++)
    names[j] = outputs[j].name;
  names[n] = "";
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  for (int j = 0; j < n; j++)
    *outputs[j].at = ffi_output(out, names[j], outputs[j].length, trials);
  UNPROTECT(1);
  return out;
}

void ffi_advance(const output *outputs, int n) {
  for (int j = 0; j < n; j++)
    if (outputs[j].length > 0)
      *outputs[j].at += outputs[j].length;
}
