#!/usr/bin/env bash
# Searches a region export with Hadoop streaming jobs.
#
#   search.sh --export DIR [-l | -c | --json | --mbox] [--limit N] [--out FOLDER] QUERY...
#       Makes the tokens, runs the jobs and prints what `hushdex search` prints.
#   search.sh --export DIR --trapdoors FILE --out FOLDER
#       Runs the jobs alone, with no key. `hushdex open FOLDER QUERY...` reads the results.
#
# Exits with 0 if something was found, 1 if nothing was, and 2 on an error.
#
#   --export DIR   an export of either format, or HBase's Export of each table in DIR/TABLE
#   --store URL    instead: hbase://HOST:PORT/NAME, whose tables are exported as they are needed
#   --tags-only    the mappers pass the lists on unopened, and learn no ids. This is the default for a
#                  query on a packed collection
#   --unmask       the mappers get trapdoors and unmask the lists, as they always do in the paper's scheme
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"
# shellcheck source=scripts/lib/job.sh
source "$root/scripts/lib/job.sh"

export_dir='' trapdoors='' out='' collect=documents tokens=''
query=() display=()
while (($#)); do
  taken=1
  case $1 in
    --export) need_value "$@" && export_dir=$2 taken=2 ;;
    --store) need_hbase "$@" && export_dir=$2 taken=2 ;;
    --trapdoors) need_value "$@" && trapdoors=$2 taken=2 ;;
    --out) need_value "$@" && out=$2 taken=2 ;;
    --limit) need_value "$@" && display+=("$1" "$2") && taken=2 ;;
    --tags-only | --unmask) tokens=$1 ;;
    -l | --list | -c | --count | --json | --mbox) display+=("$1") ;;
    --) query+=("${@:2}") && taken=$# ;;
    -?*) job_option "$@" ;;
    *) query+=("$1") ;;
  esac
  shift "$taken"
done

[[ $export_dir ]] || die "give the export with --export DIR; see --help"
if [[ $trapdoors ]]; then
  [[ $out && ${#query[@]} == 0 ]] || die "--trapdoors goes with --out FOLDER and with no query"
  [[ $tokens != --tags-only ]] || die "--tags-only goes with a query; or give it to \`hushdex trapdoor\`"
  [[ $dry_run || -f $trapdoors ]] || die "there is no file $trapdoors"
else
  ((${#query[@]})) || die "give a query, or --trapdoors FILE --out FOLDER; see --help"
  [[ -z $out ]] || display+=(--out "$out")
fi
[[ $out != *://* ]] || die "--out is a local folder"
[[ -z $out ]] || confirm_new "$out"

start_work
open_export "$export_dir"
# The hits and their documents join the manifest and the meta table.
results=$meta
# The reader of a packed collection finds places, dates and words in the helper table.
if [[ -z $dry_run && $(ask_reducer scheme) != paper ]]; then
  download_table helper
  tokens=${tokens:---tags-only}
fi

if [[ -z $trapdoors ]]; then
  trapdoors=$work/trapdoors.jsonl
  [[ $tokens != --unmask ]] || tokens=''
  run_to "$trapdoors" "$bin/hushdex" trapdoor ${tokens:+"$tokens"} --export "$results" "${export_of[@]}" -- "${query[@]}"
fi
ship trapdoors.jsonl "$trapdoors"
choose search --trapdoors "$trapdoors"
scan search hushdex-mapper,hushdex-reducer,trapdoors.jsonl -output "$scratch/hits" \
  -mapper 'hushdex-mapper search' -combiner 'hushdex-reducer combine' \
  -reducer 'hushdex-reducer search --scope scope.json'
download "$scratch/hits" "$results" || die "could not fetch the job's output"

if [[ -z $dry_run ]]; then
  grep -q '^receipt' "$results"/hits/part-* || die "the search job wrote no receipt"
  if ((${#query[@]})); then
    # With the key, only what can match the whole query is fetched.
    "$bin/hushdex" open "$results" --plan "${display[@]}" -- "${query[@]}" >"$work/plan"
    collect=$(head -n 1 "$work/plan")
    tail -n +2 "$work/plan" >"$work/hits.txt" || exit 2
  else
    "$bin/hushdex-reducer" found "$results" "$trapdoors" >"$work/hits.txt" || exit 2
    [[ -s $work/hits.txt ]] || collect=nothing
  fi
fi

# collect_rows NAME MAPPER: fetches the rows that hits.txt lists into the folder NAME of the results.
collect_rows() {
  ship hits.txt "$work/hits.txt"
  choose documents --hits "$work/hits.txt"
  scan collect hushdex-mapper,hushdex-reducer,hits.txt -output "$scratch/$1" \
    -mapper "$2" -reducer 'hushdex-reducer collect --scope scope.json'
  download "$scratch/$1" "$results" || die "could not fetch the job's output"
}

case $collect in
  documents) collect_rows documents 'hushdex-mapper collect' ;;
  summaries) collect_rows documents 'hushdex-mapper collect --summaries' ;;
esac

# Only a summary says where a large document's bulk is, so originals may take one more job.
if [[ $collect == documents && -z $dry_run && ($out || " ${display[*]} " == *" --mbox "*) ]]; then
  "$bin/hushdex-reducer" bulk "$results" >"$work/hits.txt" || exit 2
  if [[ -s $work/hits.txt ]]; then
    collect_rows bulk 'hushdex-mapper collect'
    for part in "$results"/bulk/part-*; do mv "$part" "$results/documents/bulk-${part##*/}"; done
    rm -r "$results/bulk"
  fi
fi

if ((${#query[@]} == 0)); then
  out=$(absolute "$out")
  # The meta table and the manifest go last: they make the folder look finished.
  run mv "$results/manifest.json" "$results/meta" "$work/run"
  { run mkdir -p "$out" && run cp -R "$results/." "$work/run/meta" "$work/run/manifest.json" "$out"; } ||
    die "could not write $out"
else
  run "$bin/hushdex" open "$results" "${display[@]}" -- "${query[@]}"
fi
