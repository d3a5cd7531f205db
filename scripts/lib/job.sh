# Submits Hadoop streaming jobs. Source common.sh first.
# shellcheck shell=bash
# shellcheck disable=SC2154  # $root and $bin come from common.sh

# Whatever comes before this must run on bash 3.2, which macOS has.
case $BASH_VERSION in
  [0-3].* | 4.[01].*) die "this is bash $BASH_VERSION; install bash 4.2 or later, and put it first on PATH" ;;
esac

# shellcheck source=scripts/lib/system.sh
source "$root/scripts/lib/system.sh"
# shellcheck source=scripts/lib/hadoop.sh
source "$root/scripts/lib/hadoop.sh"
# shellcheck source=scripts/lib/site.sh
source "$root/scripts/lib/site.sh"
# shellcheck source=scripts/lib/files.sh
source "$root/scripts/lib/files.sh"
# shellcheck source=scripts/lib/export.sh
source "$root/scripts/lib/export.sh"
# shellcheck source=scripts/lib/hbase.sh
source "$root/scripts/lib/hbase.sh"

dry_run='' verbose='' trust_scratch='' job_pid=''
extra_settings=()

# job_option "$@": takes an option that all job scripts share, and sets $taken to its word count.
# shellcheck disable=SC2034  # the caller reads $taken
job_option() {
  taken=1
  case $1 in
    -h | --help) usage && shared_usage && exit 0 ;;
    --dry-run) dry_run=yes ;;
    --verbose) verbose=yes ;;
    -D) need_value "$@" && extra_settings+=(-D "$2") && taken=2 ;;
    -D*) extra_settings+=(-D "${1#-D}") ;;
    --key) need_value "$@" && HUSHDEX_KEY=$(absolute "$2") && export HUSHDEX_KEY && taken=2 ;;
    --scratch) need_value "$@" && export HUSHDEX_SCRATCH=$2 && taken=2 ;;
    --trust-scratch) trust_scratch=yes ;;
    *) die "unknown option $1; see --help" ;;
  esac
}

shared_usage() {
  cat <<'END'

  --key FILE     as for hushdex, which also reads HUSHDEX_KEY; it never reaches Hadoop
  -D NAME=VALUE  a Hadoop setting for every job
  --scratch URL  where jobs keep their files, in place of your Hadoop home; or set HUSHDEX_SCRATCH
  --trust-scratch
                 let plaintext lie there although it keeps no permissions, as in a bucket of your own
  --dry-run      print the commands instead of running them
  --verbose      show Hadoop's log and counters

A DIR is a local folder, or a Hadoop path such as hdfs:///hushdex/mail. The hadoop of HADOOP_HOME
or PATH is used. With neither, one is fetched, and jobs go to its local runner.
END
}

# Sets $work, a private local folder, and opens $scratch. Both go when the script ends.
start_work() {
  find_binaries
  find_hadoop
  find_streaming_jar
  work=$(mktemp -d "${TMPDIR:-/tmp}/hushdex.XXXXXXXXXX") || die "could not make a temporary folder"
  work=$(absolute "$work")
  mkdir "$work/run" "$work/files"
  # shellcheck disable=SC2034  # what the owner adds to the tasks' files, for `deliver`
  rest=$work/files/export
  trap end_work EXIT
  trap 'exit 2' INT TERM HUP
  fit_to_site
  open_scratch
  for name in hushdex-{indexer,mapper,reducer}; do
    [[ $dry_run || -x $bin/$name ]] || die "there is no $name in $bin; install it beside hushdex"
    ship "$name" "$bin/$name"
  done
  for name in {contract,streaming}.xml; do ship "$name" "$root/hadoop-conf/jobs/$name"; done
}

end_work() {
  trap '' INT TERM HUP
  # A job that was left running would go on writing.
  if [[ $job_pid ]]; then
    kill "$job_pid" 2>/dev/null || true
    wait "$job_pid" || true
    ask_yarn application -kill >/dev/null || true
  fi
  close_scratch
  rm -rf "$work"
}

# ship NAME PATH: offers a local file to tasks under that name.
ship() { ln -sf "$(absolute "$2")" "$work/files/$1"; }

