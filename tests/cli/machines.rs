//! The embedded store under a limit on address space, read-only, in containers and on FUSE.
//!
//! These tests need user namespaces, and two need bindfs and `/dev/fuse`.

use std::fs;
use std::ops::Range;
use std::process::Command;

use hushdex_scheme::{Cell, Generation, Kind, Region, RowKey, SegmentId, Table, Tag};
use hushdex_server::Staging;
use hushdex_store::{Embedded, Error, Result, Snapshot, Store, Writer};

use crate::support::Sandbox;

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

/// Runs the calling test's other part in another process.
#[track_caller]
fn run_part(prefix: &str) {
    assert!(shell(&format!("OTHER_PART=1 {prefix} bash again")).contains(" 1 passed"));
}

fn is_other_part() -> bool {
    std::env::var_os("OTHER_PART").is_some()
}

const LIVE: SegmentId = crate::support::ORIGIN.segment;
/// No manifest names it, so its cells stay staged.
const STAGED: SegmentId = SegmentId([2; 12]);

fn cells(segment: SegmentId, numbers: Range<u32>, value: &[u8]) -> Vec<Cell<'static>> {
    let row = RowKey { region: Region(0), segment, tag: Tag([1; 16]) };
    numbers.map(|number| Cell::new(row.cell(Kind::Body.at(number)), value.to_vec())).collect()
}

/// More than a scan copies at once.
fn version(number: u8) -> Vec<Cell<'static>> {
    cells(LIVE, 0..3000, &[number; 500])
}

/// Commits some cells as the next generation.
fn commit(writer: Box<dyn Writer + '_>, cells: Vec<Cell<'static>>) -> Result<()> {
    let mut staging = Staging::default();
    cells.into_iter().for_each(|cell| staging.put(cell));
    let signed = crate::support::conformance::manifest(writer.generation().next().0);
    writer.commit(&staging.finish(signed)).map(drop)
}

fn put(store: &Embedded, cells: Vec<Cell<'static>>) {
    commit(store.writer().unwrap(), cells).unwrap();
}

/// Each batch is large enough to be a transaction of its own.
fn stage(writer: &mut dyn Writer, batches: Range<u32>) -> Result<()> {
    let batch = |at| cells(STAGED, at * 33..(at + 1) * 33, &vec![7; Cell::CHUNK_LEN]);
    batches.into_iter().try_for_each(|at| writer.stage(batch(at)))
}

fn scan(snapshot: &dyn Snapshot) -> Result<Vec<Cell<'_>>> {
    snapshot.scan(Table::Documents)?.collect()
}

