//! The sealed documents of format 1.
//!
//! ```text
//! summary   nonce (12) | sealed: date (8) | format (1) | size (4) | name length (2) | name | zeros
//! body      sealed: the original bytes | zeros
//! name row  id (4) | digest of the id, name and bytes (16) | the owner's MAC (16)
//! ```
//!
//! The summary and the body are sealed under their group's key, which every user of the group has. Only
//! the name row shows that the owner stored the document.

use std::collections::HashMap;

use hushdex_corpus::{Document, Format, Name, Record};
use hushdex_reader::owner::Owner;
use hushdex_reader::prf::{Prf, Sealer, Secret, Setting};
use hushdex_reader::{Error, Result, SegmentKeys};
use hushdex_scheme::{Cell, DocId, GroupLabel, Kind, Manifest, Nonce, RowKey, Segment, Tag};

/// The body's mask starts here in the stream that it shares with its summary.
const BODY_OFFSET: u64 = 1 << 17;

/// The keys that open one segment's documents, and no others.
pub fn segment_keys(owner: &Owner, segment: &Segment) -> Result<SegmentKeys> {
    let all = owner.keys_of_all_groups(segment.id);
    let names = groups_in_order(segment, &all)?.into_iter().map(|(name, _)| name);
    Ok(all.narrowed(names).expect("these groups were found among the keys"))
}

/// The row of the document that some cells vouch for, if they are an owner's name row. A job sends them
/// to the task that opens that document.
pub fn document_row_of(manifest: &Manifest, cells: &[Cell<'_>]) -> Option<RowKey> {
    let [name] = cells else { return None };
    let (id, proof) = name.value().split_first_chunk()?;
    let segment = manifest.segment(name.key().row.segment)?;
    (!proof.is_empty()).then(|| segment.document_row(DocId(u32::from_be_bytes(*id))))
}

fn groups_in_order<'k>(
    segment: &Segment,
    keys: &'k SegmentKeys,
) -> Result<Vec<(&'k str, &'k Secret)>> {
    let label = |secret: &Secret| GroupLabel(secret.prf().bytes("group label", &[]));
    let groups = HashMap::<_, _>::from_iter(keys.group_secrets().map(|it| (label(it.1), it)));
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

/// A document that opened under its group's key, and that the owner may or may not have stored.
pub(crate) struct Unproven {
    pub document: Document,
    /// The store has this very cell if the owner stored the document.
    pub name_row: Cell<'static>,
}

struct Summary {
    nonce: Nonce,
    format: Format,
    size: usize,
    name: Name,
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

    /// Returns a document's group and record, given the cells of its row and of any name rows that
    /// lead to it. `None` if they are not those of a live document that the owner stored.
    pub fn open(&self, id: DocId, cells: &[Cell<'_>]) -> Option<(&str, Record)> {
        let Unproven { document, name_row } = self.open_unproven(id, cells)?;
        cells.contains(&name_row).then(|| (self.group_name(id), into_record(document)))
    }

    pub(crate) fn open_unproven(&self, id: DocId, cells: &[Cell<'_>]) -> Option<Unproven> {
        let Summary { nonce, format, size, name } = self.summary(id, cells)?;
        let (sealer, context) = self.sealer(id)?;
        let setting = Setting { label: "body", context: &context, nonce, offset: BODY_OFFSET };
        let mut bytes = sealer.open(&setting, self.value(id, Kind::Body, cells)?)?;
        bytes.truncate(size);
        let document = Document { name, format, bytes };
        Some(Unproven { name_row: self.name_row(id, &document), document })
    }

    /// The name in a document's summary, which a user of its group may have chosen.
    pub(crate) fn claimed_name(&self, id: DocId, cells: &[Cell<'_>]) -> Option<Name> {
        self.summary(id, cells).map(|summary| summary.name)
    }

    /// The id must be one that the segment has given out.
    pub(crate) fn group_name(&self, id: DocId) -> &str {
        let group = self.segment.group_of(id).expect("the id was given out");
        &self.groups[group.index()].0
    }

    fn summary(&self, id: DocId, cells: &[Cell<'_>]) -> Option<Summary> {
        let (sealer, context) = self.sealer(id)?;
        let sealed = self.value(id, Kind::Summary, cells)?;
        let (nonce, text) = sealer.open_with_nonce("summary", &context, &sealed)?;
        let (_date, rest) = text.split_first_chunk::<8>()?;
        let (format, rest) = rest.split_first()?;
        let (size, rest) = rest.split_first_chunk()?;
        let (name_len, rest) = rest.split_first_chunk()?;
        Some(Summary {
            nonce,
            format: Format::from_byte(*format)?,
            size: u32::from_be_bytes(*size) as usize,
            name: rest.get(..u16::from_be_bytes(*name_len).into())?.into(),
        })
    }

    /// Joins the cells of one kind in a document's row. They must be in order.
    fn value(&self, id: DocId, kind: Kind, cells: &[Cell<'_>]) -> Option<Vec<u8>> {
        let row = self.segment.document_row(id);
        let is_own = |cell: &Cell<'_>| cell.key().row == row && cell.key().column.kind == kind;
        let own = &cells[cells.iter().position(is_own)?..];
        Cell::join(&own[..own.iter().take_while(|cell| is_own(cell)).count()]).ok()
    }

    /// The sealer of a live document, and the context that ties the document to its place.
    fn sealer(&self, id: DocId) -> Option<(&Sealer, Vec<u8>)> {
        let group = self.segment.group_of(id).filter(|_| self.segment.is_live(id))?;
        let context = [&self.segment.id.0[..], &id.0.to_be_bytes(), &group.0.to_be_bytes()];
        Some((&self.groups[group.index()].1, context.concat()))
    }

    fn name_row(&self, id: DocId, Document { name, bytes, .. }: &Document) -> Cell<'static> {
        let id = id.0.to_be_bytes();
        let tag = Tag(self.owner.bytes("name tag", &[name.as_bytes()]));
        let digest: [u8; 16] = self.owner.bytes("digest", &[&id, name.as_bytes(), bytes]);
        let mac: [u8; 16] = self.owner.bytes("name row", &[&tag.0, &id, &digest]);
        Cell::from_pieces(self.segment.tagged_row(tag).cell(Kind::Id.at(0)), &[&id, &digest, &mac])
    }
}

/// The name row does not cover a document's format, and today's hushdex knows more files for mail. So
/// the format is detected again.
pub(crate) fn into_record(mut document: Document) -> Record {
    document.redetect_format();
    Record { is_admitted: true, ..document.into() }
}
