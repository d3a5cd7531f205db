//! Reads packed segments, and hands on only what the owner's signature leads to.

use std::cell::{RefCell, RefMut};

use foldhash::HashMap;
use hushdex_scheme::packed::pages::{PAGE, Shelf};
use hushdex_scheme::packed::{Entry, Fetched, PackedSegment, Proofs, Subject};
use hushdex_scheme::{Cell, Error, SegmentId, Span, Tag};

use crate::{Result, Server};

/// Once the leaves that a reader has kept have more bytes than this, it forgets them all.
const MOST_KEPT_BYTES: usize = 16 << 20;

/// Each call takes at most one read, and one more for long lists.
pub struct Verifier<'a> {
    server: &'a dyn Server,
    proofs: RefCell<Proofs>,
    kept: RefCell<Leaves>,
}

/// The buckets and summaries that have been verified, so that none is fetched or hashed twice.
#[derive(Default)]
struct Leaves {
    cells: HashMap<(SegmentId, Subject, u32), Cell<'static>>,
    bytes: usize,
}

impl<'a> Verifier<'a> {
    /// Reads nothing yet.
    pub fn new(server: &'a dyn Server) -> Self {
        Self { server, proofs: RefCell::default(), kept: RefCell::default() }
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
        leaves: Vec<(&PackedSegment, u32)>,
    ) -> Result<Fetched<'a>> {
        let kept = self.keep(subject, leaves.iter().copied())?;
        let cell = |(segment, leaf): (&PackedSegment, u32)| {
            kept.cells[&(segment.id, subject, leaf)].clone()
        };
        Ok(Fetched::of(leaves.into_iter().map(cell).collect()))
    }

    /// Fetches and verifies those of some leaves that are not kept yet.
    fn keep<'s>(
        &self,
        subject: Subject,
        leaves: impl Iterator<Item = (&'s PackedSegment, u32)>,
    ) -> Result<RefMut<'_, Leaves>> {
        let (mut kept, mut proofs) = (self.kept.borrow_mut(), self.proofs.borrow_mut());
        if kept.bytes > MOST_KEPT_BYTES {
            *kept = Leaves::default();
        }
        let mut new = Vec::from_iter(
            leaves
                .filter(|(segment, leaf)| !kept.cells.contains_key(&(segment.id, subject, *leaf))),
        );
        new.sort_unstable_by_key(|(segment, leaf)| (segment.id, *leaf));
        new.dedup_by_key(|(segment, leaf)| (segment.id, *leaf));
        let mut spans = Vec::with_capacity(new.len());
        for &(segment, leaf) in &new {
            let tree = segment.tree(subject);
            spans.push(tree.key(0, leaf).span());
            proofs.want(&tree, leaf, &mut spans);
        }
        let fetched = self.fetch(spans)?;
        for (segment, leaf) in new {
            let tree = segment.tree(subject);
            let cell = fetched.get(&tree.key(0, leaf))?;
            proofs.confirm(&tree, (0, leaf), tree.hash(0, leaf, cell.value()), &fetched)?;
            kept.bytes += cell.stored().len() + size_of_val(cell);
            kept.cells.insert((segment.id, subject, leaf), cell.clone().into_owned());
        }
        Ok(kept)
    }

    /// What a dictionary has for each tag. `None` is proved too.
    pub fn entries(
        &self,
        subject: Subject,
        tags: &[(&PackedSegment, Tag)],
    ) -> Result<Vec<Option<Entry>>> {
        let buckets =
            tags.iter().map(|&(segment, tag)| (segment, segment.tree(subject).bucket_of(tag)));
        let kept = self.keep(subject, buckets.clone())?;
        let entry = |((segment, bucket), &(_, tag)): ((&PackedSegment, u32), &(_, Tag))| {
            Ok(Entry::find(&kept.cells[&(segment.id, subject, bucket)], tag)?)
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
