//! Rows that were genuine once, or that a user of their group made.

use hushdex_client::{Key, Reader};
use hushdex_sources::InMemory;

use hushdex_indexer::paper::in_place::Addition;
use hushdex_scheme::{Cell, Kind, Table};
use hushdex_server::check;
use hushdex_server::paper::in_place::reserve;
use hushdex_store::Store;
use hushdex_store::files::FileStore;

use super::forgery::Forger;
use super::scene::{MODES, Scene, install};
use crate::support::dishonest::State;
use crate::support::hadoop::with_hadoop;
use crate::support::{Sandbox, edits_by_name, files, text};

#[test]
fn an_older_catalog_cannot_hide_that_a_grant_takes_a_group_away() {
    for scene in Scene::newest() {
        scene.grant("user", &["legal"]).unwrap();
        let mut older = scene.store.state().cells;
        older.retain(|key, _| key.row == hushdex_scheme::RowKey::CATALOG);
        scene.grant("user", &["legal", "sales"]).unwrap();
        scene.store.edit(|state| state.cells.append(&mut older));

        let said = scene.grant("user", &["legal"]).err().unwrap().to_string();
        assert!(
            said.contains("the catalog") && said.contains("not the one that the owner signed"),
            "{said}"
        );
        assert!(check::structure(scene.master().snapshot()).unwrap().0[0].contains("the catalog"));
    }
}

/// A user of `sales` gives one of its documents another name, as long as its own.
fn plant(scene: &Scene, name: &str) {
    let (state, hit) = (scene.store.state(), scene.hit("sales/010.eml"));
    let forged = Forger::of(&state.manifest).rewrite(&state, hit, "sales", ["sales/010.eml", name]);
    scene.store.edit(|state| state.put(forged));
}

#[test]
fn no_rebuild_makes_a_users_document_genuine() {
    for name in ["legal/new.txt", "legal/002.eml"] {
        for scene in Scene::all() {
            plant(&scene, name);
            let said = scene.compact(scene.owner().unwrap()).unwrap_err().to_string();
            assert!(said.contains("fails authentication"), "{said}");
            // An addition upgrades, merges with every segment, or reads every summary of these groups.
            let sandbox = scene.sandbox();
            (0..9).for_each(|at| sandbox.write(&format!("more/{at}"), "x"));
            sandbox.fails("hushdex add more --group legal", "fails authentication");
        }
    }
}

mod hadoop {
    use super::*;

    #[test]
    #[ignore = "needs a JVM and Hadoop"]
    fn no_compaction_job_makes_a_users_document_genuine() {
        let ([in_place, _], [_, forward_private]) = (Scene::released(), Scene::newest());
        for scene in [in_place, forward_private] {
            plant(&scene, "legal/new.txt");
            with_hadoop(scene.sandbox())
                .fails("compact.sh --export shown --out next", "fails authentication");
        }
    }
}

#[test]
fn a_deleted_document_cannot_stand_in_for_a_live_one() {
    for scene in Scene::newest() {
        let (before, live) = (scene.store.state(), scene.hit("sales/013.eml"));
        scene.delete("sales/010.eml").unwrap();
        scene.store.edit(|state| {
            state.put(
                before.cells.into_values().filter(|cell| cell.key().table() == Table::Documents),
            );
            let withheld = state.manifest.segments[0].document_row(live.id);
            state.cells.retain(|key, _| key.row != withheld);
        });
        let said = scene.get(&scene.key, "sales/010.eml").unwrap_err().to_string();
        assert!(said.contains("brought back the deleted document"), "{said}");
        assert!(
            scene.compact(scene.owner().unwrap()).unwrap_err().to_string().contains("is missing")
        );
    }
}

#[test]
fn a_replayed_name_does_not_send_a_replacement_to_its_former_group() {
    for scene in Scene::newest() {
        let (user, before) = (scene.grant("user", &["sales"]).unwrap(), scene.store.state());
        scene.add("legal", "sales/ledger.txt", "moved", true).unwrap();
        scene.store.edit(|state| {
            state.cells.retain(|key, _| key.column.kind != Kind::Id);
            state.put(before.cells.into_values().filter(|cell| cell.key().table() != Table::Meta));
        });
        let said = scene.add("legal", "sales/ledger.txt", "secret", false).unwrap_err().to_string();
        assert!(said.contains("the name in") && said.contains("fails authentication"), "{said}");
        assert!(scene.get(&user, "sales/ledger.txt").is_err());
    }
}

