//! The seam between the schemes for a key holder: in a search, a deletion, a check and a rebuild.
#![warn(missing_docs)]

use hushdex_corpus::{Name, Record};
use hushdex_scheme::packed::PackedSegment;
use hushdex_scheme::paper::PaperSegment;
use hushdex_scheme::update::Deletion;
use hushdex_scheme::{Cell, DocId, Manifest, Scheme, Segment};
use hushdex_server::check::Faults;
use hushdex_server::{Master, Server};

use crate::index::{Index, View};
use crate::keyring::OwnerKeyring;
use crate::keys::EpochKeys;
use crate::packed::Maker;
use crate::packed::index::PackedIndex;
use crate::paper::index::PaperIndex;
use crate::paper::rows::RowMaker;
use crate::stored::Stored;
use crate::{Error, Result, SegmentKeys, Summary, packed, paper};

/// The index of either scheme. It is not a box, whose destructor would make a reader borrow its server until it is dropped.
pub(crate) enum AnyIndex<'a> {
    Paper(PaperIndex<'a>),
    Packed(PackedIndex<'a>),
}

impl<'a> AnyIndex<'a> {
    pub fn of(view: View<'a>) -> Result<Self> {
        match view.server.manifest().scheme() {
            Scheme::Paper => PaperIndex::new(view).map(Self::Paper),
            Scheme::Packed => PackedIndex::new(view).map(Self::Packed),
        }
    }

    pub fn get(&self) -> &dyn Index {
        match self {
            Self::Paper(index) => index,
            Self::Packed(index) => index,
        }
    }
}

/// What the collection holds under each name. `manifest` is the owner's working copy.
pub(crate) fn find(
    server: &dyn Server,
    keyring: OwnerKeyring<'_>,
    manifest: &Manifest,
    names: &[&Name],
) -> Result<Vec<Option<Stored>>> {
    match server.manifest().scheme() {
        Scheme::Paper => {
            let segments: Result<Vec<_>, _> =
                manifest.segments.iter().map(Segment::paper).collect();
            paper::owner::find(server, keyring, &segments?, names)
        }
        Scheme::Packed => packed::owner::find(server, keyring, names),
    }
}

/// Marks a document as deleted in its segment, and returns its token. `None` if it was deleted already.
pub(crate) fn delete(
    segment: &mut Segment,
    epoch: &EpochKeys,
    stored: &Stored,
) -> Option<Deletion> {
    match segment {
        Segment::Paper(segment) => paper::owner::delete(segment, epoch, stored),
        Segment::Packed(segment) => packed::owner::delete(segment, epoch, stored),
        Segment::Bulk(_) => None,
    }
}

/// Notes each disagreement between the documents and the index.
pub(crate) fn check(
    master: &Master<'_>,
    keyring: OwnerKeyring<'_>,
    faults: &mut Faults,
) -> Result<()> {
    match master.manifest().scheme() {
        Scheme::Paper => paper::check::contents(master, keyring, faults),
        Scheme::Packed => packed::check::contents(master, keyring, faults),
    }
}

/// Opens the documents of one segment by the numbers of their rows, if the owner sealed them.
pub struct Opener<'a> {
    /// The one that it opens.
    pub segment: &'a Segment,
    keys: Keys<'a>,
}

enum Keys<'a> {
    Paper(&'a PaperSegment, Box<RowMaker>),
    Packed(&'a PackedSegment, Box<Maker>),
}

impl<'a> Opener<'a> {
    /// The keys must be this segment's.
    pub fn new(segment: &'a Segment, keys: &SegmentKeys) -> Result<Self> {
        let keys = match segment {
            Segment::Paper(segment) => {
                Keys::Paper(segment, RowMaker::extending(keys, segment)?.into())
            }
            _ => Keys::Packed(segment.packed()?, Maker::new(keys).into()),
        };
        Ok(Self { segment, keys })
    }

    /// Opens a document, given all the cells of its row. The record of a large one is only outlined.
    pub fn open(&self, id: DocId, row: &[Cell<'_>]) -> Result<(Summary, Record)> {
        let forged = || Error::Forged(format!("document {id} of segment {}", self.segment.id));
        match &self.keys {
            Keys::Paper(segment, maker) => maker.open(segment, id, row),
            Keys::Packed(segment, maker) => maker.open(segment, id, row).ok_or_else(forged),
        }
    }

    /// The most that [`Self::open`] makes of a row, which may be compressed.
    pub fn opened_size(&self, id: DocId, row: &[Cell<'_>]) -> u64 {
        match &self.keys {
            Keys::Paper(..) => row.iter().map(|cell| cell.value().len() as u64).sum(),
            Keys::Packed(segment, maker) => {
                maker.claimed_summary(segment, id, row).map_or(0, |summary| summary.body_size())
            }
        }
    }

    /// The name of a document that does not open, if its summary is sound.
    pub fn name_in(&self, server: &dyn Server, id: DocId, row: &[Cell<'_>]) -> Option<Name> {
        match &self.keys {
            Keys::Paper(segment, maker) => {
                maker.open_summary(segment, id, row).ok().map(|summary| summary.name)
            }
            Keys::Packed(segment, maker) => maker.signed_name(server, segment, id),
        }
    }

    /// Of the group that has this row.
    pub fn group_name(&self, id: DocId) -> &str {
        match &self.keys {
            Keys::Paper(segment, maker) => maker.group_name(segment, id),
            Keys::Packed(segment, maker) => maker.group_name(segment, id),
        }
    }
}
