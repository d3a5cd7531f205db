//! The parts of an xlsb workbook: records where xlsx has elements ([MS-XLSB]).

use hushdex_extraction::Unread;

use crate::office::Output;
use crate::office::cells::{Styles, header_text, packed_number};
use crate::office::little_endian::{f64_at, size_at, slice, u16_at, u32_at, utf16};

const PACKED_CELL: usize = 2;
const NUMBER_CELL: usize = 5;
const STRING_CELL: usize = 6;
const STRING_FORMULA: usize = 8;
const NUMBER_FORMULA: usize = 9;
const SHARED_STRING: usize = 19;
const FORMAT: usize = 44;
const STYLE: usize = 47;
const RICH_CELL: usize = 62;
const WORKBOOK: usize = 153;
const SHEET: usize = 156;
const HEADERS: usize = 479;
const CELL_STYLES: usize = 617;
const COMMENT: usize = 637;

pub fn read(mut bytes: &[u8], styles: &mut Styles, out: &mut Output) -> Result<(), Unread> {
    let mut in_cell_styles = false;
    while !bytes.is_empty() {
        let (kind, length) = (varint(&mut bytes)?, varint(&mut bytes)?);
        let record = bytes.split_off(..length).ok_or(Unread::Damaged)?;
        let number = |value| Ok(styles.show(value, size_at(record, 4)? & 0xff_ffff));
        match kind {
            PACKED_CELL => out.line(&number(packed_number(u32_at(record, 8)?))?),
            NUMBER_CELL | NUMBER_FORMULA => out.line(&number(f64_at(record, 8)?)?),
            STRING_CELL | STRING_FORMULA => out.line(&string(record, &mut 8)?),
            RICH_CELL => out.line(&string(record, &mut 9)?),
            SHARED_STRING | COMMENT => out.line(&string(record, &mut 1)?),
            SHEET => {
                // The name follows the id of the sheet's part, which early versions put later.
                let name = |mut at| string(record, &mut at).and_then(|_| string(record, &mut at));
                let name = name(8).or_else(|_| name(12));
                out.note(name).inspect(|name| out.line(name));
            }
            HEADERS => {
                let at = &mut 2;
                while let Ok(header) = string(record, at) {
                    out.line(&header_text(&header));
                }
            }
            WORKBOOK => styles.from_1904 = u16_at(record, 0)? & 1 == 1,
            FORMAT => styles.add_format(u16_at(record, 0)?, &string(record, &mut 2)?),
            CELL_STYLES => in_cell_styles = true,
            STYLE if in_cell_styles => styles.add_style(u16_at(record, 2)?),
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
