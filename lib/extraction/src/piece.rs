//! What a parser finds in a file.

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
}

/// Why a file, or a part of one, is not searchable. The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unread {
    /// It needs a password.
    Locked = 0,
    /// It has pictures of pages in place of text.
    Scanned = 1,
    /// It breaks the rules of its format, or it broke its parser.
    Damaged = 2,
    /// It is mail that was encrypted for its recipients.
    Encrypted = 3,
    /// No parser knows its format.
    Unknown = 4,
    /// Reading it takes more time, memory or room than a file is given.
    TooLarge = 5,
}
