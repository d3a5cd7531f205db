//! The framing of OpenPGP's packets, in its old form and its new.

use hushdex_extraction::Unread;

use crate::input::{Input, sound_if};

/// A packet, or the beginning of one.
pub struct Packet {
    pub tag: u8,
    pub body: Vec<u8>,
    pub is_whole: bool,
}

/// Takes the next packet.
pub fn next(input: &mut Input<'_>) -> Result<Packet, Unread> {
    let (first, mut body) = (input.byte()?, Vec::new());
    let (tag, outcome) = match first >> 6 {
        0b10 => (first >> 2 & 0x0f, old_body(input, first & 3, &mut body)),
        0b11 => (first & 0x3f, new_body(input, &mut body)),
        _ => return Err(Unread::Damaged),
    };
    Ok(Packet { tag, body, is_whole: outcome.is_ok() })
}

fn old_body(input: &mut Input<'_>, length_type: u8, body: &mut Vec<u8>) -> Result<(), Unread> {
    let length =
        if length_type == 3 { input.0.len() } else { input.length_be(1 << length_type)? };
    append(input, length, body)
}

fn new_body(input: &mut Input<'_>, body: &mut Vec<u8>) -> Result<(), Unread> {
    loop {
        let last_length = match usize::from(input.byte()?) {
            short @ ..192 => short,
            high @ 192..224 => ((high - 192) << 8) + usize::from(input.byte()?) + 192,
            255 => input.length_be(4)?,
            partial => {
                append(input, 1 << (partial & 0x1f), body)?;
                continue;
            }
        };
        return append(input, last_length, body);
    }
}

fn append(input: &mut Input<'_>, length: usize, body: &mut Vec<u8>) -> Result<(), Unread> {
    let part = input.take_at_most(length);
    body.extend(part);
    sound_if(part.len() == length)
}
