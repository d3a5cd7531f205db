//! What the owner and the server say to each other in an update.
//!
//! ```text
//! delete                       Update ->
//! add      Request -> Offer -> Update ->
//! ```

use serde::{Deserialize, Serialize};

use crate::envelope::Enveloped;
use crate::paper::{Extent, ListBlock};
use crate::{Cell, DocId, MaskKey, SegmentId, SignedManifest, Tag, Version};

/// Round one: how many slots the owner needs for each keyword.
#[derive(Clone, Serialize, Deserialize)]
pub struct Request {
    pub base: Version,
    pub segment: SegmentId,
    /// By tag.
    pub slots: Vec<(Tag, u32)>,
}

/// The server's reply, with an entry for each of the request's. Making it changes nothing.
#[derive(Clone, Serialize, Deserialize)]
pub struct Offer {
    pub request: Request,
    pub keywords: Vec<KeywordOffer>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct KeywordOffer {
    /// All zero for a new keyword.
    pub extent: Extent,
    /// The owner part of blocks that have free slots, emptiest first.
    pub blocks: Vec<ListBlock>,
}

/// All that a server needs to commit deletions, additions, or both.
#[derive(Clone, Serialize, Deserialize)]
pub struct Update {
    /// Of the generation that this update makes.
    pub manifest: SignedManifest,
    pub deletions: Vec<Deletion>,
    pub keywords: Vec<KeywordBlocks>,
    /// Whole values: sealed documents, names, update rows and meta rows.
    pub cells: Vec<Cell<'static>>,
}

/// The paper's deletion token.
#[derive(Clone, Serialize, Deserialize)]
pub struct Deletion {
    pub segment: SegmentId,
    pub id: DocId,
    /// The rows that lead from its name to the document: the owner's and its group's.
    pub names: [Tag; 2],
    /// Opens its update row. A forward-private segment has none.
    pub key: Option<MaskKey>,
}

/// One keyword's refilled and new blocks.
#[derive(Clone, Serialize, Deserialize)]
pub struct KeywordBlocks {
    pub segment: SegmentId,
    pub tag: Tag,
    /// Each block, once for each part that the segment has.
    pub blocks: Vec<Vec<ListBlock>>,
}

impl Enveloped for Request {
    const KIND: &'static str = "request";
}

impl Enveloped for Offer {
    const KIND: &'static str = "offer";
}

impl Enveloped for Update {
    const KIND: &'static str = "update";

    fn format(&self) -> u32 {
        self.manifest.format
    }
}
