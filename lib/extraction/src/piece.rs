//! What a parser finds in a file.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A parser hands these over as it goes, so what it found before a failure is kept.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    /// More of the file's own text. A word ends where a piece does; a phrase may go on.
    Text(String),
    /// A header of the message that the file is.
    Header(Header, String),
    /// When that message was sent, in seconds since 1970.
    Date(i64),
    /// The file's own content in another form, which is told from the bytes: RTF, a MIME entity.
    Body(Vec<u8>),
    /// The file's own content as HTML.
    Html(String),
    /// An attachment, or a member of an archive. The caller reads it in turn.
    File {
        /// Empty if it has none.
        name: String,
        /// Empty if they could not be had.
        bytes: Vec<u8>,
    },
    /// Some of the file could not be read, and the parser went on with the rest.
    Unread(Unread),
}

/// The headers that a search knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Header {
    From,
    To,
    Cc,
    Bcc,
    Subject,
    MessageId,
    /// In-Reply-To or References.
    References,
}

/// Why a file, or a part of one, is not searchable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Unread {
    /// It needs a password.
    Locked,
    /// It has pictures of pages in place of text.
    Scanned,
    /// It breaks the rules of its format, or it broke its parser.
    Damaged,
    /// It is mail that was encrypted for its recipients.
    Encrypted,
    /// No parser knows its format.
    Unknown,
    /// Reading it takes more memory or room than a file is given.
    TooLarge,
    /// Its parser ran out of time. The machine may only have been busy, so a compaction tries again.
    OutOfTime,
    /// It is a later piece of a message that was sent in several.
    Split,
    /// No parser could be started. That is no fault of the file's, so it is worth another try.
    NoParser,
}

impl fmt::Display for Unread {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Locked => "locked",
            Self::Scanned => "scanned",
            Self::Damaged => "damaged",
            Self::Encrypted => "encrypted",
            Self::Unknown => "unknown",
            Self::TooLarge => "beyond a limit",
            Self::OutOfTime => "out of time",
            Self::Split => "split",
            Self::NoParser => "left to the next compaction, as no parser could be started",
        })
    }
}
