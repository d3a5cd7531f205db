//! The public description of a collection, in three layers: what the owner states
//! ([`Manifest`]), its signature ([`SignedManifest`]) and the server's census ([`StoredManifest`]).

use std::ops::Deref;

use serde::{Deserialize, Serialize};

use crate::envelope::Enveloped;
use crate::{
    Authority, Cell, CellKey, Census, CollectionId, Epoch, Error, Generation, Hit, Kind, Result,
    RowKey, Scheme, Segment, SegmentId, SignedManifest, Table, Tag,
};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Manifest {
    pub format: u32,
    pub collection: CollectionId,
    pub generation: Generation,
    /// Random, so that no two changes lead to the same manifest. Zero for a first build.
    pub change: Tag,
    /// The change before it. A store that was restored may reach one generation by two ways.
    pub parent: Tag,
    pub epoch: Epoch,
    /// Lets an owner tell a wrong key from an altered manifest.
    pub owner: Tag,
    /// The version of the rules that turned text into keywords.
    pub analyzer: u32,
    pub fields: Fields,
    pub updates: Updates,
    /// Live documents, over all segments.
    pub documents: u64,
    /// How many documents rebuilds have ever gone on without, because they were damaged.
    #[serde(default, skip_serializing_if = "crate::schemes::is_zero")]
    pub dropped: u64,
    /// How many erasures there have been. A store keeps no replaced file of a change that raises this.
    #[serde(default, skip_serializing_if = "crate::schemes::is_zero")]
    pub erasures: u64,
    /// Whether the catalog lists a legal hold, so that even someone with no key can tell.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_holds: bool,
    /// The segments that are searched.
    pub segments: Vec<Segment>,
    /// The segments that hold the bulk of large documents.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bulk: Vec<Segment>,
    pub authority: Authority,
}

/// How a collection changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Updates {
    /// By the paper's protocols. An old trapdoor opens later additions.
    #[default]
    InPlace,
    /// Each addition is a new segment, and a deletion only marks an id.
    ForwardPrivate,
}

impl std::fmt::Display for Updates {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(if *self == Self::InPlace { "in-place" } else { "forward-private" })
    }
}

/// What is indexed of a document.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Fields {
    /// Also attachments, From, To and Cc; and each field and the date by itself.
    #[default]
    All,
    /// The subject and the body, as in the paper.
    None,
}

impl Manifest {
    pub fn version(&self) -> Version {
        Version { collection: self.collection, generation: self.generation, change: self.change }
    }

    /// The version that this one was made from.
    pub fn base(&self) -> Version {
        Version { generation: self.generation.previous(), change: self.parent, ..self.version() }
    }

    /// All of a collection's segments have the same.
    pub fn scheme(&self) -> Scheme {
        self.segments.first().map(Segment::scheme).unwrap_or_default()
    }

    /// Every segment that has cells: those that are searched, and then those of bulk.
    pub fn all_segments(&self) -> impl Iterator<Item = &Segment> {
        self.segments.iter().chain(&self.bulk)
    }

    /// Finds a segment of either list.
    pub fn segment(&self, id: SegmentId) -> Option<&Segment> {
        self.all_segments().find(|segment| segment.id == id)
    }

    /// Adds each segment to the list that it belongs in.
    pub fn add_segments(&mut self, segments: impl IntoIterator<Item = Segment>) {
        for segment in segments {
            if segment.bulk().is_some() { &mut self.bulk } else { &mut self.segments }
                .push(segment);
        }
    }

    /// Whether this id was given out and is not marked as deleted.
    pub fn is_live(&self, hit: Hit) -> bool {
        self.segment(hit.segment).is_some_and(|segment| segment.is_live(hit.id))
    }
}

/// One state of one collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Version {
    pub collection: CollectionId,
    pub generation: Generation,
    pub change: Tag,
}

impl Version {
    /// Fails unless a token of this kind, made for this version, fits the collection as it is.
    pub fn confirm_current(self, kind: &'static str, manifest: &Manifest) -> Result<()> {
        let (made_for, current) = (self.generation, manifest.generation);
        if self.collection != manifest.collection {
            Err(Error::OtherCollection(kind))
        } else if made_for != current {
            Err(Error::OtherGeneration { kind, made_for, current })
        } else if self.change != manifest.change {
            Err(Error::OtherHistory(kind))
        } else {
            Ok(())
        }
    }
}

/// What a store or an export keeps. The census is outside the signature because a server changes
/// cells, and so the census, without a key.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StoredManifest {
    pub signed: SignedManifest,
    pub census: Census,
}

impl StoredManifest {
    /// Always a single cell, so that one conditional write replaces it.
    pub const CELL: CellKey = RowKey::MANIFEST.cell(Kind::Meta.at(0));

    /// Whether it was loaded from a damaged export. Any row may be missing, so it must be rebuilt
    /// before anything else. The mark is a census with no meta table, which no whole collection has.
    pub fn is_salvaged(&self) -> bool {
        self.census.bytes(Table::Meta) == 0
    }

    /// See [`Self::is_salvaged`].
    pub fn into_salvaged(self) -> Self {
        let census = self.census.iter().filter(|(shard, _)| shard.table == Table::Documents);
        Self { census: census.collect(), signed: self.signed }
    }

    pub fn to_cell(&self) -> Cell<'static> {
        Cell::new(Self::CELL, self.to_line())
    }
}

impl Enveloped for StoredManifest {
    const KIND: &'static str = "manifest";

    fn format(&self) -> u32 {
        self.format
    }
}

impl Deref for StoredManifest {
    type Target = Manifest;

    fn deref(&self) -> &Manifest {
        &self.signed
    }
}
