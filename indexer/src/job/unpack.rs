//! The first job of a compaction: from an export's sealed documents to a packed corpus.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Read, Write};

use hushdex_client::owner::{Opener, Owner};
use hushdex_client::paper::rows::SegmentKeys;
use hushdex_client::rules_of;
use hushdex_corpus::{Record, Rules};
use hushdex_scheme::{
    Cell, DocId, Kind, Manifest, RowKey, Scheme, Segment, SegmentId, StoredManifest, Table, Tag,
    batches,
};
use hushdex_server::job::{Audit, TaskFiles};
use hushdex_store::export::text::write_row;
use hushdex_store::export::{Part, Piece, Place, Sorter, each_piece};
use hushdex_streaming::Reporter;

use super::pack::{Packer, encode};
use super::records::{self, GARBLED, Records};
use crate::{Error, Result};

const AUDIT: &[u8] = b"audit";

/// Sends the pieces of each document's row to one reducer, and the audit to one too.
pub fn gather(
    manifest: &StoredManifest,
    input: &mut dyn Read,
    mut out: Records<'_, impl Write>,
) -> Result<()> {
    let mut audit = Audit::default();
    each_piece(input, &mut Place::default(), |piece, _| {
        if piece.table == Table::Documents && piece.is_live(manifest) {
            audit.saw(&piece);
            let cells = piece.owned_cells()?;
            if let Some(row) =
                piece.row.document_id().map(|_| piece.row).or_else(|| vouched_row(manifest, &cells))
            {
                let mut lines = Vec::new();
                write_row(&mut lines, &cells)?;
                out.emit(hex::encode(row.to_bytes()).as_bytes(), &lines)?;
            }
        }
        Ok::<_, Error>(())
    })?;
    out.emit(AUDIT, &serde_json::to_vec(&audit).expect("an audit is numbers"))
}

/// In format 1, only the owner's name row shows that a document is the owner's, so it goes along.
fn vouched_row(manifest: &StoredManifest, cells: &[Cell<'_>]) -> Option<RowKey> {
    let [name] = cells else { return None };
    let (id, proof) = name.value().split_first_chunk()?;
    let (segment, id) = (manifest.segment(name.key().row.segment)?, DocId(u32::from_be_bytes(*id)));
    (segment.format == 1 && !proof.is_empty()).then(|| segment.document_row(id))
}

/// Opens an export's documents, if the owner sealed and committed them.
pub struct Unsealer<'a> {
    manifest: &'a StoredManifest,
    /// Those that led to the manifest.
    changes: &'a BTreeSet<Tag>,
    openers: BTreeMap<SegmentId, Opener<'a>>,
    rules: Rules,
}

impl<'a> Unsealer<'a> {
    pub fn new(
        manifest: &'a StoredManifest,
        changes: &'a BTreeSet<Tag>,
        keys: &[SegmentKeys],
    ) -> Result<Self> {
        Ok(Self {
            manifest,
            changes,
            openers: Self::openers(manifest, keys)?,
            rules: rules_of(manifest)?,
        })
    }

    fn openers(
        manifest: &'a Manifest,
        keys: &[SegmentKeys],
    ) -> Result<BTreeMap<SegmentId, Opener<'a>>> {
        let opener =
            |(segment, keys): (&'a Segment, _)| Ok((segment.id, Opener::new(segment, keys)?));
        manifest.segments.iter().zip(keys).map(opener).collect()
    }

    /// For sorted parts in format 2, where a document's row needs no other to vouch for it.
    pub fn each_document(
        &self,
        input: &mut dyn Read,
        mut visit: impl FnMut(&str, Record) -> Result<()>,
    ) -> Result<()> {
        let (mut row, mut reporter) = (Vec::new(), Reporter::default());
        let mut close =
            |row| self.open(row)?.map_or(Ok(()), |(group, record)| visit(group, record));
        each_piece(input, &mut Place::default(), |piece, _| {
            reporter.keep_alive();
            if !piece.continues {
                close(std::mem::take(&mut row))?;
            }
            if piece.is_live(self.manifest) && piece.row.document_id().is_some() {
                row.extend(piece.owned_cells()?);
            }
            Ok::<_, Error>(())
        })?;
        close(row)
    }

