#!/usr/bin/env bash
# Makes a corpus look COPIES times as large, with one link for each copy of each top folder.
#
#   replicate.sh CORPUS COPIES FOLDER
#
# CORPUS/box/1. appears as FOLDER/box/copy-1/1., FOLDER/box/copy-2/1. and so on, so the groups of
# `--groups top-folder` stay the same. The links lead out of their groups, so give --follow-links too.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/../scripts/lib/common.sh"

[[ ${1:-} != -h && ${1:-} != --help ]] || { usage && exit; }
(($# == 3)) || die "give CORPUS COPIES FOLDER; see --help"
corpus=$(absolute "$1") copies=$2 out=$(absolute "$3")
[[ -d $corpus ]] || die "$corpus is not a folder"
[[ $copies =~ ^[1-9][0-9]{0,5}$ ]] || die "COPIES must be from 1 to 999999, not $copies"
[[ ! -e $out ]] || die "$out exists; name a new folder"

shopt -s dotglob nullglob
for top in "$corpus"/*; do
  mkdir -p "$out/${top##*/}"
  for ((copy = 1; copy <= copies; copy++)); do ln -s "$top" "$out/${top##*/}/copy-$copy"; done
done
