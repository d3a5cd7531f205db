//! Pins the formats. Nothing here may change without a new format version.
//!
//! The derivations are written out again from `docs/formats.md`, on the bare primitives.

use aes::Aes256;
use ctr::cipher::{KeyIvInit, StreamCipher, StreamCipherSeek};
use hmac::{Hmac, KeyInit, Mac};
use hushdex_client::Reader;
use hushdex_indexer::{Options, PaperOptions};
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Kind, Oracle, Table};
use hushdex_store::export::Format;
use sha2::{Digest, Sha256};

use crate::support::{Collection, Model, ORIGIN, files, owner_key, text};

pub fn prf(key: &[u8], parts: &[&[u8]]) -> Vec<u8> {
    let mut mac = Hmac::<Sha256>::new_from_slice(key).unwrap();
    for part in parts {
        mac.update(&(part.len() as u32).to_be_bytes());
        mac.update(part);
    }
    mac.finalize().into_bytes().to_vec()
}

pub fn unmask(key: &[u8], nonce: &[u8], offset: u64, masked: &[u8]) -> Vec<u8> {
    let iv = [nonce, &[0; 4]].concat();
    let mut stream = ctr::Ctr32BE::<Aes256>::new_from_slices(key, &iv).unwrap();
    stream.seek(offset);
    let mut plain = masked.to_vec();
    stream.apply_keystream(&mut plain);
    plain
}

#[test]
fn the_documented_derivations_open_a_store() {
    let model: Model = [("legal", text("memo", "merger"))].into_iter().collect();
    let collection = Collection::build(&model, &Options::default());

    let root = prf(&[4; 32], &[b"collection", &[1; 16]]);
    let epoch = prf(&root, &[b"epoch", &[2; 16]]);
    let tags = prf(&prf(&epoch, &[b"readers"]), &[b"segment's tags", &[3; 12]]);
    let group = prf(&prf(&epoch, &[b"group", b"legal"]), &[b"group's segment", &[3; 12]]);
    let tag = &prf(&tags, &[b"keyword tag", b"merger"])[..16];
    let payload_key = prf(&group, &[b"payload", tag]);
    assert_eq!(hex::encode(tag), "87f264c02c502cfe43a8fef73740284c");
    assert_eq!(
        hex::encode(&payload_key),
        "5fe985c520abe46f6e3e1ec289f0c40c7aac723a64e9d6dc6e64b81401071d96"
    );
    assert_eq!(collection.manifest().owner.0, prf(&root, &[b"owner tag"])[..16]);

    let signing = ed25519_dalek::SigningKey::from_bytes(
        &prf(&[4; 32], &[b"signing key"]).try_into().unwrap(),
    );
    let stored = collection.manifest();
    let text = stored.signed.signed_bytes();
    let hash = Sha256::digest(
        [&8u32.to_be_bytes()[..], b"manifest", &(text.len() as u32).to_be_bytes(), text].concat(),
    );
    let signature = hex::encode(ed25519_dalek::Signer::sign(&signing, &hash).to_bytes());
    assert_eq!(serde_json::to_value(&stored.signed).unwrap()["signature"], signature);

    let cells = collection.cells(Table::Search);
    let list = cells.iter().find(|cell| cell.key().row.tag.0 == tag).unwrap();
    assert_eq!(list.key().to_bytes()[..], [&[0, 0][..], &[3; 12], tag, &[1, 0, 0, 0, 0]].concat());
    let slots = unmask(&payload_key, &[0; 12], 0, &list.value()[..32]);
    let mut slots: Vec<_> = slots.chunks(4).map(hex::encode).collect();
    slots.sort();
    assert_eq!(slots.concat(), format!("00000000{}", "ffffffff".repeat(7)));

    let cells = collection.cells(Table::Documents);
    let value = |kind| cells.iter().find(|cell| cell.key().column.kind == kind).unwrap().value();
    let nonce = &value(Kind::Summary)[..12];
    let (body, mac) = value(Kind::Body).split_last_chunk::<16>().unwrap();
    let context = [&[3; 12][..], &[0; 4], &[0; 2]].concat();
    assert_eq!(mac[..], prf(&prf(&group, &[b"mac"]), &[b"body", &context, nonce, body])[..16]);
    assert!(unmask(&prf(&group, &[b"cipher"]), nonce, 1 << 17, body).starts_with(b"merger"));

    let seed = prf(&prf(&epoch, &[b"owner's segment", &[3; 12]]), &[b"seed"]);
    let accession =
        [&prf(&seed, &[b"document id", b"memo"])[..12], &ORIGIN.time.to_be_bytes()].concat();
    let content = Sha256::digest(b"\0\0\0\x04file\0\0\0\x06merger");
    let print = [&[0][..], &content, &[0; 29]].concat();
    let summary = unmask(&prf(&group, &[b"cipher"]), nonce, 0, &value(Kind::Summary)[12..]);
    assert!(
        summary[13..].starts_with(
            &[&[0, 0, 0, 6][..], &accession[..], &print, &[0], b"\0\x04memo"].concat()
        )
    );
}