#[test]
fn an_abandoned_addition_cannot_stand_in_for_the_one_that_got_its_ids() {
    let [scene, _] = Scene::newest();
    let (user, source) = (
        scene.grant("user", &["legal"]).unwrap(),
        InMemory::from_iter([("legal", text("draft", "oak"))]),
    );
    let (owner, master) = (scene.owner().unwrap(), scene.master());
    let edits = edits_by_name(&owner, &master, &source, false).unwrap();
    let addition = Addition::prepare(owner, &master, &source, edits, &());
    let addition = addition.unwrap().0.unwrap();
    let offer = reserve(&scene.master(), addition.request()).unwrap();
    let abandoned = addition.finish(&offer).unwrap().cells;
    scene.add("legal", "final", "oak", false).unwrap();
    scene.store.edit(|state| state.put(abandoned));

    for key in [&scene.key, &user] {
        let master = scene.master();
        let reader = Reader::unlock(&master, key).unwrap();
        assert!(
            reader.summaries(&reader.lookup("oak").unwrap()).is_err()
                && scene.get(key, "draft").is_err()
        );
    }
    assert!(scene.delete("draft").is_err() && scene.compact(scene.owner().unwrap()).is_err());
}

#[test]
fn damage_cannot_hold_up_a_revocation() {
    for scene in Scene::all() {
        let sandbox = scene.sandbox_with_counsel();
        let mut state = scene.store.state();
        let body = |name| {
            let hit = scene.hit(name);
            state.manifest.segment(hit.segment).unwrap().document_row(hit.id).cell(Kind::Body.at(0))
        };
        // One body is altered with its checksum mended. Another, and a grant, rot on the disk.
        let (altered, rotten) = (body("sales/010.eml"), body("legal/015.eml"));
        let grant = state.cells.values().rfind(|cell| cell.key().table() == Table::Meta).unwrap();
        let spots = [&state.cells[&rotten], grant].map(|cell| cell.value()[20..40].to_vec());
        state.put([Cell::new(altered, vec![7; 99])]);
        install(&sandbox, state);
        for file in files(&sandbox.path("store")) {
            let mut bytes = std::fs::read(&file).unwrap();
            for spot in &spots {
                if let Some(at) = memchr::memmem::find(&bytes, spot) {
                    bytes[at] ^= 1;
                }
            }
            std::fs::write(file, bytes).unwrap();
        }

        for said in ["sales/010.eml, document", "legal/015.eml, document", "--skip-damaged"] {
            sandbox.fails("hushdex revoke counsel", said);
        }
        let run = sandbox
            .run("hushdex revoke counsel --skip-damaged; hushdex check; hushdex search -c '*'");
        assert!(
            run.out == "4\n"
                && run.err.contains("dropped: legal/015.eml")
                && run.err.contains("dropped: sales/010.eml"),
            "{run:?}"
        );
        sandbox.fails("hushdex --key counsel.key search meeting", "may have been revoked");
    }
}

#[test]
fn two_documents_of_one_name_are_both_kept_only_when_told() {
    // With a second group, an addition would look for the hidden name.
    let model = (0..9).map(|at| ("legal", text(&format!("legal/00{at}.eml"), "first"))).collect();
    for scene in MODES.map(|(updates, _)| Scene::built(&model, updates)) {
        let before = scene.store.state();
        hide_name(&scene, "legal/002.eml");
        let source = InMemory::from_iter([("legal", text("legal/002.eml", "second"))]);
        let (writer, owner) = (scene.store.writer().unwrap(), scene.owner().unwrap());
        let edits = edits_by_name(&owner, &scene.master(), &source, false).unwrap();
        hushdex_indexer::add(writer, &scene.master(), owner, &source, edits, &()).unwrap();
        let mut state = scene.store.state();
        for (key, cell) in before.cells {
            state.cells.entry(key).or_insert(cell);
        }
        scene.store.show(state);
        let sandbox = scene.sandbox();
        sandbox.fails("hushdex compact", "legal/002.eml");
        sandbox.ok("hushdex compact --skip-damaged; hushdex check; hushdex get legal/002.eml#2");
    }
}

