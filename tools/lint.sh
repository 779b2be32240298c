#!/usr/bin/env bash
# Lints all R and C code, and compiles the C with every warning an error. Needs crtkit installed.
set -euo pipefail
cd "$(dirname "$0")/.."

clang-format --dry-run -Werror src/*.[ch]
cppcheck --quiet --error-exitcode=1 --enable=warning,style,performance,portability --std=c99 \
  -D'F77_CALL(name)=name' -DFCONE= -j 2 src
flags="$(sed -n 's/^PKG_CPPFLAGS = //p' src/Makevars) $(R CMD config --cppflags | sed 's/-I/-isystem /g')"
for file in src/*.c; do
  $(R CMD config CC) -std=c99 -O2 -Wall -Wextra -pedantic -Werror $flags -c "$file" -o /dev/null
done
Rscript tools/layers.R
Rscript tools/lint.R
