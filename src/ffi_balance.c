#include "balance.h"
#include "ffi.h"

#define MOST_ALLOCATIONS 2e7

/* How many allocations one column of the table stands for. */
static double count_like(const balance *b, const int *arm, const int *block) {
  double count = 1, *in_arm = zeros(b->arms), *in_all = zeros(b->arms);
  for (int i = 0, in_block = 0; i < b->n; i++) {
    if (i > 0 && block[i] != block[i - 1]) {
      if (block[i] < block[i - 1])
        Rf_error("`block` must be sorted.");
      clear(in_arm, b->arms);
      in_block = 0;
    }
    count = nearbyint(count * ++in_block / ++in_arm[arm[i]]);
    in_all[arm[i]]++;
  }
  for (int a = 0; a < b->arms; a++)
    if (in_all[a] == 0)
      Rf_error("`table` must have every arm.");
  return count;
}

/* `table` has a column for each allocation; or with `block`, for each set of counts by block and
 * arm. With `room` for none it gives the scores, and otherwise the allocations up to `cut`. */
SEXP ffi_balance(SEXP args) {
  balance b = {.n = ffi_int(args, "n", 2, 1000000), .p = ffi_length(args, "weight")};
  b.arms = ffi_int(args, "arms", 2, MAX_ARMS);
  b.x = ffi_reals(args, "x", (R_xlen_t)b.n * b.p);
  b.weight = ffi_reals(args, "weight", b.p);
  b.limit = ffi_reals(args, "limit", b.p);
  size_t columns = ffi_length(args, "table") / b.n;
  const int *table = ffi_ints(args, "table", columns * b.n, 0, b.arms - 1);
  const int *block =
      Rf_isNull(ffi_get(args, "block")) ? NULL : ffi_ints(args, "block", b.n, 1, b.n);
  double count = block ? 0 : (double)columns;
  for (size_t j = 0; block && j < columns; j++)
    count += count_like(&b, table + j * b.n, block);
  if (!(count <= MOST_ALLOCATIONS))
    Rf_error("`table` stands for too many allocations.");
  balance_output to = {.cut = ffi_real(args, "cut"), .room = ffi_int(args, "room", 0, (int)count)};
  to.place = ffi_ints(args, "place", b.n, 1, b.n);
  SEXP out = PROTECT(to.room ? Rf_allocMatrix(INTSXP, (int)to.room, b.n)
                             : Rf_allocVector(REALSXP, (R_xlen_t)count));
  if (to.room)
    to.kept = memset(INTEGER(out), 0, XLENGTH(out) * sizeof(int));
  else
    to.scores = REAL(out);
  if (!block)
    balance_listed(&b, table, columns, &to);
  const void *mark = vmaxget();
  for (size_t j = 0; block && j < columns; j++, vmaxset(mark)) {
    pulse();
    balance_all(&b, table + j * b.n, block, &to);
  }
  UNPROTECT(1);
  return out;
}
