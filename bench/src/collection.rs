//! hushdex itself: an embedded store in a temporary folder, with its key.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};
use hushdex_client::{Key, OwnerKey, Reader};
use hushdex_corpus::analyzer::EVERYTHING;
use hushdex_indexer::Options;
use hushdex_reader::owner::{Origin, Owner};
use hushdex_scheme::{Fields, Table};
use hushdex_server::Master;
use hushdex_sources::Documents;
use hushdex_store::Store;
use hushdex_store::files::FileStore;
use tempfile::TempDir;

use crate::mail::Copies;
use crate::measure::{microseconds, peak_heap, seconds, settle};

pub struct Collection {
    pub store: FileStore,
    pub key: Key,
    pub build_seconds: f64,
    /// Known only of a build by the command.
    pub build_heap: u64,
    numbers: OnceCell<Vec<u32>>,
    folder: TempDir,
}

impl Collection {
    /// Runs `hushdex index` on the mail's fields, with more arguments. The scheme is the paper's unless
    /// they name one.
    pub fn by_command(copies: &Copies<'_>, arguments: &[&str]) -> Result<Self> {
        Self::by_verb("index", copies, arguments)
    }

    pub fn by_verb(verb: &str, copies: &Copies<'_>, arguments: &[&str]) -> Result<Self> {
        let mut collection = Self::empty()?;
        let (mut command, fields) =
            (collection.command(), if copies.mail.fields == Fields::All { "all" } else { "none" });
        command.arg(verb).arg(&copies.folder).arg("--follow-links").args(arguments);
        if verb == "index" && !arguments.contains(&"--scheme") {
            command.args(["--scheme", "paper"]);
        }
        if !arguments.contains(&"--fields") {
            command.args(["--fields", fields]);
        }
        settle()?;
        (collection.build_seconds, collection.build_heap) = seconds(|| peak_heap(&mut command))?;
        Ok(collection)
    }

    pub fn of(source: &dyn Documents, options: &Options) -> Result<Self> {
        let (collection, origin) = (Self::empty()?, Origin::random()?);
        let (store, key) = (&collection.store, collection.key.owner()?);
        let build = || Ok(hushdex_indexer::index(store, key, &origin, source, options, &())?);
        Ok(Self { build_seconds: seconds(build)?.0, ..collection })
    }

    pub fn empty() -> Result<Self> {
        let (folder, key) = (TempDir::new()?, Key::Owner(OwnerKey::generate()?));
        key.save(&folder.path().join("key"), None)?;
        let store = FileStore::in_folder(folder.path().join("store"));
        Ok(Self { store, key, build_seconds: 0.0, build_heap: 0, numbers: OnceCell::new(), folder })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new("hushdex");
        command.env("HUSHDEX_STORE", self.path("store")).env("HUSHDEX_KEY", self.path("key"));
        command.env("XDG_CACHE_HOME", self.path("cache"));
        command
    }

    /// The keys, values and checksums of some tables.
    pub fn bytes(&self, tables: &[Table]) -> Result<u64> {
        let snapshot = self.store.snapshot()?;
        Ok(tables.iter().map(|&table| snapshot.manifest().census.bytes(table)).sum())
    }

    /// The key of a new user.
    pub fn grant(&self, groups: BTreeSet<String>) -> Result<Key> {
        let (writer, master) = Master::open_to_write(&self.store)?;
        let mut owner = Owner::unlock(&master, self.key.owner()?)?;
        let user = format!("user {}", owner.users().count());
        let key = owner.grant(&user, groups)?;
        writer.commit(&owner.grant_change(&master, &user)?)?;
        Ok(Key::User(key))
    }

    /// The document number of each id.
    pub fn numbers(&self, copies: &Copies<'_>) -> Result<&[u32]> {
        if let Some(numbers) = self.numbers.get() {
            return Ok(numbers);
        }
        let master = Master::open(&self.store)?;
        let reader = Reader::unlock(&master, &self.key)?;
        let mut summaries = reader.summaries(&reader.lookup(EVERYTHING)?)?;
        summaries.sort_unstable_by_key(|summary| summary.hit);
        let numbers = summaries.iter().map(|summary| copies.number(summary.name.as_bytes()));
        let numbers = numbers.collect::<Result<_>>()?;
        Ok(self.numbers.get_or_init(|| numbers))
    }
}

/// Mean microseconds from keyword to sorted ids.
pub fn search_time(store: &dyn Store, key: &Key, keywords: &[String]) -> Result<f64> {
    let master = Master::open(store)?;
    let reader = Reader::unlock(&master, key)?;
    microseconds(keywords, |keyword| Ok(reader.lookup(keyword)?))
}

/// Fails unless this key finds, in order, what it should of the groups that it `may_read`.
/// `numbers` come from [`Collection::numbers`].
pub fn confirm(
    store: &dyn Store,
    key: &Key,
    may_read: impl Fn(&str) -> bool,
    copies: &Copies<'_>,
    numbers: &[u32],
) -> Result<()> {
    let master = Master::open(store)?;
    let reader = Reader::unlock(&master, key)?;
    copies.confirm("hushdex", may_read, |keyword| {
        let hits = reader.lookup(keyword)?;
        ensure!(hits.iter().is_sorted(), "the ids of {keyword:?} are out of order");
        Ok(hits.iter().map(|hit| numbers[hit.id.0 as usize]).collect())
    })
}
