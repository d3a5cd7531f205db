//! A reader's share of one segment: the buckets and long lists of their audiences, the summaries and bodies of
//! their groups, and the tree nodes above those. No bulk is part of it.

use std::collections::BTreeSet;
use std::ops::Range;

use hushdex_scheme::packed::{Audience, LongList, PackedSegment, Proofs, Subject};
use hushdex_scheme::{Cell, Census, DocId, Kind, Table, Tag, batches};

use crate::packed::Verifier;
use crate::packed::check::confirm_body;
use crate::{Result, Server};

/// One read fetches about this much, and no more leaves than the next.
const STEP_BYTES: u64 = 8 << 20;
const MOST_STEP_LEAVES: u64 = 4096;

/// What some audiences have of a segment.
pub struct Share<'a> {
    pub segment: &'a PackedSegment,
    pub audiences: &'a [Audience],
    pub census: &'a Census,
}

/// Hears of each cell once it is verified.
pub type Keep<'k> = &'k mut dyn FnMut(&Cell<'_>) -> Result<()>;

impl Share<'_> {
    /// Where the fetching of any share begins.
    pub const START: (Subject, u32) = (Subject::Keywords, 0);

    /// About how many bytes the share has from this leaf on, if all leaves of a tree are alike.
    pub fn bytes_from(&self, start: (Subject, u32)) -> u64 {
        let bytes = |(subject, leaves): (_, Range<u32>)| {
            self.leaf_bytes(subject).saturating_mul(leaves.len() as u64)
        };
        self.leaves_from(start).map(bytes).fold(0, u64::saturating_add)
    }

    /// Fetches and verifies some leaves from `start` on. Returns where to go on, unless the share is whole.
    pub fn fetch_step(
        &self,
        store: &dyn Server,
        start: (Subject, u32),
        keep: Keep<'_>,
    ) -> Result<Option<(Subject, u32)>> {
        // Small ranges go into one read, so that a small segment takes only one.
        let (mut room, mut step, mut next) = (STEP_BYTES, Vec::new(), None);
        for (subject, mut leaves) in self.leaves_from(start) {
            let each = self.leaf_bytes(subject).clamp(STEP_BYTES / MOST_STEP_LEAVES, STEP_BYTES);
            let count = (room / each).min(leaves.len() as u64);
            room -= count * each;
            step.extend(leaves.by_ref().take(count as usize).map(|leaf| (subject, leaf)));
            if !leaves.is_empty() {
                next = Some((subject, leaves.start));
                break;
            }
        }
        step.retain(|&(subject, leaf)| {
            subject != Subject::Documents || self.segment.is_live(DocId(leaf))
        });
        let lists = self.fetch_leaves(store, &step, keep)?;
        self.fetch_long_lists(store, &lists, keep)?;
        Ok(next)
    }

    fn leaves_from(&self, start: (Subject, u32)) -> impl Iterator<Item = (Subject, Range<u32>)> {
        let subjects = Subject::ALL.into_iter().filter(move |&subject| subject >= start.0);
        subjects.flat_map(move |subject| {
            let first = if subject == start.0 { start.1 } else { 0 };
            let ranges =
                self.audiences.iter().map(move |&it| self.segment.tree(subject).leaves_of(it));
            ranges.map(move |leaves| (subject, leaves.start.max(first)..leaves.end))
        })
    }

    /// The census counts the names among the documents, so they have no bytes of their own here.
    fn leaf_bytes(&self, subject: Subject) -> u64 {
        let table = match subject {
            Subject::Keywords => Table::Search,
            Subject::Pages => Table::Helper,
            Subject::Documents => Table::Documents,
            Subject::Names => return 0,
        };
        let leaves = self.segment.tree(subject).width(0).max(1);
        self.census.segment_bytes(table, self.segment.id) / u64::from(leaves)
    }

    /// Returns the long lists that the buckets name.
    fn fetch_leaves(
        &self,
        store: &dyn Server,
        leaves: &[(Subject, u32)],
        keep: Keep<'_>,
    ) -> Result<Vec<(Tag, LongList)>> {
        let segment = self.segment;
        let mut nodes = BTreeSet::new();
        let mut spans = Vec::new();
        for &(subject, leaf) in leaves {
            let (tree, key) = (segment.tree(subject), segment.tree(subject).key(0, leaf));
            spans.push(match subject {
                Subject::Documents => key.row.span(Kind::PackedSummary, Kind::PackedBody),
                _ => key.span(),
            });
            for (level, index) in tree.path(leaf) {
                if !nodes.insert(tree.key(level, index)) {
                    break;
                }
            }
        }
        spans.extend(nodes.iter().map(|key| key.span()));
        let fetched = Verifier::new(store).fetch(spans)?;

        let (mut proofs, mut lists) = (Proofs::default(), Vec::new());
        for &(subject, leaf) in leaves {
            let tree = segment.tree(subject);
            let cell = fetched.get(&tree.key(0, leaf))?;
            proofs.confirm(&tree, (0, leaf), tree.hash(0, leaf, cell.value()), &fetched)?;
            keep(cell)?;
            if subject == Subject::Keywords {
                lists.extend(LongList::all_in(cell)?);
            } else if subject == Subject::Documents {
                let body = fetched.within(&cell.key().row.span(Kind::PackedBody, Kind::PackedBody));
                confirm_body(segment, DocId(leaf), cell, body)?;
                body.iter().try_for_each(&mut *keep)?;
            }
        }
        // Each node lies above a leaf, and so has been verified with it.
        nodes.iter().try_for_each(|key| keep(fetched.get(key)?))?;
        Ok(lists)
    }

    fn fetch_long_lists(
        &self,
        store: &dyn Server,
        lists: &[(Tag, LongList)],
        keep: Keep<'_>,
    ) -> Result<()> {
        let segment = self.segment;
        for batch in batches(lists, STEP_BYTES, |(_, list)| list.bytes()) {
            let spans = batch.iter().flat_map(|(tag, list)| list.spans(segment, *tag));
            let fetched = Verifier::new(store).fetch(spans.collect())?;
            for (tag, list) in batch {
                list.join(segment, *tag, &fetched)?;
                list.cells_in(segment, *tag, &fetched)?.into_iter().try_for_each(&mut *keep)?;
            }
        }
        Ok(())
    }
}
