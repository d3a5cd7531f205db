//! The seam between the schemes: a segment of either, and all that depends on which it is.
//!
//! Code that serves both schemes takes a [`Segment`], and asks it for the property that it needs. Code
//! under `paper/` and `packed/` takes a [`PaperSegment`] or a [`PackedSegment`]. All three dereference
//! to the [`SegmentCore`], which has what the schemes share.

use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

use crate::packed::{BulkLayout, BulkSegment, Layout, PackedSegment};
use crate::paper::{Padding, PaperSegment, Parts};
use crate::{
    Deleted, DocId, Error, GroupLabel, IdRange, Kind, Oracle, PayloadKeys, Region, Result,
    SegmentCore, SegmentId, Span, Updates,
};

/// How a collection's segments are built and searched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scheme {
    /// Padded lists and bit vectors, as in the paper.
    #[default]
    Paper,
    /// Compressed, verified, and in the order of dates: see [`crate::packed`].
    Packed,
}

impl std::fmt::Display for Scheme {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(["paper", "packed"][*self as usize])
    }
}

impl Scheme {
    /// Whether the owner's signature covers the index, so that a server can hide no hit and no name.
    pub fn is_verified(self) -> bool {
        self == Self::Packed
    }

    /// Whether the helper table holds sealed pages, in which every reader finds places, dates and words.
    pub fn has_pages(self) -> bool {
        self == Self::Packed
    }

    /// Whether documents may be stored compressed.
    pub fn may_compress(self) -> bool {
        self == Self::Packed
    }
}

/// Some documents and their index, under keys of their own.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "SegmentJson", into = "SegmentJson")]
#[expect(
    clippy::large_enum_variant,
    reason = "a manifest has few segments, and every lookup reads one"
)]
pub enum Segment {
    Paper(PaperSegment),
    Packed(PackedSegment),
    /// It has no index, and only the manifest's list `bulk` has one.
    Bulk(BulkSegment),
}

impl Segment {
    pub const MAX_REGIONS: u16 = 1024;

    pub const MAX_GROUPS: usize = 50_000;

    pub const MAX_DOCUMENTS: u32 = 4_000_000_000;

    /// Over all segments. The manifest is one cell, and every command reads it.
    pub const MAX_DELETED: usize = 1_000_000;

    /// The scheme of this segment, and so of its whole collection.
    pub fn scheme(&self) -> Scheme {
        match self {
            Self::Paper(_) => Scheme::Paper,
            Self::Packed(_) | Self::Bulk(_) => Scheme::Packed,
        }
    }

    /// Fails unless the segment is of the paper's scheme.
    pub fn paper(&self) -> Result<&PaperSegment> {
        match self {
            Self::Paper(segment) => Ok(segment),
            _ => Err(self.of_other_scheme()),
        }
    }

    /// Fails unless the segment is packed.
    pub fn packed(&self) -> Result<&PackedSegment> {
        match self {
            Self::Packed(segment) => Ok(segment),
            _ => Err(self.of_other_scheme()),
        }
    }

    /// `None` unless it is a bulk segment.
    pub fn bulk(&self) -> Option<&BulkSegment> {
        match self {
            Self::Bulk(segment) => Some(segment),
            _ => None,
        }
    }

    /// The segment whose id the labels of this one's groups were made with.
    pub fn labelled_for(&self) -> SegmentId {
        self.bulk().map_or(self.id, |bulk| bulk.layout.origin)
    }

    fn of_other_scheme(&self) -> Error {
        Error::malformed("manifest", format!("segment {} is of another scheme", self.id))
    }

    pub fn updates(&self) -> Updates {
        match self {
            Self::Paper(segment) => segment.updates,
            Self::Packed(_) | Self::Bulk(_) => Updates::ForwardPrivate,
        }
    }

    /// A document's summary and body, or in a bulk segment its bulk.
    pub fn document_span(&self, id: DocId) -> Span {
        match self {
            Self::Paper(_) => self.document_row(id).span(Kind::Summary, Kind::Body),
            Self::Packed(segment) => segment.document_span(id),
            Self::Bulk(_) => self.document_row(id).span(Kind::Bulk, Kind::Bulk),
        }
    }

    /// How many rows of the search table a region has, if the manifest counts them.
    pub fn search_rows_in(&self, region: Region) -> Option<u64> {
        match self {
            Self::Paper(segment) => segment.search_rows.get(region.index()).copied(),
            Self::Packed(_) | Self::Bulk(_) => None,
        }
    }

    /// The most documents that a merge may put into one segment of this collection, if it has a limit.
    pub fn capacity(&self) -> Option<u32> {
        match self {
            Self::Paper(_) | Self::Bulk(_) => None,
            Self::Packed(segment) => Some(segment.layout.capacity),
        }
    }

