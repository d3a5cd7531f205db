//! The numbered properties of which Outlook makes messages, recipients and attachments.

use std::borrow::Cow;
use std::collections::BTreeMap;

use hushdex_extraction::text::CodePage;

use super::id;
use crate::office::little_endian::utf16;

/// One value of a property.
pub enum Value<'a> {
    /// An integer, or a time in tenths of microseconds since 1601.
    Number(i64),
    /// Text in the message's code page.
    Narrow(Cow<'a, [u8]>),
    /// Text in UTF-16.
    Wide(Cow<'a, [u8]>),
    Binary(Cow<'a, [u8]>),
    /// An embedded message or document, after 16 bytes that say which.
    Object(&'a [u8]),
}

/// The values under each id. Ids from 0x8000 up differ from file to file, so such a property is
/// kept under its numeric name instead.
#[derive(Default)]
pub struct Properties<'a>(BTreeMap<u16, Vec<Value<'a>>>);

impl<'a> Properties<'a> {
    /// Adds a value after those that the property has.
    pub fn add(&mut self, id: u16, value: Value<'a>) {
        self.0.entry(id).or_default().push(value);
    }

    /// Adds the properties of `other` that these lack.
    pub fn fill_from(&mut self, other: Self) {
        for (id, values) in other.0 {
            self.0.entry(id).or_insert(values);
        }
    }

    /// How many bytes the values have.
    pub fn size(&self) -> usize {
        let size = |value: &Value<'_>| match value {
            Value::Narrow(bytes) | Value::Wide(bytes) | Value::Binary(bytes) => bytes.len(),
            Value::Number(_) | Value::Object(_) => 8,
        };
        self.0.values().flatten().map(size).sum()
    }

    /// Every value of a property.
    pub fn values(&self, id: u16) -> &[Value<'a>] {
        self.0.get(&id).map_or(&[], Vec::as_slice)
    }

    /// The property, if it is a number.
    pub fn number(&self, id: u16) -> Option<i64> {
        let [Value::Number(number), ..] = self.values(id) else { return None };
        Some(*number)
    }

    /// The property, if it is binary.
    pub fn bytes(&self, id: u16) -> Option<&[u8]> {
        let [Value::Binary(bytes), ..] = self.values(id) else { return None };
        Some(bytes)
    }

    /// The values as text, a line each, unless that is blank.
    pub fn text(&self, id: u16, page: CodePage) -> Option<String> {
        let lines = self.values(id).iter().filter_map(|value| match value {
            Value::Narrow(bytes) | Value::Binary(bytes) => Some(page.decode(bytes)),
            Value::Wide(bytes) => Some(utf16(bytes)),
            Value::Number(_) | Value::Object(_) => None,
        });
        let text = lines.collect::<Vec<_>>().join("\n").replace('\0', " ");
        Some(text.trim().to_owned()).filter(|text| !text.is_empty())
    }

    /// The text of the first of these properties that has any.
    pub fn first_text(&self, ids: &[u16], page: CodePage) -> Option<String> {
        ids.iter().find_map(|&id| self.text(id, page))
    }

    /// The code page of a message's narrow text, by the best evidence that it has.
    pub fn code_page(&self) -> CodePage {
        let stated = self.number(id::MESSAGE_CODE_PAGE).filter(|&page| page > 0 && page != 1200);
        stated
            .or_else(|| self.number(id::LOCALE).and_then(page_of_locale))
            .or_else(|| self.number(id::INTERNET_CODE_PAGE).and_then(windows_page_for))
            .map_or(CodePage::UNKNOWN, CodePage::numbered)
    }
}

/// The code page in which Windows keeps mail that came in this one.
fn windows_page_for(internet_page: i64) -> Option<i64> {
    Some(match internet_page {
        874 | 932 | 936 | 949 | 950 | 1250..=1258 => internet_page,
        28591 | 28605 => 1252,
        28592 => 1250,
        20866 | 21866 | 28595 => 1251,
        28597 => 1253,
        28599 => 1254,
        28598 | 38598 => 1255,
        28596 => 1256,
        50220..=50222 | 51932 => 932,
        52936 | 54936 => 936,
        50225 | 51949 => 949,
        _ => return None,
    })
}

/// English is left out: mail in every script is written under it.
fn page_of_locale(locale: i64) -> Option<i64> {
    Some(match locale & 0x3ff {
        0x04 if matches!(locale, 0x0804 | 0x1004) => 936,
        0x04 => 950,
        0x06 | 0x07 | 0x0a..=0x0c | 0x10 | 0x13 | 0x14 | 0x16 | 0x1d => 1252,
        0x11 => 932,
        0x12 => 949,
        0x1e => 874,
        0x05 | 0x0e | 0x15 | 0x18 | 0x1b | 0x24 => 1250,
        0x02 | 0x19 | 0x22 | 0x23 | 0x2f => 1251,
        0x08 => 1253,
        0x1f => 1254,
        0x0d => 1255,
        0x01 | 0x20 | 0x29 => 1256,
        0x25..=0x27 => 1257,
        0x2a => 1258,
        _ => return None,
    })
}
