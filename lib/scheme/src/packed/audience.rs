//! The owner and each group have tags, keys, ids and lists of their own.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::PackedSegment;
use crate::{CellKey, Group, Kind, MaskKey, Tag};

/// Those who share one index. Its ids count its documents from the newest, at 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Audience {
    /// The users of one group. If a segment has no other group, the owner too.
    Group(Group),
    /// The owner, who sees every group.
    Owner,
}

/// An audience's position among those of its segment. Every tag of the audience begins with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct AudienceNumber(pub u16);

impl AudienceNumber {
    /// The audience that has this tag.
    pub fn of_tag(tag: Tag) -> Self {
        Self(u16::from_be_bytes([tag.0[0], tag.0[1]]))
    }

    /// The audience that has this cell. `None` unless the cell is a bucket or a piece of a long list.
    pub fn of_cell(key: &CellKey) -> Option<Self> {
        let tag = key.row.tag;
        match key.column.kind {
            Kind::EliasFano | Kind::Bitmap => Some(Self::of_tag(tag)),
            Kind::KeywordBucket | Kind::NameBucket | Kind::PageBucket => {
                Some(Self(u16::from_be_bytes([tag.0[10], tag.0[11]])))
            }
            _ => None,
        }
    }

    /// Makes a pseudorandom tag this audience's.
    pub fn mark(self, mut tag: Tag) -> Tag {
        tag.0[..2].copy_from_slice(&self.0.to_be_bytes());
        tag
    }
}

/// Finds and opens one audience's list for one keyword.
#[derive(Clone, Serialize, Deserialize)]
pub struct ListKey {
    /// Whose list it is.
    pub audience: Audience,
    /// Where it is.
    pub tag: Tag,
    /// What masks it. With none, a server passes the list on as it is.
    pub key: Option<MaskKey>,
}

impl PackedSegment {
    /// The audience that has every document.
    pub fn owners_audience(&self) -> Audience {
        if self.groups.len() == 1 { Audience::Group(Group(0)) } else { Audience::Owner }
    }

    /// Each group's, and then the owner's if that is another.
    pub fn audiences(&self) -> impl Iterator<Item = Audience> + use<> {
        let groups = (0..self.groups.len() as u16).map(Group).map(Audience::Group);
        groups.chain((self.groups.len() != 1).then_some(Audience::Owner))
    }

    /// The position of an audience among [`Self::audiences`].
    pub fn number_of(&self, audience: Audience) -> AudienceNumber {
        AudienceNumber(match audience {
            Audience::Group(group) => group.0,
            Audience::Owner => self.groups.len() as u16,
        })
    }

    /// The places of an audience's documents. Its ids stand in a [`crate::Hit`] with the start added,
    /// so that those of a user's groups do not clash. `None` if there is no such audience.
    pub fn ids_of(&self, audience: Audience) -> Option<Range<u32>> {
        match audience {
            Audience::Group(group) => self.built_ids(group),
            Audience::Owner => (self.groups.len() != 1).then_some(0..self.built),
        }
    }
}
