//! Fills the owner's cache with the segments that a change writes, and takes out what the change drops.
//!
//! No change waits for the cache or fails because of it. Whatever goes wrong here, the next search fetches.

use std::collections::BTreeMap;

use hushdex_scheme::packed::AudienceNumber;
use hushdex_scheme::{Cell, ChangeSet, Generation, Segment, SegmentId, StoredManifest};
use hushdex_store::files::{CacheChange, Filled};
use hushdex_store::{Commit, Error, Result, Snapshot, Store, Writer};

use super::refresh::keep_only;
use super::{Cache, Shares};

/// A store whose writers also fill the owner's cache, if there is one.
pub struct FillingStore<'a> {
    /// The real store.
    pub store: &'a dyn Store,
    /// The owner's cache of it.
    pub cache: Option<&'a Cache>,
}

impl Store for FillingStore<'_> {
    fn snapshot(&self) -> Result<Box<dyn Snapshot + '_>> {
        self.store.snapshot()
    }

    fn writer(&self) -> Result<Box<dyn Writer + '_>> {
        let writer = self.store.writer()?;
        Ok(match self.cache {
            Some(cache) => Box::new(FillingWriter { writer, filling: Some(Filling::of(cache)) }),
            None => writer,
        })
    }
}

struct FillingWriter<'a> {
    writer: Box<dyn Writer + 'a>,
    /// `None` once the cache has failed, or would be too large.
    filling: Option<Filling<'a>>,
}

struct Filling<'a> {
    cache: &'a Cache,
    /// It begins with the first packed segment.
    change: Option<CacheChange>,
    /// The owner's audience in each packed segment that is being staged.
    staged: BTreeMap<SegmentId, AudienceNumber>,
    bytes: u64,
}

impl<'a> Filling<'a> {
    fn of(cache: &'a Cache) -> Self {
        Self { cache, change: None, staged: BTreeMap::new(), bytes: 0 }
    }

    fn announce(mut self, segment: &Segment) -> Option<Self> {
        let Ok(segment) = segment.packed() else { return Some(self) };
        if self.change.is_none() {
            self.change = Some(self.cache.folder.turn(false).and_then(|turn| turn.begin()).ok()?);
        }
        self.staged.insert(segment.id, segment.number_of(segment.owners_audience()));
        Some(self)
    }

    fn stage(mut self, cells: &[Cell<'static>]) -> Option<Self> {
        for cell in cells {
            let Some(&own) = self.staged.get(&cell.key().row.segment) else { continue };
            if AudienceNumber::of_cell(cell.key()).is_none_or(|audience| audience == own) {
                self.bytes += cell.stored().len() as u64;
                self.change.as_mut()?.put(cell.clone()).ok()?;
            }
        }
        (self.bytes <= self.cache.limit).then_some(self)
    }

    fn commit(self, manifest: &StoredManifest) -> Result<()> {
        let folder = &self.cache.folder;
        let turn = folder.turn(false)?;
        let mut change = self.change.map_or_else(|| turn.begin(), Ok)?;
        let segments = manifest.segments.iter().flat_map(Segment::packed);
        let shares = Shares::from_iter(segments.map(|it| (it.id, vec![it.owners_audience()])));
        keep_only(&mut change, manifest, &shares)?;
        if change.kept_bytes() + self.bytes <= self.cache.limit {
            let staged = shares.into_iter().filter(|(id, _)| self.staged.contains_key(id));
            change
                .filled
                .extend(staged.map(|(id, audiences)| (id, Filled { audiences, next: None })));
        }
        turn.commit(change, manifest)?;
        // The last reader to leave removes the replaced files.
        folder.snapshot().map(drop)
    }
}

impl Writer for FillingWriter<'_> {
    fn generation(&self) -> Generation {
        self.writer.generation()
    }

    fn incarnation(&self) -> u64 {
        self.writer.incarnation()
    }

    fn keep_nothing(&mut self) {
        self.writer.keep_nothing();
    }

    fn catch_up(&mut self) -> Result<()> {
        self.writer.catch_up()
    }

    fn announce(&mut self, segment: &Segment, source: u64) -> Result<()> {
        self.filling = self.filling.take().and_then(|filling| filling.announce(segment));
        self.writer.announce(segment, source)
    }

    fn stage(&mut self, cells: Vec<Cell<'static>>) -> Result<()> {
        self.filling = self.filling.take().and_then(|filling| filling.stage(&cells));
        self.writer.stage(cells)
    }

    fn commit(self: Box<Self>, change: &ChangeSet) -> Result<Commit> {
        let outcome = self.writer.commit(change);
        if let (Ok(_) | Err(Error::Unfinished(_)), Some(filling)) = (&outcome, self.filling)
            && filling.cache.folder.exists()
        {
            let _ = filling.commit(&change.manifest);
        }
        outcome
    }
}
