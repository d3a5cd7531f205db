//! Helpers for the tests that run jobs on Hadoop's local runner.

use crate::{Sandbox, provided};

pub fn with_hadoop(mut sandbox: Sandbox) -> Sandbox {
    let home = provided("HUSHDEX_TEST_HADOOP");
    sandbox.variables.extend([("HADOOP_CONF_DIR", home.join("etc/hadoop")), ("HADOOP_HOME", home)]);
    sandbox
}

/// Each way in which a part file can be wrong fails the job, which names the region.
pub fn assert_faults_are_named(sandbox: &Sandbox) {
    for fault in [
        "rm region-00001",
        "cp region-00001 again",
        "head -n 50 region-00001 > cut; mv cut region-00001",
        "head -c -99 region-00001 > cut; mv cut region-00001",
    ] {
        sandbox.ok(&format!("rm -rf broken; cp -rl export broken; cd broken/search; {fault}"));
        sandbox.fails("search.sh --export broken --trapdoors trapdoors --out none", "region 1 ");
        assert!(!sandbox.path("none").exists());
    }
}
