#!/usr/bin/env bash
# Adds to or deletes from a region export, with keyless Hadoop streaming jobs. The owner's rounds
# run here, between the jobs.
#
#   update.sh add    --export DIR RESULT PATH... [OPTIONS of hushdex add]
#   update.sh delete --export DIR RESULT NAME... [--from FILE]
#
# The server's rounds alone, on the token files of `hushdex add` and `hushdex delete`:
#
#   update.sh add          --export DIR --request FILE --offer FILE
#   update.sh add | delete --export DIR --token FILE RESULT
#
# The jobs yield a change set. RESULT is one or more of:
#
#   --out DIR      merge it into a new text export; the old export stays as it is
#   --shared       with --out: write only what changed, and share the rest with the old export, which
#                  must lie in the same folder. Remove old ones only with prune.sh
#   --store URL    apply it to hbase://HOST:PORT/NAME; with no --export, that is exported first
#   --change FILE  keep it, for `hushdex commit`
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"
# shellcheck source=scripts/lib/job.sh
source "$root/scripts/lib/job.sh"

verb='' export_dir='' out='' store='' kept='' request='' offer='' token='' from='' outcome=0 sharing=''
options=() operands=()
while (($#)); do
  taken=1
  case $1 in
    --export) need_value "$@" && export_dir=$2 taken=2 ;;
    --out) need_value "$@" && out=$2 taken=2 ;;
    --store) need_hbase "$@" && store=$2 taken=2 ;;
    --change) need_value "$@" && kept=$2 taken=2 ;;
    --request) need_value "$@" && request=$2 taken=2 ;;
    --offer) need_value "$@" && offer=$2 taken=2 ;;
    --token) need_value "$@" && token=$2 taken=2 ;;
    --from) need_value "$@" && from=$2 taken=2 ;;
    --group | --groups | --*-column | --date-order) need_value "$@" && options+=("$1" "$2") && taken=2 ;;
    --replace | --rows | --no-header | --follow-links | --readmit | --unerase) options+=("$1") ;;
    --shared) sharing=yes ;;
    -) from=- ;;
    --) operands+=("${@:2}") && taken=$# ;;
    -?*) job_option "$@" ;;
    *) if [[ $verb ]]; then operands+=("$1"); else verb=$1; fi ;;
  esac
  shift "$taken"
done

[[ $verb == add || $verb == delete ]] || die "say add or delete; see --help"
[[ $export_dir$store ]] || die "give the export with --export DIR; see --help"
if [[ $request$offer ]]; then
  [[ $request && $offer ]] || die "--request goes with --offer"
