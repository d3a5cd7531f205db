# Gives jobs an export of either format as their input. Part of job.sh.
# shellcheck shell=bash
# shellcheck disable=SC2154  # $bin, $work, $scratch and the options come from job.sh

# open_export DIR | hbase://HOST:PORT/NAME
# Sets $source to the export as tasks will see it, and $meta to a local folder with its manifest and
# meta table. Of a store, it sets $export_of to the option that holds hushdex to what it has seen there.
# shellcheck disable=SC2034  # the caller reads $export_of
open_export() {
  local name
  meta=$work/meta exported='' to_copy='' provided=' ' export_of=() format_settings=()
  format_options=(-inputformat org.apache.hadoop.mapred.lib.CombineTextInputFormat)
  known_files=(--parts "$work/parts.json")
  mkdir "$meta"
  if [[ $1 == hbase://* ]]; then
    source=$scratch/tables origin=$scratch/tables exported=$1 export_of=("--export-of=$1")
    provide meta
  elif [[ $1 == *://* || ! -d $1 ]]; then
    origin=$(hadoop_path "${1%/}") source=$origin
  else
    name=$(cd -P -- "$1" && pwd)
    origin=$(hadoop_path "$name") source=$origin
    [[ -z $remote ]] || to_copy=$name source=$scratch/input/export@
  fi

  # Any but the first may be absent. For Hadoop, one pattern spares two JVMs.
  if [[ $origin != file://* && ($remote || $origin == *://*) ]]; then
    download "$origin/{meta,manifest.json,parts.json}" "$meta" || true
  else
    for name in meta manifest.json parts.json; do download "$origin/$name" "$meta" 2>/dev/null || true; done
  fi
  [[ $dry_run || -d $meta/meta ]] || die "$1 is not an export; write one with \`hushdex export\`"
  if [[ -f $meta/parts.json ]]; then
    mv "$meta/parts.json" "$work"
    list_files "$work/listing" "$origin"
    known_files+=(--listing "$work/listing")
  fi

  if [[ $exported ]] || grep -r -q -s -a -m 1 '^SEQ.*hbase' "$meta/meta"; then
    read_sequence_files
    run_to "$work/manifest.json" "$bin/hushdex-reducer" manifest "$meta" || exit 2
    run mv "$work/manifest.json" "$meta"
  fi
  [[ $dry_run || -f $meta/manifest.json ]] || die "$1 has no manifest, so it is not a finished export"
  ship manifest.json "$meta/manifest.json"
}

ask_reducer() { run "$bin/hushdex-reducer" --manifest "$meta/manifest.json" "$@"; }

# choose TABLES [NEED...]: sets $inputs to the tables and files that have what is needed, and ships
# scope.json. NEED is an option of `hushdex-reducer choose`; with none, and in a dry run, it is all of
# these tables, which have spaces between them.
choose() {
  local need=("${@:2}") input
  [[ $# != 1 && -z $dry_run ]] || read -r -a need <<<"$1"
  ship scope.json "$work/scope.json"
  if [[ $dry_run ]]; then
    ask_reducer choose --parts /dev/null --scope "$work/scope.json" "${need[@]}"
    inputs=("${need[@]}")
  else
    ask_reducer choose "${known_files[@]}" --scope "$work/scope.json" "${need[@]}" >"$work/inputs" || exit 2
    inputs=()
    while read -r input; do inputs+=("$input"); done <"$work/inputs"
  fi
}

# provide PATH...: makes tables and files of the export appear at $source, if they are not there yet.
provide() {
  local path stage=''
  for path in "$@"; do
    [[ $exported$to_copy && $provided != *" $path "* && $provided != *" ${path%%/*} "* ]] || continue
    provided+="$path "
    if [[ $exported ]]; then
      export_table "$exported" "$path"
    else
      stage=${stage:-$(mktemp -d "$work/files/stage.XXXXXX")/input/export@}
      mkdir -p "$stage" "$(dirname "$stage/$path")"
      ln -s "$to_copy/$path" "$stage/$path"
    fi
  done
  [[ -z $stage ]] || scratch_fs -put -f "../files/$(basename "${stage%/input/*}")/input" "$scratch"
}

# download_table TABLE: puts one more table of the open export in $meta.
download_table() {
  choose "$1"
  [[ -z $exported ]] || provide "$1"
  mkdir "$meta/$1"
  local input parts=()
  for input in "${inputs[@]}"; do
    [[ $input != "$1" ]] || download "$origin/$1" "$meta" || die "the export has no $1 table"
    [[ $input == "$1" ]] || parts+=("$origin/$input")
  done
  ((${#parts[@]} == 0)) || download "${parts[@]}" "$meta/$1" || die "the export lacks part of its $1 table"
}

# scan NAME FILES [-D SETTING]... STREAMING-ARGUMENTS...
# As `stream`, over what was last chosen. The settings are needed ones. The meta table is always read:
# it is never empty, so some mapper always reports.
scan() {
  local name=$1 files=$2,manifest.json,scope.json paths=() needed=() input
  provide meta "${inputs[@]}"
  for input in meta "${inputs[@]}"; do paths+=(-input "$source/$input"); done
  shift 2
  while [[ $1 == -D ]]; do needed+=("$1" "$2") && shift 2; done
  stream "$name" "$files" "${format_settings[@]}" -- "${needed[@]}" \
    "${format_options[@]}" "${paths[@]}" "$@"
}

# Hadoop opens such a file only if it can load the classes that it names.
read_sequence_files() {
  local jars='HBASE-JARS' serializers=org.apache.hadoop.io.serializer.WritableSerialization
  find_tool hbase "${HBASE_HOME:-}"
  if [[ -x $tool ]]; then jars=$("$tool" mapredcp) || die "\`hbase mapredcp\` failed"; fi
  export HADOOP_CLASSPATH=$jars${HADOOP_CLASSPATH:+:$HADOOP_CLASSPATH}
  format_settings=(-libjars "${jars//:/,}" -D stream.map.input=rawbytes -D stream.map.input.ignoreKey=false
    -D "io.serializations=$serializers,org.apache.hadoop.hbase.mapreduce.ResultSerialization")
  format_options=(-inputformat org.apache.hadoop.mapred.SequenceFileAsBinaryInputFormat)
}
