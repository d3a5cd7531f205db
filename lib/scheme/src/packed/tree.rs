//! Hash trees, which tie every cell of a packed segment to the owner's signature.
//!
//! Level 0 has the leaves: buckets, or documents' summaries. A node of a higher level is a cell with
//! the hashes of up to 16 cells of the level below. The root is the hash of the one node at the top.

use std::ops::Range;

use foldhash::HashMap;
use sha2::{Digest as _, Sha256};

use super::{Audience, AudienceNumber, Dictionary, Fetched, PackedSegment};
use crate::{Cell, CellKey, Digest, DocId, Error, Kind, Region, Result, SegmentId, Span, Tag};

const FANOUT: u32 = 16;

/// What a tree covers.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Subject {
    /// The buckets of keywords. Each long list's hash is in its entry.
    Keywords,
    /// The buckets of names.
    Names,
    /// The buckets of sealed pages.
    Pages,
    /// The summaries. Each begins with the hash of its body.
    Documents,
}

impl Subject {
    /// In order.
    pub const ALL: [Self; 4] = [Self::Keywords, Self::Names, Self::Pages, Self::Documents];

    /// Of its leaves, and of its nodes.
    pub fn kinds(self) -> [Kind; 2] {
        match self {
            Self::Keywords => [Kind::KeywordBucket, Kind::KeywordNode],
            Self::Names => [Kind::NameBucket, Kind::NameNode],
            Self::Pages => [Kind::PageBucket, Kind::PageNode],
            Self::Documents => [Kind::PackedSummary, Kind::DocumentNode],
        }
    }
}

/// The shape of one tree.
#[derive(Clone, Copy)]
pub struct Tree<'a> {
    segment: &'a PackedSegment,
    subject: Subject,
    leaves: u32,
    /// The first leaf of each audience but the first, in a dictionary's tree.
    starts: &'a [u32],
    root: &'a Digest,
}

impl PackedSegment {
    /// One of a packed segment's trees.
    pub fn tree(&self, subject: Subject) -> Tree<'_> {
        let layout = &self.layout;
        let Dictionary { buckets, starts, root } = match subject {
            Subject::Keywords => &layout.keywords,
            Subject::Names => &layout.names,
            Subject::Pages => &layout.pages,
            Subject::Documents => {
                let root = &layout.documents;
                return Tree { segment: self, subject, leaves: self.built, starts: &[], root };
            }
        };
        Tree { segment: self, subject, leaves: *buckets, starts, root }
    }
}

impl Tree<'_> {
    /// The level of the top node.
    pub fn height(&self) -> u8 {
        (self.leaves.max(2) - 1).ilog(FANOUT) as u8 + 1
    }

    /// How many cells a level has. With no leaf, there is still an empty top node.
    pub fn width(&self, level: u8) -> u32 {
        let width = u64::from(self.leaves).div_ceil(u64::from(FANOUT).pow(level.into())) as u32;
        width.max((level > 0).into())
    }

    /// The leaves that an audience needs: its buckets, or the summaries of its documents.
    pub fn leaves_of(&self, audience: Audience) -> Range<u32> {
        match self.subject {
            Subject::Documents => self.segment.ids_of(audience).unwrap_or_default(),
            _ => self.buckets_of(self.segment.number_of(audience)),
        }
    }

    /// The leaf of a dictionary's tree that has this tag, if any has.
    pub fn bucket_of(&self, tag: Tag) -> u32 {
        let buckets = self.buckets_of(AudienceNumber::of_tag(tag));
        let fraction = u128::from_be_bytes(tag.0) << 16 >> 64;
        buckets.start + ((fraction * buckets.len() as u128) >> 64) as u32
    }

    /// A trapdoor may name an audience that the segment lacks. It then gets the last one's buckets.
    fn buckets_of(&self, audience: AudienceNumber) -> Range<u32> {
        let at = usize::from(audience.0).min(self.starts.len());
        let start = at.checked_sub(1).map_or(0, |before| self.starts[before]);
        start..self.starts.get(at).copied().unwrap_or(self.leaves)
    }

    /// Each level fills the regions in turn. Its rows sort after those of documents and long lists.
    pub fn key(&self, level: u8, index: u32) -> CellKey {
        let column = self.subject.kinds()[usize::from(level > 0)].at(0);
        if (self.subject, level) == (Subject::Documents, 0) {
            return self.segment.document_row(DocId(index)).cell(column);
        }
        let region =
            u64::from(index) * u64::from(self.segment.regions) / u64::from(self.width(level));
        let mut tag = [0xff; 16];
        tag[8..].copy_from_slice(&self.position(level, index));
        self.segment.search_row(Region(region as u16), Tag(tag)).cell(column)
    }

    /// The inverse of [`Self::key`].
    pub fn locate(&self, key: &CellKey) -> Option<(u8, u32)> {
        let (level, index) = (key.row.tag.0[9], u32::from_be_bytes(*key.row.tag.0.last_chunk()?));
        (level <= self.height() && index < self.width(level) && self.key(level, index) == *key)
            .then_some((level, index))
    }

    /// The nodes above a leaf, from the lowest.
    pub fn path(&self, leaf: u32) -> impl Iterator<Item = (u8, u32)> + use<> {
        (1..=self.height())
            .map(move |level| (level, leaf.unbounded_shr(FANOUT.ilog2() * u32::from(level))))
    }

    /// What the node above has for a cell with this value.
    pub fn hash(&self, level: u8, index: u32, value: &[u8]) -> Digest {
        hash(b'T', self.segment.id, &self.position(level, index), value)
    }

    /// The root and all nodes, given the hash of each leaf.
    pub fn grow(&self, mut hashes: Vec<Digest>) -> (Digest, Vec<Cell<'static>>) {
        assert_eq!(hashes.len(), self.leaves as usize);
        let mut cells = Vec::new();
        for level in 1..=self.height() {
            let mut children = hashes.chunks(FANOUT as usize);
            let node = |index| {
                let value = Vec::from_iter(
                    children.next().unwrap_or_default().iter().flat_map(|hash| hash.0),
                );
                let hash = self.hash(level, index, &value);
                cells.push(Cell::new(self.key(level, index), value));
                hash
            };
            hashes = (0..self.width(level)).map(node).collect();
        }
        (hashes[0], cells)
    }

    /// A bucket's position has its audience, so that its key says whose it is.
    fn position(&self, level: u8, index: u32) -> [u8; 8] {
        let starts = if level == 0 { self.starts } else { &[] };
        let [high, low] = (starts.partition_point(|&start| start <= index) as u16).to_be_bytes();
        let [a, b, c, d] = index.to_be_bytes();
        [self.subject as u8, level, high, low, a, b, c, d]
    }

    fn node(&self, level: u8, index: u32) -> Node {
        (self.segment.id, self.subject, level, index)
    }
}

