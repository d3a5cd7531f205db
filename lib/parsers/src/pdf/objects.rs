//! Reads a PDF's objects without minding whether they are direct, indirect or missing.

use std::io::{self, Read};

use hushdex_extraction::Unread;
use lopdf::{DecompressError, Dictionary, Document, Object};

use crate::office::MAX_EXPANSION;

/// How deflated data ends that was flushed and never finished, as Acrobat writes it.
const FLUSHED: &[u8] = b"\0\0\xff\xff";

/// An object of a document. A missing one is null, and so is everything within it.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    document: &'a Document,
    /// `None` for the trailer, which is a dictionary but not an object.
    object: Option<&'a Object>,
}

impl<'a> Node<'a> {
    pub fn new(document: &'a Document, object: &'a Object) -> Self {
        let object = document.dereference(object).map_or(&Object::Null, |(_, object)| object);
        Self { document, object: Some(object) }
    }

    pub fn trailer(document: &'a Document) -> Self {
        Self { document, object: None }
    }

    fn object(self) -> &'a Object {
        self.object.unwrap_or(&Object::Null)
    }

    /// The same for every path that leads to this object.
    pub fn identity(self) -> *const Object {
        self.object()
    }

    pub fn exists(self) -> bool {
        !matches!(self.object, Some(Object::Null))
    }

    pub fn or(self, other: Self) -> Self {
        if self.exists() { self } else { other }
    }

    pub fn dictionary(self) -> Option<&'a Dictionary> {
        match self.object {
            None => Some(&self.document.trailer),
            Some(Object::Dictionary(dictionary)) => Some(dictionary),
            Some(Object::Stream(stream)) => Some(&stream.dict),
            _ => None,
        }
    }

    pub fn get(self, key: impl AsRef<[u8]>) -> Self {
        let value = self.dictionary().and_then(|all| all.as_hashmap().get(key.as_ref()));
        Self::new(self.document, value.unwrap_or(&Object::Null))
    }

    /// Whether the key refers to an object that the file has lost.
    pub fn has_lost(self, key: impl AsRef<[u8]>) -> bool {
        let value = self.dictionary().and_then(|all| all.as_hashmap().get(key.as_ref()));
        value.is_some_and(|value| self.document.dereference(value).is_err())
    }

    /// The items of an array; any other object that exists is its own only item.
    pub fn items(self) -> impl DoubleEndedIterator<Item = Self> {
        let items = match self.object() {
            Object::Array(items) => items.as_slice(),
            Object::Null => &[],
            other => std::slice::from_ref(other),
        };
        items.iter().map(move |item| Self::new(self.document, item))
    }

    /// The values of a dictionary or the items of an array.
    pub fn children(self) -> Vec<Self> {
        match self.dictionary() {
            Some(all) => all.iter().map(|(_, value)| Self::new(self.document, value)).collect(),
            None if self.is_array() => self.items().collect(),
            None => Vec::new(),
        }
    }

    pub fn is_array(self) -> bool {
        matches!(self.object(), Object::Array(_))
    }

    pub fn is_stream(self) -> bool {
        matches!(self.object(), Object::Stream(_))
    }

    /// Empty if the object is not a name.
    pub fn name(self) -> &'a [u8] {
        self.object().as_name().unwrap_or_default()
    }

    pub fn number(self) -> Option<f64> {
        self.object().as_float_f64().ok()
    }

    /// A string's text, or a stream's. Empty for any other object.
    pub fn text(self) -> String {
        match self.object() {
            Object::String(bytes, _) => text(bytes),
            _ => text(&self.bytes().unwrap_or_default()),
        }
    }

    /// Whether a stream's compressed data breaks off. `bytes` gives the part before the break.
    pub fn breaks_off(self) -> bool {
        let Object::Stream(stream) = self.object() else { return false };
        // The header and the checksum are left out, as files that are whole get them wrong.
        let deflated = stream.content.get(2..).unwrap_or_default();
        let mut inflated = flate2::read::DeflateDecoder::new(deflated).take(MAX_EXPANSION as u64);
        self.get("Filter").items().next().is_some_and(|filter| filter.name() == b"FlateDecode")
            && !deflated.is_empty()
            && !deflated.ends_with(FLUSHED)
            && io::copy(&mut inflated, &mut io::sink()).is_err()
    }

    /// A stream's content, expanded.
    pub fn bytes(self) -> Result<Vec<u8>, Unread> {
        let Object::Stream(stream) = self.object() else { return Err(Unread::Damaged) };
        match stream.get_plain_content_with_limit(MAX_EXPANSION) {
            // Data that does not inflate at all is given as empty.
            Ok(bytes) if bytes.is_empty() && self.breaks_off() => Err(Unread::Damaged),
            Ok(bytes) => Ok(bytes),
            Err(lopdf::Error::Decompress(DecompressError::MemoryLimitExceeded { .. })) => {
                Err(Unread::TooLarge)
            }
            Err(_) => Err(Unread::Damaged),
        }
    }
}

/// Decodes a string that is meant for people, not for a font.
pub fn text(bytes: &[u8]) -> String {
    if let Some((encoding, _)) = encoding_rs::Encoding::for_bom(bytes) {
        return encoding.decode(bytes).0.into();
    }
    // Against the standard, but common.
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let spaced: Vec<u8> = bytes.iter().map(|&byte| byte.max(b' ')).collect();
    lopdf::decode_text_string(&Object::string_literal(spaced)).unwrap_or_default()
}
