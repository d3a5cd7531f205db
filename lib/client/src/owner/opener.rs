//! The seam between the schemes in a rebuild.
#![warn(missing_docs)]

use hushdex_corpus::{Name, Record, Rules};
use hushdex_scheme::{Cell, DocId, Scheme, Segment};
use hushdex_server::Server;

use crate::packed::Maker;
use crate::paper::rows::{RowMaker, SegmentKeys};
use crate::{Error, Result, Summary};

/// Opens the documents of one segment by the numbers of their rows, if the owner sealed them.
pub struct Opener<'a> {
    /// The one that it opens.
    pub segment: &'a Segment,
    keys: Keys,
}

enum Keys {
    Paper(Box<RowMaker>),
    Packed(Box<Maker>),
}

impl<'a> Opener<'a> {
    /// The keys must be this segment's.
    pub fn new(segment: &'a Segment, keys: &SegmentKeys) -> Result<Self> {
        let keys = match segment.scheme() {
            Scheme::Paper => Keys::Paper(RowMaker::extending(keys, segment)?.into()),
            Scheme::Packed => Keys::Packed(Maker::new(keys).into()),
        };
        Ok(Self { segment, keys })
    }

    /// Given all the cells of its row. In format 1, only [`Self::name_cell`] shows whose it is.
    pub fn open(&self, id: DocId, row: &[Cell<'_>], rules: Rules) -> Result<(Summary, Record)> {
        let forged = || Error::Forged(format!("document {id} of segment {}", self.segment.id));
        match &self.keys {
            Keys::Paper(maker) => maker.open(self.segment, id, row, rules),
            Keys::Packed(maker) => maker.open(self.segment, id, row, rules).ok_or_else(forged),
        }
    }

    /// The most that [`Self::open`] makes of a row, which may be compressed.
    pub fn opened_size(&self, id: DocId, row: &[Cell<'_>]) -> u64 {
        match &self.keys {
            Keys::Paper(_) => row.iter().map(|cell| cell.value().len() as u64).sum(),
            Keys::Packed(maker) => maker
                .claimed_summary(self.segment, id, row)
                .map_or(0, |summary| summary.sealed_size()),
        }
    }

    /// The name of a document that does not open, if its summary is sound.
    pub fn name_in(&self, server: &dyn Server, id: DocId, row: &[Cell<'_>]) -> Option<Name> {
        match &self.keys {
            Keys::Paper(maker) => {
                maker.open_summary(self.segment, id, row).ok().map(|summary| summary.name)
            }
            Keys::Packed(maker) => maker.signed_name(server, self.segment, id),
        }
    }

    /// Of the group that has this row.
    pub fn group_name(&self, id: DocId) -> &str {
        match &self.keys {
            Keys::Paper(maker) => maker.group_name(self.segment, id),
            Keys::Packed(maker) => maker.group_name(self.segment, id),
        }
    }

    /// In format 1: the owner's name row, which a store must have for this document.
    pub fn name_cell(&self, summary: &Summary, record: &Record) -> Option<Cell<'static>> {
        let Keys::Paper(maker) = &self.keys else { return None };
        (self.segment.format == 1)
            .then(|| maker.owners_name_cell(self.segment, summary, &record.document))
    }
}