    /// The document in some cells, with its group. In format 1 they have its name row too.
    fn open(&self, cells: Vec<Cell<'_>>) -> Result<Option<(&str, Record)>> {
        let (names, mut row): (Vec<_>, Vec<_>) =
            cells.into_iter().partition(|cell| cell.key().column.kind == Kind::Id);
        row.sort_by_key(|cell| *cell.key());
        let Some(key) = row.first().map(|cell| cell.key().row) else { return Ok(None) };
        let (opener @ Opener { segment, .. }, id) =
            self.openers.get(&key.segment).zip(key.document_id()).ok_or(GARBLED)?;
        let (summary, mut record) = opener.open(id, &row, self.rules)?;
        let is_owners =
            opener.name_cell(&summary, &record).is_none_or(|name| names.contains(&name));
        if !is_owners
            || key != segment.document_row(id)
            || summary.change().is_some_and(|change| !self.changes.contains(&change))
        {
            let what = format!("document {id} of segment {}", segment.id);
            return Err(hushdex_client::Error::Forged(what).into());
        }
        record.move_to(Rules::LATEST);
        Ok(Some((opener.group_name(id), record)))
    }
}

/// Writes the packed corpus, as parts of about `part_bytes`.
pub fn open(
    unsealer: &Unsealer<'_>,
    part_bytes: u64,
    input: &mut dyn Read,
    files: &mut TaskFiles,
) -> Result<()> {
    let mut packer = Packer::new(files.folder("pack")?, files.name.clone(), part_bytes);
    let mut close = |cells| match unsealer.open(cells)? {
        Some((group, record)) => packer.push(group, &encode(group, &record)),
        None => Ok(()),
    };
    let (mut open, mut cells, mut audit) = (Vec::new(), Vec::<Cell<'static>>::new(), None::<Audit>);
    records::each(input, |key, value| {
        if key == AUDIT {
            audit
                .get_or_insert_default()
                .merge(serde_json::from_slice(value).map_err(|_| GARBLED)?);
            return Ok(());
        }
        if key != open {
            close(std::mem::take(&mut cells))?;
            open = key.to_vec();
        }
        for line in value.trim_ascii_end().split(|&byte| byte == b'\n') {
            cells.extend(Piece::of_line(line)?.owned_cells()?);
        }
        Ok(())
    })?;
    close(cells)?;
    packer.close()?.iter().for_each(|part| files.report(part));
    Ok(audit.map_or(Ok(()), |audit| audit.confirm(unsealer.manifest, Table::Documents))?)
}

/// One task's files, and the groups that they may have.
pub type Share = (Vec<String>, BTreeSet<String>);

/// Deals an export's parts of documents out, about `bytes` to a task. `None` if that cannot be done.
pub fn shares(owner: &Owner, parts: &[Part], bytes: u64) -> Result<Option<Vec<Share>>> {
    // Mail compresses to about half.
    let expansion = if owner.manifest.scheme() == Scheme::Packed { 2 } else { 1 };
    let weight = |part: &&Part| part.stretches.iter().map(|it| it.bytes * expansion).sum::<u64>();
    let id = |tag| RowKey::meta(tag).document_id();
    let has_documents = |part: &&Part| part.stretches.iter().any(|it| id(it.first).is_some());
    let mut parts = Vec::from_iter(parts.iter().filter(has_documents));
    // A task could not tell where one SequenceFile ends and the next begins.
    let is_unfit = |part: &&Part| !part.is_text || weight(part) > 2 * bytes.max(Sorter::PART_BYTES);
    if owner.manifest.format == 1 || parts.is_empty() || parts.iter().any(is_unfit) {
        return Ok(None);
    }
    // Neighbouring ids are of one group, and a segment is the smaller for few.
    parts.sort_by_key(|part| (part.stretches[0].segment, part.stretches[0].first));
    let keys = super::driver::keys_of(owner)?;
    let openers = Unsealer::openers(&owner.manifest, &keys)?;
    let share = |parts: &[&Part]| {
        let mut groups = BTreeSet::new();
        for stretch in parts.iter().flat_map(|part| &part.stretches) {
            let Some((opener, first)) = openers.get(&stretch.segment).zip(id(stretch.first)) else {
                continue;
            };
            let last = id(stretch.last).unwrap_or(DocId(u32::MAX));
            let ranges =
                opener.segment.ranges.iter().filter(|range| range.1 <= last && first < range.2);
            groups.extend(ranges.map(|range| opener.group_name(range.1).to_owned()));
        }
        (parts.iter().map(|part| part.path()).collect(), groups)
    };
    Ok(Some(batches(&parts, bytes, weight).map(share).collect()))
}
