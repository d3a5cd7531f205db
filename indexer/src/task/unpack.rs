//! The first job of a compaction: from an export's sealed documents to a packed corpus.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Read, Write};

use hushdex_corpus::Record;
use hushdex_reader::SegmentKeys;
use hushdex_reader::owner::{Opener, Owner};
use hushdex_reader::packed::with_bulk;
use hushdex_scheme::packed::{BulkRef, Fetched};
use hushdex_scheme::{Cell, DocId, Kind, RowKey, SegmentId, StoredManifest, Table, Tag, batches};
use hushdex_server::job::{Audit, TaskFiles};
use hushdex_store::export::text::write_row;
use hushdex_store::export::{Part, Piece, Place, Sorter, each_piece};
use hushdex_streaming::Reporter;

use super::pack::{Packer, encode};
use super::records::{self, GARBLED, Records};
use crate::{Error, Result};

const AUDIT: &[u8] = b"audit";

/// Sends the pieces of each document's row to one reducer, and the audit to one too. A large document goes
/// where its bulk does.
pub fn gather(
    manifest: &StoredManifest,
    input: &mut dyn Read,
    mut out: Records<'_, impl Write>,
) -> Result<()> {
    let mut audit = Audit::default();
    // Only the first piece of a large document's row has its summary, which names the row of its bulk.
    let mut bulk_rows = BTreeMap::new();
    each_piece(input, &mut Place::default(), |piece, _| {
        if piece.table == Table::Documents && piece.is_live(manifest) {
            audit.saw(&piece);
            let cells = piece.owned_cells()?;
            if let Some(BulkRef { row, .. }) = cells.first().and_then(BulkRef::in_cell)
                && let Some(bulk) = manifest.segment(row.segment)
            {
                bulk_rows.insert(piece.row, bulk.document_row(row.id));
            }
            let row = match piece.row.document_id() {
                Some(_) => Some(bulk_rows.get(&piece.row).copied().unwrap_or(piece.row)),
                None if manifest.is_outdated() => hushdex_legacy::document_row_of(manifest, &cells),
                None => None,
            };
            if let Some(row) = row {
                let mut lines = Vec::new();
                write_row(&mut lines, &cells)?;
                out.emit(hex::encode(row.to_bytes()).as_bytes(), &lines)?;
            }
        }
        Ok::<_, Error>(())
    })?;
    out.emit(AUDIT, &serde_json::to_vec(&audit).expect("an audit is numbers"))
}

/// The keys to each segment of the collection that is being rebuilt.
pub fn keys_of(owner: &Owner) -> Result<Vec<SegmentKeys>> {
    let keys = |segment| match owner.manifest.is_outdated() {
        true => hushdex_legacy::segment_keys(owner, segment),
        false => owner.keys_of(segment),
    };
    Ok(owner.manifest.segments.iter().map(keys).collect::<hushdex_reader::Result<_>>()?)
}

/// Opens an export's documents, if the owner sealed and committed them.
pub struct Unsealer<'a> {
    manifest: &'a StoredManifest,
    /// The changes that led to the manifest.
    changes: &'a BTreeSet<Tag>,
    openers: BTreeMap<SegmentId, AnyOpener<'a>>,
}

enum AnyOpener<'a> {
    Current(Opener<'a>),
    Outdated(hushdex_legacy::Opener<'a>),
}

impl<'a> Unsealer<'a> {
    pub fn new(
        manifest: &'a StoredManifest,
        changes: &'a BTreeSet<Tag>,
        keys: &[SegmentKeys],
    ) -> Result<Self> {
        let mut openers = BTreeMap::new();
        for (segment, keys) in manifest.segments.iter().zip(keys) {
            let opener = match manifest.is_outdated() {
                true => AnyOpener::Outdated(hushdex_legacy::Opener::new(segment, keys)?),
                false => AnyOpener::Current(Opener::new(segment, keys)?),
            };
            openers.insert(segment.id, opener);
        }
        Ok(Self { manifest, changes, openers })
    }

    /// Visits the documents of some sorted parts, in which each row must be whole by itself.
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

    /// The document in the cells that [`gather`] sent together, with its group.
    fn open(&self, mut cells: Vec<Cell<'_>>) -> Result<Option<(&str, Record)>> {
        let bulk = Fetched::of(
            cells.extract_if(.., |cell| cell.key().column.kind == Kind::Bulk).collect(),
        );
        cells.sort_by_key(|cell| *cell.key());
        if cells.first().is_some_and(|first| first.key().column.kind == Kind::PackedBody) {
            return Err(Error::Job(
                "a document has no summary. Either the export is damaged, or two tasks each read a part of a \
                 long row; export with --part-size 16, or use `hushdex compact`",
            ));
        }
        let is_document = |cell: &&Cell<'_>| cell.key().column.kind != Kind::Id;
        let Some(row) = cells.iter().find(is_document).map(|cell| cell.key().row) else {
            return Ok(None);
        };
        let (opener, id) = self.openers.get(&row.segment).zip(row.document_id()).ok_or(GARBLED)?;
        let opened = match opener {
            AnyOpener::Outdated(opener) => opener.open(id, &cells, self.changes),
            AnyOpener::Current(opener) => {
                let (summary, record) = opener.open(id, &cells)?;
                let is_committed = summary.change().is_none_or(|it| self.changes.contains(&it));
                let is_in_place = row == opener.segment.document_row(id);
                let whole =
                    with_bulk(self.manifest, record, &bulk).filter(|_| is_committed && is_in_place);
                whole.map(|record| (opener.group_name(id), record))
            }
        };
        let forged =
            || hushdex_reader::Error::Forged(format!("document {id} of segment {}", row.segment));
        Ok(Some(opened.ok_or_else(forged)?))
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
    let expansion = if owner.manifest.scheme().may_compress() { 2 } else { 1 };
    let weight = |part: &&Part| part.stretches.iter().map(|it| it.bytes * expansion).sum::<u64>();
    let id = |tag| RowKey::meta(tag).document_id();
    let has_documents = |part: &&Part| part.stretches.iter().any(|it| id(it.first).is_some());
    let mut parts = Vec::from_iter(parts.iter().filter(has_documents));
    // A task could not tell where one SequenceFile ends and the next begins.
    let is_unfit = |part: &&Part| !part.is_text || weight(part) > 2 * bytes.max(Sorter::PART_BYTES);
    // A large document and its bulk lie in different parts, so only a shuffle brings them together.
    let needs_shuffle = owner.manifest.is_outdated() || !owner.manifest.bulk.is_empty();
    if needs_shuffle || parts.is_empty() || parts.iter().any(is_unfit) {
        return Ok(None);
    }
    // Neighbouring ids are of one group, and a segment is the smaller for few.
    parts.sort_by_key(|part| (part.stretches[0].segment, part.stretches[0].first));
    let mut openers = BTreeMap::new();
    for segment in &owner.manifest.segments {
        openers.insert(segment.id, Opener::new(segment, &owner.keys_of(segment)?)?);
    }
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