#[test]
fn a_hidden_name_does_not_send_a_document_back_to_its_folders_group() {
    for (_, mode) in MODES {
        let sandbox = Sandbox::new();
        for name in ["sales/offer", "sales/list", "legal/brief"] {
            sandbox.write(&format!("mail/{name}"), "oak");
        }
        sandbox.write("moved/sales/offer", "oak");
        sandbox.ok(&format!(
            "hushdex index mail --groups top-folder --updates {mode}
            hushdex add moved --replace --group legal"
        ));
        let key = Key::load(&sandbox.path("owner.key")).unwrap();
        let scene = Scene { store: Default::default(), key };
        scene.store.show(State::of(&FileStore::in_folder(sandbox.path("store"))));
        sandbox.write("mail/sales/offer", "a secret");
        sandbox.ok("cp -r store honest; cp -r state twin
            XDG_STATE_HOME=$PWD/twin hushdex --store honest add mail --replace");

        hide_name(&scene, "sales/offer");
        install(&sandbox, scene.store.state());
        for add in [
            "hushdex add mail --replace",
            "hushdex add mail",
            "hushdex add mail --groups top-folder",
        ] {
            sandbox.fails(add, "sales/offer cannot be found by its name");
        }
    }
}

#[test]
fn nor_does_it_turn_a_move_into_a_copy_or_let_sync_choose_between_two() {
    let sandbox = Sandbox::new();
    ["mail/sales/offer", "mail/legal/brief", "again/sales/offer"]
        .iter()
        .for_each(|name| sandbox.write(name, "oak"));
    sandbox.ok("hushdex index mail --groups top-folder --updates forward-private");
    let scene =
        Scene { store: Default::default(), key: Key::load(&sandbox.path("owner.key")).unwrap() };
    scene.store.show(State::of(&FileStore::in_folder(sandbox.path("store"))));
    hide_name(&scene, "sales/offer");
    install(&sandbox, scene.store.state());
    for options in ["--replace --group legal", "--group legal"] {
        sandbox.fails(&format!("hushdex add again {options}"), "cannot be found by its name");
    }
    sandbox.fails("hushdex add again; hushdex sync mail", "two documents named");
    sandbox.fails("hushdex check", "two documents are named sales/offer");
}

#[test]
fn nor_does_it_let_a_document_outlive_its_deletion_or_replacement() {
    for (_, mode) in MODES {
        let sandbox = Sandbox::new();
        for name in ["mail/a", "mail/b", "mail/c", "mail/d", "mail/offer", "again/offer"] {
            sandbox.write(name, name);
        }
        sandbox.ok(&format!("hushdex index mail --updates {mode}"));
        let (stored, key) =
            (|| State::of(&FileStore::in_folder(sandbox.path("store"))), sandbox.path("owner.key"));
        let scene = Scene { store: Default::default(), key: Key::load(&key).unwrap() };
        let first = stored();
        scene.store.show(first.clone());
        hide_name(&scene, "offer");
        install(&sandbox, scene.store.state());
        sandbox.fails("hushdex add again --replace", "offer cannot be found by its name");
        sandbox.fails("hushdex add again; hushdex delete offer", "two documents named offer");

        // Now the name leads to the first of the two.
        scene.store.show(stored());
        hide_name(&scene, "offer");
        let names = first.cells.into_values().filter(|cell| cell.key().column.kind == Kind::Id);
        scene.store.edit(|state| state.put(names));
        install(&sandbox, scene.store.state());
        sandbox.write("again/offer", "a third text");
        for change in ["hushdex delete offer", "hushdex add again --replace"] {
            sandbox.fails(change, "two documents named offer");
        }
    }
}

#[test]
fn a_message_that_was_moved_to_another_group_stays_there_when_its_mbox_shrinks() {
    let message = |word| format!("From a Mon Mar  3 09:00:00 2025\nFrom: a\nTo: b\n\n{word}\n\n");
    let sandbox = Sandbox::new();
    sandbox.write("mail/sales/in", ["oak", "elm", "secret"].map(message).concat());
    sandbox.write("groups.csv", "sales,sales\nsales/in#3,legal\n");
    sandbox.ok(
        "hushdex index --scheme paper mail --groups top-folder; hushdex add mail --replace --groups groups.csv",
    );
    sandbox.write("mail/sales/in", message("secret"));
    let found = sandbox
        .ok("hushdex add mail || true; hushdex search -l secret; hushdex search -l group:legal");
    assert_eq!(found, "sales/in#3\n".repeat(2));
}

fn hide_name(scene: &Scene, name: &str) {
    let hit = scene.hit(name);
    let names_it = |cell: &Cell<'_>| {
        cell.key().column.kind == Kind::Id
            && cell.key().row.segment == hit.segment
            && cell.value().starts_with(&hit.id.0.to_be_bytes())
    };
    scene.store.edit(|state| state.cells.retain(|_, cell| !names_it(cell)));
}
