//! A cache that is damaged, forged or put back costs only time. The tests of a cheating server fill caches too.

use std::fs;

use hushdex_scheme::Table;
use hushdex_store::files::CacheFolder;

use crate::support::cheating::{QUERIES, cheats, mail};
use crate::support::dishonest::State;
use crate::support::private::PrivateReader;
use crate::support::served::{Served, packed};
use crate::support::{Collection, files};

struct Scene {
    served: Served,
    collection: Collection,
    reader: PrivateReader,
}

impl Scene {
    fn new() -> Self {
        let served = Served::empty("store");
        let collection = served.build(&mail(0..12, "first"), &packed());
        let reader = PrivateReader::of(&served.server.url, &collection.owner);
        Self { served, collection, reader }
    }

    /// Every answer must be the one that the store itself gives, and none may be an error.
    #[track_caller]
    fn assert_answers(&self, after: &dyn std::fmt::Debug) {
        let questions = [&QUERIES[..], &["get m1", "get m3", "get m4", "evne"]].concat();
        let keys = std::slice::from_ref(&self.collection.owner);
        let due = crate::support::cheating::answers(&self.collection.master(), keys, &questions);
        for (found, due) in self.reader.answers(&questions).into_iter().zip(due) {
            assert_eq!(found.map_err(|error| error.to_string()), Ok(due.unwrap()), "{after:?}");
        }
    }
}

#[test]
fn a_damaged_file_of_a_cache_is_fetched_again() {
    let (scene, mut random) = (Scene::new(), fastrand::Rng::with_seed(1));
    for round in 0..60 {
        scene.assert_answers(&round);
        let all = files(&scene.reader.cache());
        let file = random.choice(&all).unwrap();
        let mut bytes = fs::read(file).unwrap();
        let at = random.usize(..=bytes.len());
        match round % 4 {
            0 => fs::remove_file(file),
            1 => fs::write(file, &bytes[..at]),
            _ => {
                bytes.get_mut(at).into_iter().for_each(|byte| *byte ^= 1);
                fs::write(file, bytes)
            }
        }
        .unwrap();
        // A process that runs on keeps what it has verified, so the next reader is a new one.
        let home = scene.reader.cache().ancestors().nth(2).unwrap().to_owned();
        let next = PrivateReader::of(&scene.served.server.url, &scene.collection.owner);
        let found = next
            .collection
            .with_cache_folder(home)
            .read(|reader| crate::support::cheating::answer(reader, "all"));
        assert_eq!(
            found.unwrap(),
            scene.reader.answers(&["all"]).remove(0).unwrap(),
            "{file:?}, round {round}"
        );
    }
}

#[test]
fn no_forged_cell_in_a_cache_misleads_a_reader() {
    let scene = Scene::new();
    let honest = State::of(&scene.served);
    let all = Vec::from_iter(honest.cells.values().cloned());
    let mut forgeries = 0;
    for cell in all.iter().filter(|cell| cell.key().table() != Table::Meta).step_by(5) {
        for shown in cheats(cell, &all) {
            scene.reader.lose_cache();
            scene.reader.answers(&["absent"]);
            let folder = CacheFolder::at(scene.reader.cache());
            let is_cached =
                !folder.snapshot().unwrap().read(&[cell.key().span()]).unwrap().is_empty();
            if !is_cached {
                break;
            }
            let turn = folder.turn(true).unwrap();
            let mut change = turn.begin().unwrap();
            change.delete(&[cell.key().span()]).unwrap();
            turn.commit(change, &honest.manifest).unwrap();
            let mut change = turn.begin().unwrap();
            shown.iter().for_each(|cell| change.put(cell.clone()).unwrap());
            turn.commit(change, &honest.manifest).unwrap();
            drop(turn);
            scene.assert_answers(&shown);
            forgeries += 1;
        }
    }
    assert!(forgeries > 50, "{forgeries}");
}

#[test]
fn an_earlier_cache_or_another_keys_is_brought_up_to_date() {
    let scene = Scene::new();
    let user = PrivateReader::of(&scene.served.server.url, &scene.collection.grant("one", &["a"]));
    let saved = |reader: &PrivateReader| {
        reader.answers(&["all"]);
        Vec::from_iter(
            files(&reader.cache())
                .iter()
                .map(|file| (file.file_name().unwrap().to_owned(), fs::read(file).unwrap())),
        )
    };
    let mut earlier = vec![saved(&user), saved(&scene.reader)];
    let changes: [&dyn Fn(); 3] = [
        &|| drop(scene.collection.delete(&mail(3..4, ""))),
        &|| scene.collection.add(&mail(4..6, "second")),
        &|| scene.collection.rebuild(&packed(), |_| {}),
    ];
    for change in changes {
        change();
        for (at, old) in earlier.iter().enumerate() {
            let cache = scene.reader.cache();
            files(&cache).iter().for_each(|file| fs::remove_file(file).unwrap());
            old.iter().for_each(|(name, bytes)| fs::write(cache.join(name), bytes).unwrap());
            scene.assert_answers(&at);
        }
        earlier.push(saved(&scene.reader));
    }
}
