//! What the untrusted side holds says nothing that `docs/security.md` does not admit.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use hushdex_client::Reader;
use hushdex_indexer::Options;
use hushdex_scheme::Table;
use hushdex_store::export::text::Line;

use crate::support::{Collection, Model, Sandbox, files, first_found, text};

/// A corpus of words that occur nowhere else. Returns them, and the keys, as they might leak.
pub fn plant_secrets(sandbox: &Sandbox) -> Vec<Vec<u8>> {
    for at in 0..40 {
        let mail =
            format!("From: zqsender@example.com\nSubject: zqsubject\n\nzqcommon zqrare{at}\n");
        sandbox.write(&format!("mail/zqgroup{}/zqname{at}", at % 2), mail);
    }
    sandbox.ok("hushdex index --scheme paper mail --groups top-folder --regions 2");
    sandbox.ok("hushdex grant zquser --group zqgroup1 --out user.key");
    let words = ["zqsender", "zqsubject", "zqcommon", "zqrare", "zqgroup", "zqname", "zquser"];
    let mut secrets = Vec::from(words.map(Vec::from));
    for file in ["owner.key", "user.key"] {
        let key: serde_json::Value = serde_json::from_slice(&sandbox.read(file)).unwrap();
        secrets.push(hex::decode(key["body"]["secret"].as_str().unwrap()).unwrap());
    }
    let in_hex: Vec<_> = secrets.iter().map(|secret| hex::encode(secret).into_bytes()).collect();
    [secrets, in_hex].concat()
}

/// Looks inside the base64 of export lines too.
#[track_caller]
pub fn assert_hidden(folder: &Path, secrets: &[Vec<u8>]) {
    assert!(!files(folder).is_empty(), "{} is empty", folder.display());
    for file in files(folder) {
        let mut bytes = fs::read(&file).unwrap();
        for line in bytes.clone().split(|&byte| byte == b'\n').flat_map(Line::parse) {
            let mut decoded = Vec::new();
            let _ = line.cells(&mut decoded);
            bytes.extend(decoded);
        }
        bytes.extend(file.as_os_str().as_encoded_bytes());
        let found = first_found(&bytes, secrets).map(|secret| String::from_utf8_lossy(secret));
        assert_eq!(found, None, "in {}", file.display());
    }
}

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
    let options = Options { regions: 2, threshold: Some(20), ..Options::default() };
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
