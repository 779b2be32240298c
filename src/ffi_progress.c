/* Tells an R function, about once a second, how far a kernel has got. */
#include "ffi.h"
#include <time.h>

static SEXP listener = NULL;
static time_t last; /* it is told at most once a second */

/* `listener` is a function of one number, or NULL for none. */
SEXP ffi_listen(SEXP args) {
  SEXP f = ffi_get(args, "listener");
  if (!Rf_isNull(f) && !Rf_isFunction(f))
    Rf_error("`listener` must be a function.");
  if (listener)
    R_ReleaseObject(listener);
  last = 0;
  listener = Rf_isNull(f) ? NULL : f;
  if (listener)
    R_PreserveObject(listener);
  return R_NilValue;
}

void progress(double done) {
  R_CheckUserInterrupt();
  if (!listener || time(NULL) == last)
    return;
  last = time(NULL);
  SEXP share = PROTECT(Rf_ScalarReal(done < 0 ? NA_REAL : done));
  Rf_eval(PROTECT(Rf_lang2(listener, share)), R_BaseEnv);
  UNPROTECT(2);
}
