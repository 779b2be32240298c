#!/usr/bin/env bash
# Runs the tests with the newest versions of the Imports and Suggests that CRAN has for this R. They
# are built from source into _build/current, which no other target reads.
set -euo pipefail
cd "$(dirname "$0")/.."
mkdir -p _build/current
export R_LIBS=$PWD/_build/current:${R_LIBS:-}

Rscript tools/packages.R current install
R CMD INSTALL --preclean --clean --library=_build/current . > _build/current.log 2>&1 ||
  { cat _build/current.log; exit 1; }
NOT_CRAN=true Rscript -e 'testthat::test_dir("tests/testthat", package = "crtkit", load_package = "installed", reporter = "check")'
