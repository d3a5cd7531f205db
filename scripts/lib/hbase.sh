# Lets jobs reach HBase. Part of job.sh.
# shellcheck shell=bash
# shellcheck disable=SC2154  # $bin, $work, $source and the options come from job.sh

# let_tasks_in STORE: sets $hbase_credentials to a file with which tasks reach HBase as this user.
let_tasks_in() {
  hbase_credentials=$work/hbase-credentials.json
  run_to "$hbase_credentials" "$bin/hushdex-reducer" credentials "$1" || exit 2
}

# Sets $finding to the options with which HBase's own client finds these servers.
point_client_at() {
  local conf=${HBASE_CONF_DIR:-${HBASE_HOME:+$HBASE_HOME/conf}} registry=RpcConnectionRegistry list=hbase.client.bootstrap.servers
  finding=()
  # With Kerberos it cannot log in to ask them, so it goes by its site file.
  ! grep -q -s -i -E '(^|>)[[:space:]]*kerberos[[:space:]]*(<|$)' "${conf:-/etc/hbase/conf}/hbase-site.xml" || return 0
  # Before 2.5, it can be told of masters only.
  if [[ -x $tool && $("$tool" classpath 2>/dev/null) =~ /hbase-[a-z-]*-2\.[34]\. ]]; then
    registry=MasterRegistry list=hbase.masters
  fi
  finding=(-D "hbase.client.registry.impl=org.apache.hadoop.hbase.client.$registry" -D "$list=$1")
}

# export_table hbase://HOST:PORT/NAME TABLE
export_table() {
  local address=${1#hbase://} finding
  address=${address%/}
  [[ $address == ?*/?* ]] || die "$1 is not hbase://HOST:PORT/NAME"
  find_tool hbase "${HBASE_HOME:-}"
  point_client_at "${address%%/*}"
  # Export would ask each region server for sizes, with no retry, and so fail while one is down.
  submit "HBase Export ($2)" "$tool" org.apache.hadoop.hbase.mapreduce.Export \
    "${finding[@]}" -D hbase.regionsizecalculator.enable=false \
    -D hbase.export.scanner.batch=32 -D mapreduce.client.progressmonitor.pollinterval=200 \
    "${extra_settings[@]}" "${address#*/}_$2" "$source/$2"
}