type Node = (SegmentId, Subject, u8, u32);

/// The nodes that have been verified, so that none is fetched or hashed twice.
#[derive(Default)]
pub struct Proofs(HashMap<Node, Vec<Digest>>);

impl Proofs {
    /// Adds the nodes that must be fetched to verify a leaf.
    pub fn want(&self, tree: &Tree<'_>, leaf: u32, spans: &mut Vec<Span>) {
        let unknown = tree
            .path(leaf)
            .take_while(|&(level, index)| !self.0.contains_key(&tree.node(level, index)));
        spans.extend(unknown.map(|(level, index)| tree.key(level, index).span()));
    }

    /// Fails unless the signed root leads to this hash, through known and fetched nodes.
    pub fn confirm(
        &mut self,
        tree: &Tree<'_>,
        (level, index): (u8, u32),
        hash: Digest,
        fetched: &Fetched<'_>,
    ) -> Result<()> {
        let due = if level == tree.height() {
            Some(*tree.root)
        } else {
            self.in_parent(tree, level, index, fetched)?
        };
        if due == Some(hash) { Ok(()) } else { Err(unsigned(&tree.key(level, index))) }
    }

    fn in_parent(
        &mut self,
        tree: &Tree<'_>,
        level: u8,
        index: u32,
        fetched: &Fetched<'_>,
    ) -> Result<Option<Digest>> {
        let ((level, parent), at) = ((level + 1, index / FANOUT), (index % FANOUT) as usize);
        if let Some(hashes) = self.0.get(&tree.node(level, parent)) {
            return Ok(hashes.get(at).copied());
        }
        let value = fetched.get(&tree.key(level, parent))?.value();
        self.confirm(tree, (level, parent), tree.hash(level, parent, value), fetched)?;
        let hashes = value.as_chunks().0.iter().copied().map(Digest).collect();
        Ok(self.0.entry(tree.node(level, parent)).or_insert(hashes).get(at).copied())
    }
}

/// What a summary has for its sealed body.
pub fn body_hash(segment: SegmentId, place: DocId, sealed: &[u8]) -> Digest {
    hash(b'B', segment, &place.0.to_be_bytes(), sealed)
}

/// The error for a cell with another hash than the signature leads to.
pub(super) fn unsigned(key: &CellKey) -> Error {
    Error::damaged_cell(key, "is not the one that the owner signed")
}

/// SHA-256 is faster for short values. BLAKE3 overtakes it once it can hash chunks side by side.
pub(super) fn hash(purpose: u8, segment: SegmentId, position: &[u8], value: &[u8]) -> Digest {
    let mut context = [0; 32];
    context[0] = purpose;
    context[1..13].copy_from_slice(&segment.0);
    context[13..][..position.len()].copy_from_slice(position);
    Digest(match value.len() {
        ..4096 => Sha256::new_with_prefix(context).chain_update(value).finalize().into(),
        _ => blake3::keyed_hash(&context, value).into(),
    })
}
