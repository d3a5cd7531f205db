//! No mask is used twice, also when a change is tried again.

use hushdex_indexer::Options;
use hushdex_scheme::Table;
use hushdex_scheme::update::Update;

use crate::support::ledger::Ledger;
use crate::support::{Collection, Model, text};

fn one(body: &str) -> Model {
    [("a", text("name", body))].into_iter().collect()
}

/// Two tokens for one name, keyword and generation, as when an addition is tried again.
fn two_attempts() -> [Update; 2] {
    let collection = Collection::build(&one("old"), &Options::default());
    collection.delete(&one("old"));
    ["word", "word word"].map(|body| collection.addition(&one(body)).unwrap())
}

/// In the paper, the block's counter and the document's name would choose the same masks again.
#[test]
fn an_addition_that_is_tried_again_has_fresh_nonces() {
    let [first, second] = two_attempts().map(|token| {
        let row = token.cells.iter().find(|cell| cell.key().table() == Table::Update).unwrap();
        let block = &token.keywords[0].blocks[0][0];
        ((*row.key(), block.number), row.value()[..12].to_vec(), block.nonce)
    });
    assert_eq!(first.0, second.0);
    assert!(first.1 != second.1 && first.2 != second.2);
}

#[test]
#[should_panic(expected = "masks two texts")]
fn the_ledger_notices_a_nonce_that_is_used_again() {
    let ([first, mut second], mut ledger) = (two_attempts(), Ledger::default());
    second.keywords[0].blocks[0][0].nonce = first.keywords[0].blocks[0][0].nonce;
    ledger.record_token(&first);
    ledger.record_token(&second);
}

#[test]
fn a_deletion_token_does_not_open_a_later_document_of_that_name() {
    let collection = Collection::build(&one("word"), &Options::default());
    let first = collection.deletion(&one("word"));
    collection.apply(first.clone());
    collection.add(&one("word"));
    let [first, second] = [first, collection.deletion(&one("word"))]
        .map(|token| token.deletions[0].key.clone().unwrap().0);
    assert_ne!(first, second);
}
