#!/usr/bin/env bash
# A real HDFS, YARN and HBase on this machine, from Maven artifacts. Needs Java 17 and Maven.
#
#   cluster.sh up [OPTIONS]    start whatever is not running, fetching it first if need be
#   cluster.sh run COMMAND...  run a command that can reach the cluster; `run bash` gives a shell
#   cluster.sh on NODE COMMAND...   run a command on node1, node2...
#   cluster.sh status          list the daemons; exits with 1 unless all run
#   cluster.sh down [--kill]   stop what `up` started; the data stays. --kill is quick, but may damage it
#   cluster.sh fetch [hbase [RELEASE...]]   only download Hadoop, for its local runner; or HBase too
#   cluster.sh fetch native    only download Hadoop, and the native library that --kerberos needs
#   cluster.sh home            print the folder that serves as HADOOP_HOME and HBASE_HOME
#
# --dry-run, before the command, prints what `up` or `down` would start or stop.
#
# A cluster keeps the OPTIONS that it was made with:
#
#   --kerberos        start a KDC, and secure HDFS, YARN and HBase. `run` has a ticket of the superuser
#                     `admin`. Needs Debian's krb5-kdc, krb5-admin-server and krb5-user
#   --tls             HBase demands TLS, and a client certificate. Needs openssl
#   --nodes N         N nodes beside the master, each with a network, a name and folders of its own
#   --hbase-only      no HDFS and no YARN: jobs go to the local runner
#   --hbase RELEASE   another release of HBase's servers, such as 2.4.18
#   -D NAME=VALUE     a setting of HBase, such as hbase.rpc.protection=privacy
#
# Without --kerberos nothing is authenticated, and YARN listens on every interface. So the cluster gets a
# network of its own (Linux; needs `unshare`, `nsenter` and `ip`), which `run` enters. There, HBase is
# hbase://localhost:16000/NAME and HDFS is hdfs://localhost:9000; with --nodes, the host is `master`.
#
# Jars go to HUSHDEX_CLUSTER, or else ~/.cache/hushdex/cluster. Data and logs go to
# HUSHDEX_CLUSTER_STATE, or else ~/.local/state/hushdex/cluster. HADOOP_OPTS adds options to Java.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib/common.sh"

home=$(absolute "${HUSHDEX_CLUSTER:-${XDG_CACHE_HOME:-$HOME/.cache}/hushdex/cluster}")
state=$(absolute "${HUSHDEX_CLUSTER_STATE:-${XDG_STATE_HOME:-$HOME/.local/state}/hushdex/cluster}")
# shellcheck source=scripts/lib/daemons.sh
source "$root/scripts/lib/daemons.sh"
# shellcheck source=scripts/lib/layout.sh
source "$root/scripts/lib/layout.sh"
# shellcheck source=scripts/lib/security.sh
source "$root/scripts/lib/security.sh"

# fetch_jars SET FOLDER [OPTION]: the jars of scripts/maven/SET.xml, unless share/FOLDER has them already.
fetch_jars() {
  local pom=$root/scripts/maven/$1.xml folder=$home/share/$2
  cmp -s "$pom" "$folder/pom.xml" && return
  need_tools "install Java 17 and Maven" java mvn
  say "fetching $1 into $home"
  rm -f "$folder"/*.jar
  mkdir -p "$folder"
  cp "$pom" "$folder/draft.xml"
  # Maven ends before the optimizing compiler has paid off.
  MAVEN_OPTS="-XX:TieredStopAtLevel=1 ${MAVEN_OPTS:-}" \
    mvn --batch-mode --quiet --file "$folder/draft.xml" dependency:copy-dependencies \
    -DincludeScope=runtime "-DoutputDirectory=$folder" ${3:+"$3"} >"$folder/maven.log" 2>&1 ||
    die "Maven could not fetch $1; see $folder/maven.log"
  mv "$folder/draft.xml" "$folder/pom.xml"
}

# Puts libhadoop.so into $native, which only a cluster with Kerberos uses.
fetch_native_library() {
  local processor
  fetch_jars native hadoop/native
  [[ ! -f $native/libhadoop.so ]] || return 0
  processor=$(uname -m)
  (cd "$native" && jar xf hadoop-apache-*.jar "nativelib/Linux-${processor/x86_64/amd64}/libhadoop.so" &&
    mv nativelib/*/libhadoop.so .) || die "there is no libhadoop.so for $processor, which --kerberos needs without --hbase-only"
}

