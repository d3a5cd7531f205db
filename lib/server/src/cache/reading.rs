//! Answers a reader from the cache. Only the meta table and bulk are read from the store.

use std::cell::RefCell;

use hushdex_scheme::packed::Audience;
use hushdex_scheme::{Cell, Hits, Kind, SegmentId, Span, StoredManifest, Trapdoor};
use hushdex_store::files::CacheSnapshot;

use super::refresh::Refresh;
use super::{Cache, Meter, Shares};
use crate::{Error, Result, Server, schemes};

/// A store's generation, as a reader with a cache sees it. It ignores what the reader expects to read next,
/// since that would show the store the hits.
pub struct Cached<'a> {
    store: &'a dyn Server,
    cache: &'a Cache,
    meter: Meter<'a>,
    shares: RefCell<Shares>,
    snapshot: RefCell<Option<CacheSnapshot<'a>>>,
    was_last_to_answer: std::cell::Cell<bool>,
}

impl<'a> Cached<'a> {
    /// Until [`Self::refresh`] has been called, only the meta table can be read.
    pub fn new(store: &'a dyn Server, cache: &'a Cache, meter: Meter<'a>) -> Self {
        let (shares, snapshot, was_last_to_answer) = Default::default();
        Self { store, cache, meter, shares, snapshot, was_last_to_answer }
    }

    /// Brings the cache up to this generation, for a reader with these audiences. Unless it `may_go_back`, a
    /// cache of a later generation means that the reader must start again.
    pub fn refresh(&self, audiences: Vec<(SegmentId, Audience)>, may_go_back: bool) -> Result<()> {
        for (segment, audience) in audiences {
            self.shares.borrow_mut().entry(segment).or_default().push(audience);
        }
        self.take_snapshot(may_go_back)
    }

    /// Empties the cache if it gave the last answer, which the reader has found to be false. Returns whether it did.
    pub fn discard_if_suspect(&self) -> Result<bool> {
        let is_suspect = self.was_last_to_answer.get();
        if is_suspect {
            self.discard()?;
        }
        Ok(is_suspect)
    }

    fn discard(&self) -> Result<()> {
        self.snapshot.replace(None);
        self.cache.folder.turn(true).and_then(|turn| turn.clear()).map_err(Error::Cache)
    }

    fn take_snapshot(&self, may_go_back: bool) -> Result<()> {
        let Self { cache, store, meter, .. } = *self;
        let snapshot =
            Refresh { cache, store, shares: &self.shares.borrow(), meter }.run(may_go_back)?;
        self.snapshot.replace(Some(snapshot));
        Ok(())
    }

    /// A cache that has lost a cell is filled anew, whole, since fetching that cell alone would show it.
    fn read_cache(&self, spans: &[Span]) -> Result<Vec<Cell<'static>>> {
        if let Ok(cells) = self.look_up(spans) {
            return Ok(cells);
        }
        self.discard()?;
        self.take_snapshot(true)?;
        self.look_up(spans).map_err(Error::Cache)
    }

    /// A reader of a packed segment asks only for spans that must have a cell.
    fn look_up(&self, spans: &[Span]) -> hushdex_store::Result<Vec<Cell<'static>>> {
        let snapshot = self.snapshot.borrow();
        let cells = snapshot.as_ref().map_or(Ok(Vec::new()), |snapshot| snapshot.read(spans))?;
        let mut keys = cells.iter().map(Cell::key);
        let has_cell = |span: &Span| keys.any(|key| (span.first()..=span.last()).contains(key));
        match spans.iter().all(has_cell) {
            true => Ok(cells.into_iter().map(Cell::into_owned).collect()),
            false => Err(hushdex_store::Error::damaged("it lacks a cell")),
        }
    }
}

impl Server for Cached<'_> {
    fn manifest(&self) -> &StoredManifest {
        self.store.manifest()
    }

    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        let is_cached = |span: &Span| !matches!(span.columns.start().kind, Kind::Meta | Kind::Bulk);
        let mut cells = Vec::new();
        for spans in spans.chunk_by(|a, b| is_cached(a) == is_cached(b)) {
            self.was_last_to_answer.set(false);
            cells.extend(if is_cached(&spans[0]) {
                self.read_cache(spans)?
            } else {
                self.store.read(spans)?
            });
            self.was_last_to_answer.set(is_cached(&spans[0]));
        }
        Ok(cells)
    }

    fn search(&self, trapdoor: &Trapdoor) -> Result<Hits> {
        schemes::hits(self, trapdoor)
    }

    fn hides_reads(&self) -> bool {
        true
    }
}
