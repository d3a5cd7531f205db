//! From bytes to text. A label is only a hint: the bytes themselves come first.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{EUC_KR, Encoding, GBK, ISO_2022_JP, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Judgements of a whole file look at no more than this.
const SAMPLE: usize = 8192;

/// Decodes text that does not say what it is.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    decode_labelled(bytes, None)
}

pub(crate) fn decode_labelled<'a>(bytes: &'a [u8], label: Option<&str>) -> Cow<'a, str> {
    let label = label.unwrap_or_default().trim_matches(['"', '\'', ' ']).to_ascii_lowercase();
    if let Some(text) = utf32(bytes) {
        return text.into();
    }
    if let Some(encoding) = utf16(bytes) {
        return encoding.decode(bytes).0;
    }
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let named = || Encoding::for_label_no_replacement(label.as_bytes()).or_else(|| alias(&label));
    match str::from_utf8(bytes) {
        Ok(text) if text.is_ascii() => seven_bit(text, &label).map_or(text.into(), Cow::Owned),
        // Legacy text is next to never valid UTF-8 by chance.
        Ok(text) => text.into(),
        Err(_) => legacy(bytes, named().filter(|&named| named != UTF_8), &label),
    }
}

/// Whether these bytes are text at all.
pub fn is_text(bytes: &[u8]) -> bool {
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    let controls =
        sample.iter().filter(|byte| matches!(byte, 0..8 | 0x10..0x1a | 0x1c..0x20)).count();
    is_wide(bytes) || (controls <= 1 + sample.len() / 40 && !bytes.starts_with(b"%PDF-"))
}

/// Whether even ASCII letters take several bytes here.
pub fn is_wide(bytes: &[u8]) -> bool {
    utf16(bytes).is_some() || bytes.starts_with(b"\0\0\xfe\xff")
}

/// By the byte-order mark, or by the zeros beside ASCII letters.
pub fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return (encoding != UTF_8).then_some(encoding);
    }
    memchr::memchr(0, &bytes[..bytes.len().min(64)])?;
    let (units, _) = bytes[..bytes.len().min(SAMPLE)].as_chunks::<2>();
    let is_mostly_ascii = |zero: usize| {
        let ascii = units
            .iter()
            .filter(|unit| unit[zero] == 0 && matches!(unit[1 - zero], 9..14 | 32..127));
        ascii.count() * 2 > units.len() && !units.contains(&[0, 0])
    };
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(zero, _)| is_mostly_ascii(zero))
        .map(|(_, encoding)| encoding)
}

fn utf32(bytes: &[u8]) -> Option<String> {
    let (mark, rest) = bytes.split_first_chunk()?;
    let unit =
        [u32::from_le_bytes, u32::from_be_bytes].into_iter().find(|unit| unit(*mark) == 0xfeff)?;
    Some(
        rest.as_chunks()
            .0
            .iter()
            .map(|bytes| char::from_u32(unit(*bytes)).unwrap_or('\u{fffd}'))
            .collect(),
    )
}

/// Names that mail programs use and browsers do not.
fn alias(label: &str) -> Option<&'static Encoding> {
    let label = match label {
        "cp932" | "ms932" => "shift_jis",
        "cp936" | "ms936" => "gbk",
        "cp949" | "ms949" | "uhc" => "euc-kr",
        "cp950" => "big5",
        other => &other.replace('_', "-").replace("latin-", "latin"),
    };
    Encoding::for_label_no_replacement(label.as_bytes())
}

/// The charsets that write other scripts with ASCII's bytes.
fn seven_bit(text: &str, label: &str) -> Option<String> {
    if memchr::memchr(0x1b, text.as_bytes()).is_some() {
        if text.contains("\x1b$B") || text.contains("\x1b$@") {
            return Some(ISO_2022_JP.decode_without_bom_handling(text.as_bytes()).0.into_owned());
        }
        if text.contains("\x1b$)C") {
            return Some(shifted(&text.replace("\x1b$)C", ""), ["\x0e", "\x0f"], EUC_KR));
        }
    }
    match label {
        "hz-gb-2312" => Some(shifted(text, ["~{", "~}"], GBK)),
        "utf-7" | "unicode-1-1-utf-7" => Some(by_mail_parser(text.as_bytes(), "utf-7")?),
        _ => None,
    }
}

