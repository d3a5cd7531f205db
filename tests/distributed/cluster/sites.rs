//! The job scripts on a YARN whose settings are not ours.

use super::{steady_servers, with_hbase};
use crate::sites::configure;
use crate::support::Sandbox;

/// Notes its container's size and the command of the JVM that shares it.
const NOTING_MAPPER: &str = r#"#!/bin/bash
echo $mapreduce_map_memory_mb $(tr '\0' ' ' < /proc/$PPID/cmdline) > SANDBOX/container
exec REAL "$@"
"#;

fn assert_heap_fits(options: &str, class: &str) {
    let mut sandbox = Sandbox::with_sample();
    let java = "-Xms2458m -Xmx2458m -Dsite=kept -XX:+UseSerialGC -XX:TieredStopAtLevel=1";
    let settings = [
        ("mapreduce.map.memory.mb", "3072"),
        ("mapred.child.java.opts", java),
        ("mapreduce.task.io.sort.mb", "1600"),
        ("yarn.app.mapreduce.am.resource.mb", "3072"),
        ("yarn.app.mapreduce.am.command-opts", java),
    ];
    configure(&mut sandbox, "mapred-site.xml", &settings);
    let real = sandbox.ok("mkdir bin; ln -s $HUSHDEX_BIN/hushdex{,-indexer,-reducer} bin; echo -n $HUSHDEX_BIN/hushdex-mapper");
    let folder = sandbox.path("");
    let noting = NOTING_MAPPER.replace("REAL", &real).replace("SANDBOX", folder.to_str().unwrap());
    sandbox.write("bin/hushdex-mapper", noting);
    let search =
        format!("HUSHDEX_BIN=bin search.sh --export file://$PWD/export -c meeting {options}");
    assert_eq!(
        sandbox.ok(&format!("chmod +x bin/hushdex-mapper; hushdex export export; {search}")),
        sandbox.ok("hushdex search -c meeting")
    );
    let container = sandbox.ok("cat container");
    let heap: Vec<_> = container.split(' ').filter(|word| word.starts_with("-Xm")).collect();
    assert!(container.starts_with("3072 ") && heap == ["-Xmx1536m"], "{container}");
    assert!(container.contains(" -Dsite=kept ") && container.contains(class), "{container}");
}

#[test]
#[ignore = "is a long test, and needs a JVM and the cluster"]
fn a_master_leaves_half_of_a_sites_container_to_its_task() {
    assert_heap_fits("", "MRAppMaster");
}

mod long {
    use super::*;

    #[test]
    #[ignore = "is a long test, and needs a JVM and the cluster"]
    fn so_does_a_task_in_a_container_of_its_own() {
        assert_heap_fits("-D yarn.app.mapreduce.am.resource.mb=1024", "YarnChild");
    }

    #[test]
    #[ignore = "is a long test, and needs a JVM and the cluster"]
    fn the_doctor_passes_this_cluster_and_names_the_fix_for_a_container_too_large() {
        let sandbox = with_hbase(Sandbox::new());
        let _servers = steady_servers();
        let report = sandbox.ok("HUSHDEX_STORE=$HBASE doctor.sh --scratch hdfs:///$NAME");
        assert!(report.lines().all(|line| line.starts_with("ok ")), "{report}");
        assert!(report.contains("holds no collection yet"), "{report}");
        assert_eq!(sandbox.ok("hadoop fs -ls hdfs:///$NAME"), "");
        let run = sandbox.run("doctor.sh -D yarn.app.mapreduce.am.resource.mb=99999");
        assert!(run.code == Some(2) && run.out.contains("no container so large"), "{run:?}");
    }
}
