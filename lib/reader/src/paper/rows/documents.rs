//! The rows of one document: its ciphertext, its two names and its addresses.

use hushdex_corpus::{Document, Name, Record};
use hushdex_scheme::paper::{Address, PaperSegment};
use hushdex_scheme::{Cell, DocId, Kind, Mask, Tag};

use super::RowMaker;
use crate::added_by::AddedBy;
use crate::paper::document::{Plain, Slot};
use crate::summary::Intake;
use crate::{Error, Result, Summary};

pub struct Sealed {
    /// The summary and the body.
    pub cells: Vec<Cell<'static>>,
    /// The owner's, and the group's.
    pub names: [NameRow; 2],
    pub room: Room,
}

/// What a document's update row depends on, apart from its addresses.
#[derive(Clone, Copy)]
pub struct Room {
    pub addresses: u32,
    /// Of its id, name and bytes. It also tells the owner whether a file has changed.
    pub digest: [u8; 16],
}

/// Leads from a name to an id. Each group has tags of its own, so that a user cannot try names in
/// other groups; the owner has one more, which finds a name in any group with one read.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct NameRow {
    tag: Tag,
    id: DocId,
    /// In the owner's row: the digest, and a MAC.
    proof: Option<[[u8; 16]; 2]>,
    /// In the owner's row too.
    added_by: Option<AddedBy>,
}

impl NameRow {
    pub fn cell(&self, segment: &PaperSegment) -> Cell<'static> {
        let proof = self.proof.as_ref().map_or(&[][..], |proof| proof.as_flattened());
        let key = segment.tagged_row(self.tag).cell(Kind::Id.at(0));
        Cell::from_pieces(
            key,
            &[&self.id.0.to_be_bytes(), proof, &AddedBy::to_bytes(self.added_by)],
        )
    }
}

impl RowMaker {
    /// Seals a document that has this many keywords.
    pub fn seal(
        &self,
        segment: &PaperSegment,
        id: DocId,
        record: Record,
        date: Option<i64>,
        keywords: usize,
    ) -> Sealed {
        let room = self.record_room(segment, id, &record, keywords);
        let added_by = self.adding.filter(|_| AddedBy::is_kept(segment, id));
        let names = self.names(segment, id, &record.document.name, &room, added_by);
        let padded_len = room.addresses as usize * segment.unit as usize;
        let plain = Plain { record, date, digest: room.digest, added_by, padded_len };
        let intake = Intake { seed: &self.seed, now: self.now };
        Sealed { cells: self.slot(segment, id).seal(plain, intake), names, room }
    }

    /// The inverse of [`RowMaker::seal`].
    pub fn open(
        &self,
        segment: &PaperSegment,
        id: DocId,
        row: &[Cell<'_>],
    ) -> Result<(Summary, Record)> {
        let summary = self.open_summary(segment, id, row)?;
        let body = &row[row.partition_point(|cell| cell.key().column.kind == Kind::Summary)..];
        let record = self.slot(segment, id).open_body(&summary, Cell::join(body)?);
        Ok((summary, record.ok_or_else(|| forged(segment, id))?))
    }

    /// As [`RowMaker::open`], without the body.
    pub fn open_summary(
        &self,
        segment: &PaperSegment,
        id: DocId,
        row: &[Cell<'_>],
    ) -> Result<Summary> {
        let sealed = Cell::join(
            &row[..row.partition_point(|cell| cell.key().column.kind == Kind::Summary)],
        )?;
        let summary = segment.is_live(id).then(|| self.slot(segment, id).open_summary(&sealed));
        summary.flatten().ok_or_else(|| forged(segment, id))
    }

    fn slot<'a>(&'a self, segment: &'a PaperSegment, id: DocId) -> Slot<'a> {
        let (group, built) = self.group_of(segment, id);
        Slot { sealer: &built.sealer, owner: Some(&self.owner), segment, id, group }
    }

    pub fn room(
        &self,
        segment: &PaperSegment,
        id: DocId,
        document: &Document,
        keywords: usize,
    ) -> Room {
        let Document { name, bytes, .. } = document;
        Room {
            addresses: segment.room(bytes.len(), keywords),
            digest: self.owner.digest(id, name, bytes),
        }
    }

    /// As [`RowMaker::room`], with room for the annex too.
    pub fn record_room(
        &self,
        segment: &PaperSegment,
        id: DocId,
        record: &Record,
        keywords: usize,
    ) -> Room {
        let bytes = record.document.bytes.len() + record.annex.to_bytes().len();
        Room {
            addresses: segment.room(bytes, keywords),
            ..self.room(segment, id, &record.document, 0)
        }
    }

    pub(crate) fn names(
        &self,
        segment: &PaperSegment,
        id: DocId,
        name: &Name,
        room: &Room,
        added_by: Option<AddedBy>,
    ) -> [NameRow; 2] {
        let tag = self.owner.name_tag(name);
        let mac = self.owner.name_mac(tag, id, &room.digest, &AddedBy::to_bytes(added_by));
        let groups = self.group_of(segment, id).1.keys.name_tag(name);
        [
            NameRow { tag, id, proof: Some([room.digest, mac]), added_by },
            NameRow { tag: groups, id, proof: None, added_by: None },
        ]
    }

    /// A document's update row. The addresses are in any order.
    pub fn update_cells(
        &self,
        segment: &PaperSegment,
        id: DocId,
        mut addresses: Vec<Address>,
        room: Room,
    ) -> Vec<Cell<'static>> {
        addresses.sort_unstable();
        let mask = self.address_mask(segment, &room);
        let value =
            Address::mask_all(&addresses, room.addresses, &mask, self.seed.address_nonce(id));
        Cell::chunks(segment.document_row(id), Kind::Addresses, value)
    }

    pub(crate) fn address_mask(&self, segment: &PaperSegment, room: &Room) -> Mask {
        Mask::new(segment.oracle, &self.owner.address_key(&room.digest))
    }
}

fn forged(segment: &PaperSegment, id: DocId) -> Error {
    Error::Forged(format!("document {id} of segment {}", segment.id))
}
