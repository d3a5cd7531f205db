//! `doctor.sh`.

use crate::support::Sandbox;

/// The names of the checks that have this verdict.
pub fn checks<'a>(report: &'a str, verdict: &str) -> Vec<&'a str> {
    let lines = report.lines().filter(|line| line.starts_with(verdict));
    lines.map(|line| line[9..23].trim_end()).collect()
}

#[test]
fn it_goes_on_after_a_failure_and_says_what_to_set() {
    let sandbox = Sandbox::new();
    let run = sandbox
        .run("HADOOP_HOME=absent HUSHDEX_BIN=absent doctor.sh --store hbase://localhost:1/a");
    assert_eq!((run.code, checks(&run.out, "FAILED")), (Some(2), vec!["programs", "hadoop"]));
    assert_eq!(checks(&run.out, "skipped"), ["jobs", "hbase"]);
    assert!(run.out.contains("set HUSHDEX_BIN") && run.out.contains("HADOOP_HOME is absent"));
    assert!(sandbox.ok("doctor.sh --help").contains("-D NAME=VALUE"));
    assert_eq!(sandbox.ok("ls -A"), "sample\n");
}

mod hadoop {
    use super::checks;
    use crate::sites::configure;
    use crate::support::Sandbox;
    use crate::support::hadoop::with_hadoop;

    #[test]
    #[ignore = "is a long test, and needs a JVM and Hadoop"]
    fn it_runs_jobs_without_the_users_key_and_leaves_nothing() {
        let sandbox = with_hadoop(Sandbox::new());
        sandbox.write("owner.key", "no key");
        let report = sandbox.ok("HUSHDEX_COLLECTION=none HUSHDEX_PASSPHRASE_FILE=none doctor.sh");
        assert!(checks(&report, "ok").ends_with(&["index job", "search job"]), "{report}");
        assert_eq!(sandbox.ok("ls -A"), "owner.key\nsample\n");
    }

    #[test]
    #[ignore = "needs a JVM and Hadoop"]
    fn it_names_a_missing_jar_and_a_setting_that_no_job_can_change() {
        let mut sandbox = with_hadoop(Sandbox::new());
        let name = "mapreduce.output.fileoutputformat.compress";
        configure(&mut sandbox, "mapred-site.xml", &[(name, "true")]);
        let run = sandbox.run(
            "sed -i 's,true</value>,&<final>true</final>,' site/mapred-site.xml
            HADOOP_STREAMING_JAR=absent doctor.sh",
        );
        assert_eq!(checks(&run.out, "FAILED"), ["streaming jar", "settings"], "{run:?}");
        assert!(run.code == Some(2) && run.out.contains(&format!("{name}=true final")));
    }
}
