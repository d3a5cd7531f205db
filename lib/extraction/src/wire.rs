//! What a child process writes: a greeting, a frame for each piece, and one that ends them.
//!
//! ```text
//! frame   kind (1) | length of the label (4) | length of the bytes (4) | label | bytes
//! ```
//!
//! A hostile file may have taken the child over, so a frame is not trusted.

use std::io::{self, Read, Write};

use crate::{Header, Piece, Unread};

/// Tells a parser from some other program of its name.
pub(crate) const GREETING: &[u8; 16] = b"hushdex parser 1";

/// What a piece costs beside its bytes, so that empty ones cannot go on for ever.
const PIECE_COST: u64 = 64;

const HEADERS: [Header; 7] = [
    Header::From,
    Header::To,
    Header::Cc,
    Header::Bcc,
    Header::Subject,
    Header::MessageId,
    Header::References,
];
const REASONS: [Unread; 6] = [
    Unread::Locked,
    Unread::Scanned,
    Unread::Damaged,
    Unread::Encrypted,
    Unread::Unknown,
    Unread::TooLarge,
];

/// Writes a piece, or the end with `None`.
pub fn write(out: &mut impl Write, piece: Option<&Piece>) -> io::Result<()> {
    let (kind, label, bytes): (u8, &[u8], &[u8]) = match piece {
        Some(Piece::Text(text)) => (b't', &[], text.as_bytes()),
        Some(Piece::Header(header, text)) => (b'h', &[*header as u8], text.as_bytes()),
        Some(Piece::Date(seconds)) => (b'd', &seconds.to_be_bytes(), &[]),
        Some(Piece::Body(bytes)) => (b'b', &[], bytes),
        Some(Piece::Html(text)) => (b'w', &[], text.as_bytes()),
        Some(Piece::File { name, bytes }) => (b'f', name.as_bytes(), bytes),
        Some(Piece::Unread(reason)) => (b'u', &[*reason as u8], &[]),
        None => (b'.', &[], &[]),
    };
    write_frame(out, kind, label, bytes)
}

pub(crate) fn write_frame(
    out: &mut impl Write,
    kind: u8,
    label: &[u8],
    bytes: &[u8],
) -> io::Result<()> {
    let lengths = [label.len(), bytes.len()].map(|len| (len as u32).to_be_bytes());
    [&[kind], lengths.as_flattened(), label, bytes].iter().try_for_each(|part| out.write_all(part))
}

/// Reads a piece, or `None` at the end, and takes its size from `room`. A piece for which there is
/// no room uses it all up, and is an error of the kind `FileTooLarge`.
pub fn read(input: &mut impl Read, room: &mut u64) -> io::Result<Option<Piece>> {
    match read_frame(input, room)? {
        (b'.', ..) => Ok(None),
        (kind, label, bytes) => {
            piece(kind, label, bytes).map(Some).ok_or(io::ErrorKind::InvalidData.into())
        }
    }
}

pub(crate) fn reason(number: u8) -> Option<Unread> {
    REASONS.get(usize::from(number)).copied()
}

/// Returns a frame's kind, label and bytes.
pub(crate) fn read_frame(
    input: &mut impl Read,
    room: &mut u64,
) -> io::Result<(u8, Vec<u8>, Vec<u8>)> {
    let mut head = [0; 9];
    input.read_exact(&mut head)?;
    let [label, bytes] =
        [1, 5].map(|at| u64::from(u32::from_be_bytes(std::array::from_fn(|byte| head[at + byte]))));
    let rest = room.checked_sub(label + bytes + PIECE_COST);
    *room = rest.unwrap_or(0);
    rest.ok_or(io::ErrorKind::FileTooLarge)?;
    let mut take = |len: u64| {
        let mut part = Vec::new();
        let is_whole = input.by_ref().take(len).read_to_end(&mut part)? as u64 == len;
        if is_whole { Ok(part) } else { Err(io::Error::from(io::ErrorKind::UnexpectedEof)) }
    };
    Ok((head[0], take(label)?, take(bytes)?))
}

fn piece(kind: u8, label: Vec<u8>, bytes: Vec<u8>) -> Option<Piece> {
    let (text, number) = (|bytes| String::from_utf8(bytes).ok(), label.first().copied());
    Some(match kind {
        b't' => Piece::Text(text(bytes)?),
        b'h' => Piece::Header(*HEADERS.get(usize::from(number?))?, text(bytes)?),
        b'd' => Piece::Date(i64::from_be_bytes(label.try_into().ok()?)),
        b'b' => Piece::Body(bytes),
        b'w' => Piece::Html(text(bytes)?),
        b'f' => Piece::File { name: text(label)?, bytes },
        b'u' => Piece::Unread(reason(number?)?),
        _ => return None,
    })
}
