#include "dropout.h"

void sum_dropout(int n, const double *x, const int *cluster, const double *residual, int clusters,
                 const dropout_sums *out) {
  /* A cluster's values are taken from its first, so one that is constant gives exact zeros. */
  double *origin = zeros(clusters), *mean = zeros(clusters), *seen_mean = zeros(clusters);
  for (int i = 0; i < n; i++) {
    if (!isfinite(x[i]))
      continue;
    int k = cluster[i] - 1;
    if (out->rows[k]++ == 0)
      origin[k] = x[i];
    mean[k] += x[i] - origin[k];
    if (!isnan(residual[i])) {
      out->seen[k]++;
      seen_mean[k] += x[i] - origin[k];
    }
  }
  for (int k = 0; k < clusters; k++) {
    mean[k] /= fmax(out->rows[k], 1);
    seen_mean[k] /= fmax(out->seen[k], 1);
    out->shift[k] = out->seen[k] * (seen_mean[k] - mean[k]);
  }
  for (int i = 0; i < n; i++) {
    if (!isfinite(x[i]))
      continue;
    int k = cluster[i] - 1;
    out->squares[k] += square(x[i] - origin[k] - mean[k]);
    if (!isnan(residual[i])) {
      double d = x[i] - origin[k] - seen_mean[k];
      out->spread[k] += square(d);
      out->product[k] += d * residual[i];
      out->noise[k] += square(d * residual[i]);
    }
  }
}
