//! Old shells and old tools. `HUSHDEX_TEST_BASH` may name a real bash 4.2, and
//! `HUSHDEX_TEST_REFUSED_BASH` a real 3.2. Without them, this machine's bash is given their versions.

use crate::support::Sandbox;

/// The scripts of the sandbox then run in the shell that `variable` names, or one that says `version`.
fn with_bash(mut sandbox: Sandbox, variable: &'static str, version: &str) -> Sandbox {
    sandbox.ok("mkdir shell");
    match std::env::var_os(variable) {
        Some(bash) => std::os::unix::fs::symlink(bash, sandbox.path("shell/bash")).unwrap(),
        None => sandbox.write("shell/start", format!("BASH_VERSION={version}\n")),
    }
    sandbox.ok("echo \"PATH=$PWD/shell:\\$PATH\" >> shell/start");
    sandbox.variables.push(("BASH_ENV", sandbox.path("shell/start")));
    sandbox
}

#[test]
fn an_older_bash_is_refused_by_name_but_runs_the_quick_start() {
    let sandbox = with_bash(Sandbox::new(), "HUSHDEX_TEST_REFUSED_BASH", "3.2.57");
    for script in ["compact", "doctor", "index", "load", "prune", "search", "update"] {
        let run = sandbox.run(&format!("{script}.sh"));
        assert_eq!((run.code, run.err.lines().count()), (Some(2), 1), "{run:?}");
        assert!(run.err.contains("this is bash 3.2") && run.err.contains("4.2 or later"));
    }
    assert!(sandbox.ok("quickstart.sh").contains("To go on from here"));
}

#[test]
fn only_a_bash_that_knows_empty_arrays_checks_for_unset_variables() {
    for (version, options) in [("4.2.46", ""), ("4.3.48", ""), ("4.4.20", "u"), ("10.0.1", "u")] {
        let line = format!(
            "set -u; BASH_VERSION={version}; source $PROJECT/scripts/lib/common.sh; echo -n ${{-//[^u]}}"
        );
        assert_eq!(Sandbox::new().ok(&line), options, "{version}");
    }
}

#[test]
fn the_job_scripts_use_nothing_that_centos_7_or_macos_lacks() {
    let newer = [
        r"\b(mapfile|readarray) .*-d|\b(local|declare) -[a-zA-Z]*n|\bwait -[nfp]|\[\[ -[vR] ",
        r"\$\{[^}]*@[QEPAaKkUuL]\}|\[-[0-9]+\]=|EPOCH(SECONDS|REALTIME)|SRANDOM|inherit_errexit",
        r"\breadlink -[me]|\brealpath\b|\btail .*--pid|\bsync -|\benv -[CS]|\bsed -[a-z]*[iz]",
        r"\bstat -c|\bdate -d|\bgrep -[a-zA-Z]*P|\bhead -[nc] -|\b(cp|mv|ln) -[a-zA-Z]*[Tt] |-printf\b",
        r"\b(timeout|flock|nproc|tac) [-$0-9]|\bset -[a-z]*u[a-z]*$",
    ];
    let sandbox = Sandbox::new();
    sandbox.write("newer", newer.join("\n"));
    let found = sandbox.ok("newer=$PWD/newer; cd $PROJECT/scripts
        grep -E -f $newer $(grep -l lib/job.sh *.sh) $(ls lib/*.sh | grep -v daemons) | grep -v ': *#'");
    // That one asks first.
    assert!(found.lines().count() == 1 && found.contains("--file-system"), "{found}");
}

mod hadoop {
    mod long {
        use super::super::with_bash;
        use crate::support::Sandbox;
        use crate::support::hadoop::with_hadoop;

        #[test]
        #[ignore = "is a long test, and needs a JVM and Hadoop"]
        fn every_job_script_runs_on_the_oldest_bash() {
            let sandbox = with_bash(with_hadoop(Sandbox::new()), "HUSHDEX_TEST_BASH", "4.2.46");
            sandbox.write("more/new", "a zebra");
            sandbox.ok("doctor.sh; mkdir all; index.sh sample/legal --scheme paper --out all/1
                update.sh add --export all/1 --out all/2 --shared more
                update.sh delete --export all/2 --out all/3 --shared 296.eml
                prune.sh --keep all/3 all/1 all/2; compact.sh --export all/3 --out 4 --scheme packed
                hushdex import 4; hushdex check");
            let run = sandbox.run("search.sh --export 4 -l zebra --verbose");
            assert!(run.out == "new\n" && run.err.contains("Output directory"), "{run:?}");
        }
    }
}
