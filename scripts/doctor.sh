#!/usr/bin/env bash
# Tries everything that the job scripts need of this machine and its cluster. Run it first.
#
#   doctor.sh [--store hbase://HOST:PORT/NAME]
#
# It builds and searches one made-up message, with two small jobs and a key of their own. It reads no
# key or mail of yours, and leaves nothing behind. It goes on after a failure where it can, says what
# to set, and exits with 2 if anything failed. Give the other scripts the options that it needed.
#
#   --store URL    try to reach this HBase too; the default is HUSHDEX_STORE, if that names one
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"
# shellcheck source=scripts/lib/job.sh
source "$root/scripts/lib/job.sh"

store='' failures=0
[[ ${HUSHDEX_STORE:-} != hbase://* ]] || store=$HUSHDEX_STORE
while (($#)); do
  case $1 in
    --store) need_hbase "$@" && store=$2 taken=2 ;;
    *) job_option "$@" ;;
  esac
  shift "$taken"
done

report() { printf '%-8s %-14s %s\n' "$1" "$2" "$3"; }

# check NAME COMMAND...: reports the line that the command prints, or else its errors. It runs in a
# subshell without `set -e`, so it must `die` or return a failure itself.
check() {
  local found
  if [[ $verbose ]]; then
    found=$("${@:2}" 2>&3) && report ok "$1" "$found" && return
  elif found=$("${@:2}" 2>"$trial/errors"); then
    report ok "$1" "$found"
    grep ': warning: ' "$trial/errors" | sed 's/^/    /' || true
    return
  fi
  report FAILED "$1" ''
  [[ $verbose ]] || sed -e '/: running the .* job$/d' -e "s/^$script: error: //" -e 's/^/    /' "$trial/errors"
  failures=$((failures + 1))
  return 1
} 3>&2

# Runs a command with none of the user's keys, stores or memories in reach.
apart() {
  env -u HUSHDEX_KEY -u HUSHDEX_PASSPHRASE_FILE -u HUSHDEX_COLLECTION -u HUSHDEX_STORE \
    XDG_{CONFIG,DATA,STATE,CACHE}_HOME="$trial/home" "$@"
}

check_programs() {
  local name version
  find_binaries
  version=$("$bin/hushdex" --version) || die "$bin/hushdex does not run here; set HUSHDEX_BIN to a build for this machine"
  for name in hushdex-{indexer,mapper,reducer}; do
    [[ -x $bin/$name ]] || die "there is no $name in $bin; install it beside hushdex"
    [[ $("$bin/$name" --version) == "$name ${version#* }" ]] || die "$bin/$name is not of $version; install them all together"
  done
  echo "$version in $bin"
}

check_hadoop() {
  local version
  [[ ${HADOOP_HOME:-} ]] || command -v hadoop >/dev/null ||
    die "there is no hadoop on PATH; set HADOOP_HOME. With no cluster, run: $root/scripts/cluster.sh fetch," \
      "and set it to $("$root/scripts/cluster.sh" home)"
  find_hadoop
  version=$("$hadoop" version) || die "\`$hadoop version\` failed; set JAVA_HOME, or HADOOP_HOME to another Hadoop"
  echo "${version%%$'\n'*} at $hadoop"
}

check_jar() { find_streaming_jar && echo "$streaming_jar"; }

check_settings() {
  local fixed runner files
  [[ $has_site ]] || die "\`$hadoop org.apache.hadoop.mapred.JobConf\` failed; set HADOOP_CONF_DIR to the folder of" \
    "the cluster's settings, and HADOOP_MAPRED_HOME to that of MapReduce"
  fixed=$(fixed_settings)
  [[ -z $fixed ]] || die "$(describe_fixed "$fixed")"
  runner=$(effective mapreduce.framework.name) files=$(effective fs.defaultFS)
  [[ ${runner:-local} != local ]] || runner='this machine alone (for a cluster, set HADOOP_CONF_DIR)'
  echo "files on ${files:-file:///}, jobs on $runner"
}

effective() { printf '%s\n' "$site" "${extra_settings[@]}" | last_value "$1"; }

# Hadoop's own error is a page of Java, and is the same whether a ticket is missing or has expired.
check_ticket() {
  local listed
  command -v klist >/dev/null || die "the cluster demands Kerberos; install its client programs, such as krb5-user, and run kinit"
  listed=$(LC_ALL=C klist 2>/dev/null) || die "the cluster demands Kerberos, and you have no ticket; run kinit"
  klist -s || die "your Kerberos ticket has expired; run kinit"
  printf '%s\n' "$listed" | sed -n 's/^.*[Pp]rincipal: */a ticket of /p'
}

check_yarn() {
  find_yarn || die "found no yarn, which stops a job and fetches its errors; put it on PATH, or set HADOOP_YARN_HOME"
}

check_scratch() {
  work=$trial
  mkdir "$work/run"
  trap close_scratch EXIT
  trap 'exit 2' INT TERM HUP
  open_scratch
  : >"$trial/writable"
  confirm_private
  if [[ $trust_scratch ]]; then echo "writable, and trusted to be private"; else echo "writable and private"; fi
}

# job SCRIPT ARGUMENT...: gives up sooner than Hadoop would, which waits a quarter of an hour for YARN.
job() {
  apart HUSHDEX_BIN="$bin" "$BASH" "$root/scripts/$1" "${@:2}" --key "$trial/key" \
    -D mapreduce.map.maxattempts=1 -D mapreduce.reduce.maxattempts=1 -D mapreduce.am.max-attempts=1 \
    -D yarn.resourcemanager.connect.max-wait.ms=20000 -D yarn.resourcemanager.connect.retry-interval.ms=10000 \
    "${extra_settings[@]}" ${verbose:+--verbose} ${dry_run:+--dry-run}
}

# own STORE ARGUMENT...: runs hushdex with the trial's key and one of its stores, and is quiet unless that fails.
own() {
  apart "$bin/hushdex" --key "$trial/key" --store "$trial/$1" "${@:2}" &>"$trial/log" || die "$(<"$trial/log")"
}

# Makes the key, and what each job reads.
prepare() {
  [[ -d $trial/export ]] || { own store index "$trial/mail" && own store export "$trial/export"; }
  [[ -d $trial/packed ]] || own store pack "$trial/mail" --out "$trial/packed"
}

# Tries the job's credentials, a task's own `hadoop fs`, and a task inside its master.
check_index() {
  prepare
  # This message is no secret, and the folder has had its own check.
  job index.sh --packed "$trial/packed" --scheme packed --out "$trial/built" --trust-scratch >&2 || return
  own copy import "$trial/built" && own copy check && echo "built an export"
}

# Tries the shuffle, and tasks in containers of their own.
check_search() {
  local found
  prepare
  found=$(job search.sh --export "$trial/export" -c stethoscope \
    -D mapreduce.job.ubertask.enable=false -D mapreduce.job.reduces=1) || (($? == 1)) || return 1
  [[ $found == 1 ]] || die "the job did not find the message; --verbose shows all that Hadoop says"
  echo "found the message"
}

check_hbase() {
  local said
  if said=$(apart HUSHDEX_HBASE_TIMEOUT="${HUSHDEX_HBASE_TIMEOUT:-40}" "$bin/hushdex" --store "$store" info 2>&1); then
    echo "$store holds a collection"
  elif [[ $said == *'holds no collection'* ]]; then
    echo "$store answers, and holds no collection yet"
  else
    die "${said#*error: }"
  fi
}

# A secure HBase must also give tokens, for the tasks of load.sh.
check_tokens() {
  "$bin/hushdex-reducer" credentials "$store" >/dev/null && echo "can be given your access to HBase"
}

check_cluster() {
  local has_jar=yes has_site=yes
  find_hadoop
  check 'streaming jar' check_jar || has_jar=
  read_site || has_site=
  check settings check_settings || true
  [[ $(effective mapreduce.framework.name) != yarn ]] || check yarn check_yarn || true
  if [[ $(effective hadoop.security.authentication) != kerberos ]] || check kerberos check_ticket; then
    check 'scratch folder' check_scratch || true
  fi
  if [[ $has_programs && $has_jar && -f $trial/writable ]]; then
    check 'index job' check_index || true
    check 'search job' check_search || true
  else
    report skipped jobs 'they need what failed above'
  fi
}

trial=$(mktemp -d "${TMPDIR:-/tmp}/hushdex.XXXXXXXXXX") || die "could not make a temporary folder; set TMPDIR"
trial=$(absolute "$trial")
trap 'rm -rf "$trial"' EXIT
trap 'exit 2' INT TERM HUP
mkdir "$trial/mail"
printf 'Date: 1 Jan 2025 12:00 +0000\nSubject: a check\n\nThe doctor has a stethoscope.\n' >"$trial/mail/check.eml"

if [[ $dry_run ]]; then
  find_binaries
  job index.sh --packed "$trial/packed" --scheme packed --out "$trial/built" --trust-scratch
  job search.sh --export "$trial/export" -c stethoscope
  [[ -z $store ]] || run "$bin/hushdex" --store "$store" info
  exit
fi

report ok bash "$BASH_VERSION"
has_programs=yes
if check programs check_programs; then find_binaries; else has_programs=; fi
if check hadoop check_hadoop; then check_cluster; else report skipped jobs 'they need Hadoop'; fi
if [[ -z $store ]]; then
  report skipped hbase 'to try it, give --store hbase://HOST:PORT/NAME'
elif [[ $has_programs ]]; then
  if check hbase check_hbase; then check tasks check_tokens || true; fi
else
  report skipped hbase 'it needs the programs'
fi
((failures == 0)) || die "$failures of the checks failed"
