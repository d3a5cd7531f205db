//! How a summary begins in formats 1 and 2, in either scheme.
//!
//! ```text
//! heading   date (8) | format (1) | size (4) | name length (2) | name
//! ```

use hushdex_corpus::{Annex, Document, Format, Name, Record};

/// The body's mask starts here in the stream that it shares with its summary.
pub const BODY_OFFSET: u64 = 1 << 17;

pub struct Heading {
    pub name: Name,
    pub format: Format,
    pub size: usize,
    /// In format 2 this follows the heading. Format 1 has no annex.
    pub annex_len: usize,
}

impl Heading {
    /// Takes a heading from the start of `rest`, with the annex's length if the summary `has_annex`.
    pub fn take(rest: &mut &[u8], has_annex: bool) -> Option<Self> {
        let (_date, [format], size) = (take::<8>(rest)?, take(rest)?, take_length(rest)?);
        let name_len = u16::from_be_bytes(take(rest)?);
        let name = rest.split_off(..name_len.into())?.into();
        let annex_len = if has_annex { take_length(rest)? } else { 0 };
        Some(Self { name, format: Format::from_byte(format)?, size, annex_len })
    }

    /// The length of the original and the annex together.
    pub fn body_len(&self) -> usize {
        self.size + self.annex_len
    }

    /// The record in an opened body, which may end in padding.
    pub fn into_record(self, mut bytes: Vec<u8>) -> Option<Record> {
        let annex = Annex::from_bytes(bytes.get(self.size..self.body_len())?)?;
        bytes.truncate(self.size);
        let document = Document { name: self.name, format: self.format, bytes };
        Some(Record { annex, is_admitted: true, ..document.into() })
    }
}

pub fn take<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
    rest.split_off(..N)?.try_into().ok()
}

pub fn take_length(rest: &mut &[u8]) -> Option<usize> {
    take(rest).map(|len| u32::from_be_bytes(len) as usize)
}