    /// The most ids that the segments of this collection may mark as deleted together.
    pub fn max_deleted(&self) -> usize {
        match self {
            Self::Paper(_) => Self::MAX_DELETED,
            Self::Packed(_) | Self::Bulk(_) => Layout::MAX_DELETED,
        }
    }

    /// Whether a trapdoor's keys are of this segment's scheme, and for groups that it has.
    pub(crate) fn takes(&self, keys: &PayloadKeys) -> bool {
        match (self, keys) {
            (Self::Paper(_), PayloadKeys::Owner(_)) => true,
            (Self::Paper(segment), PayloadKeys::Groups(keys)) => {
                keys.last().is_none_or(|(last, _)| {
                    segment.parts == Parts::Authorized
                        && last.index() < segment.groups.len()
                        && keys.is_sorted_by(|a, b| a.0 < b.0)
                })
            }
            (Self::Packed(segment), PayloadKeys::Lists(keys)) => {
                let ids: Option<Vec<_>> =
                    keys.iter().map(|key| segment.ids_of(key.audience)).collect();
                ids.is_some_and(|ids| ids.is_sorted_by(|a, b| a.end <= b.start))
            }
            _ => false,
        }
    }

    /// Checks all that the arithmetic on a segment takes for granted.
    pub(crate) fn validate(&self) -> Result<()> {
        let is_sound = (1..=Self::MAX_REGIONS).contains(&self.regions)
            && self.groups.len() <= Self::MAX_GROUPS
            && self.ranges.iter().all(|range| range.2.0 <= Self::MAX_DOCUMENTS)
            && self.has_sound_ids()
            && match self {
                Self::Paper(segment) => segment.has_sound_rows(),
                Self::Packed(segment) => segment.has_sound_layout(),
                Self::Bulk(segment) => segment.live_rows() > 0,
            };
        if is_sound { Ok(()) } else { Err(Error::malformed("manifest", contradiction(self.id))) }
    }
}

fn contradiction(segment: SegmentId) -> String {
    format!("segment {segment} contradicts itself")
}

impl Deref for Segment {
    type Target = SegmentCore;

    fn deref(&self) -> &SegmentCore {
        match self {
            Self::Paper(segment) => segment,
            Self::Packed(segment) => segment,
            Self::Bulk(segment) => segment,
        }
    }
}

impl DerefMut for Segment {
    fn deref_mut(&mut self) -> &mut SegmentCore {
        match self {
            Self::Paper(segment) => segment,
            Self::Packed(segment) => segment,
            Self::Bulk(segment) => segment,
        }
    }
}

/// A segment as a manifest stores it. The fields, their order and which are skipped must not change.
///
/// A packed or a bulk segment states an oracle, parts and a padding too, although nothing reads them.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SegmentJson {
    format: u32,
    id: SegmentId,
    oracle: Oracle,
    parts: Parts,
    regions: u16,
    built: u32,
    #[serde(default, skip_serializing_if = "is_zero")]
    threshold: u32,
    padding: Padding,
    #[serde(default, skip_serializing_if = "is_zero")]
    cell_blocks: u32,
    #[serde(default, skip_serializing_if = "is_zero")]
    unit: u32,
    keywords: u64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    search_rows: Vec<u64>,
    groups: Vec<GroupLabel>,
    ranges: Vec<IdRange>,
    /// The deleted ids of a forward-private segment. A segment that changes in place has `null` here.
    deleted: Option<Deleted>,
    /// The deleted ids of a segment that changes in place.
    #[serde(default, skip_serializing_if = "Deleted::is_empty")]
    erased: Deleted,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    packed: Option<Layout>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    bulk: Option<BulkLayout>,
}

pub(crate) fn is_zero(number: &(impl Copy + Into<u64>)) -> bool {
    (*number).into() == 0
}

impl TryFrom<SegmentJson> for Segment {
    type Error = String;

    fn try_from(json: SegmentJson) -> Result<Self, String> {
        let (updates, deleted) = match json.deleted {
            Some(deleted) if json.erased.is_empty() => (Updates::ForwardPrivate, deleted),
            None if json.packed.is_none() => (Updates::InPlace, json.erased),
            _ => return Err(contradiction(json.id)),
        };
        let core = SegmentCore {
            format: json.format,
            id: json.id,
            regions: json.regions,
            built: json.built,
            keywords: json.keywords,
            groups: json.groups,
            ranges: json.ranges,
            deleted,
        };
        Ok(match (json.packed, json.bulk) {
            (Some(_), Some(_)) => return Err(contradiction(json.id)),
            (Some(layout), None) => Self::Packed(PackedSegment { core, layout }),
            (None, Some(layout)) => Self::Bulk(BulkSegment { core, layout }),
            (None, None) => Self::Paper(PaperSegment {
                core,
                updates,
                oracle: json.oracle,
                parts: json.parts,
                threshold: json.threshold,
                padding: json.padding,
                cell_blocks: json.cell_blocks,
                unit: json.unit,
                search_rows: json.search_rows,
            }),
        })
    }
}