#[test]
fn the_documented_derivations_open_a_pass() {
    let hash = |parts: &[&[u8]]| {
        let sized =
            parts.iter().flat_map(|part| [&(part.len() as u32).to_be_bytes(), *part].concat());
        Sha256::digest(Vec::from_iter(sized))
    };
    let collection = Collection::build(
        &[("legal", text("memo", ""))].into_iter().collect(),
        &Options::default(),
    );
    let hushdex_client::Key::User(user) = collection.grant("user", &["legal"]) else { panic!() };
    let secret =
        hex::decode(serde_json::to_value(user).unwrap()["secret"].as_str().unwrap()).unwrap();
    let seed = prf(&secret, &[b"signing key"]).try_into().unwrap();
    let public = ed25519_dalek::SigningKey::from_bytes(&seed).verifying_key().to_bytes();

    let (cells, tag) = (collection.cells(Table::Meta), prf(&secret, &[b"grant tag"]));
    let row = cells.iter().find(|cell| cell.key().row.tag.0 == tag[..16]).unwrap().value();
    assert_eq!(row[..36], [&hash(&[b"pass holder", &public])[..], &[0, 0, 0, 16]].concat());
    let (masked, grant) = row[36..].split_at(16 * 16);
    let badges = unmask(&hash(&[b"pass key", &public]), &grant[..12], 0, masked);

    let epoch = prf(&prf(&[4; 32], &[b"collection", &[1; 16]]), &[b"epoch", &[2; 16]]);
    let badge = &prf(&prf(&epoch, &[b"group", b"legal"]), &[b"badge"])[..16];
    assert_eq!(badges, [badge, &[0; 240]].concat());
    assert_eq!(
        collection.manifest().segments[0].groups[0].0,
        hash(&[b"group label", badge, &[3; 12]])[..12]
    );
}

#[test]
fn a_build_writes_these_very_bytes() {
    let document = |at: usize| {
        let body = format!("common rare{} word{at}", at % 100);
        (["north", "south", "west"][at % 3], text(&format!("note {at}"), &body))
    };
    let model: Model = (0..600).map(document).collect();
    let digest = |oracle, memory| {
        let options = Options {
            regions: 2,
            memory,
            ..PaperOptions { threshold: Some(9), oracle, ..PaperOptions::default() }.into()
        };
        let collection = Collection::build(&model, &options);
        let (master, export) = (collection.master(), collection.folder.path().join("export"));
        hushdex_store::export::export(master.snapshot(), &export, Format::Text, u64::MAX).unwrap();
        let mut digest = Sha256::new();
        files(&export)
            .iter()
            .filter(|file| !file.ends_with("parts.json"))
            .for_each(|file| digest.update(std::fs::read(file).unwrap()));
        digest.update(Reader::unlock(&master, &collection.owner).unwrap().trapdoor("a").to_line());
        hex::encode(&digest.finalize()[..16])
    };
    for memory in [Options::default().memory, 8 << 10] {
        assert_eq!(
            [Oracle::Aes, Oracle::Hmac].map(|oracle| digest(oracle, memory)),
            ["44e030f0be04eda87cafb72e9180e7e8", "54b78500d79c44a0bc3f66739409c353"]
        );
    }
}

#[test]
fn a_key_file_is_this_line() {
    let line = String::from_utf8(owner_key().to_line()).unwrap();
    let body = format!(r#"{{"secret":"{}"}}"#, "04".repeat(32));
    let expected = format!(
        r#"{{"hushdex":"owner key","format":1,"body":{body},"checksum":"7ddd595476288841"}}"#
    );
    assert_eq!(line, expected + "\n");
}
