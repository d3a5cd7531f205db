#!/usr/bin/env bash
# Builds a region export with Hadoop streaming: one job for the packed scheme, which is the default,
# and four with --scheme paper.
#
#   index.sh --out DIR PATH... [OPTIONS]        packs the documents first
#   index.sh --out DIR --packed DIR [OPTIONS]   reads what `hushdex pack` wrote
#
# PATHs such as hdfs:///mail are packed by one more job, and do not pass through this machine.
#
# The tasks read plaintext and this build's keys: use a cluster that you trust. The keys travel as
# job credentials, and the master key stays here. All plaintext that the script put on the cluster
# is removed when it ends. Exits with 2 if it failed, or had to leave a file out.
#
#   OPTIONS             those of `hushdex index`, but for --memory
#   --segment-size MIB  of documents for each packed segment, and so each mapper; the default is 512
#   --reducers N        for each of the paper's jobs, which it implies; the default is 2
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"
# shellcheck source=scripts/lib/job.sh
source "$root/scripts/lib/job.sh"
# shellcheck source=scripts/lib/build.sh
source "$root/scripts/lib/build.sh"

packed=''
paths=() reading=() on_cluster=()
while (($#)); do
  taken=1
  case $1 in
    --packed) need_value "$@" && packed=$2 taken=2 ;;
    --rows | --no-header | --follow-links) reading+=("$1") ;;
    --group | --groups | --*-column | --date-order) need_value "$@" && reading+=("$1" "$2") && taken=2 ;;
    --) paths+=("${@:2}") && taken=$# ;;
    -?*) build_option "$@" ;;
    *) paths+=("$1") ;;
  esac
  shift "$taken"
done
confirm_build_options
[[ $is_scheme_given || -z $has_paper_option ]] || layout+=(--scheme paper)
[[ $is_scheme_given || $has_paper_option ]] || scheme=packed
if [[ $packed ]]; then
  ((${#paths[@]} + ${#reading[@]} == 0)) || die "--packed goes with no PATH and no group; pack says those"
else
  ((${#paths[@]})) || die "give some documents, or --packed DIR; see --help"
  for path in "${paths[@]}"; do [[ -e $path || $path != *://* ]] || on_cluster+=("$path"); done
  ((${#on_cluster[@]} % ${#paths[@]} == 0)) || die "give PATHs of this machine or of the cluster, not both"
fi

start_work
# shellcheck disable=SC2119  # it takes no option of ours
begin_build

if ((${#on_cluster[@]})); then
  for path in "${paths[@]}"; do hadoop_path "$path" >/dev/null; done
  # In another locale, Java would pass over the files whose names are not ASCII.
  locale=$(utf8_locale) || die "listing files on the cluster needs a UTF-8 locale; install one, such as C.UTF-8"
  run_to "$work/found" env LC_ALL="$locale" "$hadoop" fs "${extra_settings[@]}" -ls -R "${paths[@]}" ||
    die "could not list ${paths[*]}"
  [[ -z $dry_run ]] || : >"$work/found"
  step sources "${reading[@]}" -- "${paths[@]}" <"$work/found"
  share_out pack hushdex-indexer,layout.json "$work/build/work" 1 -output "$scratch/packed" \
    -mapper 'hushdex-indexer pack-map'
  conclude_or_note 'packed/reports/*' packed
  build "$scratch/packed/pack" "$work/build/pack.json"
  exit "$outcome"
elif [[ -z $packed ]]; then
  packed=$work/packed
  run "$bin/hushdex" pack "${reading[@]}" "${part_size[@]}" --out "$packed" -- "${paths[@]}" || outcome=2
  [[ $dry_run || -f $packed/_pack.json ]] || exit 2
fi
download "$(hadoop_path "$packed")/_pack.json" "$work" || die "$packed is not a finished pack"
share "$packed"
build "$shared" "$work/_pack.json"
exit "$outcome"
