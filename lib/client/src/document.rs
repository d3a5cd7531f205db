//! A sealed document: a small summary, and the body.
//!
//! ```text
//! summary  nonce (12) | sealed: date (8) | format (1) | size (4) | name length (2) | name
//!                               | the annex's length (4), if it has one | zeros
//! body     sealed: the original bytes | the annex | zeros
//! ```
//!
//! Both share the nonce, at different offsets of its stream. Both MACs cover the nonce, the
//! segment, the id and the group, so neither can be moved or paired with another.

use hushdex_corpus::{Annex, Document, Format, Name, Record, Rules};
use hushdex_scheme::{Cell, Group, Hit, Kind, Nonce, RowKey};

use crate::prf::{Sealer, Setting};

/// Hides the lengths of names.
const SUMMARY_PADDING: usize = 64;
/// Beyond the longest summary.
const BODY_OFFSET: u64 = 1 << 17;
const NO_DATE: i64 = i64::MIN;

/// What is known of a document without opening its body.
#[derive(Clone, Debug)]
pub struct Summary {
    pub hit: Hit,
    pub name: Name,
    /// Seconds since 1970.
    pub date: Option<i64>,
    pub size: u32,
    annex_len: u32,
    format: Format,
    nonce: Nonce,
}

impl Summary {
    /// About how many bytes its body has.
    pub fn sealed_size(&self) -> u64 {
        u64::from(self.size) + u64::from(self.annex_len)
    }
}

/// A document's two values before they are sealed. The body is not yet padded.
pub(crate) struct Plain {
    pub summary: Vec<u8>,
    pub body: Vec<u8>,
}

impl Plain {
    pub fn of(document: Document, annex: &[u8], date: Option<i64>) -> Self {
        let Document { name, format, bytes: mut body } = document;
        let mut summary = [
            &date.unwrap_or(NO_DATE).to_be_bytes()[..],
            &[format as u8],
            &(body.len() as u32).to_be_bytes(),
            &(name.as_bytes().len() as u16).to_be_bytes(),
            name.as_bytes(),
        ]
        .concat();
        if !annex.is_empty() {
            summary.extend((annex.len() as u32).to_be_bytes());
            body.extend_from_slice(annex);
        }
        summary.resize(summary.len().next_multiple_of(SUMMARY_PADDING), 0);
        Self { summary, body }
    }
}

/// Seals and opens the one document that has this place in a collection.
pub(crate) struct Slot<'a> {
    pub sealer: &'a Sealer,
    pub hit: Hit,
    pub group: Group,
}

impl Slot<'_> {
    pub fn seal(
        &self,
        row: RowKey,
        nonce: Nonce,
        Plain { summary, body: mut bytes }: Plain,
        padded_len: usize,
    ) -> Vec<Cell<'static>> {
        bytes.reserve_exact(padded_len - bytes.len() + Sealer::MAC_LEN + Cell::CHECKSUM_LEN);
        bytes.resize(padded_len, 0);

        let context = self.context();
        let summary = self.sealer.seal_with_nonce("summary", &context, nonce, summary);
        let mut cells = Cell::chunks(row, Kind::Summary, summary);
        let body = self.sealer.seal(&body_setting(&context, nonce), bytes);
        cells.extend(Cell::chunks(row, Kind::Body, body));
        cells
    }

    pub fn open_summary(&self, sealed: &[u8]) -> Option<Summary> {
        let (nonce, text) = self.sealer.open_with_nonce("summary", &self.context(), sealed)?;
        let (date, rest) = text.split_first_chunk()?;
        let (format, rest) = rest.split_first()?;
        let (size, rest) = rest.split_first_chunk()?;
        let (name_len, rest) = rest.split_first_chunk()?;
        let (name, rest) = rest.split_at_checked(u16::from_be_bytes(*name_len).into())?;
        Some(Summary {
            hit: self.hit,
            name: name.into(),
            annex_len: rest.first_chunk().copied().map_or(0, u32::from_be_bytes),
            date: Some(i64::from_be_bytes(*date)).filter(|&date| date != NO_DATE),
            size: u32::from_be_bytes(*size),
            format: Format::from_byte(*format)?,
            nonce,
        })
    }

    pub fn open_body(&self, summary: &Summary, sealed: Vec<u8>, rules: Rules) -> Option<Record> {
        let mut bytes = self.sealer.open(&body_setting(&self.context(), summary.nonce), sealed)?;
        let annex =
            Annex::from_bytes(bytes.get(summary.size as usize..summary.sealed_size() as usize)?)?;
        bytes.truncate(summary.size as usize);
        let document = Document { name: summary.name.clone(), format: summary.format, bytes };
        Some(Record { document, annex, rules, is_admitted: true })
    }

    fn context(&self) -> [u8; 18] {
        let mut context = [0; 18];
        context[..12].copy_from_slice(&self.hit.segment.0);
        context[12..16].copy_from_slice(&self.hit.id.0.to_be_bytes());
        context[16..].copy_from_slice(&self.group.0.to_be_bytes());
        context
    }
}

fn body_setting(context: &[u8], nonce: Nonce) -> Setting<'_> {
    Setting { label: "body", context, nonce, offset: BODY_OFFSET }
}