impl From<Segment> for SegmentJson {
    fn from(segment: Segment) -> Self {
        let updates = segment.updates();
        match segment {
            Segment::Paper(segment) => Self {
                oracle: segment.oracle,
                parts: segment.parts,
                threshold: segment.threshold,
                padding: segment.padding,
                cell_blocks: segment.cell_blocks,
                unit: segment.unit,
                search_rows: segment.search_rows,
                ..Self::of_core(segment.core, updates)
            },
            Segment::Packed(PackedSegment { core, layout }) => {
                Self { packed: Some(layout), ..Self::of_core(core, updates) }
            }
            Segment::Bulk(BulkSegment { core, layout }) => {
                Self { bulk: Some(layout), ..Self::of_core(core, updates) }
            }
        }
    }
}

impl SegmentJson {
    /// The paper's fields get the values that a packed segment is stored with.
    fn of_core(core: SegmentCore, updates: Updates) -> Self {
        let (deleted, erased) = match updates {
            Updates::ForwardPrivate => (Some(core.deleted), Deleted::default()),
            Updates::InPlace => (None, core.deleted),
        };
        Self {
            format: core.format,
            id: core.id,
            oracle: Oracle::Aes,
            parts: Parts::for_groups(core.groups.len()),
            regions: core.regions,
            built: core.built,
            threshold: 0,
            padding: Padding::Tiered,
            cell_blocks: 0,
            unit: 0,
            keywords: core.keywords,
            search_rows: Vec::new(),
            groups: core.groups,
            ranges: core.ranges,
            deleted,
            erased,
            packed: None,
            bulk: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    // These three segments are from collections that format 2's release wrote.
    const IN_PLACE: &str = r#"{"format":2,"id":"65a399716522b8b3b4d4bd00","oracle":"aes","parts":"authorized","regions":2,"built":6,"threshold":2,"padding":"two-class","cell_blocks":255,"unit":20,"keywords":130,"search_rows":[127,17],"groups":["68e104377acda3819d370348","74d343ff7586266f9d5a96fd"],"ranges":[[0,0,3],[1,3,6],[0,6,7]],"deleted":null,"erased":"Ag=="}"#;
    const FORWARD_PRIVATE: &str = r#"{"format":2,"id":"6e40a9e7c640870dc697db6c","oracle":"hmac","parts":"basic","regions":1,"built":1,"threshold":1,"padding":"tiered","cell_blocks":255,"unit":20,"keywords":256,"search_rows":[256],"groups":["c0da068fca63bc426bbe9586"],"ranges":[[0,0,1]],"deleted":""}"#;
    const PACKED: &str = r#"{"format":2,"id":"005348bcafbc38a632b21132","oracle":"aes","parts":"basic","regions":2,"built":1,"padding":"tiered","keywords":256,"groups":["6d1cb3bf3185dc0ed50836d3"],"ranges":[[0,0,1]],"deleted":"","packed":{"capacity":2097152,"compressed":true,"documents":"0276cfae9393cddb188e94b54cc3e1802cbc28ea1e83414935cffdad4fae7fa3","keywords":{"buckets":13,"root":"8f5d2536048900fb2997e04b239ed76b4707915273d45243e83822eea78d9aa0"},"names":{"buckets":1,"root":"b18427bd747f28301876fd4dd56d8e686a4c3259c356daa2eb703d76bf083ea5"},"pages":{"buckets":4,"root":"a9421204cc77cc888eabd7ccd59c620529ce1bd91ceeb0003830ac973c3cc6e6"},"deleted_ids":""}}"#;

    fn parse(text: &str) -> serde_json::Result<Segment> {
        serde_json::from_str(text)
    }

    #[test]
    fn a_stored_segment_keeps_its_bytes() {
        for text in [IN_PLACE, FORWARD_PRIVATE, PACKED] {
            let segment = parse(text).unwrap();
            segment.validate().unwrap();
            assert_eq!(serde_json::to_string(&segment).unwrap(), text);
        }
    }

    #[test]
    fn a_forward_private_segment_cannot_also_change_in_place() {
        assert!(parse(&IN_PLACE.replace("null", r#""""#)).is_err());
        assert!(parse(&PACKED.replace(r#""deleted":"""#, r#""deleted":null"#)).is_err());
    }
}
