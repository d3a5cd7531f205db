//! Opens the documents of one segment of an older format, whichever scheme it has.

use std::collections::{BTreeSet, HashMap};

use hushdex_corpus::Record;
use hushdex_reader::owner::Owner;
use hushdex_reader::prf::{Prf, Sealer, Secret};
use hushdex_reader::{Error, Result, SegmentKeys};
use hushdex_scheme::{Cell, DocId, GroupLabel, Kind, Manifest, RowKey, Segment, Tag};

use crate::heading::Heading;
use crate::{packed, paper};

/// The keys that open one segment's documents, and no others.
pub fn segment_keys(owner: &Owner, segment: &Segment) -> Result<SegmentKeys> {
    let all = owner.keys_of_all_groups(segment.id);
    let names = groups_in_order(segment, &all)?.into_iter().map(|(name, _)| name);
    Ok(all.narrowed(names).expect("these groups were found among the keys"))
}

/// The row of the document that some cells vouch for, if they are an owner's name row of format 1. A job
/// sends them to the task that opens that document.
pub fn document_row_of(manifest: &Manifest, cells: &[Cell<'_>]) -> Option<RowKey> {
    let ([name], 1) = (cells, manifest.format) else { return None };
    let (id, proof) = name.value().split_first_chunk()?;
    let segment = manifest.segment(name.key().row.segment)?;
    (!proof.is_empty()).then(|| segment.document_row(DocId(u32::from_be_bytes(*id))))
}

fn groups_in_order<'k>(
    segment: &Segment,
    keys: &'k SegmentKeys,
) -> Result<Vec<(&'k str, &'k Secret)>> {
    let by_label = |(name, secret, label): (&'k str, &'k Secret, GroupLabel)| match segment.format {
        1 => (GroupLabel(secret.prf().bytes("group label", &[])), (name, secret)),
        _ => (label, (name, secret)),
    };
    let groups = HashMap::<_, _>::from_iter(keys.group_secrets().map(by_label));
    let in_order = segment.groups.iter().map(|label| groups.get(label).copied());
    let lacking = || Error::Forged("the catalog, which lacks a group,".to_owned());
    in_order.collect::<Option<_>>().ok_or_else(lacking)
}

/// Opens the documents of one segment.
pub struct Opener<'a> {
    pub(crate) segment: &'a Segment,
    owner: Prf,
    /// Each group's name and sealer, in the segment's order.
    groups: Vec<(String, Sealer)>,
}

/// The summary of a live document, with its place and its keys.
pub(crate) struct Sealed<'a> {
    pub segment: &'a Segment,
    pub id: DocId,
    pub owner: &'a Prf,
    pub sealer: &'a Sealer,
    pub summary: Vec<u8>,
}

/// A document that has opened, and that counts if its proof holds.
pub(crate) struct Opened {
    pub record: Record,
    pub proof: Proof,
}

/// The evidence, beyond a document's own cells, that the owner stored it.
pub(crate) enum Proof {
    None,
    /// The store has this very cell.
    NameRow(Cell<'static>),
    /// This change was committed. One that was given up has left genuine rows too.
    Change(Tag),
}

impl Proof {
    /// `changes` are those that led to the manifest.
    pub fn holds(&self, is_stored: impl Fn(&Cell<'_>) -> bool, changes: &BTreeSet<Tag>) -> bool {
        match self {
            Self::None => true,
            Self::NameRow(row) => is_stored(row),
            Self::Change(change) => changes.contains(change),
        }
    }
}

impl<'a> Opener<'a> {
    /// `keys` are those of [`segment_keys`].
    pub fn new(segment: &'a Segment, keys: &SegmentKeys) -> Result<Self> {
        let with_sealer = |(name, secret): (&str, &Secret)| {
            let prf = secret.prf();
            (name.to_owned(), Sealer::new(&prf.mask_key("cipher", &[]), &prf.secret("mac", &[])))
        };
        let groups = groups_in_order(segment, keys)?.into_iter().map(with_sealer).collect();
        Ok(Self { segment, owner: keys.owner_secret().prf(), groups })
    }

    /// Returns a document's group and record, given the cells of its row and of any name rows that lead to
    /// it, and the changes that led to the manifest. `None` unless it is live and the owner stored it.
    pub fn open(
        &self,
        id: DocId,
        cells: &[Cell<'_>],
        changes: &BTreeSet<Tag>,
    ) -> Option<(&str, Record)> {
        let Opened { record, proof } = self.open_unproven(id, cells)?;
        let is_stored = |row: &Cell<'_>| cells.iter().any(|cell| cell == row);
        proof.holds(is_stored, changes).then(|| (self.group_name(id), record))
    }

    pub(crate) fn open_unproven(&self, id: DocId, cells: &[Cell<'_>]) -> Option<Opened> {
        let sealed = self.sealed(id, cells)?;
        let body = self.value(id, self.segment.document_span(id).last().column.kind, cells)?;
        match self.segment {
            Segment::Paper(_) => paper::open(&sealed, body),
            Segment::Packed(_) => packed::open(&sealed, body),
            Segment::Bulk(_) => None,
        }
    }

    /// The heading in a document's summary, which is proven only once the document has opened.
    pub(crate) fn claimed_heading(&self, id: DocId, cells: &[Cell<'_>]) -> Option<Heading> {
        match self.segment {
            Segment::Paper(_) => paper::heading(&self.sealed(id, cells)?),
            Segment::Packed(_) => packed::heading(&self.sealed(id, cells)?),
            Segment::Bulk(_) => None,
        }
    }

    /// The id must be one that the segment has given out.
    pub(crate) fn group_name(&self, id: DocId) -> &str {
        let group = self.segment.group_of(id).expect("the id was given out");
        &self.groups[group.index()].0
    }

    fn sealed(&self, id: DocId, cells: &[Cell<'_>]) -> Option<Sealed<'_>> {
        let (segment, owner) = (self.segment, &self.owner);
        let group = segment.group_of(id).filter(|_| segment.is_live(id))?;
        let summary = self.value(id, segment.document_span(id).first().column.kind, cells)?;
        Some(Sealed { segment, id, owner, sealer: &self.groups[group.index()].1, summary })
    }

    /// Joins the cells of one kind in a document's row. They must be in order.
    fn value(&self, id: DocId, kind: Kind, cells: &[Cell<'_>]) -> Option<Vec<u8>> {
        let row = self.segment.document_row(id);
        let is_own = |cell: &Cell<'_>| cell.key().row == row && cell.key().column.kind == kind;
        let own = &cells[cells.iter().position(is_own)?..];
        Cell::join(&own[..own.iter().take_while(|cell| is_own(cell)).count()]).ok()
    }
}
