//! Collects what a parser finds.

// Each test program uses only some of these.
#![allow(dead_code)]

use hushdex_extraction::{Piece, Unread};

/// The pieces of a file, and how reading it ended.
pub fn read(bytes: &[u8]) -> (Vec<Piece>, Result<(), Unread>) {
    let mut pieces = Vec::new();
    let outcome = hushdex_parsers::read(bytes, &mut |piece| pieces.push(piece));
    (pieces, outcome)
}

/// The pieces of a file that must be read to its end.
pub fn pieces(bytes: &[u8]) -> Vec<Piece> {
    let (pieces, outcome) = read(bytes);
    assert_eq!(outcome, Ok(()), "after {pieces:?}");
    pieces
}

/// The text among the pieces, with single spaces between its words.
pub fn words(pieces: &[Piece]) -> String {
    let texts = pieces.iter().filter_map(|piece| match piece {
        Piece::Text(text) => Some(text.split_whitespace()),
        _ => None,
    });
    texts.flatten().collect::<Vec<_>>().join(" ")
}

/// The piece for an attachment.
pub fn file(name: &str, bytes: &[u8]) -> Piece {
    Piece::File { name: name.into(), bytes: bytes.into() }
}

/// What the parser finds in an office file, in a form that is easy to compare.
#[derive(Debug, Default, PartialEq)]
pub struct Found {
    /// With one space between words.
    pub text: String,
    pub files: Vec<(String, Vec<u8>)>,
    /// Ends with the parser's error, if it gave one.
    pub unread: Vec<Unread>,
}

impl Found {
    pub fn of(bytes: &[u8]) -> Self {
        let (mut found, mut words) = (Self::default(), Vec::new());
        let outcome = hushdex_parsers::read(bytes, &mut |piece| match piece {
            Piece::Text(text) => words.extend(text.split_whitespace().map(String::from)),
            Piece::File { name, bytes } => found.files.push((name, bytes)),
            Piece::Unread(why) => found.unread.push(why),
            other => panic!("{other:?} is not expected of an office file"),
        });
        found.unread.extend(outcome.err());
        Self { text: words.join(" "), ..found }
    }

    /// This text and nothing else.
    pub fn text(text: &str) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    pub fn and_file(mut self, name: &str, bytes: impl AsRef<[u8]>) -> Self {
        self.files.push((name.into(), bytes.as_ref().into()));
        self
    }

    pub fn and_unread(mut self, why: Unread) -> Self {
        self.unread.push(why);
        self
    }
}
