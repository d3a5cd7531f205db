//! The numbers and strings of Hadoop's binary formats.

use std::error::Error;
use std::io::{self, ErrorKind, Read};

pub fn invalid(reason: impl Into<Box<dyn Error + Send + Sync>>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, reason)
}

/// An error's message, in plain words if the input merely ended.
pub fn explain(error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::UnexpectedEof => "it is cut short".to_owned(),
        _ => error.to_string(),
    }
}

pub fn read_i32(input: &mut impl Read) -> io::Result<i32> {
    let mut bytes = [0; 4];
    input.read_exact(&mut bytes).map(|()| i32::from_be_bytes(bytes))
}

/// One byte from -112 to 127, or a byte that says how many follow, and their sign.
pub fn read_vint(input: &mut impl Read) -> io::Result<i64> {
    let (mut first, mut bytes) = ([0], [0; 8]);
    input.read_exact(&mut first)?;
    let (len, is_negative) = match first[0] as i8 {
        small @ -112.. => return Ok(small.into()),
        mark @ -120.. => (-112 - mark, false),
        mark => (-120 - mark, true),
    };
    input.read_exact(&mut bytes[8 - len as usize..])?;
    Ok(if is_negative { !i64::from_be_bytes(bytes) } else { i64::from_be_bytes(bytes) })
}

fn within(len: i64, limit: usize) -> io::Result<usize> {
    let wanted = usize::try_from(len).ok().filter(|&len| len <= limit);
    wanted.ok_or_else(|| invalid(format!("a length of {len} is beyond the limit of {limit}")))
}

/// Memory is taken as the bytes arrive, so a false length costs little.
pub fn read_bytes(input: &mut impl Read, len: i64, limit: usize) -> io::Result<Vec<u8>> {
    let wanted = within(len, limit)?;
    let mut bytes = Vec::with_capacity(wanted.min(1 << 20));
    if input.take(wanted as u64).read_to_end(&mut bytes)? < wanted {
        return Err(ErrorKind::UnexpectedEof.into());
    }
    Ok(bytes)
}

/// Bytes after their length.
pub fn read_text(input: &mut impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let len = read_vint(input)?;
    read_bytes(input, len, limit)
}

/// As [`read_bytes`], but keeps none.
pub fn skip_bytes(input: &mut impl Read, len: i64, limit: usize) -> io::Result<()> {
    let wanted = within(len, limit)? as u64;
    if io::copy(&mut input.take(wanted), &mut io::sink())? < wanted {
        return Err(ErrorKind::UnexpectedEof.into());
    }
    Ok(())
}

pub fn skip_text(input: &mut impl Read, limit: usize) -> io::Result<()> {
    let len = read_vint(input)?;
    skip_bytes(input, len, limit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_kind_of_vint() {
        for (mut bytes, number) in
            [(&[0x7f][..], 127), (&[0x90], -112), (&[0x8e, 0x01, 0x2c], 300), (&[0x87, 0x70], -113)]
        {
            assert_eq!(read_vint(&mut bytes).unwrap(), number);
        }
    }
}
