# Starts and stops the processes of cluster.sh. Source common.sh first.
# shellcheck shell=bash
# shellcheck disable=SC2154  # $home, $state and $dry_run come from cluster.sh

# In the order in which they start. `network` only holds the cluster's network open.
daemons=(network namenode datanode resourcemanager nodemanager hbase regionserver)

pid_of() { cat "$state/$1.pid"; }

# A process id may have been reused, so ours carry a mark in their command line.
mark_of() { printf 'hushdex.daemon=%s/%s' "$state" "$1"; }

is_running() {
  [[ -f $state/$1.pid ]] && grep -q -s -a -F "$(mark_of "$1")" "/proc/$(pid_of "$1")/cmdline"
}

# Becomes the command, in the cluster's network.
in_network() {
  local pid enter=(--net)
  pid=$(pid_of network)
  [[ ! /proc/$pid/ns/net -ef /proc/self/ns/net ]] || exec "$@"
  [[ /proc/$pid/ns/user -ef /proc/self/ns/user ]] || enter+=(--user --preserve-credentials)
  exec nsenter --target "$pid" "${enter[@]}" -- "$@"
}

# start NAME COMMAND...: detaches a command, unless it runs already.
start() {
  is_running "$1" && return
  if [[ $dry_run ]]; then
    run "${@:2}"
    return
  fi
  local how=in_network
  [[ $1 != network ]] || how='exec'
  : >"$state/logs/$1.log"
  (cd "$state" && "$how" setsid "${@:2}") </dev/null >>"$state/logs/$1.log" 2>&1 9>&- &
  echo $! >"$state/$1.pid"
}

# start_java NAME JARS CLASS [ARGUMENT]...
start_java() {
  local options packages=(java.{io,lang,lang.reflect,nio,util,util.concurrent} jdk.internal.{misc,ref}
    sun.{net.dns,net.util,nio.ch})
  packages=("${packages[@]/#/--add-opens=java.base/}")
  read -r -a options <<<"${HADOOP_OPTS:-}"
  start "$1" java "-D$(mark_of "$1")" -Xmx2g -XX:+UseSerialGC -Djava.net.preferIPv4Stack=true \
    -Dorg.apache.hbase.thirdparty.io.netty.tryReflectionSetAccessible=true "${options[@]}" \
    "${packages[@]/%/=ALL-UNNAMED}" -cp "$state/conf:$home/share/$2/*" "org.apache.hadoop.$3" "${@:4}"
}

# await NAME TEXT: until the daemon has logged TEXT.
await() {
  local log=$state/logs/$1.log deadline=$((SECONDS + 240))
  until [[ $dry_run ]] || grep -q -a -F "$2" "$log"; do
    if ! kill -0 "$(pid_of "$1")" 2>/dev/null || ((SECONDS > deadline)); then
      grep -q -a -F "$2" "$log" || die "$1 did not start; see $log"
    fi
    sleep 0.2
  done
}

start_daemons() {
  local unshare=(unshare --net)
  need_tools "install Java 17, util-linux and iproute2" java unshare nsenter setsid ip
  ((EUID == 0)) || unshare+=(--map-root-user)
  JAVA_HOME=$(dirname "$(dirname "$(readlink -f "$(command -v java)")")")
  export JAVA_HOME HADOOP_HOME=$home

  # shellcheck disable=SC2016  # the inner shell expands it
  start network "${unshare[@]}" bash -c 'ip link set lo up && echo ready && exec -a "$0" sleep infinity' \
    "$(mark_of network)"
  await network ready
  if [[ ! -f $state/data/dfs/name/current/VERSION ]]; then
    start_java format hadoop/daemons hdfs.server.namenode.NameNode -format -nonInteractive
    [[ $dry_run ]] || wait $! || die "could not format HDFS; see $state/logs/format.log"
  fi
  start_java namenode hadoop/daemons hdfs.server.namenode.NameNode
  start_java datanode hadoop/daemons hdfs.server.datanode.DataNode
  start_java resourcemanager hadoop/daemons yarn.server.resourcemanager.ResourceManager
  start_java nodemanager hadoop/daemons yarn.server.nodemanager.NodeManager
  await datanode 'Successfully sent block report'
  start_java hbase hbase/lib hbase.master.HMaster start
  await nodemanager 'Registered with ResourceManager'
  await hbase 'Master has completed initialization'
  start_java regionserver hbase/lib hbase.regionserver.HRegionServer -Dhbase.cluster.distributed=true \
    -Dhbase.regionserver.port=16021 -Dzookeeper.session.timeout=10000 start
  await regionserver 'Serving as'
}

# stop_daemons SIGNAL
stop_daemons() {
  local at name pid
  for ((at = ${#daemons[@]} - 1; at >= 0; at--)); do
    name=${daemons[at]}
    is_running "$name" || continue
    pid=$(pid_of "$name")
    run kill -s "$1" "$pid"
    [[ $dry_run ]] && continue
    for _ in {1..600}; do is_running "$name" || continue 2 && sleep 0.1; done
    kill -9 "$pid"
  done
}

list_daemons() {
  local name stopped=0
  for name in "${daemons[@]}"; do
    if is_running "$name"; then
      printf '%-16s running, process %s\n' "$name" "$(pid_of "$name")"
    else
      printf '%-16s stopped\n' "$name"
      stopped=1
    fi
  done
  return "$stopped"
}
