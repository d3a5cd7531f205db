//! How a table separates its fields, judged by its first rows.
//!
//! The crate `csv-nose` is not used, because it takes apostrophes in prose for quotes, which joins rows
//! silently, and is misled by a title above the header.

use std::collections::BTreeMap;

use hushdex_corpus::lines;

const SAMPLE_ROWS: usize = 100;

#[derive(Clone, Copy)]
pub(crate) struct Dialect {
    separator: u8,
    /// Files with tabs often quote nothing, and have quotation marks in their text.
    quotes: bool,
}

impl Dialect {
    /// Also returns the length of a first line that only names the separator, as Excel writes it.
    pub(crate) fn of(start: &[u8], is_whole: bool) -> (Self, usize) {
        let first = lines(start).next().unwrap_or_default();
        if let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, rest @ ..] = first
            && rest.trim_ascii().is_empty()
        {
            return (Self { separator: *separator, quotes: true }, first.len());
        }
        let candidates = [(b',', true), (b'|', true), (b';', true), (b'\t', false), (b'\t', true)];
        let candidates = candidates.map(|(separator, quotes)| Self { separator, quotes });
        let best = candidates
            .into_iter()
            .map(|dialect| (dialect.regularity(start, is_whole), dialect))
            .max_by_key(|(score, _)| *score);
        (best.filter(|(score, _)| score.0 > 0).map_or(candidates[0], |(_, dialect)| dialect), 0)
    }

    pub(crate) fn reader(self) -> csv::ReaderBuilder {
        let mut reader = csv::ReaderBuilder::new();
        reader.delimiter(self.separator).quoting(self.quotes).has_headers(false).flexible(true);
        reader
    }

    /// The share of rows that have the usual number of fields, if that is several; then how many
    /// rows that is, and the number.
    fn regularity(self, start: &[u8], is_whole: bool) -> (usize, usize, usize) {
        let rows = self.reader().from_reader(start).into_byte_records().flatten().take(SAMPLE_ROWS);
        let rows = rows.filter(|row| row.iter().any(|field| !field.trim_ascii().is_empty()));
        let mut widths: Vec<_> = rows.map(|row| row.len()).collect();
        if !is_whole && widths.len() > 1 {
            widths.pop();
        }
        let mut counts = BTreeMap::<_, usize>::new();
        widths
            .iter()
            .filter(|&&width| width > 1)
            .for_each(|width| *counts.entry(*width).or_default() += 1);
        let usual = counts.into_iter().max_by_key(|&(width, count)| (count, width));
        usual.map_or((0, 0, 0), |(width, count)| (count * 1000 / widths.len(), count, width))
    }
}
