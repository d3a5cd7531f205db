//! Lengths, numbers and masks that would say more than they should.

use std::collections::BTreeSet;

use hushdex_indexer::Options;
use hushdex_reader::paper::rows::RowMaker;
use hushdex_scheme::{DocId, Kind, Table, Updates};

use crate::support::{Collection, Model, ORIGIN, text};

fn words(count: usize) -> String {
    (0..count).map(|word| format!("w{word} ")).collect()
}

#[test]
fn in_place_a_documents_length_is_not_its_number_of_keywords() {
    let model: Model =
        (100..300).map(|count| ("a", text(&count.to_string(), &words(count)))).collect();
    let collection = Collection::build(&model, &Options::default());
    for kind in [Kind::Body, Kind::Addresses] {
        let cells = collection.cells(kind.table());
        let cells = cells.iter().filter(|cell| cell.key().column.kind == kind);
        assert_eq!(BTreeSet::from_iter(cells.map(|cell| cell.value().len())).len(), 7);
    }
}

#[test]
fn two_attempts_that_seal_different_bytes_share_no_nonce() {
    for updates in [Updates::InPlace, Updates::ForwardPrivate] {
        let model = [("a", text("name", "oak"))].into_iter().collect();
        let collection = Collection::build(&model, &Options::from(updates));
        let maker = RowMaker::new(&collection.unlock().segment_keys(ORIGIN.segment, &["a"].into()));
        let nonce = |body, date| {
            let sealed = maker.seal(
                collection.manifest().segments[0].paper().unwrap(),
                DocId(0),
                text("name", body).into(),
                date,
                3,
            );
            sealed.cells[0].value()[..12].to_vec()
        };
        let nonces =
            [nonce("oak", None), nonce("oak", None), nonce("elm", None), nonce("oak", Some(1))];
        assert_eq!(BTreeSet::from(nonces).len(), 3);
    }
}

#[test]
fn a_small_segments_threshold_says_no_more_than_its_padded_keywords() {
    let shape = |count| {
        let model: Model =
            (0..400).map(|at| ("a", text(&"-".repeat(at + 1), &words(count)))).collect();
        let collection = Collection::build(&model, &Options::from(Updates::ForwardPrivate));
        let segment = collection.manifest().segments[0].paper().unwrap().clone();
        assert!(!collection.cells(Table::Search).is_empty());
        (segment.keywords, segment.threshold)
    };
    assert_eq!(shape(3), shape(200));
}
