# The chain of jobs that builds an export from a packed corpus. Source job.sh first.
# shellcheck shell=bash
# shellcheck disable=SC2154  # $bin, $work, $scratch and the options come from job.sh

out='' outcome=0 reducers=2 scheme=paper is_scheme_given='' has_paper_option=''
layout=() part_size=()

# build_option "$@": takes an option of index.sh and compact.sh, as job_option does.
# shellcheck disable=SC2034  # the caller reads $taken
build_option() {
  case $1 in
    --out) need_value "$@" && out=$2 taken=2 ;;
    --reducers) need_value "$@" && reducers=$2 taken=2 ;;
    --regions | --threshold | --oracle | --unit-length | --fields | --padding | --updates | --scheme | --compression | --segment-size)
      need_value "$@" && layout+=("$1" "$2") && taken=2
      [[ $1 != --scheme ]] || scheme=$2 is_scheme_given=yes
      [[ $1 != --segment-size ]] || part_size=(--part-size "$2")
      ;;
    *) job_option "$@" ;;
  esac
  [[ ! $1 =~ ^--(reducers|threshold|oracle|unit-length|padding|updates)$ ]] || has_paper_option=yes
}

confirm_build_options() {
  local setting
  for setting in "${extra_settings[@]}"; do
    [[ $setting != mapreduce.job.reduces=* ]] || reducers=${setting#*=}
  done
  [[ $out ]] || die "say where the export goes with --out DIR; see --help"
  [[ $reducers =~ ^[1-9][0-9]{0,3}$ ]] || die "--reducers takes a number, not $reducers"
}

step() { run "$bin/hushdex" index-step "$work/build" "$@"; }

# begin_build [OPTION]...
begin_build() {
  confirm_new "$out"
  confirm_private
  step begin "${layout[@]}" --reducers "$reducers" "$@"
  [[ $dry_run ]] || scheme=$(step scheme)
  ship layout.json "$work/build/layout.json"
  export HUSHDEX_JOB_CREDENTIALS=$work/build/credentials.json
  keys=(-D "mapreduce.job.credentials.json=$HUSHDEX_JOB_CREDENTIALS")
}

# conclude PATTERNS STEP...: hands files that jobs wrote in $scratch to one of the owner's steps. The
# patterns have spaces between them.
conclude() {
  local patterns
  read -r -a patterns <<<"$1"
  fetch_text "$work/said" "${patterns[@]/#/$scratch/}" || die "the job's tasks left no report"
  if [[ $dry_run ]]; then printf '%s < %q\n' "$(step "${@:2}")" "$work/said"; else step "${@:2}" <"$work/said"; fi
}

# conclude_or_note PATTERNS STEP...: as conclude. If the step exits with 1, the build goes on, and the
# script is to exit with 2 at its end.
# shellcheck disable=SC2034  # the script reads $outcome
conclude_or_note() { conclude "$@" || { (($? == 1)) && outcome=2; } || exit 2; }

# build PACKED MARKER: from the corpus as tasks see it, and the local file with its count, to $out.
build() {
  if [[ $scheme == packed ]]; then
    step segments "$2" "$1"
    build_segments hushdex-indexer,layout.json
  else
    build_in_stages "$@"
  fi
}

# build_segments FILES: the packed scheme's one job.
build_segments() {
  share_out segments "$1" "$work/build/work" 1 "${keys[@]}" -output "$scratch/segments" \
    -mapper 'hushdex-indexer segments-map'
  conclude_or_note 'segments/reports/*' finish "$rest"
  deliver "$scratch/segments" "$out"
}

# stage NAME INPUT [MAPPER]: its shuffle carries plaintext, so Hadoop is told to encrypt what it spills to the nodes' disks.
stage() {
  stream "$1" hushdex-indexer,layout.json -- -D "mapreduce.job.reduces=$reducers" "${keys[@]}" \
    -D mapreduce.job.encrypted-intermediate-data=true \
    -inputformat org.apache.hadoop.mapred.lib.CombineTextInputFormat -input "$2" -output "$scratch/$1" \
    -mapper "${3:-hushdex-indexer $1-map}" -reducer "hushdex-indexer $1-reduce"
}

build_in_stages() {
  stage ids "$1"
  conclude 'ids/part-*' ids "$2"
  stage documents "$1"
  stage postings "$scratch/documents/part-*" cat
  conclude 'postings/reports/*' threshold
  stage rows "$scratch/postings/part-*"
  conclude_or_note 'documents/reports/* rows/reports/*' finish "$rest"
  scratch_fs -mv "$scratch/documents/export/documents" "$scratch/rows/export"
  deliver "$scratch/rows" "$out"
}
