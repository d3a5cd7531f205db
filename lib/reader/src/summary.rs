//! What is sealed apart from a document's body, so that neither a list of hits nor a sync needs any body.
//!
//! ```text
//! heading  date (8) | format (1) | size (4) | original length (4) | accession (20) | print (62) | filing | name length (2) | name
//! ```

use std::cmp::Reverse;

use hushdex_corpus::{Accession, Annex, Document, Filing, Format, Name, Print, Record};
use hushdex_scheme::{DocId, Hit, Nonce, Tag};
use hushdex_server::History;

use crate::added_by::AddedBy;
use crate::keys::Seed;

/// Hides the lengths of names.
pub(crate) const PADDING: usize = 64;
/// Where a body's mask starts in the stream that it shares with its summary: beyond the longest.
pub(crate) const BODY_OFFSET: u64 = 1 << 17;
const NO_DATE: i64 = i64::MIN;

/// What gives a document its accession, when it is first archived.
#[derive(Clone, Copy)]
pub(crate) struct Intake<'a> {
    pub seed: &'a Seed,
    pub now: i64,
}

impl Intake<'_> {
    /// The accession that a record has, or else the one that it gets now.
    pub fn accession_of(self, Record { accession, document, .. }: &Record) -> Accession {
        accession.unwrap_or_else(|| {
            Accession::new(self.seed.document_id(&document.name), document, self.now)
        })
    }
}

/// What is known of a document without opening its body.
#[derive(Clone, Debug)]
pub struct Summary {
    pub hit: Hit,
    pub name: Name,
    /// Seconds since 1970.
    pub date: Option<i64>,
    /// How many bytes are stored of it, with what an mbox has added.
    pub size: u32,
    /// How many bytes its original has.
    pub original_len: u32,
    /// How many matching documents it stands for. That is one, unless the query is [unique](crate::Query::unique).
    pub copies: usize,
    /// How its bytes are read.
    pub format: Format,
    /// Its lasting id, and when it was received.
    pub accession: Accession,
    /// By this, a sync knows the document again.
    pub print: Print,
    /// Whether it is an earlier version, and where else it lies.
    pub filing: Filing,
    /// The number of its row.
    pub(crate) place: DocId,
    pub(crate) added_by: Option<AddedBy>,
    pub(crate) annex_len: u32,
    /// 0 if its body is not compressed.
    pub(crate) compressed_len: u32,
    /// For a large document: how much of the original its body has, and the row that has the rest.
    pub(crate) split: Option<(u32, Hit)>,
    /// Whether it is a hit of a query that the store must not learn of by a fetch of its bulk.
    pub(crate) is_telling: bool,
    /// A MAC or a hash, which ties the body to this summary.
    pub(crate) body_proof: [u8; 32],
    pub(crate) nonce: Nonce,
}

impl Summary {
    /// About how many bytes its body and its bulk have together.
    pub fn sealed_size(&self) -> u64 {
        u64::from(self.size) + u64::from(self.annex_len)
    }

    /// Whether it is a large document, whose original needs its bulk.
    pub fn has_bulk(&self) -> bool {
        self.split.is_some()
    }

    /// The row of its bulk, if it is large.
    pub fn bulk_row(&self) -> Option<Hit> {
        self.split.map(|(_, row)| row)
    }

    /// Lets its bulk be fetched in a private search. The caller must know that this shows the store no hit.
    #[doc(hidden)]
    pub fn allow_original(&mut self) {
        self.is_telling = false;
    }

    /// How much of the original its body has.
    fn head_len(&self) -> u32 {
        self.split.map_or(self.size, |(len, _)| len)
    }

    /// How many bytes its opened body has.
    pub(crate) fn body_size(&self) -> u64 {
        u64::from(self.head_len()) + u64::from(self.annex_len)
    }

    /// The change that added it in place.
    pub fn change(&self) -> Option<Tag> {
        self.added_by.map(|by| by.change)
    }

    /// False for a document of an addition that was given up.
    pub fn was_committed(&self, history: &History<'_>) -> crate::Result<bool> {
        AddedBy::was_committed(self.added_by, history)
    }

    /// Its segment, and the number of its row there.
    pub fn row(&self) -> Hit {
        Hit { id: self.place, ..self.hit }
    }

    /// Where its source last had it. That is its name, but for a Maildir's message whose flags have changed.
    pub fn location(&self) -> Name {
        self.print.flags.applied_to(&self.name)
    }

    /// Results ascend by this: newest first, then by name.
    pub fn order(&self) -> (Reverse<Option<i64>>, &Name) {
        (Reverse(self.date), &self.name)
    }

    /// The heading of a record. If that has no accession yet, `intake` gives it one.
    pub(crate) fn heading(record: &Record, date: Option<i64>, intake: Intake<'_>) -> Vec<u8> {
        let (document, name) = (&record.document, record.document.name.as_bytes());

        [
            &date_to_bytes(date)[..],
            &[document.format as u8],
            &(record.size() as u32).to_be_bytes(),
            &(record.original_len() as u32).to_be_bytes(),
            &intake.accession_of(record).to_bytes(),
            &record.print.unwrap_or_else(|| Print::of(document)).to_bytes(),
            &record.filing.to_bytes(),
            &(name.len() as u16).to_be_bytes(),
            name,
        ]
        .concat()
    }

    /// Takes a heading from `rest`. What follows it is for each scheme to read.
    pub(crate) fn of_heading(rest: &mut &[u8], hit: Hit, nonce: Nonce) -> Option<Self> {
        let (date, [format], size) = (take(rest)?, take(rest)?, take(rest)?);
        let (original_len, accession, print) = (take(rest)?, take(rest)?, take(rest)?);
        let (filing, name_len) = (Filing::take(rest)?, take(rest)?);
        let name = Name::from(rest.split_off(..u16::from_be_bytes(name_len).into())?);
        Some(Self {
            hit,
            accession: Accession::from_bytes(accession),
            print: Print::from_bytes(print, &name),
            filing,
            name,
            date: date_of_bytes(date),
            size: u32::from_be_bytes(size),
            original_len: u32::from_be_bytes(original_len),
            copies: 1,
            place: hit.id,
            added_by: None,
            annex_len: 0,
            compressed_len: 0,
            split: None,
            is_telling: true,
            body_proof: [0; 32],
            format: Format::from_byte(format)?,
            nonce,
        })
    }

    /// From an opened body: the original, the annex, and any padding.
    pub(crate) fn record(&self, mut bytes: Vec<u8>) -> Option<Record> {
        let len = self.head_len() as usize;
        let annex = Annex::from_bytes(bytes.get(len..self.body_size() as usize)?)?;
        bytes.truncate(len);
        let document = Document { name: self.name.clone(), format: self.format, bytes };
        let (accession, print, filing) =
            (Some(self.accession), Some(self.print), self.filing.clone());
        Some(Record { annex, is_admitted: true, accession, print, filing, document })
    }
}

pub(crate) fn date_to_bytes(date: Option<i64>) -> [u8; 8] {
    date.unwrap_or(NO_DATE).to_be_bytes()
}

pub(crate) fn date_of_bytes(bytes: [u8; 8]) -> Option<i64> {
    Some(i64::from_be_bytes(bytes)).filter(|&date| date != NO_DATE)
}

pub(crate) fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}
