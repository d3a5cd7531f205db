//! Tests on data that the project does not ship: Enron mail, a mailing list, troublesome files, and Porter's own vocabulary.

mod hadoop;
mod lists;
mod pst;
mod restore;

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use hushdex_corpus::analyzer;
use hushdex_indexer::Options;
use hushdex_scheme::Scheme;
use rayon::prelude::*;
use serde_json::Value;

use crate::inputs::containers::assert_every_form_agrees;
use crate::support::{Collection, Model, Sandbox, found, provided};

/// Unpacked once, beside the build.
static ENRON_FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("enron");
    if !folder.exists() {
        let draft = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let archive = provided("HUSHDEX_TEST_DATA").join("enron/enron-30109.tar.xz");
        let unpack = Command::new("tar").arg("-xf").arg(archive).current_dir(&draft).status();
        assert!(unpack.unwrap().success());
        fs::rename(draft.path().join("enron"), &folder).unwrap();
    }
    folder
});

static ENRON: LazyLock<Model> = LazyLock::new(|| Model::of_folder(&ENRON_FOLDER));

#[test]
#[ignore = "is a long test, and needs HUSHDEX_TEST_DATA and xz"]
fn every_keyword_of_enron_has_the_plain_answer_for_every_reader() {
    assert_every_keyword(Scheme::Paper);
}

#[test]
#[ignore = "needs HUSHDEX_TEST_DATA and xz"]
fn every_keyword_of_packed_enron_has_the_plain_answer_for_every_reader() {
    assert_every_keyword(Scheme::Packed);
}

fn assert_every_keyword(scheme: Scheme) {
    let all = ENRON.groups();
    assert_eq!((ENRON.documents.len(), all.len()), (30_109, 133));
    for regions in [1, 12] {
        let collection = Collection::build(&ENRON, &Options { regions, ..scheme.into() });
        let ten: Vec<_> = all.iter().copied().step_by(14).collect();
        let mut readers = vec![(collection.owner.clone(), &all[..])];
        for groups in [&all[..1], &ten, &all] {
            readers.push((collection.grant(&groups.len().to_string(), groups), groups));
        }
        assert_eq!(ten.len(), 10);
        readers.par_iter().for_each(|(key, groups)| collection.assert_answers(&ENRON, key, groups));
    }
}

#[test]
#[ignore = "is a long test, and needs HUSHDEX_TEST_DATA and xz"]
fn deleting_and_adding_3000_messages_equals_a_fresh_build() {
    let mut messages: Vec<_> = ENRON.documents.clone().into_iter().collect();
    fastrand::Rng::with_seed(1).shuffle(&mut messages);
    // No part is asked for answers, so none needs postings.
    let part = |range: Range<usize>| Model {
        documents: messages[range].iter().cloned().collect(),
        ..Model::default()
    };
    let options = Options { regions: 12, ..Options::default() };
    let updated = Collection::build(&part(0..27_109), &options);
    updated.delete(&part(0..3_000));
    updated.add(&part(27_109..30_109));

    // The model keeps the keywords that are gone, so they are asked for too.
    let mut model = ENRON.clone();
    messages[..3_000].iter().for_each(|(name, _)| model.remove(name));
    let (fresh, all) = (Collection::build(&model, &options), model.groups());
    let user = updated.grant("ten", &all[..10]);
    [
        (&fresh, &fresh.owner, &all[..]),
        (&updated, &updated.owner, &all),
        (&updated, &user, &all[..10]),
    ]
    .par_iter()
    .for_each(|(collection, key, groups)| collection.assert_answers(&model, key, groups));
    assert_eq!(updated.faults(), [""; 0]);
}

#[test]
#[ignore = "needs HUSHDEX_TEST_DATA and xz"]
fn enron_in_any_form_gives_the_same_hits() {
    assert_every_form_agrees(&ENRON.documents.values().step_by(10).cloned().collect());
}

#[test]
#[ignore = "needs HUSHDEX_TEST_DATA"]
fn every_sample_of_a_troublesome_file_is_found() {
    ["inputs", "mail-forms", "more-forms", "documents"].into_iter().for_each(assert_cases_pass);
}

fn assert_cases_pass(set: &str) {
    let folder = provided("HUSHDEX_TEST_DATA").join(set);
    let cases: Value =
        serde_json::from_slice(&fs::read(folder.join("cases.json")).unwrap()).unwrap();
    let words = |list: &Value| {
        list.as_array()
            .unwrap()
            .iter()
            .map(|word| word.as_str().unwrap())
            .collect::<Vec<_>>()
            .join(" ")
    };
    for case in cases.as_array().unwrap() {
        let mut sandbox = Sandbox::new();
        sandbox.variables.push(("FOLDER", folder.join(case["folder"].as_str().unwrap())));
        let count = sandbox.ok(&format!(
            "hushdex index \"$FOLDER\" {}; hushdex check; hushdex search -c '*'",
            words(&case["flags"])
        ));
        assert_eq!(count.trim(), case["documents"].to_string());
        if set == "documents" {
            let unread = sandbox.ok("hushdex search -c has:unindexed || (($? == 1))");
            let expected = match case["folder"].as_str().unwrap() {
                "locked" => 2,
                // One message has photographs attached.
                "outlook" => 1,
                _ => 0,
            };
            assert_eq!(unread.trim(), expected.to_string(), "{}", case["folder"]);
        }
        if case["folder"] == "04-wrong-or-no-label" {
            // A label is believed even if it is wrong: a.eml has UTF-8 under another label, and b.eml the reverse.
            assert_eq!(
                ["zürich", "has:unindexed"].map(|query| found(&sandbox, query)),
                ["c.eml", "b.eml"]
            );
            continue;
        }
        for (query, names) in case["queries"].as_object().unwrap() {
            assert_eq!(found(&sandbox, query), words(names), "{query} in {}", case["folder"]);
        }
    }
}

#[test]
#[ignore = "needs HUSHDEX_TEST_DATA"]
fn the_stemmer_agrees_with_porters_vocabulary() {
    let folder = provided("HUSHDEX_TEST_DATA").join("porter");
    let [words, stems] =
        ["voc.txt", "output.txt"].map(|name| fs::read_to_string(folder.join(name)).unwrap());
    assert_eq!((words.lines().count(), stems.lines().count()), (42_603, 42_603));
    words
        .lines()
        .zip(stems.lines())
        .for_each(|(word, stem)| assert_eq!(analyzer::stem(word), stem));
}
