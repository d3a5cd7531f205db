//! Which change added a document to a segment that was there already.
//!
//! An addition that is given up has handed the server genuine rows, for ids that a later addition
//! gives out again. Only a change in the manifest's lineage shows that such a row counts.

use hushdex_scheme::{DocId, Generation, SegmentCore, Tag};
use hushdex_server::History;

use crate::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct AddedBy {
    pub generation: Generation,
    pub change: Tag,
}

impl AddedBy {
    /// Whether this id's rows name their change.
    pub fn is_kept(segment: &SegmentCore, id: DocId) -> bool {
        id.0 >= segment.built
    }

    /// Empty for `None`.
    pub fn to_bytes(added_by: Option<Self>) -> Vec<u8> {
        let bytes = |by: Self| [&by.generation.0.to_be_bytes()[..], &by.change.0].concat();
        added_by.map(bytes).unwrap_or_default()
    }

    /// Takes what [`Self::to_bytes`] wrote for this id. `None` if there are too few bytes.
    pub fn take(bytes: &mut &[u8], segment: &SegmentCore, id: DocId) -> Option<Option<Self>> {
        if !Self::is_kept(segment, id) {
            return Some(None);
        }
        let (generation, rest) = bytes.split_first_chunk()?;
        let (change, rest) = rest.split_first_chunk()?;
        *bytes = rest;
        Some(Some(Self {
            generation: Generation(u64::from_be_bytes(*generation)),
            change: Tag(*change),
        }))
    }

    pub fn was_committed(added_by: Option<Self>, history: &History<'_>) -> Result<bool> {
        let Some(by) = added_by else { return Ok(true) };
        Ok(history.change_at(by.generation)? == Some(by.change))
    }
}