# Replaces a file in one step, and only if it differs: a job may be reading it.
place() { cmp -s "$1" "$2" || { cp "$1" "$2.new" && mv "$2.new" "$2"; }; }

# share_classes FOLDER [RUNNER]: archives the classes of `hadoop fs` with that configuration, so that it starts in
# half the time. All works without.
share_classes() {
  local archive=$1/classes.jsa draft=$1/classes.$$
  [[ ! $archive -nt $home/share/hadoop/tools/lib/pom.xml ]] || return 0
  rm -f "$archive"
  (HADOOP_CONF_DIR=$1 HADOOP_OPTS=-XX:ArchiveClassesAtExit=$draft "${@:2}" "$home/bin/hadoop" fs -test -d /) \
    &>/dev/null || true
  [[ ! -f $draft ]] || mv -f "$draft" "$archive"
}

fetch() {
  fetch_jars hadoop hadoop/tools/lib
  mkdir -p "$home/bin" "$home/etc/hadoop"
  for name in hadoop yarn; do place "$root/scripts/lib/launcher" "$home/bin/$name"; done
  for file in "$root"/hadoop-conf/{local/*,log4j.properties}; do
    place "$file" "$home/etc/hadoop/${file##*/}"
  done
  share_classes "$home/etc/hadoop"
  [[ ${1:-} != native ]] || fetch_native_library
  [[ ${1:-} == hbase ]] || return 0
  fetch_jars hbase hbase/lib
  fetch_jars hbase-jobs hbase/jobs
  place "$root/scripts/lib/launcher" "$home/bin/hbase"
  for name in "${@:2}"; do fetch_jars hbase "hbase-$name/lib" "-Drelease=$name"; done
}

# Two commands at once would start a daemon twice.
lock() {
  [[ $dry_run ]] && return
  mkdir -p "$state"
  exec 9>"$state/lock"
  flock 9
}

dry_run=
[[ ${1:-} != --dry-run ]] || { dry_run=yes && shift; }
[[ ${1:-} == run || ${1:-} == on || " $* " != *' --dry-run '* ]] || dry_run=yes
case ${1:-} in
  up)
    lock
    choose_layout "${@:2}"
    if [[ -z $dry_run ]]; then
      fetch hbase ${release:+"$release"}
      [[ $hbase_only ]] || fetch_jars daemons hadoop/daemons
      [[ $hbase_only || -z $kerberos ]] || fetch_native_library
      configure
    fi
    start_daemons
    [[ $dry_run$hbase_only ]] || share_classes "$state/conf" in_network
    [[ $dry_run ]] || say "the cluster is up; reach it with: $0 run COMMAND"
    ;;
  down)
    lock
    choose_layout
    if [[ ${2:-} == --kill ]]; then stop_daemons KILL; else stop_daemons TERM; fi
    ;;
  status) choose_layout && list_daemons ;;
  run | on)
    holder=network
    [[ $1 == run ]] || { holder=${2:-} && shift; }
    (($# > 1)) || die "give a command to run; see --help"
    choose_layout
    is_running network || die "the cluster is down; start it with: $0 up"
    { [[ $holder =~ ^(network|node[0-9])$ ]] && is_running "$holder"; } || die "the cluster has no node $holder"
    export HADOOP_HOME=$home HBASE_HOME=$home HADOOP_CONF_DIR=$state/conf PATH=$home/bin:$PATH
    export HBASE_CONF_DIR=$state/conf/hbase
    [[ -z $kerberos ]] || use_realm
    enter "$holder" "${@:2}"
    ;;
  fetch) [[ $dry_run ]] || fetch "${2:-}" "${@:3}" ;;
  home) printf '%s\n' "$home" ;;
  -h | --help) usage ;;
  *) die "give a command; see --help" ;;
esac
