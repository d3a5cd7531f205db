//! What the tests share: a plain model, a collection in this process, and a shell-like sandbox.

mod collection;
mod gate;
mod model;
mod sandbox;

use std::path::{Path, PathBuf};

pub use collection::{Collection, ORIGIN, owner_key};
pub use gate::Gate;
pub use model::{Model, text};
use proptest::test_runner::{Config, RngSeed};
pub use sandbox::Sandbox;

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
