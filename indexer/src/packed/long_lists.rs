//! Holds the long lists back until all are made. Staged as they come, they would show a server the order
//! of their keywords, and which audiences share one.

use hushdex_reader::packed::Masked;
use hushdex_scheme::Tag;
use hushdex_scheme::packed::list::Coding;
use hushdex_scheme::packed::{DictionaryMaker, Entry, LongList, PackedSegment};
use hushdex_sources::Spool;

use crate::Result;
use crate::pipeline::Pipeline;

/// What is beyond this waits in a temporary file.
const HELD_BYTES: usize = 32 << 20;

enum Waiting {
    Held(Vec<u8>),
    Spilled { offset: u64, len: u64 },
}

pub struct Lists<'a> {
    segment: &'a PackedSegment,
    entries: DictionaryMaker,
    long: Vec<(Tag, Coding, Waiting)>,
    bytes: usize,
    spool: Spool,
}

impl<'a> Lists<'a> {
    pub fn new(segment: &'a PackedSegment) -> Self {
        let (entries, long, bytes, spool) = Default::default();
        Self { segment, entries, long, bytes, spool }
    }

    /// Takes a list of an audience that has so many documents.
    pub fn push(&mut self, Masked { tag, bytes }: Masked, documents: u32) -> Result<()> {
        let coding = Coding::by_length(bytes.len(), documents);
        if bytes.len() <= LongList::INLINE {
            self.entries.push(tag, Entry::Inline(&bytes));
            return Ok(());
        }
        self.entries.push(tag, Entry::Long(LongList::of(self.segment, tag, coding, &bytes)));
        self.bytes += bytes.len();
        let waiting = match self.bytes {
            ..HELD_BYTES => Waiting::Held(bytes),
            _ => Waiting::Spilled { len: bytes.len() as u64, offset: self.spool.append(bytes)? },
        };
        self.long.push((tag, coding, waiting));
        Ok(())
    }

    /// Stages the long lists by tag, and returns every list's entry.
    pub fn finish(mut self, pipeline: &mut Pipeline<'_, '_>) -> Result<DictionaryMaker> {
        self.long.sort_unstable_by_key(|(tag, ..)| LongList::row_tag(*tag));
        let lists = self.long.into_iter().map(|(tag, coding, waiting)| match waiting {
            Waiting::Held(bytes) => Ok((tag, coding, bytes)),
            Waiting::Spilled { offset, len } => Ok((tag, coding, self.spool.read(offset, len)?)),
        });
        let cut = |(tag, coding, bytes): (_, _, Vec<u8>)| {
            LongList::cut(self.segment, tag, coding, &bytes)
        };
        pipeline.write(lists, |(.., bytes)| bytes.len() as u64, cut)?;
        Ok(self.entries)
    }
}
