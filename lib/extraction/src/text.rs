//! Turns bytes into text, for the parsers and for the code that calls them.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use charset::Charset;
use encoding_rs::{Encoding, UTF_8};

/// Decodes bytes as a browser would: by their byte-order mark, by their label, or else by Firefox's detector.
pub fn decode<'a>(bytes: &'a [u8], label: Option<&str>) -> Cow<'a, str> {
    let labelled = label.and_then(|label| Charset::for_label(label.as_bytes()));
    labelled.unwrap_or_else(|| Charset::for_encoding(detected(bytes))).decode(bytes).0
}

/// The number by which Windows names a charset.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct CodePage(pub u16);

impl CodePage {
    /// This number names no charset.
    pub const UNKNOWN: Self = Self(0);
    /// The code page of Western Europe.
    pub const WESTERN: Self = Self(1252);

    /// Takes a number of any width, as a file gives it.
    pub fn numbered(number: impl TryInto<u16>) -> Self {
        Self(number.try_into().unwrap_or(0))
    }

    /// Decodes bytes in this code page.
    pub fn decode(self, bytes: &[u8]) -> String {
        decode(bytes, codepage::to_encoding(self.0).map(Encoding::name)).into_owned()
    }
}

fn detected(bytes: &[u8]) -> &'static Encoding {
    // The detector reads only a few megabytes a second, so it gets only a sample of the lines that can tell it anything.
    const SAMPLE: usize = 256 << 10;
    const ESCAPE: u8 = 0x1b;
    if str::from_utf8(bytes).is_ok() && memchr::memchr(ESCAPE, bytes).is_none() {
        return UTF_8;
    }
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    let telling = lines.filter(|line| !line.is_ascii() || line.contains(&ESCAPE));
    let sample = Vec::from_iter(telling.flatten().copied().take(SAMPLE));
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Allow);
    detector.feed(&sample, sample.len() < SAMPLE);
    detector.guess(None, Utf8Detection::Allow)
}

/// Whether the bytes begin with the byte-order mark of UTF-16.
pub fn is_utf16(bytes: &[u8]) -> bool {
    Encoding::for_bom(bytes).is_some_and(|(encoding, _)| encoding != UTF_8)
}

/// Turns UTF-16 into UTF-8 and leaves other bytes alone, so that ASCII can be looked for in the result.
pub fn narrowed(bytes: &[u8]) -> Cow<'_, [u8]> {
    match is_utf16(bytes) {
        true => UTF_8.decode(bytes).0.into_owned().into_bytes().into(),
        false => bytes.into(),
    }
}

#[cfg(test)]
mod tests {
    use encoding_rs::{ISO_2022_JP, KOI8_R, SHIFT_JIS};

    use super::*;

    #[test]
    fn reads_text_with_a_label_and_without() {
        let russian = "Завтра мы идём в библиотеку читать книги";
        let japanese = "明日は図書館で会いましょう。";
        for (bytes, label, expected) in [
            (Vec::from("Zürich"), None, "Zürich"),
            (b"Z+APw-rich".into(), Some("UTF-7"), "Zürich"),
            (b"Trip to Z\xfcrich".into(), None, "Trip to Zürich"),
            (KOI8_R.encode("мир").0.into(), Some("koi8-r"), "мир"),
            (KOI8_R.encode(russian).0.into(), Some("x-unknown"), russian),
            (SHIFT_JIS.encode(japanese).0.into(), None, japanese),
            (ISO_2022_JP.encode(japanese).0.into(), None, japanese),
            (b"\xfe\xff\0o\0k".into(), None, "ok"),
        ] {
            assert_eq!(decode(&bytes, label), expected);
        }
    }
}
