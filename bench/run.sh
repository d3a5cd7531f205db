#!/usr/bin/env bash
# Measures hushdex beside tantivy, Findex and notmuch, and repeats the paper's experiments.
#
#   run.sh CORPUS [--copies 1,4,40] [PART...]
#
# CORPUS is a folder of mailboxes, as datasets/enron.sh makes. The parts are limits, packed, phrases,
# peers, paper, private, duties, imap, server, hbase, packed-jobs and paper-jobs; all run unless some are named. Tables go to standard
# output, and plots to docs/plots.
#
# Needs Linux. For 40 copies of Enron it needs 16 GB of memory and 60 GB free in TMPDIR. The last
# three parts start a cluster of their own, with scripts/cluster.sh. The packed part needs notmuch, the private part curl,
# and the imap part Dovecot, mbsync and root.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/../scripts/lib/common.sh"

[[ ${1:-} != -h && ${1:-} != --help ]] || { usage && exit; }
[[ -d ${1:-} ]] || die "give a folder of mailboxes; see --help"
corpus=$(absolute "$1") options=() parts=()
shift
[[ ${1:-} != --copies ]] || { need_value "$@" && options=("$1" "$2") && shift 2; }
parts=("$@")
((${#parts[@]})) || parts=(limits packed phrases peers paper private duties imap server hbase packed-jobs paper-jobs)

find_binaries
cargo build --quiet --release --locked --manifest-path "$root/bench/Cargo.toml" \
  --target-dir "$root/bench/target"
scratch=$(mktemp -d "${TMPDIR:-/tmp}/hushdex-bench.XXXXXX")
export HUSHDEX_CLUSTER_STATE=$scratch/cluster XDG_STATE_HOME=$scratch/state TMPDIR=$scratch PATH=$bin:$PATH
export HUSHDEX_BIN=$bin
trap '"$root/scripts/cluster.sh" down && rm -rf "$scratch"' EXIT

for part in "${parts[@]}"; do
  inside=()
  if [[ $part =~ hbase|jobs ]]; then
    "$root/scripts/cluster.sh" up
    inside=("$root/scripts/cluster.sh" run)
  fi
  "${inside[@]}" "$root/bench/target/release/hushdex-bench" "${options[@]}" "$corpus" "$part"
  ((${#inside[@]} == 0)) || "$root/scripts/cluster.sh" down
done