/// Between the two marks, the bytes are those of `encoding` without their top bits.
fn shifted(text: &str, [shift_out, shift_in]: [&str; 2], encoding: &'static Encoding) -> String {
    let mut runs = text.split(shift_out);
    let mut bytes = Vec::from(runs.next().unwrap_or_default());
    for run in runs {
        let (high, plain) = run.split_once(shift_in).unwrap_or((run, ""));
        bytes.extend(
            high.bytes()
                .map(|byte| if byte > b' ' { byte | 0x80 } else { byte })
                .chain(plain.bytes()),
        );
    }
    encoding.decode_without_bom_handling(&bytes).0.into_owned()
}

fn by_mail_parser(bytes: &[u8], label: &str) -> Option<String> {
    mail_parser::decoders::charsets::map::charset_decoder(label.as_bytes())
        .map(|decode| decode(bytes))
}

/// Bytes that are not UTF-8, or not all of them.
fn legacy<'a>(bytes: &'a [u8], named: Option<&'static Encoding>, label: &str) -> Cow<'a, str> {
    let (good, bad) = bytes.utf8_chunks().fold((0, 0), |(good, bad), chunk| {
        (
            good + chunk.valid().bytes().filter(|&byte| byte >= 0xc0).count(),
            bad + chunk.invalid().len(),
        )
    });
    // UTF-8 with a footer or a quotation in another charset.
    if good >= bad && named.is_none_or(Encoding::is_single_byte) {
        let piece = |chunk: std::str::Utf8Chunk<'a>| {
            [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]
        };
        return bytes.utf8_chunks().flat_map(piece).collect::<String>().into();
    }
    let guessed = || {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        let first =
            bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0).saturating_sub(SAMPLE);
        let sample = &bytes[first..bytes.len().min(first + 32 * SAMPLE)];
        detector.feed(sample, first + sample.len() == bytes.len());
        detector.guess(None, Utf8Detection::Deny)
    };
    let Some(named) = named.filter(|_| !matches!(label, "us-ascii" | "ascii")) else {
        let known = label.starts_with("ibm") || label.starts_with("cp");
        let text = known.then(|| by_mail_parser(bytes, label)).flatten();
        return text.map_or_else(|| guessed().decode_without_bom_handling(bytes).0, Cow::Owned);
    };
    let (text, has_errors) = named.decode_without_bom_handling(bytes);
    // Any bytes are valid in a single-byte charset. Whole words of high bytes suggest another script.
    let in_runs =
        bytes.windows(3).filter(|three| three.iter().all(|byte| !byte.is_ascii())).count();
    let other = (has_errors || (named.is_single_byte() && in_runs >= 4)).then(guessed);
    match other.map(|other| other.decode_without_bom_handling(bytes).0) {
        // Where label and bytes disagree, both readings are searchable.
        Some(other) if other != text => format!("{text}\n{other}").into(),
        _ => text,
    }
}

#[cfg(test)]
mod tests {
    use encoding_rs::{KOI8_R, SHIFT_JIS, WINDOWS_1251};

    use super::*;

    #[test]
    fn finds_the_text_whatever_the_label_says() {
        let (russian, japanese) =
            ("Завтра мы идём в библиотеку читать книги", "明日は図書館で会いましょう。");
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
        };
        for (bytes, label, expected) in [
            (Vec::from("Zürich"), "iso-8859-1", "Zürich"),
            (b"Trip to Z\xfcrich".into(), "utf-8", "Zürich"),
            (b"Z\xc3\xbcrich und Gen\xe8ve".into(), "utf-8", "Zürich und Genève"),
            (WINDOWS_1251.encode(russian).0.into(), "iso-8859-1", russian),
            (KOI8_R.encode(russian).0.into(), "windows-1251", russian),
            (KOI8_R.encode(russian).0.into(), "x-unknown", russian),
            (SHIFT_JIS.encode(japanese).0.into(), "euc-jp", japanese),
            (SHIFT_JIS.encode(japanese).0.into(), "cp932", japanese),
            (ISO_2022_JP.encode(japanese).0.into(), "", japanese),
            (utf16("lantern", u16::to_le_bytes), "", "lantern"),
            (utf16("lantern", u16::to_be_bytes), "utf-16", "lantern"),
            (utf16("\u{feff}図書", u16::to_be_bytes), "", "図書"),
            (utf16("図書館は", u16::to_le_bytes), "utf-16le", "図書館は"),
            (b"\xff\xfe\0\0o\0\0\0k\0\0\0".into(), "", "ok"),
            (b"Z+APw-rich".into(), "UTF-7", "Zürich"),
            (b"\x1b$)C\x0e55<-0|\x0f!".into(), "iso-2022-kr", "도서관!"),
            (b"a~{VPND~}b".into(), "hz-gb-2312", "a中文b"),
        ] {
            let text = decode_labelled(&bytes, Some(label));
            assert!(text.contains(expected), "{label}: {text}");
        }
    }
}
