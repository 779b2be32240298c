#include "marginal.h"
#include "standardise.h"
#include "sums.h"

/* A set with over this share of the people is always refitted. */
#define LARGE_SHARE 0.02

static trial trial_new(const rows *r, const layout *l, const marginal_options *o) {
  size_t arms = l->q + 1;
  trial t = {r, l, o, zeros(l->n), zeros(l->n), zeros(l->n), zeros(l->n), int_zeros(l->n)};
  double *count = zeros((arms + 1) * l->strata);
  cell_sums(r, t.y, t.size);
  for (int k = 0; k < l->n; k++) {
    count[(l->stratum[k] - 1) * (arms + 1) + l->arm[k]]++;
    count[(l->stratum[k] - 1) * (arms + 1) + arms]++;
  }
  for (int k = 0; k < l->n; k++) {
    const double *own = count + (l->stratum[k] - 1) * (arms + 1);
    t.share[k] = own[l->arm[k]] / own[arms];
    t.kept[k] = 1;
    t.arm[k] = l->arm[k] + 1;
  }
  return t;
}

crt_status marginal_fit(const rows *r, const layout *l, const marginal_options *o,
                        marginal_result *out) {
  trial t = trial_new(r, l, o);
  size_t length = (size_t)(l->q + 1) * ESTIMANDS;
  fit full, less;
  crt_status status = standardise(&t, NULL, &full);
  out->separated = full.outcome.separated;
  if (status != CRT_OK)
    return status;
  for (R_xlen_t i = 0; full.weight && i < r->n; i++)
    out->heaviest = larger(out->heaviest, full.weight[i]);
  average_clusters(&t, full.u, out->means);
  steps by = {0};
  int many = o->sets > o->most_refits;
  /* A step costs p cubed, which pays for itself where sets have rows enough. */
  int worth = many || (o->family != GAUSSIAN && (double)o->sets * o->d->p < (double)r->n / 2);
  int has_steps =
      o->sets > 0 && worth && !full.outcome.separated && take_steps(&t, &full, &by) == CRT_OK;
  int stepped = many && has_steps && stepped_means(&t, &full, &by, out->means) == CRT_OK;
  double *people = zeros((size_t)o->sets + 1);
  for (int k = 0; k < l->n && o->sets > 0; k++) {
    people[0] += t.size[k];
    people[o->set[k]] += t.size[k];
  }
  const void *mark = vmaxget();
  for (int s = 1; s <= o->sets; s++, vmaxset(mark)) {
    if (stepped && people[s] < LARGE_SHARE * people[0])
      continue;
    pulse();
    for (int k = 0; k < l->n; k++)
      t.kept[k] = o->set[k] != s;
    fit start = has_steps ? start_without(&t, &full, &by, s - 1) : full;
    status = standardise(&t, &start, &less);
    out->separated |= less.outcome.separated;
    if (status != CRT_OK) {
      out->failed = s;
      return status;
    }
    average_clusters(&t, less.u, out->means + s * length);
  }
  return CRT_OK;
}
