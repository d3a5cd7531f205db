//! A store in a folder under a limit on address space, read-only, and on FUSE.
//!
//! Some of these tests need user namespaces, and one needs bindfs and `/dev/fuse`.

use std::process::Command;
use std::time::Duration;

use hushdex_scheme::{Cell, Generation, Kind, Region, RowKey, Table, Tag};
use hushdex_server::Staging;
use hushdex_store::files::FileStore;
use hushdex_store::{Error, Result, Snapshot, Store};

use crate::support::conformance::manifest;
use crate::support::{ORIGIN, Sandbox};

const READS: &str = "hushdex search meeting; hushdex get legal/296.eml; hushdex check
    rm -rf out; hushdex export out; cat out/*/* | cksum";
/// The command has pid 1, and whatever it starts ends with it.
const CONTAINER: &str = "unshare --map-root-user --mount --pid --fork";
/// The same account, without root's power to ignore permissions.
const UNPRIVILEGED: &str = "unshare --map-user=54321";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("more/new", "a zebra");
    sandbox.ok("mkdir few; cp -r sample/legal few; hushdex index --scheme paper few");
    sandbox
}

/// Limits and namespaces hold for a whole process, so the calling test runs again in a sandbox,
/// after the words `prefix`. Only there is this true.
fn is_run_by(prefix: &str) -> bool {
    if std::env::var_os("TEST_NAME").is_some() {
        return true;
    }
    let mut sandbox = Sandbox::new();
    let name = std::thread::current().name().unwrap().into();
    sandbox.variables = vec![("TEST_NAME", name), ("SUITE", std::env::current_exe().unwrap())];
    sandbox
        .write("again", r#"exec "$SUITE" --include-ignored --exact "$TEST_NAME" --test-threads 2"#);
    assert!(sandbox.ok(&format!("{prefix} bash again")).contains(" 1 passed"));
    false
}

#[track_caller]
fn shell(line: &str) -> String {
    let output = Command::new("bash").args(["-ec", line]).output().unwrap();
    assert!(output.status.success(), "{line}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn version(number: u8) -> Vec<Cell<'static>> {
    let row = RowKey { region: Region(0), segment: ORIGIN.segment, tag: Tag([1; 16]) };
    (0..3000).map(|at| Cell::new(row.cell(Kind::Body.at(at)), vec![number; 500])).collect()
}

/// Commits a version as the generation of the same number.
fn put(store: &FileStore, number: u8) {
    let mut staging = Staging::default();
    version(number).into_iter().for_each(|cell| staging.put(cell));
    store.writer().unwrap().commit(&staging.finish(manifest(number.into()))).unwrap();
}

fn scan(snapshot: &dyn Snapshot) -> Result<Vec<Cell<'_>>> {
    snapshot.scan(Table::Documents)?.collect()
}

#[test]
fn every_command_works_in_limited_address_space() {
    let sandbox = sandbox();
    assert_eq!(sandbox.ok(&format!("ulimit -v 2000000; {READS}")), sandbox.ok(READS));
    let found = sandbox
        .ok("ulimit -v 2000000; export HUSHDEX_STORE=new; hushdex index --scheme paper few
        hushdex add more; hushdex compact; hushdex check; hushdex search -l zebra");
    assert_eq!(found, "new\n");
}

#[test]
#[ignore = "needs user namespaces"]
fn a_read_only_store_is_read_and_refuses_changes() {
    let sandbox = sandbox();
    let expected = sandbox.ok(READS);
    sandbox.write("reads", READS);
    sandbox.write("mounted", r#"mount --bind -o ro store store; exec "$@""#);
    let mounted = format!("{CONTAINER} bash -e mounted");
    for setup in ["true", "rm store/hushdex.lock"] {
        sandbox.ok(&format!("{setup}; rm -rf before; cp -r store before"));
        for (mode, user) in [("u+w", &*mounted), ("a-w", UNPRIVILEGED)] {
            sandbox.ok(&format!("chmod -R {mode} store"));
            assert_eq!(sandbox.ok(&format!("{user} bash -e reads")), expected);
            for change in ["add more", "delete legal/296.eml", "compact"] {
                sandbox.fails(&format!("{user} hushdex {change}"), "can be read but not changed");
            }
        }
        sandbox.ok("chmod -R u+w store; diff -r before store");
    }
}

#[test]
#[ignore = "needs user namespaces"]
fn a_read_only_reader_is_exact_beside_a_busy_writer() {
    if !is_run_by(CONTAINER) {
        return;
    }
    let store = FileStore::in_folder("store").with_grace(Duration::ZERO);
    put(&store, 1);
    shell("mkdir view; mount --bind -o ro store view");
    let view = FileStore::in_folder("view");
    let read = || {
        let snapshot = view.snapshot()?;
        let Generation(number) = snapshot.manifest().generation;
        assert!(scan(&*snapshot)? == version(number as u8));
        Ok(number)
    };
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| (2..=30).for_each(|number| put(&store, number)));
        while !writer.is_finished() {
            let outcome = read();
            assert!(matches!(outcome, Ok(_) | Err(Error::Superseded)), "{outcome:?}");
        }
    });
    assert_eq!(read().unwrap(), 30);
}

#[test]
#[ignore = "needs user namespaces and bindfs"]
fn a_store_on_fuse_is_changed_and_read_with_no_warning() {
    let sandbox = sandbox();
    let commands = "hushdex sync few; hushdex sync more; hushdex check; hushdex search -l zebra";
    let run = sandbox.run(&format!(
        "mkdir disk far; HUSHDEX_STORE=far/a/b {CONTAINER} bash -ec 'bindfs disk far; {commands}'"
    ));
    assert!(run.out == "new\n" && !run.err.contains("warning"), "{run:?}");
}
