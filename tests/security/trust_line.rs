//! What runs on a server cannot even link the code that handles keys or plaintext.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use serde_json::Value;

use crate::support::project;

#[test]
fn keyless_crates_never_depend_on_keys_or_plaintext() {
    let arguments = ["metadata", "--format-version=1", "--no-deps"];
    let output = Command::new(env!("CARGO")).current_dir(project()).args(arguments).output();
    let metadata: Value = serde_json::from_slice(&output.unwrap().stdout).unwrap();
    let name = |of: &Value| of["name"].as_str().unwrap().replace("hushdex-", "");
    let graph: BTreeMap<_, Vec<_>> = (metadata["packages"].as_array().unwrap().iter())
        .map(|of| (name(of), of["dependencies"].as_array().unwrap().iter().map(name).collect()))
        .collect();
    let is_trusted = |start: &String| {
        let (mut seen, mut open) = (BTreeSet::new(), vec![start]);
        while let Some(next) = open.pop() {
            if seen.insert(next.as_str()) {
                open.extend(graph.get(next).into_iter().flatten());
            }
        }
        ["client", "corpus", "extraction"].iter().any(|name| seen.contains(name))
    };
    let keyless: Vec<_> = graph.keys().filter(|name| !is_trusted(name)).collect();
    assert_eq!(
        keyless,
        [
            "hbase",
            "kerberos",
            "mapper",
            "reducer",
            "scheme",
            "server",
            "service",
            "store",
            "streaming"
        ]
    );
}
