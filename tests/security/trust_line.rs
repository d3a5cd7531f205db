//! What runs on a server cannot even link the code that handles keys or plaintext, and the front ends
//! reach keys and stores only through the library.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use serde_json::Value;

use crate::support::project;

/// The dependencies of each package of the workspace, without `hushdex-` before their names.
fn dependencies() -> BTreeMap<String, Vec<String>> {
    let arguments = ["metadata", "--format-version=1", "--no-deps"];
    let output = Command::new(env!("CARGO")).current_dir(project()).args(arguments).output();
    let metadata: Value = serde_json::from_slice(&output.unwrap().stdout).unwrap();
    let name = |of: &Value| of["name"].as_str().unwrap().replace("hushdex-", "");
    (metadata["packages"].as_array().unwrap().iter())
        .map(|of| (name(of), of["dependencies"].as_array().unwrap().iter().map(name).collect()))
        .collect()
}

/// `corpus` shows documents and `scheme` describes manifests; neither opens a key or a store. `service` is
/// `hushdex serve`, which has no key.
#[test]
fn the_front_ends_reach_keys_and_stores_only_through_the_library() {
    let graph = dependencies();
    let own =
        |package: &str| Vec::from_iter(graph[package].iter().filter(|it| graph.contains_key(*it)));
    assert_eq!(own("hushdex"), ["client", "corpus", "scheme", "service", "web"]);
    assert_eq!(own("web"), ["client", "corpus"]);
}

#[test]
fn keyless_crates_never_depend_on_keys_or_plaintext() {
    let graph = dependencies();
    let is_trusted = |start: &String| {
        let (mut seen, mut open) = (BTreeSet::new(), vec![start]);
        while let Some(next) = open.pop() {
            if seen.insert(next.as_str()) {
                open.extend(graph.get(next).into_iter().flatten());
            }
        }
        ["reader", "corpus", "extraction"].iter().any(|name| seen.contains(name))
    };
    let keyless: Vec<_> = graph.keys().filter(|name| !is_trusted(name)).collect();
    assert_eq!(
        keyless,
        [
            "hbase",
            "kerberos",
            "mapper",
            "reducer",
            "s3",
            "scheme",
            "server",
            "service",
            "store",
            "streaming"
        ]
    );
}
