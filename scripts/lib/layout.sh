# Which hosts and daemons a cluster of cluster.sh has, and their settings. Source common.sh first.
# shellcheck shell=bash
# shellcheck disable=SC2154  # $home, $state and $dry_run come from cluster.sh

subnet=10.77.0

# choose_layout [OPTION]...: takes the options of `up`, or else those that the cluster was made with.
# shellcheck disable=SC2034  # daemons.sh reads these
choose_layout() {
  local kept=() option at
  [[ ! -f $state/options ]] || while read -r option; do kept+=("$option"); done <"$state/options"
  (($#)) || ((${#kept[@]} == 0)) || set -- "${kept[@]}"
  kerberos='' tls='' hbase_only='' release='' nodes=0 given=() chosen=''
  while (($#)); do
    at=1
    case $1 in
      --dry-run) shift && continue ;;
      --kerberos) kerberos=yes ;;
      --tls) tls=yes ;;
      --hbase-only) hbase_only=yes ;;
      --hbase) [[ ${2:-} =~ ^[0-9][[:alnum:].-]*$ ]] || die "--hbase takes a release, such as 2.4.18"; release=$2 at=2 ;;
      --nodes) [[ ${2:-} == [1-9] ]] || die "--nodes takes a number from 1 to 9"; nodes=$2 at=2 ;;
      -D) [[ ${2:-} =~ ^[[:alnum:]._-]+=[^\<\&[:cntrl:]]*$ ]] || die "-D takes NAME=VALUE"; given+=("$2") && at=2 ;;
      *) die "unknown option $1; see --help" ;;
    esac
    chosen+=$(printf '%s\n' "${@:1:at}")$'\n'
    shift "$at"
  done
  [[ -z $hbase_only || $nodes == 0 ]] || die "--nodes needs HDFS, so it does not go with --hbase-only"
  if [[ $chosen && -d $state/data && ${chosen%$'\n'} != "$(cat "$state/options" 2>/dev/null)" ]]; then
    die "the cluster in $state was made with other options; name a new folder in HUSHDEX_CLUSTER_STATE"
  fi

  # A worker is what its daemons' names begin with. The daemons are in the order in which they start.
  hosts=(localhost) workers=('')
  ((nodes == 0)) || hosts=(master) workers=()
  for ((at = 1; at <= nodes; at++)); do hosts+=("node$at") workers+=("node$at-"); done
  daemons=(network "${hosts[@]:1}" ${kerberos:+kdc})
  [[ $hbase_only ]] || daemons+=(namenode "${workers[@]/%/datanode}" resourcemanager "${workers[@]/%/nodemanager}")
  ((nodes == 0)) || daemons+=(zookeeper)
  daemons+=(hbase)
  [[ $hbase_only ]] || daemons+=("${workers[@]/%/regionserver}")
}

# write_site FILE TEMPLATE [NAME=VALUE]...: for $host, whose files are in $folder. Of two settings, the later wins.
write_site() {
  local text setting
  text=$(<"$root/hadoop-conf/$2")
  if (($# > 2)); then
    text=${text%</configuration>}
    for setting in "${@:3}"; do
      text+="  <property><name>${setting%%=*}</name><value>${setting#*=}</value></property>"$'\n'
    done
    text+='</configuration>'
  fi
  text=${text//@HOME@/$home} text=${text//@FOLDER@/$folder} text=${text//@MASTER@/${hosts[0]}}
  printf '%s\n' "${text//@NODE@/$host}" >"$state/setting"
  place "$state/setting" "$folder/conf/$1"
  rm "$state/setting"
}

configure_host() {
  local host=$1 folder=$2 hadoop=cluster core=() hdfs=() yarn=() mapred=() hbase=()
  # HDFS looks for these on its class path, even if they are empty.
  mkdir -p "$folder"/conf/{hbase,webapps/{hdfs,datanode,static}} "$folder/logs"
  if ((nodes)); then
    # With a copy on every node, each new file would wait a minute for a node that is lost.
    hdfs=("dfs.replication=$((nodes < 3 ? 1 : 2))" dfs.client.block.write.replace-datanode-on-failure.policy=NEVER
      dfs.namenode.avoid.{read,write}.stale.datanode=true)
    # Or HDFS would call a lost node for a quarter of an hour, before it lets HBase read that node's log.
    hdfs+=(ipc.client.connect.max.retries.on.timeouts=1 ipc.client.connect.timeout=10000)
    yarn=(yarn.nodemanager.resource.memory-mb=4096)
    hbase=(hbase.cluster.distributed=true "hbase.master.wait.on.regionservers.mintostart=$nodes")
  elif [[ $hbase_only ]]; then
    hadoop=local hbase=("hbase.rootdir=file://$state/data/root" hbase.unsafe.stream.capability.enforce=false)
  fi
  [[ -z $kerberos ]] || hbase+=("${kerberos_settings[@]}")
  if [[ $kerberos && -z $hbase_only ]]; then
    core=("${secure_core_settings[@]}") mapred=("${secure_mapred_settings[@]}")
    hdfs+=("${secure_hdfs_settings[@]}") yarn+=("${secure_yarn_settings[@]}")
  fi
  [[ -z $tls ]] || hbase+=("${tls_settings[@]}")

  write_site log4j.properties log4j.properties
  write_site core-site.xml "$hadoop/core-site.xml" "${core[@]}"
  write_site mapred-site.xml "$hadoop/mapred-site.xml" "${mapred[@]}"
  if [[ -z $hbase_only ]]; then
    write_site capacity-scheduler.xml cluster/capacity-scheduler.xml
    write_site hdfs-site.xml cluster/hdfs-site.xml "${hdfs[@]}"
    write_site yarn-site.xml cluster/yarn-site.xml "${yarn[@]}"
  fi
  write_site hbase/hbase-site.xml cluster/hbase-site.xml "${hbase[@]}" "${given[@]}"
  # The local runner stays open, so only HBase's own programs are told of Kerberos.
  [[ -z $kerberos || -z $hbase_only ]] || write_site hbase/core-site.xml "$hadoop/core-site.xml" \
    hadoop.security.authentication=kerberos ipc.client.fallback-to-simple-auth-allowed=true \
    "yarn.resourcemanager.principal=hbase/_HOST@$realm"
}

configure() {
  local node
  [[ $home$state != *[^[:alnum:]/._-]* ]] ||
    die "Hadoop cannot use $home and $state; name folders without spaces or punctuation"
  printf '%s' "$chosen" >"$state/options"
  configure_host "${hosts[0]}" "$state"
  for node in "${hosts[@]:1}"; do configure_host "$node" "$state/$node"; done
  if ((nodes)) && [[ ! -f $state/hosts ]]; then
    printf '127.0.0.1 localhost\n%s.100 master\n' "$subnet" >"$state/hosts"
    for node in "${hosts[@]:1}"; do echo "$subnet.${node#node} $node"; done >>"$state/hosts"
  fi
  [[ -z $kerberos ]] || make_realm
  [[ -z $tls ]] || make_certificates
}
