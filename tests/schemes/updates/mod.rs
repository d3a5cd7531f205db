//! Adding and deleting.

mod check;
mod commands;
mod masks;
mod sequences;

use hushdex_indexer::{Options, PaperOptions};
use hushdex_scheme::{Kind, Region, Table};
use hushdex_server::paper::in_place::reserve;
use hushdex_server::update;

use crate::support::{Collection, Model, text};

fn notes(ids: std::ops::Range<usize>, group: &str) -> Model {
    ids.map(|at| (group, text(&format!("n{at}"), &format!("all ten{} own{at}", at % 10)))).collect()
}

fn bytes(collection: &Collection, table: Table) -> u64 {
    collection.manifest().census.bytes(table)
}

#[test]
fn freed_slots_are_reused_and_cycles_stop_growing_the_lists() {
    let collection = Collection::build(
        &notes(0..100, "a"),
        &Options::from(PaperOptions { threshold: Some(10), ..PaperOptions::default() }),
    );
    let some = notes(0..30, "a");
    let mut sizes = Vec::new();
    for _ in 0..6 {
        collection.delete(&some);
        collection.add(&some);
        sizes.push(bytes(&collection, Table::Search));
    }
    assert!(sizes.iter().all(|&size| size == sizes[0]), "{sizes:?}");

    // A list's freed slot is offered, and takes the id with no new block.
    let (old, new) = (notes(50..51, "a"), [("a", text("n50", "own50"))].into_iter().collect());
    collection.delete(&old);
    let addition = collection.prepare(&new).unwrap();
    let offer = reserve(&collection.master(), addition.request()).unwrap();
    let token = addition.finish(&offer).unwrap();
    for (offered, filled) in offer.keywords.iter().zip(&token.keywords) {
        let ([offered], [filled]) = (&offered.blocks[..], &filled.blocks[..]) else {
            panic!("one block")
        };
        assert_eq!(filled[0].number, offered.number);
        assert_eq!(filled[0].signal.0.count_ones() + 1, offered.signal.0.count_ones());
    }
    assert!(
        offer.keywords.iter().any(|keyword| keyword.blocks[0].nonce.is_none()),
        "a built block"
    );
}

#[test]
fn round_one_changes_nothing() {
    let collection = Collection::build(&notes(0..20, "a"), &Options::default());
    collection.delete(&notes(0..5, "a"));
    let before = Table::ALL.map(|table| collection.cells(table));
    let offer = || {
        let request = collection.prepare(&notes(0..5, "a")).unwrap().request();
        serde_json::to_string(&reserve(&collection.master(), request).unwrap()).unwrap()
    };
    assert_eq!(offer(), offer());
    assert_eq!(Table::ALL.map(|table| collection.cells(table)), before);
}

#[test]
fn new_blocks_spread_evenly_over_the_regions() {
    let collection =
        Collection::build(&notes(0..1, "a"), &Options { regions: 4, ..<_>::default() });
    collection.add(&notes(1..2001, "a"));
    let mut added = collection.cells(Table::Search);
    added.retain(|cell| cell.key().column.kind == Kind::OwnerAdded);
    let share = |region| {
        let cells = added.iter().filter(|cell| cell.key().row.region == Region(region));
        cells.map(|cell| cell.value().len()).sum::<usize>()
    };
    let shares = [0, 1, 2, 3].map(share);
    assert!(shares.iter().max().unwrap() * 10 < shares.iter().min().unwrap() * 12, "{shares:?}");
}

#[test]
fn an_update_touches_as_many_cells_in_a_large_collection_as_in_a_small_one() {
    let touched = |documents| {
        let options = Options::from(PaperOptions {
            threshold: Some(4),
            cell_blocks: 1,
            ..PaperOptions::default()
        });
        let collection = Collection::build(&notes(0..documents, "a"), &options);
        collection.add(&notes(documents..2 * documents, "a"));
        let one = notes(7..8, "a");
        [
            collection.delete(&one).cells.len(),
            collection.apply(collection.addition(&one).unwrap()).cells.len(),
        ]
    };
    assert_eq!(touched(160), touched(8_000));
}

#[test]
fn groups_that_take_turns_keep_the_manifest_small() {
    let collection = Collection::build(&notes(0..1, "a"), &Options::default());
    for at in 1..200 {
        collection.add(&notes(at..at + 1, ["a", "b", "c"][at % 3]));
    }
    let segments = collection.manifest().segments.clone();
    assert_eq!(segments.len(), 2);
    assert!(segments[1].ranges.len() <= 12, "{:?}", segments[1].ranges);
}

#[test]
fn a_token_for_a_copy_with_another_history_is_refused() {
    let [here, there] = [1, 2].map(|_| Collection::build(&notes(0..5, "a"), &Options::default()));
    here.add(&notes(5..6, "b"));
    there.grant("user", &["a"]);
    let error = update::change_set(&here.master(), there.deletion(&notes(0..1, "a"))).unwrap_err();
    assert!(error.to_string().contains("a copy that has had other changes"));
}

#[test]
fn a_server_cannot_point_a_name_at_another_group() {
    let mut model = notes(0..1, "a");
    model.insert("b", text("other", "word"));
    let collection = Collection::build(&model, &Options::default());
    let mut names = collection.cells(Table::Documents);
    names.retain(|cell| cell.key().column.kind == Kind::Id && cell.value().len() > 4);
    let swapped = [0, 1]
        .map(|at| hushdex_scheme::Cell::new(*names[at].key(), names[1 - at].value().to_vec()));
    collection.tamper(&names, swapped.into());
    let found = collection.unlock().find(&collection.master(), &[&"other".into()]);
    assert!(matches!(found, Err(hushdex_reader::Error::Forged(_))));
}

/// In the paper, the second time would flip the bits back.
#[test]
fn a_replayed_deletion_does_not_bring_the_document_back() {
    let mut model = notes(0..20, "a");
    let collection = Collection::build(
        &model,
        &Options::from(PaperOptions { threshold: Some(1), ..PaperOptions::default() }),
    );
    let token = collection.deletion(&notes(3..4, "a"));
    let change = collection.apply(token.clone());
    model.remove(&"n3".into());
    assert!(update::change_set(&collection.master(), token.clone()).unwrap().is_none());
    collection.commit(&change);
    collection.assert_answers(&model, &collection.owner, &["a"]);

    collection.add(&notes(30..31, "a"));
    let error = update::change_set(&collection.master(), token).unwrap_err();
    assert!(error.to_string().contains("made for generation 1, but the collection is at 3"));
}
