#!/usr/bin/env bash
# Writes a tarball that needs no Rust: static binaries, scripts, settings, manual and completions.
#
#   package.sh [FOLDER]    the tarball goes there, or to target/; its path is printed
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"

[[ ${1:-} != -h && ${1:-} != --help ]] || { usage && exit; }
[[ $# -le 1 && ${1:-} != -* ]] || die "give at most a folder; see --help"
out=$(absolute "${1:-$root/target}")
find_binaries
version=$("$bin/hushdex" --version)
name=${version// /-}-$(uname -m)-$(uname -s | tr '[:upper:]' '[:lower:]')
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$bin/hushdex" extras "$work/$name" 2>"$work/log" || die "$(<"$work/log")"
mkdir -p "$work/$name"/{bin,datasets} "$out"
cp "$bin"/hushdex{,-indexer,-kerberos,-mapper,-reducer} "$work/$name/bin"
cp -R "$root"/{README.md,CHANGELOG.md,LICENSE-*,docs} "$work/$name"
cp -R "$root/datasets/sample" "$work/$name/datasets"
cp "$root/scripts/quickstart.sh" "$work/$name/scripts"
tar -C "$work" -czf "$out/$name.tar.gz" "$name"
printf '%s\n' "$out/$name.tar.gz"
