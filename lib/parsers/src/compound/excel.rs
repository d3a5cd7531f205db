//! Excel 5 to 2003: a run of records, each with a type and a length ([MS-XLS]).

use encoding_rs::{BIG5, EUC_KR, Encoding, GBK, MACINTOSH, SHIFT_JIS, WINDOWS_1252};
use hushdex_extraction::Unread;

use super::excel_strings::Strings;
use crate::office::Output;
use crate::office::cells::{Styles, header_text, packed_number};
use crate::office::little_endian::{f64_at, slice, u16_at, u32_at, utf16};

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
    styles: Styles,
    /// `None` from Excel 97 on.
    code_page: Option<&'static Encoding>,
}

pub fn read(mut bytes: &[u8], out: &mut Output) -> Result<(), Unread> {
    if u16_at(bytes, 0)? != BEGIN {
        return Err(Unread::Unknown);
    }
    let code_page = (u16_at(bytes, 4)? < 0x600).then_some(WINDOWS_1252);
    let mut workbook = Workbook { code_page, ..Workbook::default() };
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
        let number = |value, at| Ok(self.styles.show(value, u16_at(record, at)?.into()));
        match kind {
            SHARED_STRINGS => {
                strings.skip(8)?;
                while !strings.is_empty() {
                    out.line(&strings.string(2)?);
                }
            }
            STRING_CELL | RICH_CELL => out.line(&strings.skip(6)?.string(2)?),
            FORMULA_STRING => out.line(&strings.string(2)?),
            // A result that is no number is marked as NaN.
            FORMULA if u16_at(record, 12)? == 0xffff => {}
            NUMBER_CELL | FORMULA => out.line(&number(f64_at(record, 6)?, 4)?),
            PACKED_CELL | PACKED_CELLS => {
                for at in (4..record.len().saturating_sub(5)).step_by(6) {
                    out.line(&number(packed_number(u32_at(record, at + 2)?), at)?);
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
                self.styles.add_format(u16_at(record, 0)?, &code);
            }
            STYLE => self.styles.add_style(u16_at(record, 2)?),
            DATE_MODE => self.styles.from_1904 = u16_at(record, 0)? == 1,
            CODE_PAGE if is_old => self.code_page = Some(code_page(u16_at(record, 0)?)),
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

fn code_page(number: u16) -> &'static Encoding {
    match number {
        932 => SHIFT_JIS,
        936 => GBK,
        949 => EUC_KR,
        950 => BIG5,
        10000 | 32768 => MACINTOSH,
        _ => Encoding::for_label(format!("windows-{number}").as_bytes()).unwrap_or(WINDOWS_1252),
    }
}
