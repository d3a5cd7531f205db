//! Readers with a cache of their own, and the checks that a store is asked the same whatever they read.

use std::fmt::Debug;
use std::path::{Path, PathBuf};

use hushdex_client::{Collection, Key, Memory};
use tempfile::TempDir;

use crate::cheating::answer;
use crate::{Sandbox, with_attachment};

/// A key holder on a machine of their own, which has no memory.
pub struct PrivateReader {
    pub collection: Collection,
    home: TempDir,
}

impl PrivateReader {
    pub fn of(store: &str, key: &Key) -> Self {
        Self::with(Collection::of_this_machine().with_store(store), key)
    }

    pub fn with(collection: Collection, key: &Key) -> Self {
        let home = tempfile::tempdir().unwrap();
        let collection = collection.with_key(key.clone()).with_memory(Memory::in_folder(None));
        Self { collection: collection.with_cache_folder(home.path().join("cache")), home }
    }

    pub fn answers(&self, questions: &[&str]) -> Vec<hushdex_client::Result<String>> {
        questions
            .iter()
            .map(|question| self.collection.read(|reader| answer(reader, question)))
            .collect()
    }

    /// The folder that has the caches of all stores and keys.
    pub fn caches(&self) -> PathBuf {
        self.home.path().join("cache")
    }

    /// The folder that has the cache's files, which must exist.
    pub fn cache(&self) -> PathBuf {
        crate::files(self.home.path())[0].parent().map(Path::to_owned).unwrap()
    }

    pub fn lose_cache(&self) {
        let _ = std::fs::remove_dir_all(self.caches());
    }
}

/// Syncs mail of two groups in two changes, and deletes one message. `west.key` opens one of the groups.
pub fn sync_mail(sandbox: &Sandbox) {
    for group in ["east", "west"] {
        for at in 0..40 {
            let kind = if at == 1 { "html" } else { "plain" };
            let text = format!(
                "Content-Type: text/{kind}\nFrom: {group}@example.com\n\ntall oak w{at} {}",
                "elm ".repeat(at * 9)
            );
            sandbox.write(&format!("mail/{group}/{at}.eml"), text);
        }
        sandbox.write(
            &format!("mail/{group}/large.eml"),
            with_attachment("oak survey", 90_000, group.as_bytes()[0].into()),
        );
    }
    sandbox.ok(
        "hushdex sync mail --groups top-folder; hushdex grant reader --group west --out west.key
        echo oak zebra > mail/west/new; hushdex sync mail; hushdex delete west/39.eml",
    );
}

/// Commands that read different things of [`sync_mail`]'s mail, but no bulk.
pub const READS: [&str; 10] = [
    "search oak",
    "search survey --json",
    "search -c w7",
    "search zebar",
    "search 'w1*' --limit 3",
    "search '\"tall oak\" NOT from:east' -l",
    "search zebra --mbox",
    "get west/2.eml",
    "get west/38.eml",
    "get west/absent",
];

/// `record` does one of the `reads`, and returns what the store was asked for it. That must be the same for all,
/// after `lose_cache` and with a full cache. Returns both records.
#[track_caller]
pub fn assert_all_ask_the_same<Read: Debug, Asked: Debug + PartialEq>(
    reads: &[Read],
    lose_cache: impl Fn(),
    record: impl Fn(&Read) -> Vec<Asked>,
) -> [Vec<Asked>; 2] {
    let cold_and_warm = |read| {
        lose_cache();
        [record(read), record(read)]
    };
    // A process that runs on keeps some of what its first fill fetched, whatever that was for.
    cold_and_warm(&reads[0]);
    let first = cold_and_warm(&reads[0]);
    for read in &reads[1..] {
        assert_eq!(cold_and_warm(read), first, "{read:?}");
    }
    assert!(!first[1].is_empty() && first[1].len() < first[0].len(), "{first:?}");
    first
}
