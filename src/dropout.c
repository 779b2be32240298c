#include "dropout.h"

/* Unlike a model's columns, this one may have missing values. */
static inline double value_at(const column *x, int i) {
  if (x->real)
    return x->real[i];
  if (x->integer[i] == NA_INTEGER)
    return NAN;
  return x->level > 0 ? x->integer[i] == x->level : x->integer[i];
}

void sum_dropout(int n, const column *x, const int *cluster, const double *residual, int clusters,
                 const dropout_sums *out) {
  /* A cluster's values are taken from its first, so one that is constant gives exact zeros. */
  double *origin = zeros(clusters), *mean = zeros(clusters), *seen_mean = zeros(clusters);
  for (int i = 0; i < n; i++) {
    double value = value_at(x, i);
    if (!isfinite(value))
      continue;
    int k = cluster[i] - 1;
    if (out->rows[k]++ == 0)
      origin[k] = value;
    mean[k] += value - origin[k];
    if (!isnan(residual[i])) {
      out->seen[k]++;
      seen_mean[k] += value - origin[k];
    }
  }
  for (int k = 0; k < clusters; k++) {
    mean[k] /= fmax(out->rows[k], 1);
    seen_mean[k] /= fmax(out->seen[k], 1);
    out->shift[k] = out->seen[k] * (seen_mean[k] - mean[k]);
  }
  for (int i = 0; i < n; i++) {
    double value = value_at(x, i);
    if (!isfinite(value))
      continue;
    int k = cluster[i] - 1;
    out->squares[k] += square(value - origin[k] - mean[k]);
    if (!isnan(residual[i])) {
      double d = value - origin[k] - seen_mean[k];
      out->spread[k] += square(d);
      out->product[k] += d * residual[i];
      out->noise[k] += square(d * residual[i]);
    }
  }
}