else
  [[ $out$store$kept ]] || die "say where the result goes, with --out, --store or --change"
  [[ $token$from || ${#operands[@]} != 0 ]] || die "say what to $verb; see --help"
fi
for file in "$request" "$token"; do [[ $dry_run || -z $file || -f $file ]] || die "there is no file $file"; done
for file in "$offer" "$kept"; do [[ ! -e $file ]] || die "$file exists; name a new file"; done

share_with=()
if [[ $sharing ]]; then
  [[ $out && $export_dir ]] || die "--shared goes with --export and --out"
  locate "$out" && new_above=$above && locate "$export_dir"
  [[ $above == "$new_above" ]] || die "with --shared, $out must lie in the same folder as $export_dir"
  share_with=(--share-with "$name")
fi

start_work
[[ -z $out ]] || confirm_new "$out"
if [[ $from ]]; then
  # The owner's round runs more than once.
  run_to "$work/names" cat -- "$from" || exit 2
  options+=(--from "$work/names")
fi
tables='search update helper documents'
open_export "${export_dir:-$store}"
excerpt=$meta/excerpt jobs=0
: >"$excerpt"

# fetch EXCERPT [TOKEN]: one job, which adds to an excerpt the cells that it wants, and tries the
# token on them.
fetch() {
  local files=hushdex-mapper,hushdex-reducer,excerpt reducer='hushdex-reducer serve --scope scope.json'
  ship excerpt "$1"
  [[ -z ${2:-} ]] || { ship token "$2" && files+=,token reducer+=' --token token'; }
  choose "$tables" --excerpt "$1"
  scan fetch "$files" -D mapreduce.job.reduces=1 -output "$scratch/fetch-$((++jobs))" \
    -mapper 'hushdex-mapper select' -reducer "$reducer"
  fetch_text "$1" "$scratch/fetch-$jobs/part-*" || die "could not fetch the job's output"
}

is_wanting() { [[ $(ask_reducer wanted "$1") ]]; }

# serve TOKEN RESULT: the server's round. It takes as many jobs as it has reads that depend on
# the one before, which is at most two.
serve() {
  local state=$work/serving
  run_to "$state" "$bin/hushdex-reducer" --manifest "$meta/manifest.json" serve \
    --excerpt /dev/null --token "$1" </dev/null || exit 2
  [[ -z $dry_run ]] || { fetch "$state" "$1" && return; }
  until grep -q '^result' "$state"; do
    is_wanting "$state" || die "the fetch job wrote no result"
    fetch "$state" "$1"
  done
  cut -f 2- "$state" >"$2" || die "could not write $2"
}

# owner FILE OPTION...: the owner's round, which writes FILE. It may need a job to look names up.
owner() {
  local status=0
  run "$bin/hushdex" "$verb" --export "$meta" "${export_of[@]}" "${options[@]}" "${@:2}" "$1" -- "${operands[@]}" \
    2>"$work/said" || status=$?
  [[ -z $dry_run ]] || return 0
  if is_wanting "$excerpt"; then
    fetch "$excerpt"
    owner "$@"
  elif [[ ! -f $1 ]]; then
    cat "$work/said" >&2
    ((status == 1)) || exit 2
    say "there is nothing to change, so nothing was written"
    exit 1
  else
    outcome=$status
  fi
}

# Rewrites what the next generation cannot share. The change's own cells are added here.
merge() {
  local merged=$scratch/merged files=hushdex-mapper,change.json
  ship change.json "$change"
  if [[ $sharing ]]; then choose "$tables" --altered-by "$change"; else choose "$tables" --change "$change"; fi
  if ((${#inputs[@]} == 0)); then
    merged=$scratch
  elif [[ ${inputs[0]} == */* ]]; then
    provide "${inputs[@]}"
    printf '%s\n' "${inputs[@]/#/$source/}" >"$work/list"
    share_out merge "$files,manifest.json" "$work/list" 32 -output "$merged" -mapper 'hushdex-mapper rewrite --list'
  else
    [[ -z $sharing || $dry_run ]] || say "$export_dir has no list of parts that fits it, so nothing is shared"
    # A mapper takes a whole file, so that a row of several lines stays in one part.
    format_options=("${format_options[@]/%.lib.CombineTextInputFormat/.TextInputFormat}")
    scan merge "$files" -D mapreduce.job.reduces=0 -D mapreduce.input.fileinputformat.split.minsize=$((1 << 62)) \
      -output "$merged" -mapper 'hushdex-mapper rewrite'
  fi
  : >"$work/reports"
  # Tasks that kept no row report nothing. If any report is lost, the sum will not be the manifest's.
  [[ $merged == "$scratch" ]] || fetch_text "$work/reports" "$merged/reports/*" 2>/dev/null ||
    { merged=$scratch && : >"$work/reports"; }
  ask_reducer assemble "$change" "$meta" "$rest" "${known_files[@]}" "${share_with[@]}" <"$work/reports" || exit 2
  deliver "$merged" "$out"
}

if [[ $request ]]; then
  serve "$request" "$offer"
  exit
elif [[ -z $token ]]; then
  token=$work/token
  if [[ $verb == add ]] && [[ $(ask_reducer updates) != forward-private ]]; then
    owner "$work/request" --request
    serve "$work/request" "$work/offer"
    options+=(--offer "$work/offer")
  fi
  owner "$token" --token
  cat "$work/said" >&2
fi

change=$work/change.json
serve "$token" "$change"
ask_reducer match "$change" "$token" || exit 2
if [[ -z $dry_run ]] && ! grep -q . "$change"; then
  say "the export has this change already, so nothing was written"
  exit 1
fi
[[ -z $kept ]] || run cp -- "$change" "$kept" || die "could not write $kept"
[[ -z $out ]] || merge
[[ -z $store ]] || run "$bin/hushdex" --store "$store" commit "$change"
exit "$outcome"
