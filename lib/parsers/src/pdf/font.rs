//! Says which letters a font's codes stand for, and how wide their glyphs are.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use hayro_cmap::{BfString, CMap, CMapName, CidFamily, WritingMode, load_embedded};

use super::encoding::{self, ByteEncoding};
use super::objects::Node;
use super::to_unicode::{ToUnicode, number};
use super::widths::Widths;

/// A file may give each page fonts of its own, so not all are kept.
const MAX_CACHED_FONTS: usize = 256;

/// The fonts and standard tables that a document has used, so that each is parsed once.
#[derive(Default)]
pub struct Fonts {
    fonts: HashMap<*const lopdf::Object, Rc<Font>>,
    standard_maps: HashMap<Vec<u8>, Option<Rc<CMap>>>,
}

pub struct Font {
    pub is_vertical: bool,
    /// The size of the font's em. It is one, unless the font is drawn in units of its own.
    pub em: f64,
    to_unicode: ToUnicode,
    codes: Codes,
    widths: Widths,
    texts: RefCell<HashMap<u32, Option<Rc<str>>>>,
}

enum Codes {
    Bytes(ByteEncoding),
    /// Codes of one to four bytes name character ids, which are those of a standard collection or
    /// else lead to the glyphs of an embedded font.
    Ids {
        ids: Rc<CMap>,
        collection: Option<Rc<CMap>>,
        embedded: HashMap<u32, char>,
    },
}

pub struct Glyph {
    pub text: Rc<str>,
    /// Whether the font does not say what the glyph stands for.
    pub is_guess: bool,
    /// In ems.
    pub width: f64,
    /// Whether word spacing applies to it.
    pub is_space: bool,
}

impl Fonts {
    pub fn get(&mut self, node: Node) -> Rc<Font> {
        if let Some(font) = self.fonts.get(&node.identity()) {
            return font.clone();
        }
        if self.fonts.len() == MAX_CACHED_FONTS {
            self.fonts.clear();
        }
        let font = Rc::new(self.parse(node));
        self.fonts.insert(node.identity(), font.clone());
        font
    }

    fn parse(&mut self, node: Node) -> Font {
        let to_unicode = match node.get("ToUnicode") {
            name if name.name().starts_with(b"Identity") => ToUnicode::identity(),
            stream => ToUnicode::parse(&stream.bytes().unwrap_or_default()),
        };
        let (codes, widths, is_vertical) = match node.get("DescendantFonts").items().next() {
            None => (Codes::Bytes(ByteEncoding::of(node)), Widths::of_simple(node), false),
            Some(descendant) => {
                let ids = (self.standard_map(node.get("Encoding").name()))
                    .or_else(|| parse_map(node.get("Encoding")).map(Rc::new))
                    .unwrap_or_else(|| Rc::new(CMap::identity_h()));
                let is_vertical = ids.metadata().writing_mode == Some(WritingMode::Vertical);
                let collection = self.collection(descendant);
                let embedded = match to_unicode.is_empty() {
                    false => HashMap::new(),
                    true => encoding::embedded_letters(descendant),
                };
                (Codes::Ids { ids, collection, embedded }, Widths::of_ids(descendant), is_vertical)
            }
        };
        Font { is_vertical, em: widths.em, to_unicode, codes, widths, texts: RefCell::default() }
    }

    fn collection(&mut self, font: Node) -> Option<Rc<CMap>> {
        let ordering = font.get("CIDSystemInfo").get("Ordering").text();
        let family = CidFamily::from_registry_ordering(b"Adobe", ordering.as_bytes());
        self.standard_map(family.ucs2_cmap()?.to_bytes())
    }

    fn standard_map(&mut self, name: &[u8]) -> Option<Rc<CMap>> {
        let parse = || match name {
            b"" => None,
            b"Identity-H" => Some(CMap::identity_h()),
            b"Identity-V" => Some(CMap::identity_v()),
            _ => CMap::parse(load_embedded(CMapName::from_bytes(name))?, load_embedded),
        };
        self.standard_maps.entry(name.into()).or_insert_with(|| parse().map(Rc::new)).clone()
    }
}

impl Font {
    /// Takes a glyph's code off the front of a string.
    pub fn next_glyph(&self, string: &mut &[u8]) -> Option<Glyph> {
        let code = |length: u8| string.get(..length.into()).map(number);
        let (length, id) = match &self.codes {
            Codes::Bytes(_) => (1, code(1)?),
            Codes::Ids { ids, .. } => (1..=4)
                .find_map(|length| Some((length, ids.lookup_cid_code(code(length)?, length)?)))
                .unwrap_or((2, 0)),
        };
        let code = code(length)?;
        *string = &string[length.into()..];
        let text =
            self.texts.borrow_mut().entry(code).or_insert_with(|| self.text(code, id)).clone();
        let width = if self.is_vertical { 1.0 } else { self.widths.get(id) };
        let is_guess = text.is_none();
        // The codes of a font of bitmaps are often those of ASCII.
        let is_ascii = length == 1 && (code as u8).is_ascii_graphic();
        let guess = || if is_ascii { char::from(code as u8) } else { ' ' }.to_string().into();
        let text = text.unwrap_or_else(guess);
        Some(Glyph { text, is_guess, width, is_space: (length, code) == (1, 32) })
    }

    fn text(&self, code: u32, id: u32) -> Option<Rc<str>> {
        let stated = self.to_unicode.get(code).filter(|text| !text.contains(is_meaningless));
        let text = stated.or_else(|| match &self.codes {
            Codes::Bytes(encoding) => encoding.text(code as u8),
            Codes::Ids { collection, embedded, .. } => look_up(collection.as_deref(), id)
                .or_else(|| embedded.get(&id).map(char::to_string)),
        })?;
        (!text.contains(is_meaningless)).then(|| text.into())
    }
}

/// Control codes, private codes, and those that stand for no character.
fn is_meaningless(letter: char) -> bool {
    matches!(letter, '\0'..='\u{8}' | '\u{e}'..='\u{1f}')
        || matches!(letter, '\u{e000}'..='\u{f8ff}' | '\u{fffd}'..='\u{ffff}')
}

fn parse_map(stream: Node) -> Option<CMap> {
    CMap::parse(&stream.bytes().ok()?, load_embedded)
}

fn look_up(map: Option<&CMap>, code: u32) -> Option<String> {
    let text = match map?.lookup_bf_string(code)? {
        BfString::Char(letter) => letter.into(),
        BfString::String(letters) => letters,
    };
    (!text.contains(is_meaningless)).then_some(text)
}
