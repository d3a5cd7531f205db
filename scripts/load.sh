#!/usr/bin/env bash
# Loads a region export into HBase with Hadoop streaming jobs. Needs no key.
#
#   load.sh --export DIR --store hbase://HOST:PORT/NAME
#
# It makes the tables, split at the export's regions. The mappers write the rows straight to the
# region servers. The collection appears only when the reducer has found that all were written;
# after a failure, run the script again. The store must be empty, or hold the generation that
# compact.sh made the export from.
#
# If HBase has Kerberos or TLS, the tasks get a token of yours, or your TLS key, as job credentials.
#
#   --export DIR   an export of either format, such as index.sh writes
#   --owner KEY    refuse an export that this owner did not sign; `hushdex public-key` prints it
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"
# shellcheck source=scripts/lib/job.sh
source "$root/scripts/lib/job.sh"

export_dir='' store=''
signer=()
while (($#)); do
  taken=1
  case $1 in
    --export) need_value "$@" && export_dir=$2 taken=2 ;;
    --store) need_hbase "$@" && store=$2 taken=2 ;;
    --owner) need_value "$@" && signer=(--owner "$2") taken=2 ;;
    *) job_option "$@" ;;
  esac
  shift "$taken"
done
[[ $export_dir && $store ]] || die "give --export DIR and --store hbase://HOST:PORT/NAME; see --help"

start_work
open_export "$export_dir"
choose 'search update helper documents'
run "$bin/hushdex" --store "$store" import "${signer[@]}" --tables-only --for-job "$meta"
let_tasks_in "$store"
# Rows that were written stay for a second attempt, so none is until all are known good.
scan confirm hushdex-mapper,hushdex-reducer \
  -D mapreduce.job.reduces=1 -output "$scratch/confirmed" \
  -mapper 'hushdex-mapper audit' -reducer 'hushdex-reducer confirm'
HUSHDEX_JOB_CREDENTIALS=$hbase_credentials scan load hushdex-mapper,hushdex-reducer \
  -D "mapreduce.job.credentials.json=$hbase_credentials" \
  -D mapreduce.job.reduces=1 -D mapreduce.map.speculative=false -output "$scratch/loaded" \
  -mapper "hushdex-mapper load --store $store" -reducer "hushdex-reducer confirm --store $store"
[[ $dry_run ]] && exit
fetch_text "$work/loaded" "$scratch/loaded/part-*" || die "could not fetch the job's output"
documents=$(sed -n 's/^whole\t//p' "$work/loaded")
[[ $documents ]] || die "the load job committed nothing"
say "loaded $documents documents into $store"
