#!/usr/bin/env bash
# Prints the folder that holds the programs of a conda-forge package. The first call installs it, in the user's cache.
#
#   "$(scripts/from-conda.sh mysql-server=8.4)/mysqld" --version
set -euo pipefail

prefix=${XDG_CACHE_HOME:-$HOME/.cache}/postern/${1//=/-}
# The mark is written last, so an interrupted install is done again.
if [ ! -e "$prefix/installed" ]; then
  command -v micromamba >/dev/null || { echo "Install micromamba, which fetches $1 from conda-forge." >&2; exit 1; }
  echo "Installing $1 in $prefix (first run only)..." >&2
  rm -rf "$prefix"
  micromamba create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge "$1" >&2
  touch "$prefix/installed"
fi
echo "$prefix/bin"