# stream NAME FILES [-D SETTING | -libjars JARS]... [-- -D SETTING...] STREAMING-ARGUMENTS...
# Runs one job, with the settings of hadoop-conf/jobs. FILES are shipped names, with
# commas. The user's -D options win over all settings but those after `--`, which the job needs.
stream() {
  local name=$1 files=../files/${2//,/,../files/} settings=() needed=()
  shift 2
  while [[ $1 == -D || $1 == -libjars ]]; do settings+=("$1" "$2") && shift 2; done
  [[ $1 != -- ]] || shift
  while [[ $1 == -D ]]; do needed+=("$1" "$2") && shift 2; done
  # The local runner's spills then go with our own folder, even after a crash. A committer of
  # version 2 could mix the files of two attempts.
  submit "$name" "$hadoop" jar "$streaming_jar" -conf ../files/contract.xml -conf ../files/streaming.xml \
    -D "mapreduce.job.name=hushdex $name" -D "mapreduce.cluster.local.dir=$work/local" \
    "${site_settings[@]}" "${settings[@]}" "${extra_settings[@]}" "${needed[@]}" \
    -D mapreduce.fileoutputcommitter.algorithm.version=1 -files "$files" "$@"
}

# share_out NAME FILES LIST LINES [-D SETTING]... STREAMING-ARGUMENTS...
# As `stream`, with no reducer, and a mapper for every so many lines of the local file LIST.
share_out() {
  ship "$1.list" "$3"
  scratch_fs -put "../files/$1.list" "$scratch"
  stream "$1" "$2" -- -D mapreduce.job.reduces=0 -D "mapreduce.input.lineinputformat.linespermap=$4" \
    "${@:5}" -inputformat org.apache.hadoop.mapred.lib.NLineInputFormat -input "$scratch/$1.list"
}

# submit NAME COMMAND...: in the background, so that a signal need not wait for the job.
submit() {
  local log=$work/hadoop.log status=0
  if [[ $dry_run ]]; then
    run "${@:2}"
    return
  fi
  say "running the $1 job"
  : >"$log"
  (cd "$work/run" && exec "${@:2}") </dev/null >>"$log" 2>&1 &
  job_pid=$!
  if [[ $verbose ]]; then
    follow "$log" "$job_pid" >&2 &
  elif [[ -t 2 ]]; then
    show_progress "$log" &
  fi
  wait "$job_pid" || status=$?
  job_pid=
  wait
  ((status != 0)) || return 0
  # Only the client may have failed.
  grep -q -a 'failed with state' "$log" || ask_yarn application -kill >/dev/null || true
  explain_failure "$1" "$log"
}

# Repeats Hadoop's last word on the running job, on one line of the terminal.
show_progress() {
  local progress
  while kill -0 "$job_pid" 2>/dev/null; do
    progress=$(grep -a -o 'map [0-9]*% reduce [0-9]*%' "$1" | tail -n 1) || true
    printf '\r\033[K  %s' "${progress:-starting}" >&2
    sleep 0.3
  done
  printf '\r\033[K' >&2
}

# ask_yarn ARGUMENT...: runs `yarn` with the id of the last job's application added, if it has one.
ask_yarn() {
  local application yarn
  application=$(grep -a -o 'application_[0-9]*_[0-9]*' "$work/hadoop.log" | head -n 1) || return 1
  yarn=$(find_yarn) && "$yarn" "$@" "$application" 2>&1
}

# Prints the failed task's own error line. YARN keeps that in the container's log, which it hands
# out only a few seconds after the job.
explain_failure() {
  local pattern='hushdex-[a-z]*: error: .*' log=$2
  for _ in 1 2 3 4; do
    grep -q -a 'Submitted application' "$log" || break
    grep -q -a "$pattern" "$log" && break
    ask_yarn logs -log_files stderr -applicationId >>"$log" || sleep 2
  done
  if ! grep -a -o "$pattern" "$log" | sort -u | sed -n '1,5p' | grep . >&2; then
    grep -a -E 'ERROR|Exception|Error|Killing container' "$log" | grep -a -v '^INFO: ' | sed -n '1,5p' >&2 || tail -n 20 "$log" >&2
  fi
  suggest_fix "$log"
  die "the $1 job failed; --verbose shows all that Hadoop says"
}

# suggest_fix LOG: for the failures that a cluster's settings cause.
suggest_fix() {
  local sizes='-D mapreduce.map.memory.mb, mapreduce.reduce.memory.mb and yarn.app.mapreduce.am.resource.mb'
  if grep -q -a -i -E 'Invalid resource request|max(imum)? ?Container ?Capability' "$1"; then
    say "YARN has no container so large; lower $sizes"
  elif grep -q -a -E "beyond (the )?'?(virtual|VIRTUAL)" "$1"; then
    say "YARN counts address space; raise $sizes, or have yarn.nodemanager.vmem-check-enabled turned off"
  elif grep -q -a -E "beyond (the )?'?(physical|PHYSICAL)|OutOfMemoryError" "$1"; then
    say "a task needs more memory; raise $sizes"
  elif grep -q -a -i -E 'unknown queue|(cannot|does not have permission to) submit|non-leaf queue|not a leaf queue' "$1"; then
    say "name a queue that you may use, with -D mapreduce.job.queuename=NAME"
  elif grep -q -a -E 'Failed to renew token|Kerberos principal for use as renewer' "$1"; then
    say "YARN cannot renew the job's tokens for HDFS. Set yarn.resourcemanager.principal as the cluster has it. For the HDFS of" \
      "another cluster, give -D mapreduce.job.hdfs-servers.token-renewal.exclude=HOST; a job must then end within a day"
  elif grep -q -a -E 'GSSException|cannot authenticate via' "$1"; then
    say "the cluster wants a Kerberos ticket, and yours is missing or has expired; run kinit"
  elif grep -q -a -E 'load main class .*(MRAppMaster|YarnChild)' "$1"; then
    say "containers lack MapReduce's jars; name them with -D mapreduce.application.classpath=PATH"
  elif grep -q -a -E 'GLIBC_[0-9.]*. not found|Exec format error|cannot execute binary|subprocess failed with code 12[67]' "$1"; then
    say "the nodes cannot run these programs; set HUSHDEX_BIN to a static build for their processor"
  elif grep -q -a -E 'Permission denied: user=' "$1"; then
    say "name folders that you may write, with --scratch URL and -D yarn.app.mapreduce.am.staging-dir=PATH"
  elif ! grep -q -a 'Running job' "$1" && grep -q -a -E 'ConnectException|UnknownHostException' "$1"; then
    say "the cluster did not answer; set HADOOP_CONF_DIR to the folder of its settings"
  fi
}
