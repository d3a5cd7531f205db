//! OpenPGP messages in armour, RFC 9580. No signature is verified.

mod armour;
mod packet;

use bzip2::read::BzDecoder;
use flate2::read::{DeflateDecoder, ZlibDecoder};
use hushdex_extraction::text::CodePage;
use hushdex_extraction::{Piece, Unread};

use crate::Sink;
use crate::expansion::Expansion;
use crate::input::{Input, sound_if};

/// Programs compress once, but a packet can be made that expands to itself.
const MOST_COMPRESSIONS: usize = 8;

/// Hands over the content of each message that is not encrypted, and the text around them.
pub fn read(mut bytes: &[u8], sink: Sink<'_>) -> Result<(), Unread> {
    let mut expansion = Expansion::new();
    bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    while let Some(start) = memchr::memmem::find(bytes, armour::BEGIN) {
        hand_over_text(&bytes[..start], sink);
        let opened = armour::open(&bytes[start + armour::BEGIN.len()..]);
        let outcome = read_packets(Input(&opened.packets), 0, &mut expansion, sink);
        expansion.note(outcome.and(sound_if(opened.is_whole && !opened.packets.is_empty())));
        bytes = opened.rest;
    }
    hand_over_text(bytes, sink);
    expansion.outcome()
}

fn hand_over_text(bytes: &[u8], sink: Sink<'_>) {
    if let text @ [_, ..] = bytes.trim_ascii() {
        sink(Piece::Text(CodePage::UNKNOWN.decode(text)));
    }
}

fn read_packets(
    mut input: Input<'_>,
    depth: usize,
    expansion: &mut Expansion,
    sink: Sink<'_>,
) -> Result<(), Unread> {
    const COMPRESSED: u8 = 8;
    const LITERAL: u8 = 11;
    while !input.0.is_empty() {
        let packet = packet::next(&mut input)?;
        match packet.tag {
            // Two kinds of session key, and three of encrypted data.
            1 | 3 | 9 | 18 | 20 => return Err(Unread::Encrypted),
            COMPRESSED if depth == MOST_COMPRESSIONS => return Err(Unread::TooLarge),
            COMPRESSED => {
                let packets = decompress(&packet.body, expansion)?;
                read_packets(Input(&packets), depth + 1, expansion, sink)?;
            }
            LITERAL => sink(Piece::Body(literal_data(packet.body)?)),
            // Signatures, keys and padding.
            _ => {}
        }
        sound_if(packet.is_whole)?;
    }
    Ok(())
}

fn decompress(body: &[u8], expansion: &mut Expansion) -> Result<Vec<u8>, Unread> {
    Ok(match body.split_first().ok_or(Unread::Damaged)? {
        (0, data) => expansion.read(data),
        (1, data) => expansion.read(DeflateDecoder::new(data)),
        (2, data) => expansion.read(ZlibDecoder::new(data)),
        (3, data) => expansion.read(BzDecoder::new(data)),
        _ => return Err(Unread::Unknown),
    })
}

/// Drops the format, the file name and the time.
fn literal_data(mut body: Vec<u8>) -> Result<Vec<u8>, Unread> {
    let header_length = 6 + usize::from(*body.get(1).ok_or(Unread::Damaged)?);
    sound_if(header_length <= body.len())?;
    body.drain(..header_length);
    Ok(body)
}
