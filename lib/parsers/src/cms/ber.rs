//! As much of ASN.1's Basic Encoding Rules as it takes to reach signed content.

use hushdex_extraction::Unread;

use crate::input::{Input, sound_if};

/// Closes an element of indefinite length.
pub const END: u8 = 0x00;
pub const OCTET_STRING: u8 = 0x04;
pub const OBJECT_ID: u8 = 0x06;
pub const CONSTRUCTED: u8 = 0x20;
pub const SEQUENCE: u8 = 0x30;
/// The first tagged field of a sequence.
pub const FIELD_0: u8 = 0xa0;

/// The tag, and the length unless it is indefinite.
fn header(input: &mut Input<'_>) -> Result<(u8, Option<usize>), Unread> {
    let tag = input.byte()?;
    let length = match input.byte()? {
        short @ ..0x80 => Some(short.into()),
        0x80 => None,
        long => Some(input.length_be((long - 0x80).into())?),
    };
    Ok((tag, length))
}

/// What is within the next element, which must have this tag. It may be cut short, and with an
/// indefinite length it runs on past its end.
pub fn enter<'a>(input: &mut Input<'a>, expected: u8) -> Result<Input<'a>, Unread> {
    let (tag, length) = header(input)?;
    sound_if(tag == expected)?;
    Ok(Input(input.take_at_most(length.unwrap_or(usize::MAX))))
}

/// Passes over the next element.
pub fn skip(input: &mut Input<'_>) -> Result<(), Unread> {
    let mut open = 0usize;
    loop {
        match header(input)? {
            (END, _) => open = open.checked_sub(1).ok_or(Unread::Damaged)?,
            (_, None) => open += 1,
            (_, Some(length)) => _ = input.take(length)?,
        }
        if open == 0 {
            return Ok(());
        }
    }
}

/// Appends the bytes of the next element, an octet string that may come in nested parts.
pub fn append_octets(input: &mut Input<'_>, octets: &mut Vec<u8>) -> Result<(), Unread> {
    // The string ends when no indefinite part is open and every definite one has been passed.
    let (mut open, start, mut definite_end) = (0usize, input.0.len(), 0);
    loop {
        match header(input)? {
            (END, _) => open = open.checked_sub(1).ok_or(Unread::Damaged)?,
            (OCTET_STRING, Some(length)) => {
                let part = input.take_at_most(length);
                octets.extend(part);
                sound_if(part.len() == length)?;
            }
            (tag, _) if tag != OCTET_STRING | CONSTRUCTED => return Err(Unread::Damaged),
            (_, None) => open += 1,
            (_, Some(length)) => {
                definite_end = length.saturating_add(start - input.0.len()).max(definite_end);
            }
        }
        if open == 0 && start - input.0.len() >= definite_end {
            return Ok(());
        }
    }
}
