# Finds Hadoop's launchers and its streaming jar, wherever a vendor has put them. Part of job.sh.
# shellcheck shell=bash
# shellcheck disable=SC2154  # $root and the options come from job.sh

# find_tool NAME HOME: sets $tool to that launcher: in HOME, else on PATH, else one fetched for us.
find_tool() {
  if [[ -n $2 ]]; then
    tool=$(absolute "$2")/bin/$1
    [[ -x $tool ]] || die "${1^^}_HOME is $2, which has no bin/$1; correct it, or unset it to use the $1 on PATH"
  elif tool=$(command -v "$1"); then
    tool=$(absolute "$tool")
  else
    tool=$("$root/scripts/cluster.sh" home)/bin/$1
    [[ $dry_run ]] || "$root/scripts/cluster.sh" fetch "$1"
  fi
}

# Sets $hadoop and $hadoop_home. The second is only a guess if the first is a wrapper.
find_hadoop() {
  find_tool hadoop "${HADOOP_HOME:-}"
  hadoop=$tool
  # For the local runner's tasks, which have no Hadoop of their own to reach files with.
  export HUSHDEX_HADOOP=$hadoop
  hadoop_home=$(absolute "${HADOOP_HOME:-$(dirname "$(dirname "$(resolve "$hadoop")")")}")
}

# Sets $streaming_jar.
find_streaming_jar() {
  local folder
  if [[ ${HADOOP_STREAMING_JAR:-} ]]; then
    streaming_jar=$(absolute "$HADOOP_STREAMING_JAR")
    [[ $dry_run || -f $streaming_jar ]] || die "HADOOP_STREAMING_JAR is $HADOOP_STREAMING_JAR, which is no file; correct or unset it"
    return
  fi
  has_streaming_jar "$hadoop_home/share/hadoop/tools/lib" && return
  while IFS= read -r folder; do has_streaming_jar "$folder" && return; done <<<"$(jar_folders)"
  streaming_jar='STREAMING-JAR'
  [[ $dry_run ]] || die "found no streaming jar on the class path of $hadoop, or near it; set HADOOP_STREAMING_JAR"
}

# has_streaming_jar DIR: sets $streaming_jar if so.
has_streaming_jar() {
  for streaming_jar in "$1"/hadoop-streaming{,-[0-9]*}.jar; do
    case $streaming_jar in *sources.jar | *tests.jar | *javadoc.jar) continue ;; esac
    [[ ! -f $streaming_jar ]] || return 0
  done
  return 1
}

# Prints the folders that may have the jar. Neither question to the launcher starts Java.
jar_folders() {
  local folders folder
  # Bigtop, Cloudera, EMR and Dataproc have it on the class path.
  folders=$("$hadoop" classpath 2>/dev/null </dev/null | tr : '\n' | sed -n 's,/\*$,,p') || true
  printf '%s\n' "$folders"
  # Hadoop 3 says where its tools are.
  "$hadoop" envvars 2>/dev/null </dev/null | awk -F "'" '{ said[$1] = $2 }
    END { print said["HADOOP_TOOLS_HOME="] "/" said["HADOOP_TOOLS_LIB_JARS_DIR="] }' || true
  while IFS= read -r folder; do
    [[ -z $folder ]] || printf '%s\n' "$folder"{,/..}/tools/lib
  done <<<"$folders"
  printf '%s\n' "$hadoop_home"{,/tools/lib,/../hadoop-mapreduce,/lib/hadoop-mapreduce} "${HADOOP_MAPRED_HOME:-}"
}

# Prints the path of YARN's launcher.
find_yarn() {
  local yarn
  for yarn in "${hadoop%/*}/yarn" "$hadoop_home"/{,../hadoop-yarn/}bin/yarn ${HADOOP_YARN_HOME:+"$HADOOP_YARN_HOME/bin/yarn"}; do
    [[ ! -x $yarn ]] || { printf '%s' "$yarn" && return; }
  done
  # JavaScript's package manager has the same name.
  while IFS= read -r yarn; do
    ! grep -q -s -i hadoop "$yarn" || { printf '%s' "$yarn" && return; }
  done <<<"$(type -a -p yarn)"
  return 1
}
