use serde::{Deserialize, Serialize};

use crate::envelope::Enveloped;
use crate::packed::ListKey;
use crate::{CollectionId, Error, Group, Manifest, MaskKey, Result, Segment, SegmentId, Tag};

/// All that a server needs to find one keyword's documents, for one reader.
#[derive(Clone, Serialize, Deserialize)]
pub struct Trapdoor {
    pub collection: CollectionId,
    pub segments: Vec<SegmentTrapdoor>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SegmentTrapdoor {
    pub segment: SegmentId,
    pub tag: Tag,
    pub keys: PayloadKeys,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PayloadKeys {
    /// Opens the owner part.
    Owner(MaskKey),
    /// Open these groups' share of the user part. Ascending by group; empty for a reader who has
    /// no group in the segment.
    Groups(Vec<(Group, MaskKey)>),
    /// In a packed segment: a tag and a key for each of the reader's audiences, ascending.
    Lists(Vec<ListKey>),
}

impl Enveloped for Trapdoor {
    const KIND: &'static str = "trapdoor";
}

impl Trapdoor {
    /// In a packed collection, a server then finds the lists and learns none of their ids.
    pub fn without_list_keys(mut self) -> Self {
        for part in &mut self.segments {
            if let PayloadKeys::Lists(lists) = &mut part.keys {
                lists.iter_mut().for_each(|list| list.key = None);
            }
        }
        self
    }

    /// Pairs each segment with its part of the trapdoor. A trapdoor that would leave a segment
    /// unsearched is refused, since its answer would be short.
    pub fn fit<'a>(
        &'a self,
        manifest: &'a Manifest,
    ) -> Result<Vec<(&'a Segment, &'a SegmentTrapdoor)>> {
        if self.collection != manifest.collection {
            return Err(Error::OtherCollection(Self::KIND));
        }
        let fit = |segment: &'a Segment| {
            let part = self.segments.iter().find(|part| part.segment == segment.id);
            let part = part.ok_or(Error::Stale(Self::KIND))?;
            if !segment.takes(&part.keys) {
                return Err(Error::malformed(Self::KIND, "its groups are not this collection's"));
            }
            Ok((segment, part))
        };
        manifest.segments.iter().map(fit).collect()
    }
}
