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
