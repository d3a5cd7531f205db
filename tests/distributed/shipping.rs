//! What a user gets besides the binaries.

use crate::support::Sandbox;

#[test]
fn the_binary_carries_every_script_that_a_job_needs() {
    let sandbox = Sandbox::new();
    let left_out = sandbox.ok("hushdex extras out; diff -r $PROJECT/hadoop-conf out/hadoop-conf
         diff -r $PROJECT/scripts out/scripts | sed 's/.*: //' || true");
    assert_eq!(left_out, "package.sh\nquickstart.sh\ntest.sh\n");
    sandbox.ok("grep -q 'Show only the first' out/man/man1/hushdex-search.1");
    let completed =
        "source out/completions/hushdex.bash; set +e; COMP_WORDS=(hushdex in) COMP_CWORD=1
                     _hushdex hushdex in hushdex; echo ${COMPREPLY[@]}";
    assert_eq!(sandbox.ok(completed), "index info\n");
    sandbox.fails("hushdex extras out", "out");
}

#[test]
fn every_command_has_an_example() {
    let sandbox = Sandbox::new();
    assert!(sandbox.ok("hushdex-indexer --help").contains("Example:"));
    for program in ["hushdex", "hushdex-mapper", "hushdex-reducer"] {
        let commands =
            sandbox.ok(&format!(r"{program} -h | sed -n 's/^  \([a-z][a-z-]*\)  .*/\1/p'"));
        assert!(commands.lines().count() > 5, "{commands}");
        for command in commands.lines().filter(|&command| command != "help") {
            let help = sandbox.ok(&format!("{program} {command} --help"));
            let (_, example) = help.split_once("Example:").unwrap_or_default();
            assert!(example.contains(&format!(" {command}")), "{help}");
        }
    }
}

#[test]
fn the_librarys_examples_sync_grant_revoke_and_search() {
    let sandbox = Sandbox::new();
    let said =
        sandbox.ok("$HUSHDEX_BIN/examples/share store owner.key $PROJECT/datasets/sample legal");
    let legal = sandbox.ok("hushdex search -c group:legal");
    let counts =
        format!("the owner reads 300 documents\nthe auditor reads {} documents\n", legal.trim());
    assert!(said.starts_with(&counts) && said.contains("the auditor is refused"), "{said}");
    sandbox.fails("hushdex --key auditor.key search meeting", "revoked");

    let names = sandbox.ok("$HUSHDEX_BIN/examples/search store owner.key meeting | cut -d' ' -f1");
    assert_eq!(names, sandbox.ok("hushdex search -l --limit 10 meeting"));
    assert_eq!(names.lines().count(), 10);
}

mod hadoop {
    use crate::support::Sandbox;
    use crate::support::hadoop::with_hadoop;

    #[test]
    #[ignore = "needs a JVM and Hadoop"]
    fn a_package_and_an_installation_each_run_the_search_job() {
        let sandbox = with_hadoop(Sandbox::with_sample());
        sandbox.ok("hushdex export export; hushdex extras installed; tar -xf $(package.sh made)");
        let due = sandbox.ok("hushdex search -c meeting");
        for root in ["hushdex-*", "installed"] {
            let line =
                format!("unset HUSHDEX_BIN; {root}/scripts/search.sh --export export -c meeting");
            assert_eq!(sandbox.ok(&line), due);
        }
        sandbox.ok("unset HUSHDEX_BIN; hushdex-*/scripts/quickstart.sh");
    }
}
