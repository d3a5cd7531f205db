//! The record of changes, once it has outgrown the manifest and its first page.

use hushdex_client::Loss;
use hushdex_client::{Collection, Memory};
use hushdex_indexer::{OnDamage, Options};
use hushdex_scheme::{Generation, Lineage, Updates};
use hushdex_server::{History, check};
use hushdex_store::Store;

use super::scene::Scene;
use crate::support::text;

#[test]
fn every_ancestor_is_known_after_many_changes_of_every_kind() {
    let scene =
        Scene::built(&[("a", text("first", "oak"))].into_iter().collect(), Updates::InPlace);
    let folder = tempfile::tempdir().unwrap();
    let confirm = || {
        Collection::of_this_machine()
            .with_open_store("store", Box::new(scene.copy().store))
            .with_key(scene.key.clone())
            .with_memory(Memory::in_folder(Some(folder.path().into())))
            .read(|_| Ok(()))
    };
    let mut changes = vec![scene.store.state().manifest.change];
    for turn in 1..1100 {
        match turn % 3 {
            _ if turn % 500 == 0 => scene.compact(scene.owner().unwrap()).unwrap(),
            0 => drop(scene.grant("user", &["a"]).unwrap()),
            1 => scene
                .add("a", if turn == 1003 { "kept" } else { "note" }, &turn.to_string(), false)
                .unwrap(),
            _ => scene.delete("note").or_else(|_| scene.add("a", "note", "", false)).unwrap(),
        }
        changes.push(scene.store.state().manifest.change);
        if turn == 5 {
            confirm().unwrap();
        }
    }
    let master = scene.master();
    let history = History::of(&master);
    assert!(
        (1..)
            .zip(&changes)
            .all(|(at, change)| history.change_at(Generation(at)).unwrap() == Some(*change))
    );
    assert!(scene.store.state().manifest.authority.lineage.recent.len() <= Lineage::DUE + 1);
    assert_eq!(check::structure(master.snapshot()).unwrap().0, [""; 0]);
    assert_eq!(scene.get(&scene.key, "kept").unwrap().unwrap().bytes, b"1003");

    // Without the page, neither the descent nor that document can be shown, but a rebuild can go on.
    let whole = scene.store.state();
    scene.store.edit(|state| state.cells.retain(|key, _| key.row != Lineage::page_row(0)));
    assert!(confirm().is_err() && scene.get(&scene.key, "kept").is_err());
    let (writer, options) = (scene.store.writer().unwrap(), Options::default());
    let rebuilt = hushdex_indexer::rebuild(
        writer,
        &scene.master(),
        scene.owner().unwrap(),
        &options,
        OnDamage::Skip,
        &(),
    );
    let losses = rebuilt.unwrap().losses;
    let is_kept = |loss: &Loss| loss.to_string().starts_with("kept, document");
    assert!(losses.contains(&Loss::Lineage) && losses.iter().any(is_kept), "{losses:?}");
    assert!(confirm().is_err() && scene.get(&scene.key, "first").unwrap().is_some());
    scene.store.show(whole);
    confirm().unwrap();
}
