//! Word 6 to 2003 ([MS-DOC]).
//!
//! Body, footnotes, headers, comments and text boxes follow each other in one run of characters.
//! A table of pieces says where in the `WordDocument` stream each stretch of it lies.

use encoding_rs::WINDOWS_1252;
use hushdex_extraction::Unread;

use crate::office::Output;
use crate::office::little_endian::{size_at, slice, u16_at, utf16};

const VERSION_AT: usize = 2;
const FLAGS_AT: usize = 10;
const IS_FAST_SAVED: u16 = 1 << 2;
const IS_ENCRYPTED: u16 = 1 << 8;
const HAS_SECOND_TABLE: u16 = 1 << 9;
const LAST_WORD_95: u16 = 105;
/// Set in a piece's offset if it has a byte for each character.
const IS_NARROW: usize = 1 << 30;

/// The stream that has the table of pieces.
pub fn table_name(document: &[u8]) -> &'static str {
    let flags = u16_at(document, FLAGS_AT).unwrap_or(0);
    if flags & HAS_SECOND_TABLE == 0 { "0Table" } else { "1Table" }
}

pub fn read(document: &[u8], table: &[u8], out: &mut Output) -> Result<(), Unread> {
    let flags = u16_at(document, FLAGS_AT)?;
    if flags & IS_ENCRYPTED != 0 {
        return Err(Unread::Locked);
    }
    let mut text = String::new();
    let outcome = if u16_at(document, VERSION_AT)? > LAST_WORD_95 {
        let pieces = slice(table, size_at(document, 0x1a2)?, size_at(document, 0x1a6)?)?;
        each_piece(pieces, document.len(), |at, count| {
            text += &match at & IS_NARROW {
                0 => utf16(slice(document, at, count.saturating_mul(2))?).into(),
                _ => {
                    let bytes = slice(document, (at ^ IS_NARROW) / 2, count)?;
                    WINDOWS_1252.decode_without_bom_handling(bytes).0
                }
            };
            Ok(())
        })
    } else {
        old_text(document, flags).map(|old| text = old)
    };
    write(&text, out);
    outcome
}

/// Word 6 and 95 write in the code page of each font, which is guessed for the whole text.
fn old_text(document: &[u8], flags: u16) -> Result<String, Unread> {
    let mut bytes = Vec::new();
    if flags & IS_FAST_SAVED == 0 {
        let range = size_at(document, 0x18)?..size_at(document, 0x1c)?;
        bytes.extend(document.get(range).ok_or(Unread::Damaged)?);
    } else {
        let pieces = slice(document, size_at(document, 0x160)?, size_at(document, 0x164)?)?;
        each_piece(pieces, document.len(), |at, count| {
            slice(document, at, count).map(|piece| bytes.extend(piece))
        })?;
    }
    Ok(hushdex_extraction::text::decode(&bytes, None).into())
}

/// Gives each piece's offset and its number of characters, which sum to `most` at most.
fn each_piece(
    mut table: &[u8],
    most: usize,
    mut take: impl FnMut(usize, usize) -> Result<(), Unread>,
) -> Result<(), Unread> {
    // Blocks of formatting come first.
    while table.first() == Some(&1) {
        table = table.get(3 + usize::from(u16_at(table, 1)?)..).ok_or(Unread::Damaged)?;
    }
    let table = slice(table, 5, size_at(table, 1)?)?;
    let pieces = table.len().saturating_sub(4) / 12;
    for piece in 0..pieces {
        let (start, end) = (size_at(table, 4 * piece)?, size_at(table, 4 * piece + 4)?);
        if start > end || end > most {
            return Err(Unread::Damaged);
        }
        take(size_at(table, 4 * (pieces + 1) + 8 * piece + 2)?, end - start)?;
    }
    Ok(())
}

/// Text with a phonetic guide is only in an instruction: `EQ \o\ad(\s\up 10(guide),text)`.
fn phonetic_guide(instruction: &str) -> Option<(&str, &str)> {
    let (_, rest) = instruction.trim().strip_prefix("EQ")?.split_once("\\up")?;
    let (guide, base) = rest.split_once('(')?.1.split_once(')')?;
    Some((base.trim_matches([',', ';', ')']), guide))
}

/// Writes the text without the instructions of its fields.
fn write(text: &str, out: &mut Output) {
    let (mut line, mut instruction) = (String::new(), String::new());
    // For each open field, whether its result has begun; and for how many it has not.
    let (mut fields, mut instructing) = (Vec::new(), 0_usize);
    for letter in text.chars() {
        match letter {
            '\u{13}' => {
                fields.push(false);
                instructing += 1;
            }
            '\u{14}' | '\u{15}' => {
                instructing -= usize::from(fields.pop() == Some(false));
                fields.extend((letter == '\u{14}').then_some(true));
                out.field_link(&instruction);
                if let Some((base, guide)) = phonetic_guide(&instruction) {
                    line.push_str(base);
                    out.line(guide);
                }
                instruction.clear();
            }
            // A field that never ends must not hide the rest of the document.
            '\r' | '\u{7}' | '\u{c}' => {
                (fields, instructing, instruction) = Default::default();
                out.line(&std::mem::take(&mut line));
            }
            _ if instructing > 0 => instruction.push(letter),
            '\u{1e}' => line.push('-'),
            // An optional hyphen, or the anchor of a comment or a drawing, may lie within a word.
            '\u{1f}' | '\u{5}' | '\u{8}' => {}
            _ => line.push(letter),
        }
    }
    out.line(&line);
}
