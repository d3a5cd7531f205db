//! Excel 5 to 2003: a run of records, each with a type and a length ([MS-XLS]).
//!
//! `calamine` would give this format's cells without the codes that say how they are shown, and would pass over
//! its comments, text boxes, page headers and links. An archive must find all of those.

use std::collections::HashMap;

use encoding_rs::{Encoding, WINDOWS_1252};
use hushdex_extraction::Unread;

use super::excel_strings::Strings;
use crate::office::Output;
use crate::office::cells::{Format, Rows, header_text};
use crate::office::little_endian::{f64_at, size_at, slice, u16_at, u32_at, utf16};

const FORMULA: u16 = 0x06;
const END: u16 = 0x0a;
const HEADER: u16 = 0x14;
const FOOTER: u16 = 0x15;
const NOTE: u16 = 0x1c;
const DATE_MODE: u16 = 0x22;
const PASSWORD: u16 = 0x2f;
const CONTINUE: u16 = 0x3c;
const CODE_PAGE: u16 = 0x42;
const SHEET: u16 = 0x85;
const PACKED_CELLS: u16 = 0xbd;
const RICH_CELL: u16 = 0xd6;
const STYLE: u16 = 0xe0;
const SHARED_STRINGS: u16 = 0xfc;
const SHARED_CELL: u16 = 0xfd;
const TEXT_BOX: u16 = 0x1b6;
const LINK: u16 = 0x1b8;
const NUMBER_CELL: u16 = 0x203;
const STRING_CELL: u16 = 0x204;
const FORMULA_STRING: u16 = 0x207;
const PACKED_CELL: u16 = 0x27e;
const FORMAT: u16 = 0x41e;
const BEGIN: u16 = 0x809;
const CHART_TEXT: u16 = 0x100d;

#[derive(Default)]
struct Workbook {
    rows: Rows,
    shared_strings: Vec<String>,
    /// The format codes that the workbook defines, by their ids.
    codes: HashMap<u16, String>,
    /// The format of each cell style.
    styles: Vec<Format>,
    /// The row of the last formula, whose text is in a record of its own.
    formula_row: u32,
    /// `None` from Excel 97 on.
    code_page: Option<&'static Encoding>,
}

pub fn read(bytes: &[u8], out: &mut Output) -> Result<(), Unread> {
    if u16_at(bytes, 0)? != BEGIN {
        return Err(Unread::Unknown);
    }
    let code_page = (u16_at(bytes, 4)? < 0x600).then_some(WINDOWS_1252);
    let mut workbook = Workbook { code_page, ..Workbook::default() };
    let outcome = read_records(bytes, &mut workbook, out);
    workbook.rows.finish(out);
    outcome
}

fn read_records(mut bytes: &[u8], workbook: &mut Workbook, out: &mut Output) -> Result<(), Unread> {
    let mut records = Vec::new();
    while bytes.len() >= 4 {
        let kind = u16_at(bytes, 0)?;
        records.clear();
        while records.is_empty() || u16_at(bytes, 0) == Ok(CONTINUE) {
            let record = slice(bytes, 4, u16_at(bytes, 2)?.into())?;
            bytes = &bytes[4 + record.len()..];
            records.push(record);
        }
        match kind {
            PASSWORD => return Err(Unread::Locked),
            // Rubbish may follow the last sheet.
            END if !fits(bytes) => break,
            _ => {
                let outcome = workbook.record(kind, &records, out);
                out.note(outcome);
            }
        }
    }
    Ok(())
}

/// Whether the bytes begin with a whole record.
fn fits(bytes: &[u8]) -> bool {
    u16_at(bytes, 2).is_ok_and(|length| 4 + usize::from(length) <= bytes.len())
}

impl Workbook {
    /// Reads a record, given with those that continue it.
    fn record(&mut self, kind: u16, records: &[&[u8]], out: &mut Output) -> Result<(), Unread> {
        let [record, later @ ..] = records else { return Ok(()) };
        let mut strings = Strings::new(records, self.code_page);
        let is_old = self.code_page.is_some();
        let short_count = if is_old { 1 } else { 2 };
        let row = || u16_at(record, 0).map(u32::from);
        let style = |at| Ok(self.styles.get(usize::from(u16_at(record, at)?)));
        match kind {
            END => self.rows.finish(out),
            SHARED_STRINGS => {
                strings.skip(8)?;
                while !strings.is_empty() {
                    self.shared_strings.push(strings.string(2)?);
                }
            }
            SHARED_CELL => {
                let text = self.shared_strings.get(size_at(record, 6)?).ok_or(Unread::Damaged)?;
                self.rows.text(row()?, text, out);
            }
            STRING_CELL | RICH_CELL => self.rows.text(row()?, &strings.skip(6)?.string(2)?, out),
            FORMULA_STRING => self.rows.text(self.formula_row, &strings.string(2)?, out),
            // A result that is no number is marked as NaN.
            FORMULA if u16_at(record, 12)? == 0xffff => self.formula_row = row()?,
            NUMBER_CELL | FORMULA => self.rows.number(row()?, f64_at(record, 6)?, style(4)?, out),
            PACKED_CELL | PACKED_CELLS => {
                for at in (4..record.len().saturating_sub(5)).step_by(6) {
                    self.rows.number(
                        row()?,
                        packed_number(u32_at(record, at + 2)?),
                        style(at)?,
                        out,
                    );
                }
            }
            SHEET => out.line(&strings.skip(6)?.string(1)?),
            CHART_TEXT => out.line(&strings.skip(2)?.string(1)?),
            HEADER | FOOTER if !record.is_empty() => {
                out.line(&header_text(&strings.string(short_count)?));
            }
            NOTE if is_old => {
                out.line(&strings.skip(6)?.characters(record.len().saturating_sub(6))?)
            }
            TEXT_BOX if u16_at(record, 10)? > 0 => {
                out.line(&Strings::new(later, None).characters(u16_at(record, 10)?.into())?);
            }
            LINK => links(record, out),
            FORMAT => {
                let code = strings.skip(2)?.string(short_count).unwrap_or_default();
                self.codes.insert(u16_at(record, 0)?, code);
            }
            STYLE => {
                let id = u16_at(record, 2)?;
                self.styles.push(Format::new(id.into(), self.codes.get(&id).map(String::as_str)));
            }
            DATE_MODE => self.rows.from_1904 = u16_at(record, 0)? == 1,
            CODE_PAGE if is_old => {
                self.code_page = codepage::to_encoding(u16_at(record, 0)?).or(self.code_page)
            }
            _ => {}
        }
        Ok(())
    }
}

/// A link's address follows the id of its class, and a length.
fn links(record: &[u8], out: &mut Output) {
    const URL_CLASS: &[u8] = b"\xe0\xc9\xea\x79\xf9\xba\xce\x11\x8c\x82\x00\xaa\x00\x4b\xa9\x0b";
    if let Some(rest) = memchr::memmem::find(record, URL_CLASS).and_then(|at| record.get(at + 20..))
    {
        out.link(utf16(rest).split('\0').next().unwrap_or_default());
    }
}

/// Excel's number in 30 bits: an integer or the top of a float, perhaps in hundredths.
fn packed_number(bits: u32) -> f64 {
    let value = match bits & 2 {
        0 => f64::from_bits(u64::from(bits & !3) << 32),
        _ => f64::from(bits as i32 >> 2),
    };
    if bits & 1 == 0 { value } else { value / 100.0 }
}
