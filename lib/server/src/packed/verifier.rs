//! Reads packed segments, and hands on only what the owner's signature leads to.

use std::cell::RefCell;

use foldhash::HashMap;
use hushdex_scheme::packed::pages::{PAGE, Shelf};
use hushdex_scheme::packed::{Entry, Fetched, PackedSegment, Proofs, Subject};
use hushdex_scheme::{Cell, Error, SegmentId, Span, Tag};

use crate::{Result, Server};

/// Once a reader's buckets have more bytes than this, it forgets them all.
const MOST_BUCKET_BYTES: usize = 32 << 20;

/// Each call takes at most one read, and one more for long lists.
pub struct Verifier<'a> {
    server: &'a dyn Server,
    proofs: RefCell<Proofs>,
    buckets: RefCell<Buckets>,
}

/// The buckets that have been verified, so that none is fetched or hashed twice.
#[derive(Default)]
struct Buckets {
    cells: HashMap<(SegmentId, Subject, u32), Cell<'static>>,
    bytes: usize,
}

impl<'a> Verifier<'a> {
    /// Reads nothing yet.
    pub fn new(server: &'a dyn Server) -> Self {
        Self { server, proofs: RefCell::default(), buckets: RefCell::default() }
    }

    /// Cells that the caller must verify. They are asked for in the order of their keys, since any
    /// other order would tell the server something.
    pub fn fetch(&self, mut spans: Vec<Span>) -> Result<Fetched<'a>> {
        spans.sort_unstable_by_key(Span::first);
        spans.dedup();
        Ok(if spans.is_empty() {
            Fetched::default()
        } else {
            Fetched::of(self.server.read(&spans)?)
        })
    }

    /// Some leaves of segments' trees, all there and verified.
    pub fn leaves(
        &self,
        subject: Subject,
        mut leaves: Vec<(&PackedSegment, u32)>,
    ) -> Result<Fetched<'a>> {
        leaves.sort_unstable_by_key(|(segment, leaf)| (segment.id, *leaf));
        leaves.dedup_by_key(|(segment, leaf)| (segment.id, *leaf));
        let (mut proofs, mut spans) = (self.proofs.borrow_mut(), Vec::with_capacity(leaves.len()));
        for &(segment, leaf) in &leaves {
            let tree = segment.tree(subject);
            spans.push(tree.key(0, leaf).span());
            proofs.want(&tree, leaf, &mut spans);
        }
        let fetched = self.fetch(spans)?;
        for (segment, leaf) in leaves {
            let tree = segment.tree(subject);
            let hash = tree.hash(0, leaf, fetched.get(&tree.key(0, leaf))?.value());
            proofs.confirm(&tree, (0, leaf), hash, &fetched)?;
        }
        Ok(fetched)
    }

    /// What a dictionary has for each tag. `None` is proved too.
    pub fn entries(
        &self,
        subject: Subject,
        tags: &[(&PackedSegment, Tag)],
    ) -> Result<Vec<Option<Entry>>> {
        let mut known = self.buckets.borrow_mut();
        if known.bytes > MOST_BUCKET_BYTES {
            *known = Buckets::default();
        }
        let buckets =
            tags.iter().map(|&(segment, tag)| (segment, segment.tree(subject).bucket_of(tag)));
        let is_new = |&(segment, bucket): &(&PackedSegment, u32)| {
            !known.cells.contains_key(&(segment.id, subject, bucket))
        };
        let new = Vec::from_iter(buckets.clone().filter(is_new));
        let fetched = self.leaves(subject, new.clone())?;
        for (segment, bucket) in new {
            let cell = fetched.get(&segment.tree(subject).key(0, bucket))?;
            known.bytes += cell.stored().len() + size_of_val(cell);
            known.cells.insert((segment.id, subject, bucket), cell.clone().into_owned());
        }
        let entry = |((segment, bucket), &(_, tag)): ((&PackedSegment, u32), &(_, Tag))| {
            Ok(Entry::find(&known.cells[&(segment.id, subject, bucket)], tag)?)
        };
        buckets.zip(tags).map(entry).collect()
    }

    /// As [`Self::entries`], with each long list fetched.
    pub fn masked(
        &self,
        subject: Subject,
        tags: &[(&PackedSegment, Tag)],
    ) -> Result<Vec<Option<Vec<u8>>>> {
        let (entries, mut spans) = (self.entries(subject, tags)?, Vec::new());
        for (&(segment, tag), entry) in tags.iter().zip(&entries) {
            if let Some(Entry::Long(list)) = entry {
                spans.extend(list.spans(segment, tag));
            }
        }
        let fetched = self.fetch(spans)?;
        let masked = |(&(segment, tag), entry): (&(&PackedSegment, Tag), _)| match entry {
            None => Ok(None),
            Some(Entry::Inline(masked)) => Ok(Some(masked)),
            Some(Entry::Long(list)) => Ok(Some(list.join(segment, tag, &fetched)?)),
        };
        tags.iter().zip(entries).map(masked).collect()
    }

    /// Pages that must exist, unmasked.
    pub fn pages(&self, pages: &[(&PackedSegment, &Shelf, u32)]) -> Result<Vec<[u8; PAGE]>> {
        let tags =
            Vec::from_iter(pages.iter().map(|&(segment, shelf, page)| (segment, shelf.tag(page))));
        let open = |(&(segment, shelf, page), masked): (
            &(&PackedSegment, &Shelf, u32),
            Option<Vec<u8>>,
        )| {
            let lacks =
                || Error::Damaged(format!("segment {} has no page for this key", segment.id));
            let mut bytes: [u8; PAGE] =
                masked.and_then(|masked| masked.try_into().ok()).ok_or_else(lacks)?;
            shelf.apply(segment, page, &mut bytes);
            Ok(bytes)
        };
        pages.iter().zip(self.masked(Subject::Pages, &tags)?).map(open).collect()
    }
}
