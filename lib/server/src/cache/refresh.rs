//! Brings a cache up to a manifest: first it drops what the collection has dropped, and then it fetches the rest.

use hushdex_scheme::{Cell, CellKey, Segment, StoredManifest};
use hushdex_store::files::{CacheChange, CacheSnapshot, CacheTurn, Filled};

use super::share::Share;
use super::{Cache, Meter, Shares};
use crate::{Error, Result, Server, schemes};

/// A fill commits after so many bytes, which is all that is lost if it is cut off.
const CHECKPOINT_BYTES: u64 = 64 << 20;

/// So many deleted documents are looked up at a time.
const DOCUMENTS_AT_ONCE: usize = 256;

/// One reader's wish to have their shares of the generation that a store shows.
pub struct Refresh<'a, 'm> {
    pub cache: &'a Cache,
    pub store: &'a dyn Server,
    pub shares: &'m Shares,
    pub meter: Meter<'a>,
}

impl<'a> Refresh<'a, '_> {
    /// Returns a state of the cache that has all the shares. If the cache is ahead of the store, and it
    /// may not go back, the reader is told to start again: another process has seen a later change.
    pub fn run(&self, may_go_back: bool) -> Result<CacheSnapshot<'a>> {
        let (folder, manifest) = (&self.cache.folder, self.store.manifest());
        let mut turn = None;
        loop {
            let snapshot = folder.snapshot().map_err(Error::Cache)?;
            if self.is_done(&snapshot) {
                return Ok(snapshot);
            }
            let is_ahead = snapshot.contents().is_some_and(|(cached, _)| {
                cached.collection == manifest.collection && cached.generation > manifest.generation
            });
            if is_ahead && !may_go_back {
                return Err(hushdex_store::Error::Superseded.into());
            }
            drop(snapshot);
            match &turn {
                // The process that had the turn may have done the work, so the cache is looked at again.
                None => turn = Some(folder.turn(true).map_err(Error::Cache)?),
                Some(turn) => self.fill(turn)?,
            }
        }
    }

    fn is_done(&self, snapshot: &CacheSnapshot<'_>) -> bool {
        let Some((cached, filled)) = snapshot.contents() else { return self.shares.is_empty() };
        let is_whole = |(&id, audiences): (_, &Vec<_>)| {
            filled.get(&id).is_some_and(|it| it.next.is_none() && it.audiences == *audiences)
                && cached.segment(id) == self.store.manifest().segment(id)
        };
        filled.len() == self.shares.len() && self.shares.iter().all(is_whole)
    }

    fn fill(&self, turn: &CacheTurn<'_>) -> Result<()> {
        let manifest = self.store.manifest();
        let mut change = self.drop_outdated(turn).map_err(Error::Cache)?;
        let mut lacking = Vec::new();
        let mut whole = 0u64;
        for segment in &manifest.segments {
            let Some(audiences) = self.shares.get(&segment.id) else { continue };
            let share = Share { segment: segment.packed()?, audiences, census: &manifest.census };
            whole = whole.saturating_add(share.bytes_from(Share::START));
            let next =
                change.filled.get(&segment.id).map_or(Some(Share::START), |filled| filled.next);
            lacking.extend(next.map(|next| (share, next)));
        }
        let mut bytes = change.kept_bytes();
        let expected = lacking.iter().map(|(share, next)| share.bytes_from(*next));
        let advance = (self.meter)(expected.fold(0, u64::saturating_add));

        let mut committed = bytes;
        for (share, start) in lacking {
            let mut next = Some(start);
            while let Some(start) = next {
                // The census is only the store's word, so what has really come counts too.
                if let Err(refusal) = self.confirm_limit(whole.max(bytes)) {
                    return turn.commit(change, manifest).map_err(Error::Cache).and(Err(refusal));
                }
                let before = bytes;
                next = share.fetch_step(self.store, start, &mut |cell: &Cell<'_>| {
                    bytes += (CellKey::LEN + cell.stored().len()) as u64;
                    change.put(cell.clone().into_owned()).map_err(Error::Cache)
                })?;
                change
                    .filled
                    .insert(share.segment.id, Filled { audiences: share.audiences.to_vec(), next });
                advance(bytes - before);
                if bytes - committed >= CHECKPOINT_BYTES {
                    change = turn
                        .commit(change, manifest)
                        .and_then(|()| turn.begin())
                        .map_err(Error::Cache)?;
                    committed = bytes;
                }
            }
        }
        turn.commit(change, manifest).map_err(Error::Cache)
    }

    /// Returns a change that begins on a cache which has nothing outdated. A cache that is too damaged for that
    /// is emptied.
    fn drop_outdated(&self, turn: &CacheTurn<'_>) -> hushdex_store::Result<CacheChange> {
        let (mut change, manifest) = (turn.begin()?, self.store.manifest());
        let dropped = keep_only(&mut change, manifest, self.shares).and_then(|has_dropped| {
            if has_dropped { turn.commit(change, manifest) } else { Ok(()) }
        });
        if dropped.is_err() {
            turn.clear()?;
        }
        turn.begin()
    }

    fn confirm_limit(&self, bytes: u64) -> Result<()> {
        let limit = self.cache.limit;
        if bytes > limit { Err(Error::LargeCache { bytes, limit }) } else { Ok(()) }
    }
}

/// Drops from a cache each segment that is no share of this manifest, and each document that has been deleted.
/// Returns whether there was any.
pub fn keep_only(
    change: &mut CacheChange,
    manifest: &StoredManifest,
    shares: &Shares,
) -> hushdex_store::Result<bool> {
    let mut has_dropped = false;
    for (id, filled) in change.filled.clone() {
        let earlier = change.earlier_manifest().and_then(|earlier| earlier.segment(id));
        let is_shared = shares.get(&id) == Some(&filled.audiences);
        let states =
            earlier.zip(manifest.segment(id)).filter(|&(a, b)| is_shared && has_only_lost(a, b));
        match states.and_then(|(earlier, later)| schemes::only_deleted_spans(earlier, later)) {
            Some(deleted) if deleted.is_empty() => continue,
            Some(deleted) => {
                deleted.chunks(DOCUMENTS_AT_ONCE).try_for_each(|spans| change.delete(spans))?
            }
            None => change.drop_segment(id),
        }
        has_dropped = true;
    }
    Ok(has_dropped)
}

/// Whether a later state of a segment has no cell that the earlier lacks. It has if a backup was restored.
fn has_only_lost(earlier: &Segment, later: &Segment) -> bool {
    let roots = |segment: &Segment| {
        let layout = &segment.packed().ok()?.layout;
        Some([layout.documents, layout.keywords.root, layout.names.root, layout.pages.root])
    };
    roots(earlier) == roots(later) && earlier.deleted().iter().all(|&id| !later.is_live(id))
}
