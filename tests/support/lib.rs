//! What the test targets share: a plain model, a collection in this process, a shell-like sandbox,
//! and the checks that tests of several subjects run. Each target imports this library as `support`.

#![cfg(feature = "support")]

pub mod cheating;
mod collection;
pub mod conformance;
pub mod dishonest;
mod gate;
pub mod hadoop;
pub mod ledger;
mod model;
pub mod private;
pub mod relay;
mod sandbox;
pub mod secrets;
pub mod sequences;
pub mod served;
pub mod served_cheating;

use std::path::{Path, PathBuf};

pub use collection::{Collection, ORIGIN, deletion, edits_by_name, owner_key};
pub use gate::Gate;
pub use model::{Model, text, with_attachment};
use proptest::test_runner::{Config, RngSeed};
pub use sandbox::{Run, Sandbox};

pub fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    let rng_seed = RngSeed::Fixed(1);
    Config { cases, rng_seed, failure_persistence: None, max_shrink_iters: 20, ..Config::default() }
}

/// A path that `scripts/test.sh` provides.
pub fn provided(variable: &str) -> PathBuf {
    let path = std::env::var_os(variable);
    path.unwrap_or_else(|| panic!("{variable} is not set; run the tests with scripts/test.sh"))
        .into()
}

/// Every file under `folder`, sorted.
pub fn files(folder: &Path) -> Vec<PathBuf> {
    let found = walkdir::WalkDir::new(folder).into_iter().flatten();
    let mut files: Vec<_> = found.map(|found| found.into_path()).filter(|p| p.is_file()).collect();
    files.sort();
    files
}

/// The first of `needles` that occurs in `bytes`.
pub fn first_found<'a, N: AsRef<[u8]>>(bytes: &[u8], needles: &'a [N]) -> Option<&'a N> {
    needles.iter().find(|needle| memchr::memmem::find(bytes, needle.as_ref()).is_some())
}

/// The sorted names that a query finds, with spaces between them.
pub fn found(sandbox: &Sandbox, query: &str) -> String {
    sandbox.write("query", query);
    let names = sandbox.ok("{ hushdex search -l -- \"$(cat query)\" || (($? == 1)); } | sort");
    names.lines().collect::<Vec<_>>().join(" ")
}

/// Some output without the ids and received times of `--json`, in which two collections of the same mail differ.
pub fn without_accessions(output: &str) -> Vec<String> {
    let without = |line: &str| match serde_json::from_str::<serde_json::Map<_, _>>(line) {
        Ok(mut hit) => {
            hit.retain(|field, _| field != "id" && field != "received");
            serde_json::Value::Object(hit).to_string()
        }
        Err(_) => line.to_owned(),
    };
    output.lines().map(without).collect()
}
