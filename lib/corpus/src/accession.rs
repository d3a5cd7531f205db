//! The id and the received time that a document gets when it is first archived, and keeps from then on.

use std::fmt;

use crate::compression::start_of;
use crate::content::mail::start::Start;
use crate::{Document, InMaildir, is_delivery_name};

/// A message's `From ` line and its topmost Received header lie within this many bytes.
const HEADER_BYTES: usize = 64 << 10;

/// A document's lasting id. It is pseudorandom, so it says nothing of any other document.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DocumentId(pub [u8; 12]);

impl fmt::Display for DocumentId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(out, "{byte:02x}"))
    }
}

impl DocumentId {
    /// Reads the 24 hexadecimal digits that an id is shown as.
    pub fn parse(text: &str) -> Option<Self> {
        hex::FromHex::from_hex(text).ok().map(Self)
    }
}

/// A document's id and received time. Both last through moves, merges, compaction and new keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Accession {
    pub id: DocumentId,
    /// Seconds since 1970. Unlike a message's date, its sender cannot choose this.
    pub received: i64,
}

impl Accession {
    pub const LEN: usize = 20;

    /// The accession of a document that is first archived at the time `now`.
    pub fn new(id: DocumentId, document: &Document, now: i64) -> Self {
        let received = time_of_delivery(document).or_else(|| time_in_header(document));
        Self { id, received: received.filter(|time| (1..now).contains(time)).unwrap_or(now) }
    }

    /// `id (12) | received (8)`
    pub fn to_bytes(&self) -> Vec<u8> {
        [&self.id.0[..], &self.received.to_be_bytes()].concat()
    }

    pub fn from_bytes(bytes: [u8; Self::LEN]) -> Self {
        let [id @ .., a, b, c, d, e, f, g, h] = bytes;
        Self { id: DocumentId(id), received: i64::from_be_bytes([a, b, c, d, e, f, g, h]) }
    }
}

/// The second with which the name of a Maildir's file begins. Many other files begin with a number, such as an
/// invoice's, and a retention would erase them at once if that were taken for a time.
fn time_of_delivery(document: &Document) -> Option<i64> {
    let InMaildir { unique, flags, .. } =
        InMaildir::of(&document.name).filter(|_| document.format.is_mail())?;
    let is_in_maildir =
        flags.is_some() || matches!(document.name.folder_and_file().0, b"cur" | b"new");
    let digits = unique.split(|byte| !byte.is_ascii_digit()).next()?;
    str::from_utf8(digits).ok().filter(|_| is_in_maildir && is_delivery_name(unique))?.parse().ok()
}

fn time_in_header(document: &Document) -> Option<i64> {
    let bytes = document.format.is_mail().then(|| start_of(&document.bytes, HEADER_BYTES))?;
    let start = Start::of(&bytes);
    start.envelope_date().or_else(|| start.headers.received())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_received_time_is_the_sources_then_the_last_servers_then_the_present() {
        const NOW: i64 = 1_800_000_000;
        let received = |name: &str, text: &str| {
            let document = Document::new(name.into(), text.into());
            Accession::new(DocumentId([0; 12]), &document, NOW).received
        };
        let mail = "Date: Mon, 1 Jan 1990 00:00:00 +0000\nFrom: a@example.com\nTo: b@example.com\n\nText\n";
        let relayed = format!(
            "Received: by b; Wed, 1 Jan 2020 01:00:00 +0100\nReceived: by a; 1 Jan 1991 00:00:00 +0000\n{mail}"
        );
        let in_mbox = |date: &str| format!("From a@example.com {date}\n{relayed}");
        assert_eq!(received("cur/1700000000.M1.host:2,S", &relayed), 1_700_000_000);
        assert_eq!(received("a.eml", &in_mbox("Fri Jan  1 00:00:00 2021")), 1_609_459_200);
        assert_eq!(received("a.eml", &in_mbox("Thu Jan  1 00:00:00 1970")), 1_577_836_800);
        assert_eq!(received("a.eml", &relayed), 1_577_836_800);
        assert_eq!(received("a.eml", &format!("Received: by b\n{relayed}")), NOW);
        assert_eq!(received("cur/1900000000.M1.host", mail), NOW);
        assert_eq!(received("a.eml", mail), NOW);
        assert_eq!(received("202612011.offer.eml", mail), NOW);
        assert_eq!(received("new/100234567_invoice.v2.txt", "Text"), NOW);
        assert_eq!(received("notes.txt", "Text"), NOW);
    }
}
