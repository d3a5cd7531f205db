//! Windows's numbered character sets.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16LE};

/// The upper halves of the two DOS code pages that RTF names and `encoding_rs` lacks.
const DOS_437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■ ";
const DOS_850: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
    └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{ad}±‗¾¶§÷¸°¨·¹³²■ ";

/// A code page's number. With one that is not known, the bytes decide.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct CodePage(pub u16);

impl CodePage {
    /// Leaves it to the bytes.
    pub const UNKNOWN: Self = Self(0);
    /// Western European, which careless writers also name when they mean another.
    pub const WESTERN: Self = Self(1252);

    /// From a number as a file gives it.
    pub fn numbered(number: impl TryInto<u16>) -> Self {
        Self(number.try_into().unwrap_or(0))
    }

    /// The likeliest code page of this text.
    pub fn guess(bytes: &[u8]) -> Self {
        Self(codepage::from_encoding(guess(bytes)).unwrap_or(0))
    }

    /// The text that the bytes stand for.
    pub fn decode(self, bytes: &[u8]) -> String {
        if let Some(upper) = [(437, DOS_437), (850, DOS_850)].iter().find(|dos| dos.0 == self.0) {
            let table: Vec<char> = ('\0'..='\x7f').chain(upper.1.chars()).collect();
            return bytes.iter().filter_map(|&byte| table.get(usize::from(byte))).collect();
        }
        let is_utf8 = str::from_utf8(bytes).is_ok();
        let encoding = match codepage::to_encoding_no_replacement(self.0) {
            // Western text is next to never valid UTF-8 by chance.
            Some(_) if self == Self::WESTERN && is_utf8 => UTF_8,
            Some(named) if named != UTF_8 => named,
            _ => guess(bytes),
        };
        encoding.decode_without_bom_handling(bytes).0.into_owned()
    }
}

/// Windows's wide text.
pub fn decode_utf16(bytes: &[u8]) -> String {
    UTF_16LE.decode_without_bom_handling(bytes).0.into_owned()
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    const SAMPLE: usize = 1 << 16;
    // A character that is cut off at the end does not speak against UTF-8.
    let Some(error) = str::from_utf8(bytes).err() else { return UTF_8 };
    if error.error_len().is_none() && !bytes[..error.valid_up_to()].is_ascii() {
        return UTF_8;
    }
    let start = Encoding::ascii_valid_up_to(bytes).saturating_sub(16);
    let end = bytes.len().min(start + SAMPLE);
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[start..end], end == bytes.len());
    detector.guess(None, Utf8Detection::Deny)
}
