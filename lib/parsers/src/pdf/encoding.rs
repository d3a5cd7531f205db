//! Finds the letters of a font that has no table to Unicode: by its glyphs' names, by a standard
//! encoding, or in the embedded font itself.

use std::collections::HashMap;

use lopdf::{Document, Object, dictionary};

use super::objects::Node;
use super::tokens::{Token, Tokens};

/// The encoding of a font that has a byte for each glyph.
pub struct ByteEncoding {
    base: &'static str,
    /// The glyphs that differ from the base.
    names: HashMap<u8, Vec<u8>>,
}

impl ByteEncoding {
    pub fn of(font: Node) -> Self {
        let encoding = font.get("Encoding");
        let stated = encoding.get("BaseEncoding").or(encoding).name();
        let base = match stated {
            b"MacRomanEncoding" => "MacRomanEncoding",
            b"MacExpertEncoding" => "MacExpertEncoding",
            b"" if font.get("Subtype").name() != b"TrueType" => "StandardEncoding",
            b"StandardEncoding" => "StandardEncoding",
            _ => "WinAnsiEncoding",
        };
        let mut names = if stated.is_empty() { built_in_names(font) } else { HashMap::new() };
        let mut code = 0;
        for item in encoding.get("Differences").items() {
            if let Some(number) = item.number() {
                code = number as u8;
            } else {
                names.insert(code, item.name().into());
                code = code.wrapping_add(1);
            }
        }
        Self { base, names }
    }

    pub fn text(&self, code: u8) -> Option<String> {
        let Some(name) = self.names.get(&code) else { return decode(self.base.into(), code) };
        let name = str::from_utf8(name).ok()?;
        // A variant is named as `a.sc`, and a ligature as `f_i`.
        let letters: Option<String> = name.split('.').next()?.split('_').map(named).collect();
        letters.or_else(|| {
            // Bitmap fonts name a glyph after its code, as `a65`, `c65` or `G41`.
            let number = name.trim_start_matches(['a', 'c', 'C', 'G']);
            let is_code = number.parse() == Ok(code) || u8::from_str_radix(number, 16) == Ok(code);
            is_code.then(|| decode("WinAnsiEncoding".into(), code))?
        })
    }
}

fn named(name: &str) -> Option<String> {
    let letter =
        |digits: &[u8]| char::from_u32(u32::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()?);
    let spelt = match name.as_bytes() {
        [b'u', b'n', b'i', digits @ ..] => digits.chunks(4).map(letter).collect(),
        [b'u', digits @ ..] if digits.len() >= 4 => letter(digits).map(String::from),
        [] => return None,
        _ => None,
    };
    spelt.or_else(|| {
        // Small capitals and old-style figures have private codes in Adobe's list.
        let name =
            ["small", "oldstyle"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(name);
        let differences = vec![Object::Integer(0), name.into()];
        decode(dictionary! { "Differences" => differences }.into(), 0)
    })
}

/// `lopdf` has the standard encodings and Adobe's list of glyphs, but gives them only to a font.
fn decode(encoding: Object, code: u8) -> Option<String> {
    let (font, document) =
        (dictionary! { "Type" => "Font", "Encoding" => encoding }, Document::new());
    let text = font.get_font_encoding(&document).ok()?.bytes_to_string(&[code]).ok()?;
    (!text.is_empty()).then_some(text)
}

fn built_in_names(font: Node) -> HashMap<u8, Vec<u8>> {
    let descriptor = font.get("FontDescriptor");
    if let Ok(program) = descriptor.get("FontFile").bytes() {
        return type1_names(&program);
    }
    let program = descriptor.get("FontFile3").bytes().unwrap_or_default();
    let Some(table) = ttf_parser::cff::Table::parse(&program) else { return HashMap::new() };
    let name = |code| table.glyph_name(table.glyph_index(code).filter(|glyph| glyph.0 != 0)?);
    (0..=255).filter_map(|code| Some((code, name(code)?.into()))).collect()
}

/// A Type 1 font begins in the clear, with lines such as `dup 12 /fi put`.
pub fn type1_names(program: &[u8]) -> HashMap<u8, Vec<u8>> {
    let start = memchr::memmem::find(program, b"/Encoding").unwrap_or(program.len());
    let (mut names, mut code) = (HashMap::new(), None);
    for token in Tokens(&program[start..]) {
        match (token, code.take()) {
            (Token::Operator(b"def" | b"eexec"), _) => break,
            (Token::Number(number), _) => code = Some(number as u8),
            (Token::Name(name), Some(code)) => _ = names.insert(code, name),
            _ => {}
        }
    }
    names
}

/// The letter of each character id, by reading an embedded TrueType font's own table backwards.
pub fn embedded_letters(font: Node) -> HashMap<u32, char> {
    let program = font.get("FontDescriptor").get("FontFile2").bytes().unwrap_or_default();
    let mut letters = HashMap::new();
    let table = ttf_parser::Face::parse(&program, 0).ok().and_then(|face| face.tables().cmap);
    let mut tables = table.into_iter().flat_map(|table| table.subtables);
    if let Some(table) = tables.find(|table| table.is_unicode()) {
        for letter in (' '..='\u{ffef}').rev() {
            let glyph = table.glyph_index(letter.into()).filter(|glyph| glyph.0 != 0);
            letters.extend(glyph.map(|glyph| (u32::from(glyph.0), letter)));
        }
    }
    let Ok(glyphs) = font.get("CIDToGIDMap").bytes() else { return letters };
    let glyphs = glyphs.as_chunks().0.iter().map(|&glyph| u32::from(u16::from_be_bytes(glyph)));
    (0..=0xffff).zip(glyphs).filter_map(|(id, glyph)| Some((id, *letters.get(&glyph)?))).collect()
}
