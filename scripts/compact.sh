#!/usr/bin/env bash
# Rebuilds a collection under fresh keys, with Hadoop streaming jobs.
#
#   compact.sh --export DIR --out DIR [--revoke USER]... [OPTIONS]
#   compact.sh --store URL --out DIR [--revoke USER]... [OPTIONS]
#
# The new export is the collection's next generation, and the old one stays as it is. With --store,
# HBase is exported first, unless --export is given too, and gets the new generation at the end.
# As with index.sh, the tasks read plaintext and keys: use a cluster that you trust.
#
#   OPTIONS             those of `hushdex compact`, but for --memory and --skip-damaged
#   --segment-size MIB  of documents for each packed segment, and so each mapper; the default is 512
#   --reducers N        for each job that has any; the default is 2
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"
# shellcheck source=scripts/lib/job.sh
source "$root/scripts/lib/job.sh"
# shellcheck source=scripts/lib/build.sh
source "$root/scripts/lib/build.sh"

export_dir='' store=''
revoked=()
while (($#)); do
  taken=1
  case $1 in
    --export) need_value "$@" && export_dir=$2 taken=2 ;;
    --store) need_hbase "$@" && store=$2 taken=2 ;;
    --revoke) need_value "$@" && revoked+=("--revoke=$2") && taken=2 ;;
    *) build_option "$@" ;;
  esac
  shift "$taken"
done
confirm_build_options
[[ $export_dir$store ]] || die "give the export with --export DIR; see --help"

if ((${#revoked[@]})); then
  # Before anything that a server can make fail.
  find_binaries
  run "$bin/hushdex" index-step . intend ${store:+"--export-of=$store"} "${revoked[@]}"
fi
start_work
open_export "${export_dir:-$store}"
begin_build --previous "$meta" "${export_of[@]}" "${revoked[@]}"
choose documents
status=1
if [[ $scheme == packed && -z $dry_run ]]; then step rebuild "$work/scope.json" "$source" && status=0 || status=$?; fi
if ((status == 0)); then
  provide "${inputs[@]}"
  build_segments hushdex-indexer,layout.json,manifest.json
elif ((status == 1)); then
  # The rows of a document may lie anywhere, so a shuffle gathers them. Only this job gets the old keys.
  HUSHDEX_JOB_CREDENTIALS=$work/build/old-credentials.json \
    scan unpack hushdex-indexer,layout.json -D "mapreduce.job.reduces=$reducers" \
    -D fs.permissions.umask-mode=077 \
    -D "mapreduce.job.credentials.json=$work/build/old-credentials.json" -output "$scratch/packed" \
    -mapper 'hushdex-indexer unpack-map' -reducer 'hushdex-indexer unpack-reduce'
  conclude 'packed/reports/*' packed
  build "$scratch/packed/pack" "$work/build/pack.json"
else
  exit 2
fi
[[ -z $store ]] || run "$root/scripts/load.sh" --export "$out" --store "$store" "${extra_settings[@]}" ${verbose:+--verbose}
exit "$outcome"
