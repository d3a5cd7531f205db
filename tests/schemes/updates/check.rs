//! `check` finds what a checksum cannot, and says what it is.

use hushdex_indexer::{Options, PaperOptions};
use hushdex_scheme::{Cell, Kind, Table};

use super::notes;
use crate::support::Collection;

/// The faults after one cell of this kind is removed, or has a bit of one byte flipped.
fn faults_after(kind: Kind, byte: Option<usize>) -> (Vec<String>, Vec<String>) {
    let mut model = notes(0..40, "a");
    model.insert("b", crate::support::text("other", "all"));
    let collection = Collection::build(
        &model,
        &Options::from(PaperOptions { threshold: Some(4), ..PaperOptions::default() }),
    );
    collection.add(&notes(40..48, "b"));
    collection.grant("guest", &["b"]);
    assert_eq!(collection.faults(), [""; 0]);

    let mut cells = collection.cells(kind.table());
    cells.retain(|cell| cell.key().column.kind == kind);
    cells.sort_by_key(|cell| cell.value().len());
    let cell = cells.pop().unwrap();
    let flipped = byte.map(|at| {
        let mut value = cell.value().to_vec();
        value[at] ^= 1;
        Cell::new(*cell.key(), value)
    });
    collection.tamper(&[cell], Vec::from_iter(flipped));
    let keyless = hushdex_server::check::structure(collection.master().snapshot()).unwrap();
    (keyless.0, collection.faults())
}

fn says(faults: &[String], words: &str) -> bool {
    faults.iter().any(|fault| fault.contains(words))
}

#[test]
fn without_a_key_it_names_what_is_missing() {
    for (kind, words) in [
        (Kind::OwnerBits, "disagrees with the search rows"),
        (Kind::UserList, "disagrees with the search rows"),
        (Kind::UserAdded, "disagrees with the search rows"),
        (Kind::Helper, "has no helper row"),
        (Kind::Addresses, "lacks an update row"),
        (Kind::Body, "lacks its ciphertext"),
        (Kind::Id, "lacks its two name rows"),
    ] {
        let (keyless, _) = faults_after(kind, None);
        assert!(says(&keyless, words), "{kind:?}: {keyless:?}");
    }
}

#[test]
fn with_the_key_it_names_what_was_altered() {
    for (kind, byte, words) in [
        (Kind::OwnerBits, 0, "list other documents"),
        (Kind::UserBits, 0, "list other documents"),
        (Kind::OwnerList, 3, "search"),
        (Kind::UserAdded, 20, "list other documents"),
        (Kind::Addresses, 27, "is indexed under other keywords"),
        (Kind::Body, 0, "cannot be opened"),
        (Kind::Summary, 20, "fails authentication"),
        (Kind::Id, 10, "cannot be found by its name"),
    ] {
        let (keyless, all) = faults_after(kind, Some(byte));
        assert!(keyless.is_empty() && says(&all, words), "{kind:?}: {all:?}");
    }
}

#[test]
fn an_update_row_says_no_more_than_the_documents_length() {
    let bodies = ["a1 b2 c3 d4 e5 f6 g7 h8", &"same ".repeat(40)];
    let model = (bodies.iter().zip(["x", "y"]))
        .map(|(body, name)| ("a", crate::support::text(name, body)))
        .collect();
    let collection = Collection::build(
        &model,
        &Options::from(PaperOptions { unit: 20, ..PaperOptions::default() }),
    );
    for kind in [Kind::Addresses, Kind::Body] {
        let cells = [Table::Update, Table::Documents].map(|table| collection.cells(table)).concat();
        let cells = cells.iter().filter(|cell| cell.key().column.kind == kind);
        let lens: Vec<_> = cells.map(|cell| cell.value().len()).collect();
        assert_eq!(lens, [lens[0]; 2]);
    }
}
