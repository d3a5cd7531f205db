//! HBase is slow, rationed, restarted or failing. What can pass is waited out, and the rest is said at once.

use std::net::TcpListener;

use hushdex_hbase::{Bytes, Get, Mutation, Scan};

use super::admin::{Admin, administer};
use super::own::OwnCluster;
use super::{client, fresh_name, steady_servers, with_hbase};
use crate::support::{Sandbox, provided};

const QUOTAS: &str = "--hbase-only -D hbase.quota.enabled=true -D hbase.quota.refresh.period=1000";

#[test]
#[ignore = "is a long test, and needs a JVM, the cluster and strace"]
fn quotas_and_a_restart_are_waited_out() {
    let cluster = OwnCluster::up(QUOTAS);
    assert_quotas_are_waited_out(&cluster);

    cluster.ok("pid=$(< $HUSHDEX_CLUSTER_STATE/hbase.pid); kill $pid
        while cluster.sh status > /dev/null; do sleep 0.2; done");
    std::thread::scope(|scope| {
        let search =
            scope.spawn(|| cluster.run("HUSHDEX_HBASE_TIMEOUT=9000 hushdex search -c '*' 2> said"));
        cluster.ok(
            "for _ in {1..600}; do grep -s 'waiting.*refused' said && exit; sleep 0.1; done; false",
        );
        cluster.mend();
        assert_eq!(search.join().unwrap().out, "301\n");
    });
}

/// Exports a document of 16 MB at 4 MB a second, and reads 300 rows at 100 a second.
fn assert_quotas_are_waited_out(cluster: &OwnCluster) {
    cluster
        .ok("head -c 16000000 /dev/urandom > large; hushdex --store store add large --group legal
        hushdex --store store export export; hushdex import export");
    let mut admin = Admin::start(cluster);
    let mut under_quota = |quota: &str, command: &str| {
        admin.run(&format!("throttle mail_documents {quota}"));
        // A server hears of a quota some time after it was set.
        cluster.ok(&format!(
            "for _ in {{1..20}}; do
              rm -rf again; strace -f -o calls -s 300 -e trace=connect,recvfrom {command}
              grep -q RpcThrottling calls && exit
            done; false"
        ));
        let connections: u32 =
            cluster.ok("grep -c 'connect(.*htons' calls").trim().parse().unwrap();
        assert!(connections < 20, "{connections} connections");
    };
    under_quota("READ_SIZE 4000000", "hushdex export again");
    cluster.ok("diff -r export again");
    under_quota("READ_NUMBER 100", "hushdex search -l '*' > found");
    cluster.ok("hushdex --store store search -l '*' | cmp - found");
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn a_silent_seed_is_asked_once_and_then_passed_over() {
    let (_servers, sandbox) = (steady_servers(), with_hbase(Sandbox::new()));
    let silent = TcpListener::bind("localhost:0").unwrap();
    let store = format!("hbase://{},localhost:16000/$NAME", silent.local_addr().unwrap());
    sandbox.ok("hushdex --store $HBASE index --scheme paper sample/legal");
    sandbox.ok(&format!("hushdex --store {store} check"));
    silent.set_nonblocking(true).unwrap();
    // On a busy machine the sound seed may miss its first turn too.
    assert!((1..=2).contains(&silent.incoming().map_while(Result::ok).count()));
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn each_exception_is_retried_or_not_as_by_hbases_own_client() {
    let (_servers, sandbox, table) = (steady_servers(), Sandbox::new(), fresh_name());
    let state = provided("HUSHDEX_CLUSTER_STATE");
    sandbox.ok("javac -proc:none -d . -cp \"$HBASE_HOME/share/hbase/lib/*\" $PROJECT/tests/java/Saboteur.java
        jar cf $HUSHDEX_CLUSTER_STATE/saboteur.jar Saboteur.class");
    let client = client();
    client.create_table(&table, &[b"c"], Vec::new()).unwrap();
    administer(&format!("attach {table} Saboteur file://{}/saboteur.jar", state.display()));
    // One row of three batches.
    let put =
        |at| Mutation::put("wide".into(), 1).with(b"c", vec![at].into(), vec![at; 1 << 20].into());
    client.mutate(&table, (0..11).map(put).collect()).unwrap();

    let plan = state.join(format!("{table}.plan"));
    let strike = |lines: &[&str]| std::fs::write(&plan, lines.join("\n")).unwrap();
    let left = || std::fs::read_to_string(&plan).unwrap().lines().count();
    let get = || client.get(&table, vec![Get::row("wide".into())]).map(|rows| rows[0].len());
    for class in [
        "constraint.ConstraintException",
        "coprocessor.CoprocessorException",
        "io.hfile.CorruptHFileException",
        "quotas.QuotaExceededException",
    ] {
        strike(&[class, class]);
        assert!(get().unwrap_err().to_string().contains("as planned"));
        assert_eq!(left(), 1, "{class}");
    }
    strike(&["RegionTooBusyException", "NotServingRegionException"]);
    assert_eq!((get().unwrap(), left()), (11, 0));

    // No scanner lives for more than two batches, of which HBase cuts the first short. So each must go
    // on where the last one ended.
    for (class, keys_only) in
        [("regionserver.LeaseException", false), ("UnknownScannerException", true)]
    {
        strike(&["", "", class].repeat(10));
        let cells = client.scan(&table, Scan { family: b"c", keys_only, ..Scan::default() });
        let qualifiers: Vec<Bytes> = cells.map(|cell| cell.unwrap().qualifier).collect();
        assert_eq!(qualifiers.concat(), Vec::from_iter(0..11));
        assert!(left() > 0 && (keys_only || left() < 27), "{class}: {}", left());
    }
}

#[test]
#[ignore = "needs a JVM, the cluster and strace"]
fn a_writer_that_stalls_after_its_commit_brings_no_deleted_cell_back() {
    let (_servers, sandbox) = (steady_servers(), with_hbase(Sandbox::new()));
    ["first/1", "first/2", "third/3"].iter().for_each(|name| sandbox.write(name, "zebra"));
    // The same addition to a twin store shows which call is the commit.
    let name = sandbox.ok(
        "hushdex index --scheme paper first; hushdex export export; hushdex --store $HBASE import export
        export HUSHDEX_STORE=${HBASE}twin XDG_STATE_HOME=$PWD/twin; hushdex import export
        strace -o calls -e trace=sendto hushdex add third; echo -n $NAME",
    );
    // It is stopped as it sends its commit.
    let mut stalled = sandbox.command(
        "call=$(grep -n -m 1 Mutate calls | cut -d : -f 1); echo $$ > pid
        exec strace -D -o stalled -e inject=sendto:signal=STOP:when=$call hushdex --store $HBASE add third",
    );
    let mut stalled = stalled.spawn().unwrap();
    let overtaken = sandbox.run("export HUSHDEX_STORE=$HBASE
        for _ in {1..600}; do grep -s 'stopped by' stalled && hushdex get 3 2> /dev/null && break; sleep 0.1; done
        hushdex delete 3");
    if overtaken.code == Some(0) {
        administer(&format!("compact {name}_documents"));
    }
    sandbox.ok("kill -CONT $(< pid)");
    assert!(stalled.wait().unwrap().success() && overtaken.code == Some(0), "{}", overtaken.err);
    assert_eq!(
        sandbox.ok("export HUSHDEX_STORE=$HBASE; hushdex check; hushdex search -c zebra"),
        "2\n"
    );
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn a_disabled_table_is_named() {
    let (_servers, sandbox) = (steady_servers(), with_hbase(Sandbox::new()));
    let name =
        sandbox.ok("hushdex --store $HBASE index --scheme paper sample/legal; echo -n $NAME");
    client().disable_table(&format!("{name}_search")).unwrap();
    for command in ["search meeting", "export out", "compact"] {
        sandbox.fails(&format!("hushdex --store $HBASE {command}"), "_search is disabled");
    }
}

mod long {
    use super::{OwnCluster, QUOTAS, assert_quotas_are_waited_out};

    #[test]
    #[ignore = "is a long test, and needs a JVM, the cluster and strace"]
    fn older_releases_work_or_are_named() {
        for release in ["2.5.12-hadoop3", "2.4.18"] {
            let cluster = OwnCluster::up(&format!("{QUOTAS} --hbase {release}"));
            cluster.passes("", "cluster::store::hbase_conforms");
            assert_quotas_are_waited_out(&cluster);
            let by_region_server = "hushdex --store hbase://localhost:16020/mail info";
            match release {
                "2.4.18" => {
                    cluster.fails(by_region_server, "a region server of a release before 2.5")
                }
                _ => _ = cluster.ok(by_region_server),
            }
        }
        let cluster = OwnCluster::up("--hbase-only --hbase 2.2.7");
        cluster.fails("hushdex info", "is release 2.2.7; hushdex needs 2.4 or later");
    }
}
