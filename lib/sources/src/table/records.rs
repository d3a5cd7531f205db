//! The rows of a table with separators, as spreadsheets and people save them.

use std::collections::VecDeque;
use std::io::{self, Read, Take};

use encoding_rs_io::DecodeReaderBytesBuilder;
use hushdex_corpus::{MAX_DOCUMENT, is_text};

use super::dialect::Dialect;
use crate::peek;

const SAMPLE_BYTES: usize = 1 << 20;
/// The header is among this many rows.
const TOP_ROWS: usize = 20;
/// No column's name is longer.
const MAX_HEADING: usize = 80;

pub(crate) type Record = Vec<Vec<u8>>;

pub(crate) struct Records<'a> {
    reader: csv::Reader<Take<Box<dyn Read + 'a>>>,
    top: VecDeque<Record>,
}

/// Turns UTF-16 into UTF-8, and drops a byte-order mark.
pub(crate) fn narrow<'a>(input: impl Read + 'a) -> Box<dyn Read + 'a> {
    Box::new(DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(input))
}

/// A row's fields as text. They share one charset, which all of them together show best.
pub(crate) fn decode(record: &Record) -> Vec<String> {
    let joined = record.join(&b"\x1f"[..]);
    let together: Vec<_> =
        hushdex_extraction::text::decode(&joined, None).split('\x1f').map(str::to_owned).collect();
    if together.len() == record.len() && !joined.contains(&0) {
        return together;
    }
    record.iter().map(|field| hushdex_extraction::text::decode(field, None).into_owned()).collect()
}

/// A row that is taken for a header is not searchable, so one that looks like data is data.
fn is_heading(field: &[u8]) -> bool {
    let is_number = str::from_utf8(field)
        .is_ok_and(|text| text.trim().bytes().all(|byte| b"0123456789.,-/:".contains(&byte)));
    field.trim_ascii().is_empty()
        || (field.len() <= MAX_HEADING && !is_number && !field.contains(&b'@'))
}

impl<'a> Records<'a> {
    pub(crate) fn open(input: impl Read + 'a) -> io::Result<Self> {
        let (start, mut input) = peek(narrow(input), SAMPLE_BYTES)?;
        if !is_text(&start) {
            return Err(io::Error::other("it is not text; save the table as CSV"));
        }
        let (dialect, declaration) = Dialect::of(&start, start.len() < SAMPLE_BYTES);
        input.read_exact(&mut vec![0; declaration])?;
        let input: Box<dyn Read> = Box::new(input);
        let mut records =
            Self { reader: dialect.reader().from_reader(input.take(0)), top: VecDeque::new() };
        while records.top.len() < TOP_ROWS
            && records.reader.position().byte() < SAMPLE_BYTES as u64
            && let Some(record) = records.read()?
        {
            records.top.push_back(record);
        }
        Ok(records)
    }

    /// Takes the header, if there is one, and the title rows above it. Returns how many those were.
    /// It is the first row that has all `wanted` names, or else the first that is as full as a row.
    pub(crate) fn take_header(&mut self, wanted: &[&String]) -> (usize, Option<Vec<String>>) {
        let names = |record: &Record| {
            decode(record).iter().map(|name| name.trim().to_owned()).collect::<Vec<_>>()
        };
        let filled =
            |record: &Record| record.iter().filter(|field| !field.trim_ascii().is_empty()).count();
        let has_wanted = |record: &Record| {
            let names = names(record);
            !wanted.is_empty()
                && wanted
                    .iter()
                    .all(|wanted| names.iter().any(|name| name.eq_ignore_ascii_case(wanted)))
        };
        let mut widths: Vec<_> = self.top.iter().map(filled).collect();
        widths.sort_unstable();
        let usual = widths.get(widths.len() / 2).copied().unwrap_or(0);
        let full = self.top.iter().position(|record| filled(record) >= usual.min(2));
        let at = self
            .top
            .iter()
            .position(has_wanted)
            .or(full.filter(|&at| self.top[at].iter().all(|field| is_heading(field))));
        at.map_or((0, None), |at| (at, self.top.drain(..=at).next_back().as_ref().map(names)))
    }

    /// Takes the next row too, if the header only groups the columns that this row names. A column
    /// has its lower heading, if it has one.
    pub(crate) fn take_second_header(
        &mut self,
        upper: Vec<String>,
        wanted: &[&String],
    ) -> Vec<String> {
        let Some(lower) =
            self.top.front().filter(|lower| lower.iter().all(|field| is_heading(field)))
        else {
            return upper;
        };
        let names: Vec<_> = decode(lower).iter().map(|name| name.trim().to_owned()).collect();
        let is_blank = |row: &[String], at: usize| row.get(at).is_none_or(String::is_empty);
        let is_spanned =
            |at: usize| at > 0 && (is_blank(&upper, at) || upper.get(at) == upper.get(at - 1));
        let spanned: Vec<_> =
            (0..names.len()).filter(|&at| is_spanned(at) && !is_blank(&names, at)).collect();
        // Above numbers or addresses, a row of data would have one too.
        let is_above_data = |at: usize| {
            self.top.len() > 1
                && self
                    .top
                    .iter()
                    .skip(1)
                    .all(|row| row.get(at).is_some_and(|field| !is_heading(field)))
        };
        // One empty cell there may be a missing value.
        let signs = (0..names.len()).filter(|&at| is_above_data(at));
        let signs: usize = signs.map(|at| if is_blank(&names, at) { 1 } else { 2 }).sum();
        let is_second = !spanned.is_empty()
            && (2 * spanned.len() >= names.len().max(4) || signs >= 2)
            && !wanted.iter().any(|wanted| {
                (0..names.len()).any(|at| {
                    !is_blank(&names, at)
                        && upper.get(at).is_some_and(|name| name.eq_ignore_ascii_case(wanted))
                })
            });
        if !is_second {
            return upper;
        }
        self.top.pop_front();
        let name = |at| if is_blank(&names, at) { upper.get(at) } else { names.get(at) };
        (0..names.len().max(upper.len())).map(|at| name(at).cloned().unwrap_or_default()).collect()
    }

    /// Blank rows are passed over, and so is the bare Markdown fence of a table that was copied from a page.
    pub(crate) fn next(&mut self) -> io::Result<Option<Record>> {
        self.top.pop_front().map_or_else(|| self.read(), |record| Ok(Some(record)))
    }

    fn read(&mut self) -> io::Result<Option<Record>> {
        let mut record = csv::ByteRecord::new();
        loop {
            // A quote that is never closed would take in the whole file.
            self.reader.get_mut().set_limit(MAX_DOCUMENT + (1 << 20));
            let found = self.reader.read_byte_record(&mut record)?;
            if self.reader.get_ref().limit() == 0 {
                let line = record.position().map_or(0, csv::Position::line);
                return Err(io::Error::other(format!(
                    "the row at line {line} is too large; is a quote missing?"
                )));
            }
            let is_fence = record.len() == 1 && record[0].trim_ascii() == b"```";
            if !found || (!is_fence && record.iter().any(|field| !field.trim_ascii().is_empty())) {
                return Ok(found.then(|| record.iter().map(Vec::from).collect()));
            }
        }
    }
}
