//! Brings one store up to date with another, in one commit and with no key.
//!
//! The source is hostile until verified. Each segment that the target lacks is verified as it streams by,
//! and nothing is committed unless all of it was sound. Of a packed segment that the target has already,
//! nothing is taken from the source at all: the signed manifest says which of its documents have gone.
//!
//! The signature does not cover the cells of the paper's scheme. Their checksums and their census show an
//! accident, but not a forgery.

use std::cmp::Ordering;

use hushdex_scheme::Error::Damaged;
use hushdex_scheme::{Cell, CellKey, Census, Kind, RowKey, Segment, StoredManifest, Table, Tag};
use hushdex_store::remote::wire::MOST_CHANGE_BYTES;
use hushdex_store::{Store, Writer, replace_collection, scan_segments};

use crate::check::Walk;
use crate::{Error, History, Master, Result, Server, Staging, meta_row, schemes};

/// Cells are staged about this much at a time.
const BATCH_BYTES: usize = 8 << 20;
/// So many deleted documents are read at a time, to take them out of the census.
const DOCUMENTS_AT_ONCE: usize = 256;

/// A copy that has the target's turn to write.
pub struct Copying<'a> {
    source: &'a Master<'a>,
    writer: Box<dyn Writer + 'a>,
    /// What the target holds, unless it is empty.
    held: Option<Master<'a>>,
    /// The source's segments that the target lacks.
    lacking: Vec<&'a Segment>,
}

impl<'a> Copying<'a> {
    /// `None` if the target is up to date. Fails unless it is empty, or holds an ancestor of the source.
    pub fn start(source: &'a Master<'a>, target: &'a dyn Store) -> Result<Option<Self>> {
        let mut writer = target.writer()?;
        let held = (writer.generation().0 > 0).then(|| Master::open(target)).transpose()?;
        if let Some(held) = held.as_ref().map(Server::manifest) {
            if held.generation != writer.generation() {
                return Err(hushdex_store::Error::Superseded.into());
            }
            confirm_descent(source, held)?;
        }
        let is_lacking = |segment: &&Segment| {
            held.as_ref().is_none_or(|held| held.manifest().segment(segment.id).is_none())
        };
        let lacking = Vec::from_iter(source.manifest().all_segments().filter(is_lacking));
        if lacking.len() == source.manifest().all_segments().count() {
            writer.keep_nothing();
        }
        writer.catch_up().map_err(|error| match error {
            hushdex_store::Error::Scheme(Damaged(fault)) => {
                Error::UnfitTarget(format!("is damaged: {fault}"))
            }
            error => error.into(),
        })?;
        let is_behind = writer.generation() < source.manifest().generation;
        Ok(is_behind.then_some(Self { source, writer, held, lacking }))
    }

    /// How many bytes the segments that the target lacks have.
    pub fn bytes_to_stage(&self) -> u64 {
        let shards = self.source.manifest().census.iter();
        let lacking =
            shards.filter(|(shard, _)| self.lacking.iter().any(|it| it.id == shard.segment));
        lacking.fold(0, |sum, (_, tally)| sum.saturating_add(tally.bytes))
    }

    /// Copies and commits, and returns how many bytes that took. `advance` hears of each staged batch.
    pub fn finish(mut self, advance: &dyn Fn(u64)) -> Result<u64> {
        let manifest = self.source.manifest();
        let shares_segments = self.lacking.len() < manifest.all_segments().count();

        let staged = self.stage_lacking(advance)?;

        let shared = self.held.as_ref().filter(|_| shares_segments);
        let mut staging = shared.map(|held| Staging::on(held)).unwrap_or_default();
        staging.count_staged(&staged);
        copy_meta(self.source, shared, &mut staging)?;
        for later in manifest.all_segments() {
            if let Some((held, earlier)) =
                shared.and_then(|it| Some((it, it.manifest().segment(later.id)?)))
            {
                catch_up_segment((held, earlier), (self.source, later), &mut staging)?;
            }
        }
        let change = staging.finish(manifest.signed.clone());
        if let Some(shard) = change.manifest.census.differences(&manifest.census).first() {
            let fault =
                format!("nothing was copied, because {shard} does not add up in one of the stores");
            return Err(Damaged(fault).into());
        }
        let put: usize = change.cells.values().flatten().map(|cell| cell.stored().len()).sum();
        let bytes = self.bytes_to_stage() + put as u64;
        let replaced = self.held.as_ref().filter(|_| !shares_segments).map(Master::snapshot);
        replace_collection(self.writer, replaced, change)?;
        Ok(bytes)
    }

