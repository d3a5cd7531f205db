//! Plants secrets in a collection, and looks for them in what the untrusted side holds.

use std::fs;
use std::path::Path;

use hushdex_store::export::text::Line;

use crate::{Sandbox, files, first_found};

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
