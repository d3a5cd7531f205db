//! Copies and removes a whole collection, which needs no key.
//!
//! Exports, imports and removals do not open the collection, so they work on an older format too.

use std::path::Path;

use hushdex_scheme::{Manifest, PublicKey};
use hushdex_server::{Copying, Master, Server};
use hushdex_store::export::{self, Format, Loader};

use crate::session::confirm_format;
use crate::{Collection, Error, Result, Stage};

/// How the files of an export are written.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum ExportFormat {
    /// Each row is a line.
    Text,
    /// They are SequenceFiles, as HBase's Export writes and its Import reads.
    HBase,
}

/// How much of an export is loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImportMode {
    /// All of it is loaded, if and only if it is whole.
    Whole,
    /// The sound documents of a damaged export are loaded, for a rebuild to take along.
    Salvage,
    /// Only HBase's tables are made, in an empty store, for HBase's Import to fill.
    Tables,
    /// Only the tables are made, for `load.sh` to fill and commit as a change.
    TablesForJob,
}

/// The report of [`Collection::copy_to`].
#[derive(Debug)]
#[non_exhaustive]
pub struct CopyReport {
    /// How many documents the copy has.
    pub documents: u64,
    /// How many bytes of cells were sent.
    pub bytes: u64,
    /// Whether the copy was up to date already.
    pub was_current: bool,
}

/// What [`Collection::remove`] would remove.
#[derive(Debug)]
#[non_exhaustive]
pub struct Remains {
    /// `None` for a collection that is damaged or unfinished.
    pub manifest: Option<Manifest>,
}

impl Collection {
    /// Writes the collection into a new directory, for jobs or as a backup, and returns how many documents
    /// it has. With `part_bytes`, each region is cut into files of about that size.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// collection.export("backup".as_ref(), hushdex_client::ExportFormat::Text, None)?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn export(
        &self,
        directory: &Path,
        format: ExportFormat,
        part_bytes: Option<u64>,
    ) -> Result<u64> {
        hushdex_store::confirm_local_unless_timed(directory)?;
        let store = self.store()?;
        let recollection = self.recall(None)?;
        let master = Master::open(store)?;
        let manifest = master.manifest();
        self.confirm_named(manifest)?;
        recollection.confirm_copying(&master)?;
        let format = match format {
            ExportFormat::Text => Format::Text,
            ExportFormat::HBase => Format::HBase(manifest.generation),
        };
        export::export(master.snapshot(), directory, format, part_bytes.unwrap_or(u64::MAX))?;
        Ok(manifest.documents)
    }

    /// Brings another store up to date with this one, and sends it only what it lacks. The target must be
    /// empty, or hold an earlier state of this collection. With `owner`, it refuses a collection that anyone
    /// else has signed.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// let copied = collection.copy_to("s3://backups/mail".as_ref(), None)?;
    /// println!("sent {} bytes", copied.bytes);
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn copy_to(&self, target: &Path, owner: Option<PublicKey>) -> Result<CopyReport> {
        let (store, target_store) = (self.store()?, self.open_store(target)?);
        let recollection = self.recall(None)?;
        let master = Master::open(store)?;
        let manifest = master.manifest();
        self.confirm_named(manifest)?;
        confirm_format(&recollection, &master)?;
        owner.map_or(Ok(()), |owner| manifest.signed.confirm_signer(owner))?;
        recollection.confirm_copying(&master)?;
        if manifest.is_salvaged() {
            return Err(Error::Salvaged);
        }
        let (copy, progress) = (Copying::start(&master, &*target_store)?, self.frontend.progress());
        let was_current = copy.is_none();
        let mut bytes = 0;
        if let Some(copy) = copy {
            progress.start(Stage::Copying, copy.bytes_to_stage());
            bytes = copy.finish(&|bytes| progress.advance(bytes))?;
        }
        self.recall_store(target).note_imported(manifest.collection);
        Ok(CopyReport { documents: manifest.documents, bytes, was_current })
    }

    /// Loads an export into an empty store, or into the one that it was compacted from, and returns how
    /// many documents it has. With `owner`, it refuses an export that anyone else has signed.
    ///
    /// ```no_run
    /// use hushdex_client::{Collection, ImportMode};
    ///
    /// let restored = Collection::of_this_machine().with_store("restored");
    /// restored.import("backup".as_ref(), ImportMode::Whole, None)?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn import(
        &self,
        directory: &Path,
        mode: ImportMode,
        owner: Option<PublicKey>,
    ) -> Result<u64> {
        if mode == ImportMode::Tables && self.store()?.snapshot().is_ok() {
            return Err(Error::NotEmptyForTables);
        }
        let manifest = export::manifest(directory)?;
        self.confirm_named(&manifest)?;
        owner.map_or(Ok(()), |owner| manifest.signed.confirm_signer(owner))?;
        let (collection, documents) = (manifest.collection, manifest.documents);
        let (store, recollection) = (self.store()?, self.recall(None)?);
        match mode {
            ImportMode::Tables | ImportMode::TablesForJob => drop(Loader::start(store, &manifest)?),
            ImportMode::Salvage => export::salvage(manifest, directory, store)?,
            ImportMode::Whole => {
                recollection.note_if_signed_here(&*export::import(manifest, directory, store)?);
            }
        }
        recollection.note_imported(collection);
        Ok(documents)
    }

    /// Looks at what the store holds, before it is removed. `None` if it holds nothing. It fails if the
    /// collection is under a hold.
    pub fn remains(&self) -> Result<Option<Remains>> {
        let manifest =
            self.look(|damage| self.frontend.tell(&format_args!("warning: {damage}")))?;
        match &manifest {
            Some(manifest) => {
                self.confirm_named(manifest)?;
                if manifest.has_holds {
                    return Err(Error::Held);
                }
            }
            None if !self.store()?.has_remains()? => return Ok(None),
            None if self.recall(None)?.has_seen_holds() => return Err(Error::HeldAndDamaged),
            None if self.named.is_some() => {
                return Err(Error::NamedButDamaged(self.location()?.into()));
            }
            None => {}
        }
        Ok(Some(Remains { manifest }))
    }

    /// Removes the collection from its store for good, unless it has changed since [`Self::remains`]
    /// looked. Key files and exports stay.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// if let Some(remains) = collection.remains()? {
    ///     collection.remove(&remains)?;
    /// }
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn remove(&self, remains: &Remains) -> Result<()> {
        if self.look(|_| {})? != remains.manifest {
            return Err(Error::ChangedBeforeRemoval);
        }
        self.store()?.remove()?;
        self.recall(None)?.forget_store();
        self.drop_caches();
        Ok(())
    }

    /// `None` if there is no manifest, or damage hides it. A store that is out of reach is an error.
    fn look(&self, on_damage: impl FnOnce(hushdex_store::Error)) -> Result<Option<Manifest>> {
        match self.store()?.snapshot() {
            Ok(snapshot) => return Ok(Some((**snapshot.manifest()).clone())),
            Err(hushdex_store::Error::NoCollection(_)) => {}
            Err(error) if error.is_of_contents() => on_damage(error),
            Err(error) => return Err(error.into()),
        }
        Ok(None)
    }
}
