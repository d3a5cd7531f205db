//! Sealed pages. All of an audience's have one length and a pseudorandom tag, whatever they hold.
//!
//! ```text
//! a page of an audience's table  for 64 ids, each one's place (4) | each one's date (8), masked again
//! ```

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Audience, AudienceNumber, PackedSegment};
use crate::envelope::Enveloped;
use crate::{CollectionId, DocId, Mask, MaskKey, Nonce, Oracle, Region, SegmentId, Tag};

/// The length of a page.
pub const PAGE: usize = 12 * ROWS as usize;
/// The ids in a page of a table.
pub const ROWS: u32 = 64;
/// Where the dates of a table's page begin.
pub const DATES: usize = 4 * ROWS as usize;

/// Finds and masks one run of numbered pages.
pub struct Shelf {
    mask: Mask,
    audience: AudienceNumber,
}

impl Shelf {
    /// With the key schedule done.
    pub fn new(key: &MaskKey, audience: AudienceNumber) -> Self {
        Self { mask: Mask::new(Oracle::Aes, key), audience }
    }

    /// From a stream that masks no page.
    pub fn tag(&self, page: u32) -> Tag {
        let mut tag = Tag::default();
        self.mask.apply(Nonce::of_row(Region(0)), 32 * u64::from(page), &mut tag.0);
        self.audience.mark(tag)
    }

    /// Masks or unmasks a page, or a part of one.
    pub fn apply(&self, segment: &PackedSegment, page: u32, bytes: &mut [u8]) {
        self.mask.apply(segment.layout.nonce(), u64::from(page) * PAGE as u64, bytes);
    }
}

/// The place of an id, from its unmasked page of the table.
pub fn place_in(page: &[u8; PAGE], id: DocId) -> DocId {
    DocId(u32::from_be_bytes(page.as_chunks().0[(id.0 % ROWS) as usize]))
}

/// Lets a server collect the documents that trapdoors find. It shows the order of all documents of its
/// audiences, but no date.
#[derive(Serialize, Deserialize)]
pub struct Locator {
    /// Of the trapdoors beside it.
    pub collection: CollectionId,
    /// One for each of the reader's audiences in each segment.
    pub tables: Vec<TableKey>,
}

/// Opens the places in one audience's table.
#[derive(Serialize, Deserialize)]
pub struct TableKey {
    /// Where the table is.
    pub segment: SegmentId,
    /// Whose it is.
    pub audience: Audience,
    /// Of its [`Shelf`].
    pub key: MaskKey,
    /// Ids that are wanted without a trapdoor: those of `*`, or of dates.
    pub ids: Vec<Range<u32>>,
}

impl Enveloped for Locator {
    const KIND: &'static str = "locator";

    fn format(&self) -> u32 {
        2
    }
}
