#!/usr/bin/env bash
# Lints all R and C code, and compiles the C with every warning an error. Needs crtkit installed.
set -euo pipefail
cd "$(dirname "$0")/.."

clang-format --dry-run -Werror src/*.[ch]
cppcheck --quiet --error-exitcode=1 --enable=warning,style,performance,portability --std=c99 \
  -D'F77_CALL(name)=name' -DFCONE= -j 2 src
flags="$(sed -n 's/^PKG_CPPFLAGS = //p' src/Makevars) $(R CMD config --cppflags | sed 's/-I/-isystem /g')"
# macOS has clang and Windows has mingw. Each is used where it is installed.
for compiler in "$(R CMD config CC)" clang x86_64-w64-mingw32-gcc; do
  command -v "${compiler%% *}" > /dev/null || { echo "$compiler is not installed."; continue; }
  # shellcheck disable=SC2086
  printf '%s\n' src/*.c |
    xargs -P 2 -n 1 $compiler -std=c99 -O2 -Wall -Wextra -pedantic -Werror $flags -o /dev/null -c
done
if command -v actionlint > /dev/null; then actionlint; fi
Rscript tools/layers.R
Rscript tools/lint.R
