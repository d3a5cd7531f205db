//! The last resort for a `.msg` file that has lost part of its directory.

use hushdex_extraction::Piece;

use crate::Sink;
use crate::office::little_endian::utf16;

/// Shorter runs of characters come about by chance.
const SHORTEST_RUN: usize = 8;

/// Hands over what looks like UTF-16 or ASCII prose. Only alphabets can be told from noise.
pub fn scrape(bytes: &[u8], sink: Sink<'_>) {
    let is_printable = |byte: u8| matches!(byte, b'\t' | b'\n' | b'\r' | b' '..=b'~');
    let is_character = |&[low, high]: &[u8; 2]| match high {
        0 => is_printable(low) || low >= 0xa0,
        // Extended Latin, Greek, Cyrillic, Hebrew and Arabic.
        1..=6 => true,
        // Dashes and quotation marks.
        0x20 => (0x10..0x20).contains(&low),
        _ => false,
    };
    let wide = bytes.as_chunks().0.split(|unit| !is_character(unit));
    let wide = wide.filter(|run| run.len() >= SHORTEST_RUN);
    let narrow =
        bytes.split(|&byte| !is_printable(byte)).filter(|run| run.len() >= 2 * SHORTEST_RUN);
    wide.map(|run| utf16(run.as_flattened()))
        .chain(narrow.map(|run| String::from_utf8_lossy(run).into_owned()))
        // The names of streams have neither spaces nor at signs.
        .filter(|text| text.contains([' ', '@']) && text != "Root Entry")
        .for_each(|text| sink(Piece::Text(text)));
}
