//! PowerPoint 97 to 2003: a tree of records, each with a type and a length ([MS-PPT]).

use std::io::Read;

use hushdex_extraction::Unread;

use crate::office::little_endian::{size_at, slice, u16_at, u32_at, utf16};
use crate::office::{MAX_EXPANSION, Output};

pub const STREAM: &str = "PowerPoint Document";

const NOTES_HEAD: u16 = 0x03f1;
const MASTER: u16 = 0x03f8;
const TEXT_HEAD: u16 = 0x0f9f;
const WIDE_TEXT: u16 = 0x0fa0;
const NARROW_TEXT: u16 = 0x0fa8;
const STRING: u16 = 0x0fba;
const LINK: u16 = 0x0fd7;
const HEADERS: u16 = 0x0fd9;
const OBJECT: u16 = 0x1011;
const EXTENSION: u16 = 0x138b;
const COMMENT: u16 = 0x2ee0;
const SHAPE_PROPERTIES: u16 = 0xf00b;

const ENCRYPTED_USER: u32 = 0xf3d1_c4df;
const NOTES_MASTER: u32 = 0x8000_0000;
/// The kind of text that fills no placeholder.
const FREE_TEXT: u32 = 4;
const MAX_DEPTH: usize = 64;

struct Reader<'a, 'b> {
    out: &'a mut Output<'b>,
    /// Whether the slide is a master, whose placeholders say "Click to edit".
    is_master: bool,
    is_prompt: bool,
    /// How many more bytes embedded objects may expand to.
    room: usize,
}

pub fn read(document: &[u8], user: &[u8], out: &mut Output) -> Result<(), Unread> {
    if u32_at(user, 12) == Ok(ENCRYPTED_USER) {
        return Err(Unread::Locked);
    }
    Reader { out, is_master: false, is_prompt: false, room: MAX_EXPANSION }.records(document, 0, 0)
}

impl Reader<'_, '_> {
    fn records(&mut self, mut bytes: &[u8], parent: u16, depth: usize) -> Result<(), Unread> {
        while bytes.len() >= 8 {
            let (options, kind) = (u16_at(bytes, 0)?, u16_at(bytes, 2)?);
            let record = slice(bytes, 8, size_at(bytes, 4)?).unwrap_or_else(|why| {
                self.out.unread(why);
                &bytes[8..]
            });
            bytes = &bytes[8 + record.len()..];
            if depth == 0 {
                self.is_master = kind == MASTER;
            }
            let outcome = match options & 0xf == 0xf || kind == EXTENSION {
                true if depth == MAX_DEPTH => Err(Unread::Damaged),
                true => self.records(record, kind, depth + 1),
                false => self.atom(parent, kind, options >> 4, record),
            };
            self.out.note(outcome);
        }
        Ok(())
    }

    fn atom(&mut self, parent: u16, kind: u16, instance: u16, atom: &[u8]) -> Result<(), Unread> {
        match (parent, kind) {
            (_, NOTES_HEAD) => self.is_master = u32_at(atom, 0)? == NOTES_MASTER,
            (_, TEXT_HEAD) => self.is_prompt = self.is_master && u32_at(atom, 0)? != FREE_TEXT,
            (_, WIDE_TEXT | NARROW_TEXT) if self.is_prompt => {}
            (_, WIDE_TEXT) | (HEADERS, STRING) => self.out.line(&utf16(atom)),
            (_, NARROW_TEXT) => self.out.line(&encoding_rs::mem::decode_latin1(atom)),
            (COMMENT, STRING) if instance == 1 => self.out.line(&utf16(atom)),
            (LINK, STRING) if instance == 1 => self.out.link(&utf16(atom)),
            (_, SHAPE_PROPERTIES) => self.out.line(&word_art(atom, instance).unwrap_or_default()),
            (_, OBJECT) => {
                let bytes = if instance == 0 { Ok(atom.into()) } else { self.inflate(atom) };
                self.out.file("", bytes);
            }
            _ => {}
        }
        Ok(())
    }

    fn inflate(&mut self, atom: &[u8]) -> Result<Vec<u8>, Unread> {
        let size = size_at(atom, 0)?;
        self.room = self.room.checked_sub(size).ok_or(Unread::TooLarge)?;
        let mut bytes = Vec::new();
        let mut decoder = flate2::read::ZlibDecoder::new(&atom[4..]).take(size as u64);
        decoder.read_to_end(&mut bytes).map_err(|_| Unread::Damaged)?;
        Ok(bytes)
    }
}

/// Properties take six bytes each. The values of the long ones follow, in the same order.
fn word_art(properties: &[u8], count: u16) -> Option<String> {
    const IS_LONG: u16 = 0x8000;
    const TEXT: u16 = 0xc0;
    let (heads, mut values) = properties.split_at_checked(6 * usize::from(count))?;
    for head in heads.chunks(6) {
        let id = u16_at(head, 0).ok()?;
        if id & IS_LONG != 0 {
            let value = values.split_off(..size_at(head, 2).ok()?)?;
            if id & 0x3fff == TEXT {
                return Some(utf16(value));
            }
        }
    }
    None
}