    /// Stages the segments that the target lacks, and returns their census if they are sound.
    fn stage_lacking(&mut self, advance: &dyn Fn(u64)) -> Result<Census> {
        let (census, mut left) = (&self.source.manifest().census, self.bytes_to_stage());
        for segment in &self.lacking {
            let shards = census.iter().filter(|(shard, _)| shard.segment == segment.id);
            let state = shards.fold(0u64, |sum, (_, tally)| sum.wrapping_add(tally.fingerprint));
            self.writer.announce(segment, state)?;
        }
        let (writer, mut batch, mut bytes) = (&mut self.writer, Vec::new(), 0);
        let mut stage = |row: &[Cell<'_>]| {
            let len: usize = row.iter().map(|cell| cell.stored().len() + CellKey::LEN).sum();
            let surplus = || Damaged("the store has more cells than its manifest says".to_owned());
            left = left.checked_sub(len as u64).ok_or_else(surplus)?;
            batch.extend(row.iter().cloned().map(Cell::into_owned));
            bytes += len;
            if bytes >= BATCH_BYTES {
                advance(std::mem::take(&mut bytes) as u64);
                writer.stage(std::mem::take(&mut batch))?;
            }
            Ok(())
        };
        let mut walk = Walk::of(self.source.snapshot(), self.lacking.clone(), Some(&mut stage));
        schemes::verify_segments(&mut walk)?;
        if let Some(fault) = walk.faults.0.first() {
            return Err(Damaged(format!("nothing was copied, because {fault}")).into());
        }
        let staged = walk.census;
        writer.stage(batch)?;
        Ok(staged)
    }
}

/// Fails unless the source is the state that the target holds, or descends from it.
fn confirm_descent(source: &Master<'_>, held: &StoredManifest) -> Result<()> {
    let (manifest, generation) = (source.manifest(), held.generation);
    let has_other_owner =
        held.is_signed() && held.authority.public_key != manifest.authority.public_key;
    let fault = if held.collection != manifest.collection || has_other_owner {
        "holds another collection".to_owned()
    } else if generation > manifest.generation {
        format!("is newer: it has generation {generation}, and this store {}", manifest.generation)
    } else if History::of(source).change_at(generation)? != Some(held.change) {
        format!("has a generation {generation} with changes that this store lacks")
    } else if held.dropped < manifest.dropped {
        return Err(Error::LastSoundCopy(manifest.dropped - held.dropped));
    } else if held.is_salvaged() {
        "holds what was left of a damaged export".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::UnfitTarget(fault))
}

/// Puts each row of the source's meta table that `held` lacks, and deletes those that only `held` has.
fn copy_meta(source: &Master<'_>, held: Option<&Master<'_>>, staging: &mut Staging) -> Result<()> {
    let hash = |store: &Master<'_>, tag: &Tag| store.manifest().authority.rows.get(tag).copied();
    let differs = |tag: &&Tag| held.and_then(|held| hash(held, tag)) != hash(source, tag);
    if let Some(held) = held {
        let stale = held.manifest().authority.rows.keys().filter(differs);
        let spans =
            Vec::from_iter(stale.map(|&tag| RowKey::meta(tag).span(Kind::Meta, Kind::Meta)));
        held.read(&spans)?.iter().for_each(|cell| staging.delete(cell));
    }
    for &tag in source.manifest().authority.rows.keys().filter(differs) {
        let cells = meta_row(source, RowKey::meta(tag))?;
        cells.into_iter().for_each(|cell| staging.put(cell.into_owned()));
    }
    Ok(())
}

/// Makes the changes that lead from the target's state of a segment to the source's.
fn catch_up_segment(
    (held, earlier): (&Master<'_>, &Segment),
    (source, later): (&Master<'_>, &Segment),
    staging: &mut Staging,
) -> Result<()> {
    if let Some(deleted) = schemes::only_deleted_spans(earlier, later) {
        for spans in deleted.chunks(DOCUMENTS_AT_ONCE) {
            held.read(spans)?.iter().for_each(|cell| staging.delete(cell));
        }
        return Ok(());
    }
    let (changed, mut put) = (held.manifest().census.differences(&source.manifest().census), 0);
    let has_changed =
        |table: &Table| changed.iter().any(|it| (it.table, it.segment) == (*table, later.id));
    for table in Table::ALL.into_iter().filter(has_changed) {
        let mut olds = scan_segments(held.snapshot(), table, &[earlier]);
        let mut news = scan_segments(source.snapshot(), table, &[later]);
        let (mut old, mut new) = (olds.next().transpose()?, news.next().transpose()?);
        while old.is_some() || new.is_some() {
            let order = match (&old, &new) {
                (Some(old), Some(new)) => old.key().cmp(new.key()),
                (Some(_), None) => Ordering::Less,
                (None, _) => Ordering::Greater,
            };
            let is_same = old == new;
            if order.is_le() {
                old.iter().filter(|_| !is_same).for_each(|cell| staging.delete(cell));
                old = olds.next().transpose()?;
            }
            if order.is_ge() {
                if let Some(cell) = new.filter(|_| !is_same) {
                    put += cell.stored().len() + size_of::<Cell<'_>>();
                    staging.put(cell.into_owned());
                }
                new = news.next().transpose()?;
            }
            if put > MOST_CHANGE_BYTES {
                return Err(Error::FarBehind);
            }
        }
    }
    Ok(())
}
