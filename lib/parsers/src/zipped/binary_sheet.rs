//! The comments and page headers of an xlsb workbook, which `calamine` passes over. Its parts have records where
//! xlsx has elements ([MS-XLSB]).

use hushdex_extraction::Unread;

use crate::office::Output;
use crate::office::cells::header_text;
use crate::office::little_endian::{slice, u32_at, utf16};

const HEADERS: usize = 479;
const COMMENT: usize = 637;

pub fn read(mut bytes: &[u8], out: &mut Output) -> Result<(), Unread> {
    while !bytes.is_empty() {
        let (kind, length) = (varint(&mut bytes)?, varint(&mut bytes)?);
        let record = bytes.split_off(..length).ok_or(Unread::Damaged)?;
        match kind {
            COMMENT => out.line(&string(record, &mut 1)?),
            HEADERS => {
                let at = &mut 2;
                while let Ok(header) = string(record, at) {
                    out.line(&header_text(&header));
                }
            }
            _ => {}
        }
    }
    Ok(())
}

fn varint(bytes: &mut &[u8]) -> Result<usize, Unread> {
    let mut value = 0;
    for shift in [0, 7, 14, 21] {
        let byte = bytes.split_off_first().ok_or(Unread::Damaged)?;
        value |= usize::from(byte & 0x7f) << shift;
        if byte & 0x80 == 0 {
            break;
        }
    }
    Ok(value)
}

/// A counted string. A count of all ones means that there is none.
fn string(record: &[u8], at: &mut usize) -> Result<String, Unread> {
    let count = u32_at(record, *at)?;
    let length = if count == u32::MAX { 0 } else { (count as usize).saturating_mul(2) };
    let bytes = slice(record, *at + 4, length)?;
    *at += 4 + length;
    Ok(utf16(bytes))
}
