//! A cache that is damaged, forged or put back costs only time. The tests of a cheating server fill caches too.

use std::fs;

use hushdex_client::{Error, Frontend};
use hushdex_scheme::{Cell, Kind, Table};
use hushdex_store::files::CacheFolder;

use crate::support::cheating::{QUERIES, answer, answers, cheats, mail};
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

    /// A reader that shares the cache of [`Self::reader`].
    fn new_reader(&self) -> hushdex_client::Collection {
        let reader = PrivateReader::of(&self.served.server.url, &self.collection.owner).collection;
        reader.with_cache_folder(self.reader.caches())
    }

    /// Puts other cells in the place of one in a full cache, with fitting checksums. Returns false if it has no such cell.
    fn forge(&self, honest: &Cell<'_>, shown: &[Cell<'static>]) -> bool {
        self.reader.lose_cache();
        self.reader.answers(&["absent"]);
        let (folder, manifest) = (CacheFolder::at(self.reader.cache()), self.collection.manifest());
        if folder.snapshot().unwrap().read(&[honest.key().span()]).unwrap().is_empty() {
            return false;
        }
        let turn = folder.turn(true).unwrap();
        let mut change = turn.begin().unwrap();
        change.delete(&[honest.key().span()]).unwrap();
        turn.commit(change, &manifest).unwrap();
        let mut change = turn.begin().unwrap();
        shown.iter().for_each(|cell| change.put(cell.clone()).unwrap());
        turn.commit(change, &manifest).is_ok()
    }

    /// Every answer must be the one that the store itself gives, and none may be an error.
    #[track_caller]
    fn assert_answers(&self, after: &dyn std::fmt::Debug) {
        // A process that runs on keeps what it has verified, so this reader is a new one.
        let reader = self.new_reader();
        let questions = [&QUERIES[..], &["get m1", "get m3", "get m4", "evne"]].concat();
        let keys = std::slice::from_ref(&self.collection.owner);
        let due = answers(&self.collection.master(), keys, &questions);
        for (found, due) in
            questions.iter().map(|question| reader.read(|reader| answer(reader, question))).zip(due)
        {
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
        bytes.get_mut(at).into_iter().for_each(|byte| *byte ^= 1);
        match round % 4 {
            0 => fs::remove_file(file).unwrap(),
            1 => fs::write(file, &bytes[..at]).unwrap(),
            _ => fs::write(file, bytes).unwrap(),
        }
    }
}

#[test]
fn no_forged_cell_in_a_cache_misleads_a_reader() {
    let scene = Scene::new();
    let all = Vec::from_iter(State::of(&scene.served).cells.into_values());
    let mut forgeries = 0;
    for cell in all.iter().filter(|cell| cell.key().table() != Table::Meta).step_by(9) {
        for shown in cheats(cell, &all).iter().take_while(|shown| scene.forge(cell, shown)) {
            scene.assert_answers(&shown);
            forgeries += 1;
        }
    }
    assert!(forgeries > 40, "{forgeries}");
}

#[test]
fn a_reader_that_cannot_start_again_is_told_of_a_forgery_once() {
    struct HasPrinted;
    impl Frontend for HasPrinted {
        fn may_start_again(&self) -> bool {
            false
        }
    }
    let scene = Scene::new();
    let all = scene.collection.cells(Table::Documents);
    let body = all.iter().find(|cell| cell.key().column.kind == Kind::PackedBody).unwrap();
    assert!(scene.forge(body, &[Cell::new(*body.key(), vec![0; 256])]));
    let reader = scene.new_reader().with_frontend(HasPrinted);
    let read = || reader.read(|reader| answer(reader, "all"));
    assert!(matches!(read(), Err(Error::CacheAltered)) && read().is_ok());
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
