//! HBase, HDFS and YARN with a real KDC, and HBase with TLS.

use super::admin::Admin;
use super::own::OwnCluster;

const CONFORMANCE: &str = "cluster::store::hbase_conforms";
const LEVELS: [&str; 3] = ["authentication", "integrity", "privacy"];

/// Starting one takes long, so this server offers every level, with TLS and without.
#[test]
#[ignore = "needs a JVM, the cluster, Kerberos, openssl and strace"]
fn a_server_with_kerberos_and_tls() {
    let cluster = OwnCluster::up(&format!(
        "--hbase-only --kerberos --tls -D hbase.rpc.protection={} \
         -D hbase.server.netty.tls.supportplaintext=true",
        LEVELS.join(",")
    ));
    cluster.passes("HUSHDEX_HBASE_PROTECTION=privacy", CONFORMANCE);
    cluster
        .ok("head -c 5000000 /dev/urandom > large; hushdex --store store add large --group legal
        hushdex --store store export export; cp export/manifest.json .");
    each_level_serves_commands_and_tasks(&cluster);
    each_mistake_has_its_own_message(&cluster);
    a_user_who_may_only_read_and_write_loads_tables_that_were_made_for_them(&cluster);

    cluster
        .ok("load.sh --export export --store $HBASE/loaded; hushdex --store $HBASE/loaded check");
    cluster.ok("hushdex --store $HBASE/loaded drop --yes");
    cluster.fails("hushdex --store $HBASE/loaded info", "holds no collection");
}

fn each_level_serves_commands_and_tasks(cluster: &OwnCluster) {
    for level in LEVELS {
        cluster.ok(&format!(
            "export HUSHDEX_HBASE_PROTECTION={level} HUSHDEX_HBASE_TLS=false
            hushdex-reducer credentials $HUSHDEX_STORE > credentials
            hushdex import --tables-only export
            cat export/*/* | KRB5CCNAME=none HUSHDEX_JOB_CREDENTIALS=credentials \
                hushdex-mapper load --store $HUSHDEX_STORE | sort > staged
            hushdex-reducer confirm --store $HUSHDEX_STORE < staged
            strace -f -o {level}.calls -s 999 -e trace=sendto hushdex get large | cmp - large
            HUSHDEX_KERBEROS_HELPER=$HUSHDEX_BIN/hushdex-kerberos hushdex get large | cmp - large
            KRB5CCNAME=none HUSHDEX_JOB_CREDENTIALS=credentials hushdex get large | cmp - large
            hushdex drop --yes"
        ));
        let is_legible = cluster.run(&format!("grep -q mail_documents {level}.calls")).code;
        assert_eq!(is_legible == Some(0), level != "privacy");
    }
    cluster.ok("hushdex import export");
}

fn each_mistake_has_its_own_message(cluster: &OwnCluster) {
    cluster.ok("ln -s $HUSHDEX_CLUSTER_STATE/{kerberos,tls} .; mkdir empty
        KRB5CCNAME=expired kinit -l 1s -k -t kerberos/admin.keytab admin
        openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout other.key -out other.pem
        while KRB5CCNAME=expired klist -s; do sleep 0.2; done; sleep 1");
    let fails =
        |variables: &str, message| cluster.fails(&format!("{variables} hushdex info"), message);
    fails("HBASE_CONF_DIR=empty", "demands Kerberos");
    fails("KRB5CCNAME=none", "you have no Kerberos ticket");
    fails("KRB5CCNAME=expired", "ticket has expired");
    fails("HUSHDEX_HBASE_PRINCIPAL=hdfs/_HOST", "the KDC knows no service hdfs@localhost");
    fails("HUSHDEX_HBASE_PRINCIPAL=guest/x@HUSHDEX.TEST", "the KDC knows no service guest/x@");
    cluster.ok("kadmin.local -p admin addprinc -randkey other/localhost");
    fails("HUSHDEX_HBASE_PRINCIPAL=other", "it runs under another name");
    fails("HUSHDEX_HBASE_KEYTAB=absent", "the keytab absent gives no ticket");
    fails("HUSHDEX_KERBEROS_HELPER=absent", "absent does not run here");
    fails("HUSHDEX_HBASE_TLS_CA=other.pem", "its certificate is not trusted");
    fails("HUSHDEX_HBASE_TLS_CERT=other.pem HUSHDEX_HBASE_TLS_KEY=other.key", "client certificate");
    fails("HBASE_CONF_DIR=empty HUSHDEX_HBASE_TLS_CA=tls/ca.pem", "client certificate");
    fails("HUSHDEX_STORE=hbase://127.0.0.1:16000/mail", "its certificate is not trusted");

    // With no site file, and with a server called by its address.
    cluster.ok(
        "export KRB5CCNAME=none HUSHDEX_HBASE_KEYTAB=kerberos/admin.keytab HBASE_CONF_DIR=empty
        hushdex --store hbase://127.0.0.1:16000/mail check; test ! -e none",
    );
}

fn a_user_who_may_only_read_and_write_loads_tables_that_were_made_for_them(cluster: &OwnCluster) {
    let as_guest = "HUSHDEX_HBASE_KEYTAB=kerberos/guest.keytab hushdex --store $HBASE/made";
    cluster.fails(&format!("{as_guest} import export"), "AccessDenied");
    cluster.ok("hushdex --store $HBASE/made import --tables-only export");
    let mut admin = Admin::start(cluster);
    for table in ["meta", "search", "update", "helper", "documents"] {
        admin.run(&format!("grant made_{table} guest RW"));
    }
    admin.run("set made_helper TTL 86400");
    cluster.fails(&format!("{as_guest} import export"), "made_helper lost a cell");
    admin.run("set made_helper TTL 2147483647");
    cluster.ok(&format!("{as_guest} import export; {as_guest} check"));
    cluster.fails(&format!("{as_guest} drop --yes"), "AccessDenied");
    cluster.ok(&format!("{as_guest} check"));
}

#[test]
#[ignore = "needs a JVM, the cluster, Kerberos and strace"]
fn a_cluster_with_kerberos_throughout() {
    let cluster = OwnCluster::up("--kerberos");
    cluster.ok("index.sh sample --groups top-folder --regions 3 --out hdfs:///mail
        load.sh --export hdfs:///mail --store $HUSHDEX_STORE");
    // This search runs HBase's Export on YARN.
    assert_eq!(
        cluster.ok("search.sh --store $HUSHDEX_STORE -l meeting"),
        cluster.ok("hushdex --store store search -l meeting")
    );
    a_change_to_hbase_reaches_the_disk_before_it_is_reported(&cluster);
    each_service_refuses_a_caller_without_a_ticket(&cluster);
}

fn a_change_to_hbase_reaches_the_disk_before_it_is_reported(cluster: &OwnCluster) {
    cluster.ok(": > said
        strace -f -y -o syncs -e trace=fsync,fdatasync -p $(< $HUSHDEX_CLUSTER_STATE/datanode.pid) 2>> said &
        until grep -q attached said; do kill -0 $!; sleep 0.1; done
        hushdex delete legal/296.eml; kill $!; wait
        grep /rbw/blk_ syncs");
}

fn each_service_refuses_a_caller_without_a_ticket(cluster: &OwnCluster) {
    for command in ["fs -ls /mail", "org.apache.hadoop.yarn.client.cli.NodeCLI -list"] {
        let run = cluster.run(&format!("KRB5CCNAME=none hadoop {command}"));
        assert!(run.code != Some(0) && run.err.contains("cannot authenticate"), "{run:?}");
    }
    cluster.fails("HUSHDEX_HBASE_AUTHENTICATION=simple hushdex info", "demands Kerberos");
    cluster.ok(
        "KRB5CCNAME=expired kinit -l 1s -k -t $HUSHDEX_CLUSTER_STATE/kerberos/admin.keytab admin
        while KRB5CCNAME=expired klist -s; do sleep 0.2; done",
    );
    for (cache, message) in [("none", "you have no ticket"), ("expired", "ticket has expired")] {
        let said = cluster.ok(&format!("! KRB5CCNAME={cache} doctor.sh 2>&1"));
        assert!(said.contains(message), "{said}");
    }
}

#[test]
#[ignore = "needs a JVM, the cluster and openssl"]
fn a_server_without_security_is_refused_unless_the_settings_allow_it() {
    let (_servers, sandbox) =
        (super::steady_servers(), super::with_hbase(crate::support::Sandbox::new()));
    let info = "hushdex --store $HBASE info";
    sandbox.fails(&format!("HUSHDEX_HBASE_AUTHENTICATION=kerberos {info}"), "it has no security");
    sandbox.ok("openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=ca -keyout ca.key -out ca.pem");
    sandbox.fails(&format!("HUSHDEX_HBASE_TLS_CA=ca.pem {info}"), "does not speak TLS");
    sandbox.write(
        "hbase-site.xml",
        "<configuration><property name='hbase.security.authentication' value='kerberos'/>
        <property name='hbase.ipc.client.fallback-to-simple-auth-allowed' value='true'/></configuration>",
    );
    sandbox.fails(&format!("HBASE_CONF_DIR=. {info}"), "holds no collection");
    let private = format!("HBASE_CONF_DIR=. HUSHDEX_HBASE_PROTECTION=privacy {info}");
    sandbox.fails(&private, "it has no security");
}

mod long {
    use super::{CONFORMANCE, LEVELS, OwnCluster};

    #[test]
    #[ignore = "is a long test, and needs a JVM, the cluster and Kerberos"]
    fn a_server_of_each_level_conforms() {
        for level in LEVELS {
            let cluster =
                OwnCluster::up(&format!("--hbase-only --kerberos -D hbase.rpc.protection={level}"));
            cluster.passes("", CONFORMANCE);
            if level != "privacy" {
                cluster
                    .fails("HUSHDEX_HBASE_PROTECTION=privacy hushdex info", "protects less than");
            }
        }
    }

    #[test]
    #[ignore = "is a long test, and needs a JVM, the cluster and openssl"]
    fn a_server_that_demands_tls_conforms() {
        let cluster = OwnCluster::up("--hbase-only --tls");
        cluster.passes("", CONFORMANCE);
        cluster
            .fails("HUSHDEX_HBASE_TLS=false HUSHDEX_HBASE_TIMEOUT=40 hushdex info", "demands TLS");
    }

    /// With the package, whose programs are static, and with YARN's tasks, which have no ticket.
    #[test]
    #[ignore = "is a long test, and needs a JVM, the cluster, Kerberos and openssl"]
    fn the_package_loads_a_secure_store_from_yarn() {
        let cluster = OwnCluster::up("--kerberos --tls -D hbase.rpc.protection=privacy");
        let expected = cluster.ok("unset HUSHDEX_BIN; tar -xf $(package.sh made); mv hushdex-*/ package
            for program in package/bin/hushdex{,-indexer,-mapper,-reducer}; do ldd $program | grep -q static; done
            hushdex --store store export export; hushdex --store store search meeting");
        let run = |lines: &str| {
            cluster.ok(&format!(
                "unset HUSHDEX_BIN; PATH=$PWD/package/bin:$PWD/package/scripts:$PATH\n{lines}"
            ))
        };
        run("doctor.sh; load.sh --export export --store $HUSHDEX_STORE");
        assert_eq!(run("hushdex search meeting"), expected);
    }

    /// The jobs run on the local runner.
    #[test]
    #[ignore = "is a long test, and needs a JVM, the cluster, Kerberos and openssl"]
    fn every_script_reaches_a_secure_store_and_so_does_hbases_import() {
        let cluster =
            OwnCluster::up("--hbase-only --kerberos --tls -D hbase.rpc.protection=privacy");
        let run = |lines: &str| cluster.ok(lines);
        let expected = run(
            "hushdex --store store export export; hushdex import export; hushdex search meeting",
        );
        assert_eq!(run("search.sh --store $HUSHDEX_STORE meeting"), expected);
        run("update.sh delete --store $HUSHDEX_STORE legal/296.eml
            compact.sh --store $HUSHDEX_STORE --out next --scheme packed; hushdex check

            hushdex export out --format hbase; hushdex drop --yes; hushdex import out --tables-only
            for table in search update helper documents meta; do
              hbase org.apache.hadoop.hbase.mapreduce.Import mail_$table file://$PWD/out/$table
            done
            hushdex check");
        assert_eq!(run("hushdex search -c '*'"), "299\n");
    }
}