fn has(snapshot: &dyn Snapshot, cells: &[Cell<'_>]) -> bool {
    let spans = Vec::from_iter(cells.iter().map(|cell| cell.key().span()));
    scan(snapshot).unwrap() == cells && snapshot.read(&spans).unwrap() == cells
}

/// `change` puts a version, of which `reader` must never see a part.
fn is_exact_or_superseded(reader: &Embedded, change: impl Fn(u8)) {
    let snapshot = reader.snapshot().unwrap();
    let (first, key) = (version(1), *version(1)[2999].key());
    let held = snapshot.read(&[key.span()]).unwrap();
    let mut half_done = snapshot.scan(Table::Documents).unwrap();
    assert_eq!(half_done.next().unwrap().unwrap(), first[0]);
    // LMDB has used the first version's pages again by the end of these.
    (2..6).for_each(change);
    assert!(held == first[2999..], "a cell changed after it was read");
    let rest = Vec::from_iter(half_done);
    let (last, before) = rest.split_last().unwrap();
    assert!(before.iter().zip(&first[1..]).all(|(cell, old)| cell.as_ref().unwrap() == old));
    assert!(matches!(last, Err(Error::Superseded)));
    assert!(matches!(snapshot.read(&[key.span()]), Err(Error::Superseded)));
    assert!(has(&*reader.snapshot().unwrap(), &version(5)));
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
fn a_limited_store_conforms() {
    if is_run_by("ulimit -v 2000000;") {
        crate::support::conformance::conforms(|| {
            Box::new(Embedded::at(tempfile::tempdir().unwrap().keep()))
        });
    }
}

#[test]
fn a_limited_reader_follows_a_file_that_another_process_grows() {
    if !is_run_by("ulimit -Sv 2000000;") {
        return;
    }
    let store = Embedded::at("store");
    if is_other_part() {
        let mut writer = store.writer().unwrap();
        stage(&mut *writer, 0..2).unwrap();
        return commit(writer, version(2)).unwrap();
    }
    put(&store, version(1));
    let old = store.snapshot().unwrap();
    run_part("prlimit --as=unlimited");
    assert!(has(&*old, &version(1)));
    assert!(has(&*store.snapshot().unwrap(), &version(2)));
    assert!(matches!(scan(&*old), Err(Error::Superseded)));
}

#[test]
fn a_limited_change_may_need_far_more_room_than_its_cells() {
    if is_run_by("ulimit -v 2000000;") {
        let store = Embedded::at("store");
        let mut all = cells(LIVE, 0..60_000, &[1; 600]);
        put(&store, all.clone());
        // Each of these makes LMDB copy a page.
        let few = Vec::from_iter(cells(LIVE, 0..60_000, b"short").into_iter().step_by(6));
        all.iter_mut().step_by(6).zip(&few).for_each(|(cell, new)| *cell = new.clone());
        put(&store, few);
        assert!(scan(&*store.snapshot().unwrap()).unwrap() == all);
    }
}

#[test]
fn a_store_grows_under_its_reader_until_the_limit_is_named() {
    if !is_run_by("ulimit -v 512000;") {
        return;
    }
    let store = Embedded::at("store");
    put(&store, version(1));
    let (mut writer, snapshot) = (store.writer().unwrap(), store.snapshot().unwrap());
    stage(&mut *writer, 0..3).unwrap();
    assert!(has(&*snapshot, &version(1)));
    let refusal = stage(&mut *writer, 3..16).unwrap_err().to_string();
    assert!(refusal.contains("500 MiB") && refusal.contains("ulimit -v"), "{refusal}");
    // A writer that has lost its volume must not start an empty one in its place.
    assert!(commit(writer, Vec::new()).is_err());
    assert!(has(&*store.snapshot().unwrap(), &version(1)));

    let refusal = shell("ulimit -v 100000; hushdex info 2>&1 || echo exit $?");
    assert!(refusal.contains("ulimit -v") && refusal.ends_with("exit 2\n"), "{refusal}");
}

#[test]
#[ignore = "needs user namespaces"]
fn a_read_only_store_is_read_and_refuses_changes() {
    let sandbox = sandbox();
    let expected = sandbox.ok(READS);
    sandbox.write("reads", READS);
    sandbox.write("mounted", r#"mount --bind -o ro store store; exec "$@""#);
    let mounted = format!("{CONTAINER} bash -e mounted");
    for setup in ["true", "rm store/hushdex.lock store/*/lock.mdb"] {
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
    // A lock file that this reader made would keep the store's owner out.
    sandbox.ok(&format!("chmod a-w store/*/data.mdb; {UNPRIVILEGED} bash -e reads"));
    assert!(!sandbox.path("store/hushdex-1/lock.mdb").exists());
    sandbox.fails(&format!("{UNPRIVILEGED} hushdex add more"), "can be read but not changed");
}

/// A store with the first version, and the same through the mount that `mount` makes.
fn mounted(mount: &str) -> (Embedded, Embedded) {
    let store = Embedded::at("store");
    put(&store, version(1));
    shell(&format!("mkdir view; {mount} store view"));
    (store, Embedded::at("view"))
}

#[test]
#[ignore = "needs user namespaces"]
fn a_read_only_reader_never_sees_part_of_a_change() {
    if is_run_by(CONTAINER) {
        let (store, view) = mounted("mount --bind -o ro");
        is_exact_or_superseded(&view, |number| put(&store, version(number)));
    }
}

#[test]
#[ignore = "needs user namespaces"]
fn a_read_only_reader_is_exact_beside_a_busy_writer() {
    if !is_run_by(CONTAINER) {
        return;
    }
    let (store, view) = mounted("mount --bind -o ro");
    let read = || {
        let snapshot = view.snapshot()?;
        let Generation(number) = snapshot.manifest().generation;
        assert!(scan(&*snapshot)? == version(number as u8));
        Ok(number)
    };
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| (2..=30).for_each(|number| put(&store, version(number))));
        while !writer.is_finished() {
            assert!(matches!(read(), Ok(_) | Err(Error::Superseded)));
        }
    });
    assert_eq!(read().unwrap(), 30);
}

#[test]
fn a_reader_that_never_finishes_does_not_hold_up_a_change() {
    let sandbox = sandbox();
    let line = "flock --shared store/hushdex-1 hushdex add more; hushdex search -l zebra";
    assert_eq!(sandbox.ok(line), "new\n");
}

#[test]
#[ignore = "needs user namespaces"]
fn commands_with_the_pid_of_a_reader_work_and_leave_its_snapshot_alone() {
    if !is_run_by(&format!(
        "mkdir few; cp -r sample/legal few; hushdex index --scheme paper few; {CONTAINER}"
    )) {
        return;
    }
    assert_eq!(std::process::id(), 1);
    let expected = shell(READS);
    let store = Embedded::at("store");
    let snapshot = store.snapshot().unwrap();
    let before = Vec::from_iter(scan(&*snapshot).unwrap().into_iter().map(Cell::into_owned));
    let twin = format!("hushdex() {{ {CONTAINER} hushdex \"$@\"; }}");
    assert_eq!(shell(&format!("{twin}; {READS}")), expected);
    // With pid 2, a command cannot see this process, and looks for stale readers.
    shell(&format!(
        "{twin}; for round in 1 2 3; do echo zebra > note; hushdex add few note --replace
        {CONTAINER} bash -ec 'hushdex delete note; true'; done; hushdex add note; hushdex check"
    ));
    assert!(has(&*snapshot, &before));
    assert_eq!(shell(&format!("{twin}; hushdex compact; hushdex search -l zebra")), "note\n");
}

#[test]
#[ignore = "needs user namespaces"]
fn a_process_with_the_pid_of_a_reader_reads_through_its_own_staging() {
    if !is_run_by(CONTAINER) {
        return;
    }
    assert_eq!(std::process::id(), 1);
    let store = Embedded::at("store");
    if is_other_part() {
        let (mut writer, snapshot) = (store.writer().unwrap(), store.snapshot().unwrap());
        stage(&mut *writer, 0..3).unwrap();
        assert!(has(&*snapshot, &version(1)));
        drop(writer);
        return is_exact_or_superseded(&store, |number| put(&store, version(number)));
    }
    put(&store, version(1));
    let snapshot = store.snapshot().unwrap();
    run_part(CONTAINER);
    assert!(has(&*snapshot, &version(1)));
}

mod fuse {
    use super::*;

    #[test]
    #[ignore = "needs user namespaces and bindfs"]
    fn a_read_only_reader_is_not_misled_by_what_fuse_has_cached() {
        if is_run_by(CONTAINER) {
            let (store, view) = mounted("bindfs -r");
            is_exact_or_superseded(&view, |number| put(&store, version(number)));
        }
    }

    #[test]
    #[ignore = "needs user namespaces and bindfs"]
    fn a_store_on_fuse_is_warned_of_once() {
        let sandbox = sandbox();
        assert!(!sandbox.run("hushdex info").err.contains("warning"));
        fs::create_dir(sandbox.path("disk")).unwrap();
        // `sync` opens the store twice, and the first time its folder is yet to be made.
        for (command, out) in [("sync more", ""), ("search -l zebra", "new\n")] {
            let run = sandbox.run(&format!(
            "mkdir -p far; {CONTAINER} bash -ec 'bindfs disk far; hushdex --store far/a/b {command}'"
        ));
            assert_eq!((run.code, &*run.out), (Some(0), out), "{run:?}");
            assert_eq!(run.err.matches("warning: far/a/b is on FUSE").count(), 1, "{run:?}");
            assert!(run.err.contains("local disk") && run.err.contains("hushdex serve"), "{run:?}");
        }
    }
}
