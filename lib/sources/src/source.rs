//! The one trait behind which documents are found, wherever they are kept.
#![warn(missing_docs)]

use std::ops::Range;

use hushdex_corpus::{Document, Name};
use serde::{Deserialize, Serialize};

use crate::{Claim, Corpus, Error, Grouping, Result, Root};

/// What some places had when they were listed.
///
/// A source lists *items* without opening them. An item is the least that can be fetched by itself, such
/// as a file, and may hold any number of documents. The places that the user named are the *roots*.
pub trait Source: Sync {
    /// How many items were listed.
    fn item_count(&self) -> usize;

    /// Returns one of the items.
    fn item(&self, index: usize) -> Item<'_>;

    /// The name and the labels of an item's one message, as a message with no text, if the listing alone gives them.
    /// A stored document of that name, whatever its flags, is then known to be that message.
    fn outline(&self, _index: usize) -> Option<Document> {
        None
    }

    /// Finds the documents of some items, whose indexes must ascend, and says what came of each item.
    fn open(&self, items: &[usize]) -> Result<(Corpus, Vec<Opened>)>;

    /// Why each part that could not be listed was left out.
    fn skipped(&self) -> &[Error];

    /// For each part that could not be listed, the index of its root and its place below that.
    fn unlisted(&self) -> Vec<(usize, Name)>;

    /// Lists the same roots again.
    fn look_again(&self) -> Result<SecondListing>;

    /// The folders that have no entry at all, as a mount point has without its disk.
    fn empty_folders(&self) -> Vec<Name>;

    /// The items that were written to so lately that they may be in the middle of a rewrite.
    fn recently_written(&self) -> Vec<Name>;

    /// The roots as a collection remembers them, but with no documents counted yet.
    fn roots(&self) -> Vec<Root>;

    /// Whether a root that is not among this source's has the document of this name and group.
    fn claim_of(&self, other: &Root, name: &Name, group: &str) -> Claim;

    /// The name under which what is known of these roots is cached.
    fn cache_name(&self) -> String;

    /// All that decides which documents an item holds, apart from the item and the grouping.
    fn setting(&self) -> Vec<u8>;

    /// How the documents are grouped.
    fn grouping(&self) -> &Grouping;

    /// Whether a document's name alone gives its group, so that another grouping costs no reading.
    fn groups_by_name(&self) -> bool;
}

/// One item of a [`Source`].
#[derive(Clone, Copy, Serialize)]
pub struct Item<'a> {
    /// The index of the root that the item was found under.
    pub root: usize,
    /// Where the item is below its root. The names of its documents begin with this.
    pub location: &'a [u8],
    /// `None` if the source cannot tell whether the item has changed.
    pub stamp: Option<Stamp>,
}

/// A value that changes whenever its item does. Only the source knows what its numbers mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Stamp(pub [u64; 4]);

/// What came of opening one item.
pub struct Opened {
    /// The item's documents, among the corpus's.
    pub entries: Range<usize>,
    /// What else it holds.
    pub left_out: LeftOut,
}

/// How many parts of an item are no documents.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct LeftOut {
    /// These are hushdex's own files.
    pub ours: u32,
    /// Mail programs keep these for themselves.
    pub mail_programs: u32,
    /// These could not be read.
    pub failed: u32,
}

/// What a later listing of the same roots found.
pub struct SecondListing {
    /// The later listing.
    pub source: Box<dyn Source>,
    /// The indexes of its items that are new or have changed, ascending.
    pub changed: Vec<usize>,
    /// Whether nothing at all has changed. Only then do the listings show the roots as they were at one
    /// moment, since a listing can miss an item that moves meanwhile.
    pub is_quiet: bool,
}
