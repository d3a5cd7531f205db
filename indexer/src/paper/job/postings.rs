//! The `postings` job.
//!
//! ```text
//! "k" tag     the keyword's ids, as gaps
//! "r" sheaf   for each of a sheaf's documents: id (4) | addresses (4) | digest (16)
//! ```

use std::collections::BTreeMap;
use std::io::{Read, Write};

use hushdex_corpus::{Content, Record};
use hushdex_reader::paper::rows::{Room, RowMaker};
use hushdex_scheme::gaps;
use hushdex_scheme::paper::PaperSegment;
use hushdex_scheme::{DocId, Fields, Tag, Updates};
use hushdex_server::job::{Reported, TaskFiles};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::paper::vocabulary;
use crate::task::records::{self, GARBLED, Records, take};
use crate::vocabulary::Vocabulary;

/// Hadoop charges by the record, so a mapper gathers this many postings before it emits any.
pub const GATHERED: usize = 8 << 20;

/// Update rows are made for 256 neighbouring ids at a time.
pub fn sheaf(id: DocId) -> u32 {
    id.0 >> 8
}

pub struct Gathered<'a> {
    maker: &'a RowMaker,
    fields: Fields,
    vocabulary: Vocabulary<'a, Tag>,
    /// For each term.
    ids: Vec<Vec<DocId>>,
    postings: usize,
    rooms: BTreeMap<u32, Vec<u8>>,
}

impl<'a> Gathered<'a> {
    pub fn new(maker: &'a RowMaker, fields: Fields) -> Self {
        Self {
            maker,
            fields,
            vocabulary: vocabulary(maker, fields),
            ids: Vec::new(),
            postings: 0,
            rooms: BTreeMap::new(),
        }
    }

    pub fn is_full(&self) -> bool {
        self.postings >= GATHERED || self.vocabulary.is_large()
    }

    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.maker, self.fields))
    }

    /// Returns the document's number of keywords.
    pub fn add(
        &mut self,
        segment: &PaperSegment,
        id: DocId,
        record: &Record,
        content: &Content,
    ) -> usize {
        let terms = self.vocabulary.terms(content);
        let Room { addresses, digest } = self.maker.record_room(segment, id, record, terms.len());
        let room = [&id.0.to_be_bytes()[..], &addresses.to_be_bytes(), &digest];
        if segment.updates == Updates::InPlace {
            self.rooms.entry(sheaf(id)).or_default().extend(room.concat());
        }
        self.postings += terms.len() + 6;
        for term in &terms {
            self.ids.resize_with(self.ids.len().max(term.index() + 1), Vec::new);
            self.ids[term.index()].push(id);
        }
        terms.len()
    }

    pub fn emit(self, out: &mut Records<'_, impl Write>) -> Result<()> {
        for (tag, mut ids) in self.vocabulary.into_keys().into_iter().zip(self.ids) {
            ids.sort_unstable();
            out.emit(format!("k{tag}").as_bytes(), &gaps::pack(&ids))?;
        }
        self.rooms
            .iter()
            .try_for_each(|(sheaf, rooms)| out.emit(format!("r{sheaf:08x}").as_bytes(), rooms))
    }
}

/// Reads the value of an `r` record.
pub fn read_rooms(mut value: &[u8]) -> Result<Vec<(DocId, Room)>> {
    let mut rooms = Vec::new();
    while !value.is_empty() {
        let [id, addresses] = [take(&mut value)?, take(&mut value)?].map(u32::from_be_bytes);
        rooms.push((DocId(id), Room { addresses, digest: take(&mut value)? }));
    }
    Ok(rooms)
}

/// Joins the pieces of each keyword's ids. It reports their frequencies.
pub fn merge<W: Write>(
    input: &mut dyn Read,
    mut out: Records<'_, W>,
    files: &mut TaskFiles,
) -> Result<()> {
    let mut open: Option<(Vec<u8>, Vec<DocId>)> = None;
    let mut frequencies = Frequencies::new();
    let mut close = |keyword: Option<(Vec<u8>, Vec<DocId>)>, out: &mut Records<'_, W>| {
        let Some((key, mut ids)) = keyword else { return Ok(()) };
        // The stable sort sees the runs and merges them.
        ids.sort();
        *frequencies.entry(ids.len() as u64).or_default() += 1;
        out.emit(&key, &gaps::pack(&ids))
    };
    records::each(input, |key, value| {
        close(open.take_if(|(open, _)| open != key), &mut out)?;
        if key.starts_with(b"r") {
            return out.emit(key, value);
        }
        open.get_or_insert_with(|| (key.to_vec(), Vec::new()))
            .1
            .extend(gaps::unpack(value).ok_or(GARBLED)?);
        Ok(())
    })?;
    close(open, &mut out)?;
    files.report(&Counted(frequencies));
    Ok(())
}

#[derive(Serialize, Deserialize)]
struct Counted(Frequencies);

impl Reported for Counted {
    const KIND: &'static str = "frequencies";
}

/// The sum over the reports of the `postings` job.
pub fn reported_frequencies(reports: &[u8]) -> Result<Frequencies> {
    let mut all = Frequencies::new();
    for (documents, keywords) in Counted::all_in(reports)?.into_iter().flat_map(|counted| counted.0)
    {
        *all.entry(documents).or_default() += keywords;
    }
    Ok(all)
}

/// How many keywords are in how many documents.
pub type Frequencies = BTreeMap<u64, u64>;
