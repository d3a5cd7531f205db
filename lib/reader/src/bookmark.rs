//! Where a page of results ended, so that the next page can start there.
#![warn(missing_docs)]

use std::cmp::Reverse;

use hushdex_corpus::Name;
use hushdex_scheme::{DocId, SegmentId};
use serde::{Deserialize, Serialize};

/// Where a page ended. It stays good when the collection changes. It has a document's name in it, so
/// keep it from the server.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bookmark {
    pub(crate) date: Option<i64>,
    pub(crate) name: Name,
    pub(crate) cursors: Vec<Cursor>,
}

/// The next id of a lane whose ids are in the order of results. The lane is a segment's, and one
/// group's or else the owner's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cursor(pub SegmentId, pub Option<hushdex_scheme::Group>, pub DocId);

impl Bookmark {
    /// As [`crate::Summary::order`].
    pub(crate) fn order(&self) -> (Reverse<Option<i64>>, &Name) {
        (Reverse(self.date), &self.name)
    }
}
