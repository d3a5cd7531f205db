//! The rows of one document: its ciphertext, its two names and its addresses.

use hushdex_corpus::{Document, Name, Record, Rules};
use hushdex_scheme::update::Address;
use hushdex_scheme::{Cell, DocId, Hit, Kind, Mask, Segment, Tag};

use super::RowMaker;
use crate::document::{Plain, Slot};
use crate::{Error, Result};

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
}

impl NameRow {
    pub fn cell(&self, segment: &Segment) -> Cell<'static> {
        let proof = self.proof.as_ref().map_or(&[][..], |proof| proof.as_flattened());
        let key = segment.tagged_row(self.tag).cell(Kind::Id.at(0));
        Cell::from_pieces(key, &[&self.id.0.to_be_bytes(), proof])
    }
}

impl RowMaker {
    /// Seals a document that has this many keywords.
    pub fn seal(
        &self,
        segment: &Segment,
        id: DocId,
        document: Document,
        date: Option<i64>,
        keywords: usize,
    ) -> Sealed {
        self.seal_record(segment, id, document.into(), date, keywords)
    }

    /// As [`RowMaker::seal`], with the document's annex.
    pub fn seal_record(
        &self,
        segment: &Segment,
        id: DocId,
        record: Record,
        date: Option<i64>,
        keywords: usize,
    ) -> Sealed {
        let (group, built) = self.group_of(segment, id);
        let room = self.record_room(segment, id, &record, keywords);
        let names = self.names(segment, id, &record.document.name, &room);
        let slot = Slot { sealer: &built.sealer, hit: Hit { segment: segment.id, id }, group };
        let annex = record.annex.to_bytes();
        let plain = Plain::of(record.document, &annex, date);
        let nonce = self.seed.document_nonce(&room.digest, &plain.summary, &annex);
        let padded_len = room.addresses as usize * segment.unit as usize;
        Sealed { cells: slot.seal(segment.document_row(id), nonce, plain, padded_len), names, room }
    }

    /// The inverse of [`RowMaker::seal`], given all the cells of a document's row.
    pub fn open(&self, segment: &Segment, id: DocId, row: &[Cell<'_>]) -> Result<Document> {
        self.open_record(segment, id, row, Rules::LATEST).map(|record| record.document)
    }

    /// The inverse of [`RowMaker::seal_record`], in a collection with these rules.
    pub fn open_record(
        &self,
        segment: &Segment,
        id: DocId,
        row: &[Cell<'_>],
        rules: Rules,
    ) -> Result<Record> {
        let (summary, body) =
            row.split_at(row.partition_point(|cell| cell.key().column.kind == Kind::Summary));
        let (summary, body) = (Cell::join(summary)?, Cell::join(body)?);
        let document = segment.group_of(id).and_then(|group| {
            let slot = Slot {
                sealer: &self.groups[group.index()].sealer,
                hit: Hit { segment: segment.id, id },
                group,
            };
            slot.open_body(&slot.open_summary(&summary)?, body, rules)
        });
        document.ok_or_else(|| Error::Forged(format!("document {id} of segment {}", segment.id)))
    }

    pub fn room(&self, segment: &Segment, id: DocId, document: &Document, keywords: usize) -> Room {
        let Document { name, bytes, .. } = document;
        Room {
            addresses: segment.room(bytes.len(), keywords),
            digest: self.owner.digest(id, name, bytes),
        }
    }

    /// As [`RowMaker::room`], with room for the annex too.
    pub fn record_room(
        &self,
        segment: &Segment,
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
        segment: &Segment,
        id: DocId,
        name: &Name,
        room: &Room,
    ) -> [NameRow; 2] {
        let tag = self.owner.name_tag(name);
        let proof = Some([room.digest, self.owner.name_mac(tag, id, &room.digest)]);
        let groups = self.group_of(segment, id).1.keys.name_tag(name);
        [NameRow { tag, id, proof }, NameRow { tag: groups, id, proof: None }]
    }

    /// A document's update row. The addresses are in any order.
    pub fn update_cells(
        &self,
        segment: &Segment,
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

    pub(crate) fn address_mask(&self, segment: &Segment, room: &Room) -> Mask {
        Mask::new(segment.oracle, &self.owner.address_key(&room.digest))
    }
}
