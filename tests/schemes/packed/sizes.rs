//! A stranger sends mail, and watches the store to learn whether the archive had the words of that mail.
//!
//! The stranger has every advantage. They know all other mail, their message lands in the same segment, and they
//! practise on archives of their own first. `docs/security.md` gives the figures that this test prints.

use hushdex_reader::owner::Origin;
use hushdex_scheme::{SegmentId, Table};
use hushdex_store::Store;
use hushdex_store::files::FileStore;

use crate::support::{Model, ORIGIN, files, owner_key, project, text};

/// The sizes of the index's files, of the other files and of each table, and the number of lists.
fn sizes(others: &Model, words: usize, had_them: bool, seed: u64) -> Vec<f64> {
    let some = |start: &str| String::from_iter((0..words).map(|at| format!("{start}{at} ")));
    let mut model = others.clone();
    model.insert("legal", text("secret", &some(if had_them { "zyzzyva" } else { "quixote" })));
    model.insert("legal", text("stranger's", &some("zyzzyva")));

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
    let manifest = store.snapshot().unwrap().manifest().clone();
    let all = ["/index-", "/ledger-", "/text-"].map(of_role).into_iter();
    let all = all.chain(Table::ALL.map(|table| manifest.census.bytes(table)));
    all.chain([manifest.segments[0].keywords]).map(|size| size as f64).collect()
}

/// How often the stranger guesses right, by the size and the threshold that did best in as many rounds of practice.
fn share_of_right_guesses(words: usize, rounds: u64) -> f64 {
    let others = Model::of_folder(&project().join("datasets/sample")).documents.into_values();
    let others = Model::from_iter(others.filter(|(group, _)| group == "legal"));
    let round =
        |seed: u64| (seed.is_multiple_of(2), sizes(&others, words, seed.is_multiple_of(2), seed));
    let [practice, real] =
        [0, rounds].map(|first| Vec::from_iter((first..first + rounds).map(round)));
    let right = |games: &[(bool, Vec<f64>)], (size, threshold, is_smaller): (usize, f64, bool)| {
        games
            .iter()
            .filter(|(had_them, sizes)| ((sizes[size] <= threshold) == is_smaller) == *had_them)
            .count()
    };
    let thresholds = practice.iter().flat_map(|(_, sizes)| sizes.iter().copied().enumerate());
    let rules = thresholds.flat_map(|(size, threshold)| {
        [true, false].map(|is_smaller| (size, threshold, is_smaller))
    });
    let best = rules.max_by_key(|&rule| right(&practice, rule)).unwrap();
    let share = right(&real, best) as f64 / rounds as f64;
    println!("a stranger who sends {words} words guesses right in {share} of {rounds} rounds");
    share
}

#[test]
fn the_sizes_say_little_of_one_word_but_they_show_a_thousand() {
    assert!(share_of_right_guesses(1, 200) < 0.6);
    assert!(share_of_right_guesses(1000, 20) > 0.9);
}

#[test]
#[ignore = "is a long test"]
fn the_figures_of_the_manual_hold() {
    for (words, most) in [(1, 0.55), (10, 0.6), (100, 0.9)] {
        assert!(share_of_right_guesses(words, 1000) < most);
    }
}
