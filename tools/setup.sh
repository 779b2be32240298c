#!/usr/bin/env bash
# Installs what is missing for a job: run, test, site or bench. As root on Debian it takes the built
# packages. Anyone else gets CRAN's, in _build/library, and the system is left alone.
set -euo pipefail
cd "$(dirname "$0")/.."
job=$1
mkdir -p _build/library

updated=
have_apt() {
  [ "$(id -u)" = 0 ] && command -v apt-get > /dev/null || return 1
  [ -n "$updated" ] || apt-get update -qq || true
  updated=yes
}
apt_install() {
  echo "Installing $*"
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" > /dev/null
}

programs="Rscript:r-base-dev cc:r-base-dev"
# R links LAPACK with Fortran's libraries. On macOS those are not on the PATH: see the README.
[ "$(uname)" = Darwin ] || programs+=" gfortran:r-base-dev"
if [ "$job" = test ] || [ "$job" = site ]; then programs+=" pandoc:pandoc"; fi
if [ "$job" = test ]; then
  programs+=" qpdf:qpdf clang-format:clang-format cppcheck:cppcheck"
fi
lacking=()
wanted=()
for entry in $programs; do
  command -v "${entry%%:*}" > /dev/null || { lacking+=("${entry%%:*}"); wanted+=("${entry##*:}"); }
done
if [ ${#wanted[@]} -gt 0 ]; then
  have_apt || { echo "Please install ${lacking[*]} (on Debian: ${wanted[*]})." >&2; exit 1; }
  apt_install "${wanted[@]}"
fi

missing=$(Rscript tools/packages.R "$job" list)
[ -n "$missing" ] || exit 0
if have_apt; then
  wanted=()
  for package in $missing; do
    name=r-cran-$(echo "$package" | tr '[:upper:]' '[:lower:]')
    if apt-cache policy "$name" | grep 'Candidate: [0-9]' > /dev/null; then wanted+=("$name"); fi
  done
  [ ${#wanted[@]} = 0 ] || apt_install "${wanted[@]}"
fi
Rscript tools/packages.R "$job" install
