//! What the untrusted side holds says nothing that `docs/security.md` does not admit.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_client::Reader;
use hushdex_indexer::{Options, PaperOptions};
use hushdex_scheme::Table;

use crate::support::secrets::{assert_hidden, plant_secrets};
use crate::support::{Collection, Model, Sandbox, first_found, text};

#[test]
fn the_store_the_export_and_the_tokens_hold_no_secret() {
    let sandbox = Sandbox::new();
    let secrets = plant_secrets(&sandbox);
    assert!(first_found(&sandbox.read("mail/zqgroup0/zqname0"), &secrets).is_some());
    assert!(first_found(&sandbox.read("owner.key"), &secrets).is_some());
    sandbox.ok("hushdex export export; mkdir tokens
        hushdex trapdoor zqcommon zqrare7 > tokens/all
        hushdex --key user.key trapdoor zqcommon >> tokens/all
        hushdex answer tokens/all --out results");
    for folder in ["store", "export", "tokens", "results"] {
        assert_hidden(&sandbox.path(folder), &secrets);
    }
}

#[test]
fn rows_of_one_payload_type_are_alike_whatever_the_frequency() {
    // Keyword `wK` is in K documents.
    let body = |at: usize| (at + 1..=300).map(|word| format!("w{word} ")).collect::<String>();
    let document = |at: usize| (["a", "b"][at % 2], text(&at.to_string(), &body(at)));
    let model: Model = (0..300).map(document).collect();
    let options = Options {
        regions: 2,
        ..PaperOptions { threshold: Some(20), ..PaperOptions::default() }.into()
    };
    let collection = Collection::build(&model, &options);

    let mut shapes = BTreeMap::<_, Vec<_>>::new();
    for cell in [Table::Search, Table::Helper].into_iter().flat_map(|at| collection.cells(at)) {
        let key = cell.key();
        let region = (key.table() == Table::Search).then_some(key.row.region);
        shapes.entry(key.row.tag).or_default().push((region, key.column, cell.value().len()));
    }
    let master = collection.master();
    let reader = Reader::unlock(&master, &collection.owner).unwrap();
    let shape = |word: usize| &shapes[&reader.trapdoor(&format!("w{word}")).segments[0].tag];
    assert_eq!((1..=20).map(shape).collect::<BTreeSet<_>>().len(), 1);
    assert_eq!((21..=300).map(shape).collect::<BTreeSet<_>>().len(), 1);
    assert_ne!(shape(20), shape(21));
}
