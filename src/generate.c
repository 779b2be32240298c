#include "generate.h"

static double normal(double sd) { return sd > 0 ? sd * norm_rand() : 0; }

static double size_part(const size_law *s, int level) {
  double share = s->share[level];
  if (s->cv == 0 || share <= 0)
    return 0;
  if (s->shape > 0)
    return (rgamma(s->shape * share, 1) - s->shape * share) / sqrt(s->shape);
  return normal(sqrt(share));
}

static double size_factor(const size_law *s, double shared) {
  double z = shared + size_part(s, 2);
  return 1 + s->cv * (s->poly[0] + z * (s->poly[1] + z * (s->poly[2] + z * s->poly[3])));
}

static double bounded(const size_law *s, double size) {
  if (s->cv > 0)
    size = size < s->least ? s->least : size > s->most ? s->most : size;
  return s->whole ? larger(nearbyint(size), 1) : size;
}

static void draw_clusters(const trial_law *t, double *effect, double *factor, double *ref_factor) {
  int blocks = t->sets;
  double between = sqrt(t->pair_cor), own = sqrt(1 - t->pair_cor);
  for (int b = 0; b < blocks; b++) {
    double pair_effect = normal(between), pair_size = size_part(&t->law, 0);
    for (int k = b; k < t->clusters; k += blocks) {
      double shared = pair_size + size_part(&t->law, 1);
      effect[k] = pair_effect + normal(own);
      factor[k] = size_factor(&t->law, shared);
      if (t->ref_size)
        ref_factor[k] = size_factor(&t->law, shared);
    }
  }
}

static double draw_total(const trial_law *t, double n, double follow_up, double eta) {
  if (n == 0)
    return 0;
  if (t->family == BINOMIAL)
    return rbinom(n, expit(eta));
  if (t->family == GAUSSIAN)
    return n * eta + normal(t->spread * sqrt(n));
  /* Each person's rate is multiplied by a gamma variable, and a sum of those is gamma. */
  return rpois((t->spread > 0 ? rgamma(n / t->spread, t->spread) : n) * follow_up * exp(eta));
}

void draw_totals(const trial_law *t, const int *arm, double *work, double *people, double *y,
                 double *ref_time, double *ref_events) {
  double *effect = work, *factor = effect + t->clusters, *ref_factor = factor + t->clusters;
  draw_clusters(t, effect, factor, ref_factor);
  double u = 0, now = 0;
  for (size_t c = 0; c < (size_t)t->cells; c++) {
    int k = t->cluster[c] - 1, a = arm[t->cluster_period[c] - 1];
    size_t at = c * t->parts;
    if (c == 0 || t->cluster_period[c] != t->cluster_period[c - 1]) {
      if (!t->decay) {
        now = sqrt(t->cac) * effect[k] + normal(sqrt(1 - t->cac));
      } else if (c == 0 || t->cluster[c] != t->cluster[c - 1]) {
        now = effect[k];
      } else {
        double kept = pow(t->cac, t->period[c] - t->period[c - 1]);
        now = kept * now + normal(sqrt(1 - square(kept)));
      }
      u = t->cluster_sd[a] * now + normal(t->cell_sd);
    }
    people[at] = bounded(&t->law, t->size[c] * factor[k]);
    if (t->parts == 2) {
      people[at + 1] = rbinom(people[at], t->covariate_share);
      people[at] -= people[at + 1];
    }
    for (size_t i = at; i < at + t->parts; i++)
      y[i] = draw_total(t, people[i], t->follow_up[c], t->eta[i] + t->shift[a] + u);
    if (t->ref_size) {
      double n = bounded(&t->law, t->ref_size[c] * ref_factor[k]);
      ref_time[c] = n * t->follow_up[c];
      ref_events[c] = draw_total(t, n, t->follow_up[c],
                                 t->ref_eta[c] + t->ref_shift[a] + u + normal(t->ref_sd));
    }
  }
}

void draw_people(crt_family family, double spread, R_xlen_t n, double y, double *out) {
  for (R_xlen_t i = 0; i < n; i++) {
    double left = (double)(n - i);
    if (i % 65536 == 65535)
      pulse();
    if (left == 1 || (y == 0 && family != GAUSSIAN))
      out[i] = y;
    else if (family == GAUSSIAN)
      out[i] = y / left + normal(spread * sqrt(1 - 1 / left));
    else if (family == BINOMIAL)
      out[i] = unif_rand() * left < y;
    else
      out[i] = rbinom(y, spread > 0 ? rbeta(1 / spread, (left - 1) / spread) : 1 / left);
    y -= out[i];
  }
}

/* Polya's urn: an event falls on anyone, or on the person of an earlier event. */
void draw_events(double spread, int n, int y, int *owner, double *out) {
  double unit = spread > 0 ? spread : 0;
  clear(out, n);
  for (int event = 0; event < y; event++) {
    double u = unif_rand() * (n + event * unit);
    owner[event] = u < n ? (int)u : event > 0 ? owner[(int)fmin((u - n) / unit, event - 1)] : n - 1;
    out[owner[event]]++;
  }
}
