# Starts and stops the processes of cluster.sh. Source common.sh first.
# shellcheck shell=bash
# shellcheck disable=SC2154  # $home, $state and $dry_run come from cluster.sh, the rest from layout.sh

pid_of() { cat "$state/$1.pid"; }

# A process id may have been reused, so ours carry a mark in their command line.
mark_of() { printf 'hushdex.daemon=%s/%s' "$state" "$1"; }

is_running() {
  [[ -f $state/$1.pid ]] && grep -q -s -a -F "$(mark_of "$1")" "/proc/$(pid_of "$1")/cmdline"
}

# enter HOLDER COMMAND...: becomes the command, in the network of the master or of a node.
enter() {
  local pid spaces=(--net)
  pid=$(pid_of "$1")
  [[ ! /proc/$pid/ns/net -ef /proc/self/ns/net ]] || exec "${@:2}"
  [[ /proc/$pid/ns/user -ef /proc/self/ns/user ]] || spaces+=(--user --preserve-credentials)
  # shellcheck disable=SC2016  # the inner shell expands it
  ((nodes == 0)) || exec nsenter --target "$pid" "${spaces[@]}" --uts --mount -- \
    bash -c 'cd "$0" && exec "$@"' "$PWD" "${@:2}"
  exec nsenter --target "$pid" "${spaces[@]}" -- "${@:2}"
}

in_network() { enter network "$@"; }

# start NAME COMMAND...: detaches a command, unless it runs already. node2-datanode runs on node2.
start() {
  is_running "$1" && return
  if [[ $dry_run ]]; then
    run "${@:2}"
    return
  fi
  local how=(enter network)
  [[ $1 != network ]] || how=('exec')
  [[ $1 != *-* ]] || how=(enter "${1%-*}")
  : >"$state/logs/$1.log"
  (cd "$state" && "${how[@]}" setsid "${@:2}") </dev/null >>"$state/logs/$1.log" 2>&1 9>&- &
  echo $! >"$state/$1.pid"
}

# start_java NAME JARS CLASS [ARGUMENT]...
start_java() {
  local options packages=(java.{io,lang,lang.reflect,nio,util,util.concurrent} jdk.internal.{misc,ref}
    sun.{net.dns,net.util,nio.ch}) conf=$state/conf
  packages=("${packages[@]/#/--add-opens=java.base/}")
  read -r -a options <<<"${HADOOP_OPTS:-} -Djava.net.preferIPv4Stack=true"
  [[ $1 != *-* ]] || conf=$state/${1%-*}/conf
  [[ $2 != hbase* ]] || conf=$conf/hbase:$conf
  start "$1" java "-D$(mark_of "$1")" -Xmx2g -XX:+UseSerialGC \
    -Dorg.apache.hbase.thirdparty.io.netty.tryReflectionSetAccessible=true "${options[@]}" \
    "${packages[@]/%/=ALL-UNNAMED}" -cp "$conf:$home/share/$2/*" "org.apache.hadoop.$3" "${@:4}"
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

# hold NAME HOST: starts a process that only keeps a network open, and with --nodes a host's name.
hold() {
  local unshare=(unshare --net) setup='ip link set lo up'
  [[ $EUID == 0 || $1 != network ]] || unshare+=(--map-root-user)
  if ((nodes)); then
    unshare+=(--uts --mount)
    setup+=" && hostname $2 && mount --bind hosts /etc/hosts"
  fi
  # shellcheck disable=SC2016  # the inner shell expands it
  start "$1" "${unshare[@]}" bash -c "$setup"' && echo ready && exec -a "$0" sleep infinity' "$(mark_of "$1")"
  await "$1" ready
}

# Joins the master and the nodes with a bridge, which leads nowhere else.
start_networks() {
  local node is_new=yes
  ! is_running network || is_new=
  hold network master
  ((nodes)) || return 0
  [[ -z $is_new ]] || (run in_network sh -e -c \
    "ip link add hub type bridge; ip address add $subnet.100/24 dev hub; ip link set hub up")
  for node in "${hosts[@]:1}"; do
    ! is_running "$node" || continue
    hold "$node" "$node"
    [[ -z $dry_run ]] || continue
    (in_network sh -e -c "ip link add $node type veth peer name eth0 netns $(pid_of "$node")
      ip link set $node master hub up")
    (enter "$node" sh -e -c "ip address add $subnet.${node#node}/24 dev eth0; ip link set eth0 up")
  done
}

start_hadoop() {
  local on
  if [[ ! -f $state/data/dfs/name/current/VERSION ]]; then
    start_java format hadoop/daemons hdfs.server.namenode.NameNode -format -nonInteractive
    [[ $dry_run ]] || wait $! || die "could not format HDFS; see $state/logs/format.log"
  fi
  start_java namenode hadoop/daemons hdfs.server.namenode.NameNode
  start_java resourcemanager hadoop/daemons yarn.server.resourcemanager.ResourceManager
  for on in "${workers[@]}"; do
    start_java "${on}datanode" hadoop/daemons hdfs.server.datanode.DataNode
    start_java "${on}nodemanager" hadoop/daemons yarn.server.nodemanager.NodeManager
  done
  for on in "${workers[@]}"; do await "${on}datanode" 'Successfully sent block report'; done
}

start_hbase() {
  local on jars=hbase${release:+-$release}/lib
  if ((nodes)); then
    start_java zookeeper "$jars" hbase.zookeeper.HQuorumPeer
    await zookeeper 'binding to port'
    for on in "${workers[@]}"; do start_java "${on}regionserver" "$jars" hbase.regionserver.HRegionServer start; done
  fi
  start_java hbase "$jars" hbase.master.HMaster start
  await hbase 'Master has completed initialization'
  # Until it has made its table of rights, which it does once, HBase refuses to make any other.
  if [[ $kerberos && -z $dry_run && ! -f $state/data/has-rights ]]; then
    await hbase 'SUCCESS; CreateTableProcedure table=hbase:acl'
    touch "$state/data/has-rights"
  fi
  [[ -z $hbase_only ]] || return 0
  ((nodes)) || start_java regionserver "$jars" hbase.regionserver.HRegionServer -Dhbase.cluster.distributed=true \
    -Dhbase.regionserver.port=16021 -Dzookeeper.session.timeout=10000 start
  for on in "${workers[@]}"; do
    await "${on}nodemanager" 'Registered with ResourceManager'
    await "${on}regionserver" 'Serving as'
  done
}

start_daemons() {
  need_tools "install Java 17, util-linux and iproute2" java unshare nsenter setsid ip
  JAVA_HOME=$(dirname "$(dirname "$(readlink -f "$(command -v java)")")")
  export JAVA_HOME HADOOP_HOME=$home
  start_networks
  [[ -z $kerberos ]] || start_kdc
  [[ $hbase_only ]] || start_hadoop
  start_hbase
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
