//! A stranger sends mail, and watches the store to learn whether the archive had the words of that mail.
//!
//! The stranger has every advantage. They know all other mail, their message lands in the same segment, and they
//! practise on archives of their own first. `docs/security.md` gives the figures that this test prints.

use std::collections::BTreeMap;

use hushdex_reader::owner::Origin;
use hushdex_scheme::packed::Entry;
use hushdex_scheme::{Kind, SegmentId, Table};
use hushdex_store::Store;
use hushdex_store::files::FileStore;

use crate::support::{Model, ORIGIN, files, owner_key, project, text};

/// What the stranger sees, by its name.
type Sizes = BTreeMap<String, u64>;

/// The sizes of each kind of file and of each table, and the number of lists in all and of each length.
fn sizes(others: &Model, words: usize, had_them: bool, seed: u64) -> Sizes {
    let some = |start: &str| String::from_iter((0..words).map(|at| format!("{start}{at} ")));
    let mut model = others.clone();
    model.insert("all", text("secret", &some(if had_them { "zyzzyva" } else { "quixote" })));
    model.insert("all", text("stranger's", &some("zyzzyva")));

    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(seed));
    let origin = Origin { segment: SegmentId([(); 12].map(|()| random.u8(..))), ..ORIGIN };
    let store = FileStore::in_folder(folder.path());
    hushdex_indexer::index(&store, &owner_key(), &origin, &model.source(), &super::options(), &())
        .unwrap();

    let of_role = |role| {
        let own =
            files(folder.path()).into_iter().filter(|file| file.to_string_lossy().contains(role));
        own.map(|file| file.metadata().unwrap().len()).sum()
    };
    let snapshot = store.snapshot().unwrap();
    let mut all =
        Sizes::from(["/index-", "/ledger-", "/text-"].map(|role| (role.to_owned(), of_role(role))));
    all.extend(
        Table::ALL.map(|table| (table.to_string(), snapshot.manifest().census.bytes(table))),
    );
    all.insert("lists".to_owned(), snapshot.manifest().segments[0].keywords);
    let cells = snapshot.scan(Table::Search).unwrap().map(Result::unwrap);
    for bucket in cells.filter(|cell| cell.key().column.kind == Kind::KeywordBucket) {
        for entry in Entry::all_in(&bucket) {
            let Entry::Inline(list) = entry.unwrap().1 else { panic!("no list is long") };
            *all.entry(format!("lists of {} bytes", list.len())).or_default() += 1;
        }
    }
    all
}

/// How often the stranger guesses right, by the size and the threshold that did best in as many rounds of practice.
fn share_of_right_guesses(words: usize, rounds: u64) -> f64 {
    let others = Model::of_folder(&project().join("datasets/sample")).documents.into_values();
    // An archive of up to 64 documents has further padding, so this one is larger.
    let others = Model::from_iter(others.take(100).map(|(_, document)| ("all", document)));
    let round =
        |seed: u64| (seed.is_multiple_of(2), sizes(&others, words, seed.is_multiple_of(2), seed));
    let [practice, real] =
        [0, rounds].map(|first| Vec::from_iter((first..first + rounds).map(round)));
    let right = |games: &[(bool, Sizes)], (size, threshold, is_smaller): (&String, u64, bool)| {
        games
            .iter()
            .filter(|(had_them, sizes)| ((sizes[size] <= threshold) == is_smaller) == *had_them)
            .count()
    };
    let thresholds =
        practice.iter().flat_map(|(_, sizes)| sizes.iter().map(|(name, &size)| (name, size)));
    let rules = thresholds.flat_map(|(size, threshold)| {
        [true, false].map(|is_smaller| (size, threshold, is_smaller))
    });
    let best = rules.max_by_key(|&rule| right(&practice, rule)).unwrap();
    let share = right(&real, best) as f64 / rounds as f64;
    println!("a stranger who sends {words} words guesses right in {share} of {rounds} rounds");
    share
}

#[test]
fn the_sizes_say_little_of_one_word_but_they_show_a_hundred() {
    assert!(share_of_right_guesses(1, 200) < 0.6);
    assert!(share_of_right_guesses(100, 20) > 0.8);
}

#[test]
#[ignore = "is a long test"]
fn the_figures_of_the_manual_hold() {
    for (words, due) in [(1, 0.52), (10, 0.6), (100, 0.99)] {
        assert!((share_of_right_guesses(words, 500) - due).abs() < 0.05);
    }
}
