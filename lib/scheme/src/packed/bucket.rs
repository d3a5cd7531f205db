//! A dictionary's buckets. A tag's first half chooses the audience and its bucket, so a tag that its bucket lacks is
//! provably absent.
//!
//! ```text
//! bucket  entries, by tag
//! entry   the tag's last 8 bytes | length (1), or fe for a page's | masked bytes
//!         the tag's last 8 bytes | ff | a long list's length (4) | its hash (32)
//! ```

use super::pages::PAGE;
use super::{AudienceNumber, Dictionary, LongList, PackedSegment, Subject};
use crate::{Cell, Digest, Result, Tag};

const WHOLE_PAGE: u8 = 0xfe;
const LONG: u8 = 0xff;

/// What a dictionary has for a tag.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Entry<B = Vec<u8>> {
    /// The masked bytes themselves.
    Inline(B),
    /// They lie in cells of their own.
    Long(LongList),
}

impl<'a> Entry<&'a [u8]> {
    /// Each entry of a bucket, with the last half of its tag.
    pub fn all_in(bucket: &'a Cell<'_>) -> impl Iterator<Item = Result<([u8; 8], Self)>> {
        let mut rest = bucket.value();
        std::iter::from_fn(move || {
            let entry = (!rest.is_empty()).then(|| Self::take(&mut rest))?;
            Some(entry.ok_or_else(|| {
                rest = &[];
                bucket.damaged("is not a list of entries")
            }))
        })
    }

    #[inline]
    fn take(rest: &mut &'a [u8]) -> Option<([u8; 8], Self)> {
        let (&[suffix @ .., len], after) = rest.split_first_chunk::<9>()?;
        *rest = after;
        let entry = match len {
            WHOLE_PAGE => Self::Inline(rest.split_off(..PAGE)?),
            LONG => {
                let &[a, b, c, d, hash @ ..] = rest.split_off(..36)?.first_chunk::<36>()?;
                Self::Long(LongList::new(u32::from_be_bytes([a, b, c, d]), Digest(hash))?)
            }
            len => Self::Inline(rest.split_off(..len.into())?),
        };
        Some((suffix, entry))
    }
}

impl Entry {
    /// What the bucket of this tag has for it.
    pub fn find(bucket: &Cell<'_>, tag: Tag) -> Result<Option<Self>> {
        for entry in Entry::all_in(bucket) {
            match entry? {
                (suffix, _) if suffix != tag.0[8..] => {}
                (_, Entry::Inline(masked)) => return Ok(Some(Self::Inline(masked.to_vec()))),
                (_, Entry::Long(list)) => return Ok(Some(Self::Long(list))),
            }
        }
        Ok(None)
    }
}

/// Gathers a dictionary's entries, in any order.
#[derive(Default)]
pub struct DictionaryMaker {
    /// Each with its place in `bytes`.
    entries: Vec<(Tag, usize, u16)>,
    bytes: Vec<u8>,
}

impl DictionaryMaker {
    /// The tag must be new, and inline bytes must be few, or a page.
    pub fn push(&mut self, tag: Tag, entry: Entry<&[u8]>) {
        let start = self.bytes.len();
        match entry {
            Entry::Inline(masked) => {
                assert!(masked.len() <= LongList::INLINE || masked.len() == PAGE);
                self.bytes.push(u8::try_from(masked.len()).unwrap_or(WHOLE_PAGE));
                self.bytes.extend_from_slice(masked);
            }
            Entry::Long(list) => {
                self.bytes.extend([LONG].into_iter().chain(list.len.to_be_bytes()));
                self.bytes.extend(list.hash.0);
            }
        }
        self.entries.push((tag, start, (self.bytes.len() - start) as u16));
    }

    /// How many entries it has.
    pub fn count(&self) -> usize {
        self.entries.len()
    }

    /// Puts its size and root into the segment's layout. Returns its buckets and nodes.
    pub fn finish(mut self, segment: &mut PackedSegment, subject: Subject) -> Vec<Cell<'static>> {
        // A page is as long as some tens of other entries.
        let in_a_bucket = if subject == Subject::Pages { 2 } else { 20 };
        self.entries.sort_unstable();
        let mut starts = Vec::new();
        let mut buckets = 0;
        let mut rest = &self.entries[..];
        for audience in segment.audiences().map(|audience| segment.number_of(audience)) {
            let own = rest.partition_point(|entry| AudienceNumber::of_tag(entry.0) <= audience);
            rest = &rest[own..];
            starts.extend(Some(buckets).filter(|&start| start > 0));
            buckets += own.div_ceil(in_a_bucket).max(1) as u32;
        }
        *dictionary(segment, subject) = Dictionary { buckets, starts, root: Digest::default() };
        let (tree, mut entries) = (segment.tree(subject), self.entries.into_iter().peekable());
        let (mut cells, mut hashes, mut value) = (Vec::new(), Vec::new(), Vec::new());
        for bucket in 0..tree.width(0) {
            value.clear();
            while let Some((tag, start, len)) =
                entries.next_if(|entry| tree.bucket_of(entry.0) == bucket)
            {
                value.extend_from_slice(&tag.0[8..]);
                value.extend_from_slice(&self.bytes[start..][..len.into()]);
            }
            hashes.push(tree.hash(0, bucket, &value));
            cells.push(Cell::from_pieces(tree.key(0, bucket), &[&value]));
        }
        let (root, mut nodes) = tree.grow(hashes);
        dictionary(segment, subject).root = root;
        cells.append(&mut nodes);
        cells
    }
}

fn dictionary(segment: &mut PackedSegment, subject: Subject) -> &mut Dictionary {
    let layout = &mut segment.layout;
    match subject {
        Subject::Keywords => &mut layout.keywords,
        Subject::Names => &mut layout.names,
        Subject::Pages => &mut layout.pages,
        Subject::Documents => unreachable!("documents are found by their places"),
    }
}
