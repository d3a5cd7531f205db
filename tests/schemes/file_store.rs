//! The file store in a folder: the model, damage, and giving space back.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use hushdex_scheme::Table;
use hushdex_store::files::{FileStore, ROOT};
use hushdex_store::{Error, Store};

use crate::support::served::{every_scheme, packed};
use crate::support::{Collection, Model, Sandbox, files, sequences, text};

const ROLES: [&str; 4] = ["meta", "index", "ledger", "text"];

/// The store holds some of the sample, in two changes.
fn with_mail(scheme: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("more/legal/new", "a zebra at the meeting");
    sandbox.ok(&format!(
        "mkdir mail; cp -r sample/legal mail; mkdir mail/other; cp sample/support/29* mail/other
        hushdex index mail --groups top-folder --regions 2 --scheme {scheme}
        hushdex add more; cp -r more/* mail"
    ));
    sandbox
}

/// Loads the collection anew, so that no replaced file is left.
fn keep_only_live_files(sandbox: &Sandbox) {
    sandbox.ok("hushdex export out; hushdex drop --yes; hushdex import out");
}

fn files_of_cells(store: &Path) -> Vec<PathBuf> {
    let is_ours = |file: &PathBuf| !file.ends_with(ROOT) && !file.ends_with("hushdex.lock");
    files(store).into_iter().filter(is_ours).collect()
}

fn bytes_in(folder: &Path) -> u64 {
    files(folder).iter().map(|file| file.metadata().unwrap().len()).sum()
}

#[test]
fn every_reader_follows_the_model() {
    for (options, seed) in every_scheme().iter().zip(1..) {
        let folder = tempfile::tempdir().unwrap();
        let store = FileStore::in_folder(folder.path()).with_grace(Duration::ZERO);
        sequences::run(Some(Box::new(store)), options, seed, 12);
    }
}

#[test]
fn a_flipped_bit_anywhere_in_a_live_file_fails_the_check_and_misleads_no_search() {
    for scheme in ["paper", "packed"] {
        let sandbox = with_mail(scheme);
        keep_only_live_files(&sandbox);
        let (search, mut random) = ("hushdex search meeting", fastrand::Rng::with_seed(1));
        let due = sandbox.ok(search);
        let mut live = files_of_cells(&sandbox.path("store"));
        live.push(sandbox.path("store").join(ROOT));
        for file in live {
            let whole = fs::read(&file).unwrap();
            let flipped = [0, 20, whole.len() / 2, whole.len() - 37, whole.len() - 1]
                .into_iter()
                .chain([(); 6].map(|()| random.usize(..whole.len())))
                .map(|at| {
                    let mut bytes = whole.clone();
                    bytes[at] ^= 1 << (at % 8);
                    bytes
                });
            let resized = [whole[..whole.len() - 1].to_vec(), [&whole[..], b"\n"].concat(), vec![]];
            for (round, damaged) in flipped.chain(resized).enumerate() {
                fs::write(&file, damaged).unwrap();
                assert_eq!(sandbox.run("hushdex check").code, Some(2), "{file:?}, round {round}");
                let run = sandbox.run(search);
                assert!(run.code == Some(2) || run.out == due, "{file:?}, round {round}: {run:?}");
            }
            fs::write(&file, whole).unwrap();
        }
        sandbox.ok("hushdex check");
    }
}

#[test]
fn a_damaged_block_costs_only_the_documents_that_the_check_names() {
    let named = |said: &str, word: &str| {
        let lines = said.lines().filter_map(|line| Some(line.split_once(word)?.1.to_owned()));
        Vec::from_iter(lines)
    };
    for (scheme, role) in
        ["paper", "packed"].into_iter().flat_map(|it| ROLES.map(|role| (it, role)))
    {
        let sandbox = with_mail(scheme);
        sandbox.ok("hushdex grant user --group legal --out user.key");
        keep_only_live_files(&sandbox);
        let has_role = |file: &PathBuf| file.to_string_lossy().contains(&format!("/{role}-"));
        let of_role = files_of_cells(&sandbox.path("store")).into_iter().filter(has_role);
        let largest = of_role.max_by_key(|file| file.metadata().unwrap().len()).unwrap();
        let mut bytes = fs::read(&largest).unwrap();
        let at = bytes.len() / 3;
        bytes[at] ^= 1;
        fs::write(&largest, bytes).unwrap();

        let check = sandbox.run("hushdex check");
        let lost = named(&check.err, "lost: ");
        assert_eq!(check.code, Some(2), "{scheme}, {role}");
        assert!(lost.is_empty() || sandbox.run("hushdex compact").code == Some(2));
        let said = sandbox.run("hushdex compact --skip-damaged; hushdex check");
        assert_eq!((said.code, named(&said.err, "dropped: ")), (Some(0), lost.clone()), "{said:?}");
        let differences =
            sandbox.ok("hushdex search '*' --out all; diff -r -x SHA256SUMS mail all || true");
        assert!(differences.lines().all(|line| line.starts_with("Only in mail")), "{differences}");
        assert_eq!(differences.lines().count(), lost.len(), "{scheme}, {role}: {check:?}");
        // The bit lies in one document, or in what can be made again.
        assert!(lost.len() <= usize::from(["ledger", "text"].contains(&role)), "{check:?}");
        sandbox.ok("hushdex --key user.key search meeting");
    }
}

#[test]
fn a_paused_reader_keeps_no_space_and_is_told_to_start_again() {
    assert_stays_small_beside_a_paused_reader(128);
}

#[test]
#[ignore = "is a long test"]
fn two_thousand_additions_leave_little_more_than_a_fresh_store() {
    assert_stays_small_beside_a_paused_reader(2_000);
}

fn assert_stays_small_beside_a_paused_reader(additions: usize) {
    let (folder, fresh) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let store = |folder: &Path| FileStore::in_folder(folder).with_grace(Duration::ZERO);
    let mut random = fastrand::Rng::with_seed(1);
    let mut document = |at: usize| {
        let words = Vec::from_iter((0..400).map(|_| format!("w{}", random.u16(..3000))));
        text(&format!("d{at}"), &words.join(" "))
    };
    let mut model: Model = [("all", document(0))].into_iter().collect();
    let collection = Collection::build_in(Some(Box::new(store(folder.path()))), &model, &packed());
    let paused = collection.store.snapshot().unwrap();
    for at in 1..additions {
        let document = document(at);
        collection.add(&[("all", document.clone())].into_iter().collect());
        model.insert("all", document);
    }
    Collection::build_in(Some(Box::new(store(fresh.path()))), &model, &packed());
    assert!(2 * bytes_in(folder.path()) <= 3 * bytes_in(fresh.path()));
    let scanned = paused.scan(Table::Documents).unwrap().collect::<Result<Vec<_>, _>>();
    assert!(matches!(scanned, Err(Error::Superseded)));
}

#[test]
fn a_replaced_file_stays_for_readers_until_the_keys_change() {
    let sandbox = with_mail("packed");
    sandbox.ok("hushdex grant user --group legal --out user.key");
    let (store, before) = (sandbox.path("store"), files_of_cells(&sandbox.path("store")));
    let store = FileStore::in_folder(store);
    let paused = store.snapshot().unwrap();
    sandbox.ok("hushdex delete legal/296.eml legal/new");
    assert!(before.iter().all(|file| file.exists()));
    assert!(paused.scan(Table::Documents).unwrap().all(|cell| cell.is_ok()));

    sandbox.write("store/index-1-notes.txt", "not the store's");
    sandbox.ok("hushdex revoke user; hushdex check");
    assert!(before.iter().all(|file| !file.exists()));
    assert!(sandbox.path("store/index-1-notes.txt").exists());
}

#[test]
fn files_without_their_root_are_damage_and_are_never_cleared_away() {
    let sandbox = with_mail("packed");
    let (store, before) = (sandbox.path("store"), files_of_cells(&sandbox.path("store")));
    fs::remove_file(store.join(ROOT)).unwrap();
    let store = FileStore::in_folder(store);
    for refusal in [store.snapshot().err(), store.writer().err()] {
        assert!(refusal.unwrap().to_string().contains("has a store's files, but no hushdex.root"));
    }
    assert!(before.iter().all(|file| file.exists()));
    store.remove().unwrap();
    assert!(before.iter().all(|file| !file.exists()));
}

#[test]
fn a_missing_file_a_link_or_a_pipe_is_an_error() {
    for (plant, message) in [
        ("true", "is missing"),
        ("ln -s ../aside $file", "symbolic links"),
        ("mkfifo $file", "seek"),
    ] {
        let sandbox = with_mail("paper");
        sandbox.ok(&format!("for file in store/index-*; do mv $file aside; {plant}; done"));
        sandbox.fails("hushdex search zebra", message);
    }
}

#[test]
#[ignore = "needs namespaces"]
fn a_full_disk_is_named_and_costs_no_state_no_server_and_no_revocation() {
    let sandbox = with_mail("packed");
    sandbox.ok("hushdex grant user --group legal --out user.key; mv store whole; mkdir disk");
    sandbox.write(
        "commands",
        "mount -t tmpfs -o size=4m none disk; cp -r whole disk/store; cp -r state disk; ls disk/store > before
        export HUSHDEX_STORE=disk/store XDG_STATE_HOME=$PWD/disk/state; hushdex accept
        hushdex serve --listen 127.0.0.1:0 > url 2> log & trap 'kill $!' EXIT
        until [[ -s url ]]; do kill -0 $!; sleep 0.01; done
        hushdex --store $(< url) check; cat /dev/zero > disk/filler 2> /dev/null || true
        for command in 'sync sample --groups top-folder' 'delete legal/296.eml' compact 'revoke user'; do
          for store in disk/store $(< url); do
            hushdex --store $store $command 2> said && exit 1
            grep -q 'No space left on device' said; ls disk/store | cmp - before; hushdex --store $store check
          done
        done
        rm disk/filler; hushdex delete legal/296.eml 2> said && exit 1
        cat said; grep -q 'could read any change' said; hushdex --store $(< url) revoke user; hushdex check",
    );
    sandbox.ok("unshare --map-root-user --mount bash -ex commands");
}
