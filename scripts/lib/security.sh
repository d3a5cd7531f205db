# The Kerberos realm and the certificates of cluster.sh. Source common.sh first.
# shellcheck shell=bash
# shellcheck disable=SC2154  # $home and $state come from cluster.sh, and $hosts from layout.sh

realm=HUSHDEX.TEST
native=$home/share/hadoop/native

# shellcheck disable=SC2034  # layout.sh reads these
kerberos_settings=(hbase.security.authentication=kerberos hbase.security.authorization=true 'hbase.superuser=admin,root'
  hbase.{master,regionserver}.kerberos.principal="hbase/_HOST@$realm"
  hbase.{master,regionserver}.keytab.file="$state/kerberos/hbase.keytab"
  hbase.coprocessor.{master,regionserver}.classes=org.apache.hadoop.hbase.security.access.AccessController
  'hbase.coprocessor.region.classes=org.apache.hadoop.hbase.security.token.TokenProvider,org.apache.hadoop.hbase.security.access.AccessController')
# Containers run as root, and a node manager hands out only those files that belong to the job's user. So HDFS and YARN
# know `admin` as root. Their web pages, which can read any file, demand a ticket too.
# shellcheck disable=SC2034
secure_core_settings=(hadoop.security.authentication=kerberos
  "hadoop.security.auth_to_local=RULE:[1:\$1@\$0](admin@$realm)s/.*/root/ RULE:[1:\$1@\$0](.*@$realm)s/@.*// RULE:[2:\$1@\$0](.*@$realm)s/@.*//"
  'hadoop.user.group.static.mapping.overrides=root=supergroup;hbase=supergroup;hadoop=supergroup;guest=;'
  hadoop.http.filter.initializers=org.apache.hadoop.security.AuthenticationFilterInitializer
  hadoop.http.authentication.type=kerberos "hadoop.http.authentication.kerberos.principal=HTTP/_HOST@$realm"
  "hadoop.http.authentication.kerberos.keytab=$state/kerberos/HTTP.keytab")
# A data node proves who it is by SASL, so it needs no privileged port. It would also insist on HTTPS for its web page.
# shellcheck disable=SC2034
secure_hdfs_settings=(dfs.{namenode,datanode}.kerberos.principal="hadoop/_HOST@$realm"
  dfs.{namenode,datanode}.keytab.file="$state/kerberos/hadoop.keytab"
  "dfs.web.authentication.kerberos.principal=HTTP/_HOST@$realm"
  "dfs.web.authentication.kerberos.keytab=$state/kerberos/HTTP.keytab"
  dfs.block.access.token.enable=true dfs.data.transfer.protection=authentication ignore.secure.ports.for.testing=true)
# shellcheck disable=SC2034
secure_yarn_settings=(yarn.{resource,node}manager.principal="hadoop/_HOST@$realm"
  yarn.{resource,node}manager.keytab="$state/kerberos/hadoop.keytab")
# shellcheck disable=SC2034
secure_mapred_settings=({mapreduce,yarn.app.mapreduce.am}.admin.user.env="LD_LIBRARY_PATH=$native")
# shellcheck disable=SC2034
tls_settings=(hbase.{server,client}.netty.tls.enabled=true hbase.server.netty.tls.supportplaintext=false
  "hbase.rpc.tls.keystore.location=$state/tls/host.pem" "hbase.rpc.tls.truststore.location=$state/tls/ca.pem")

# Points Kerberos's programs, its library and Java at this realm, and away from the user's own.
use_realm() {
  export KRB5_CONFIG=$state/kerberos/krb5.conf KRB5_KDC_PROFILE=$state/kerberos/krb5.conf
  export KRB5CCNAME=FILE:$state/kerberos/tickets PATH=$PATH:/usr/sbin
  export HADOOP_OPTS="${HADOOP_OPTS:-} -Djava.security.krb5.conf=$KRB5_CONFIG"
  [[ $hbase_only ]] || HADOOP_OPTS+=" -Djava.library.path=$native"
}

# Each principal's keytab is $state/kerberos/NAME.keytab. `guest` has no rights in HBase.
make_realm() {
  local folder=$state/kerberos principal
  use_realm
  need_tools "install krb5-kdc, krb5-admin-server and krb5-user" krb5kdc kdb5_util kadmin.local kinit
  [[ ! -f $folder/guest.keytab ]] || return 0
  rm -rf "$folder"
  mkdir -m 700 "$folder"
  cat >"$KRB5_CONFIG" <<END
[libdefaults]
  default_realm = $realm
  dns_lookup_kdc = false
  udp_preference_limit = 1
[realms]
  $realm = {
    kdc = ${hosts[0]}
    database_name = $folder/principals
    key_stash_file = $folder/stash
  }
[logging]
  kdc = STDERR
END
  {
    kdb5_util create -s -P "$(head -c 24 /dev/urandom | base64)" &&
      for principal in "${hosts[@]/#/hbase/}" "${hosts[@]/#/hadoop/}" "${hosts[@]/#/HTTP/}" admin guest; do
        kadmin.local -p admin addprinc -randkey "$principal"
        kadmin.local -p admin ktadd -k "$folder/${principal%/*}.keytab" "$principal"
      done
  } &>"$state/logs/realm.log" || die "could not make the realm; see $state/logs/realm.log"
}

start_kdc() {
  # shellcheck disable=SC2016  # the inner shell expands it
  start kdc bash -c 'exec -a "$0" krb5kdc -n' "$(mark_of kdc)"
  await kdc 'commencing operation'
  (run in_network kinit -k -t "$state/kerberos/admin.keytab" admin) || die "kinit failed"
}

# ca.pem signs host.pem, which has its key too, and serves every host as a server and as a client.
make_certificates() {
  local folder=$state/tls names request=(openssl req -x509 -newkey rsa:2048 -nodes -days 3650)
  need_tools "install openssl" openssl
  [[ ! -f $folder/host.pem ]] || return 0
  rm -rf "$folder"
  mkdir -m 700 "$folder"
  names=$(printf ',DNS:%s' "${hosts[@]}")
  (cd "$folder" && "${request[@]}" -subj '/CN=hushdex test CA' -keyout ca.key -out ca.pem &&
    "${request[@]}" -subj "/CN=${hosts[0]}" -CA ca.pem -CAkey ca.key -keyout host.key -out host.crt \
      -addext "subjectAltName=${names#,}" -addext basicConstraints=CA:FALSE &&
    cat host.key host.crt >host.pem) &>"$state/logs/tls.log" ||
    die "could not make the certificates; see $state/logs/tls.log"
}
