//! MAPI properties as TNEF writes them: a count, then each one's type, id and values.

use hushdex_extraction::Unread;

use crate::input::{Input, sound_if};
use crate::mapi::{Properties, Value, id};

const MULTIPLE: u16 = 0x1000;
const OBJECT: u16 = 0x000d;
const NARROW: u16 = 0x001e;
const WIDE: u16 = 0x001f;
const BINARY: u16 = 0x0102;

/// Adds the properties of one list, as far as it makes sense.
pub fn read<'a>(input: &mut Input<'a>, properties: &mut Properties<'a>) -> Result<(), Unread> {
    for _ in 0..input.length_le()? {
        let (flagged_type, id) = (input.u16_le()?, input.u16_le()?);
        let id = if id < id::FIRST_NAMED { Some(id) } else { numeric_name(input)? };
        let value_type = flagged_type & !MULTIPLE;
        let is_counted =
            flagged_type != value_type || matches!(value_type, OBJECT | NARROW | WIDE | BINARY);
        for _ in 0..if is_counted { input.length_le()? } else { 1 } {
            let (value, is_whole) = value(input, value_type)?;
            if let Some(id) = id {
                properties.add(id, value);
            }
            sound_if(is_whole)?;
        }
    }
    Ok(())
}

fn numeric_name(input: &mut Input<'_>) -> Result<Option<u16>, Unread> {
    let _property_set = input.take(16)?;
    if input.length_le()? != 0 {
        return padded(input).map(|_| None);
    }
    Ok(u16::try_from(input.length_le()?).ok().filter(|&name| name >= id::FIRST_NAMED))
}

/// The value, and whether all of it was there.
fn value<'a>(input: &mut Input<'a>, value_type: u16) -> Result<(Value<'a>, bool), Unread> {
    let fixed = match value_type {
        // Short, long, float, error and boolean.
        0x01..=0x04 | 0x0a | 0x0b => Value::Number(i32::from_le_bytes(input.array()?).into()),
        // Double, currency, long long and two kinds of time.
        0x05..=0x07 | 0x14 | 0x40 => Value::Number(i64::from_le_bytes(input.array()?)),
        0x48 => Value::Binary(input.take(16)?.into()),
        OBJECT => return padded(input).map(|(bytes, whole)| (Value::Object(bytes), whole)),
        NARROW => return padded(input).map(|(bytes, whole)| (Value::Narrow(bytes.into()), whole)),
        WIDE => return padded(input).map(|(bytes, whole)| (Value::Wide(bytes.into()), whole)),
        BINARY => return padded(input).map(|(bytes, whole)| (Value::Binary(bytes.into()), whole)),
        _ => return Err(Unread::Damaged),
    };
    Ok((fixed, true))
}

/// Bytes after their length, padded to a multiple of four, and whether all were there.
fn padded<'a>(input: &mut Input<'a>) -> Result<(&'a [u8], bool), Unread> {
    let length = input.length_le()?;
    let bytes = input.take_at_most(length);
    input.take_at_most(length.wrapping_neg() % 4);
    Ok((bytes, bytes.len() == length))
}
