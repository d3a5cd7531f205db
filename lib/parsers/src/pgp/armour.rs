//! OpenPGP's ASCII armour: a first line, headers, Base64, a checksum and a last line.

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

/// The first line of a message.
pub const BEGIN: &[u8] = b"-----BEGIN PGP MESSAGE-----";
const END: &[u8] = b"-----END PGP MESSAGE-----";

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_allow_trailing_bits(true)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// A message out of its armour.
pub struct Opened<'a> {
    pub packets: Vec<u8>,
    /// Whether the last line was where it should be.
    pub is_whole: bool,
    /// What follows the armour.
    pub rest: &'a [u8],
}

/// Opens the armour whose first line ended just before these bytes.
pub fn open(mut rest: &[u8]) -> Opened<'_> {
    let is_digit = |byte: &u8| byte.is_ascii_alphanumeric() || b"+/".contains(byte);
    let (mut digits, mut has_digits_ended) = (Vec::<u8>::new(), false);
    for whole_line in rest.split_inclusive(|byte| b"\r\n".contains(byte)) {
        let line = whole_line.trim_ascii();
        let (data, padding) = line.split_at(line.iter().take_while(|byte| is_digit(byte)).count());
        let is_header = digits.is_empty() && line.contains(&b':');
        if padding.is_empty() && !has_digits_ended || padding.starts_with(b"=") {
            digits.extend(data);
            has_digits_ended |= !padding.is_empty();
        } else if !is_header && !line.is_empty() {
            break;
        }
        rest = &rest[whole_line.len()..];
    }
    // One digit is too few for a byte.
    digits.truncate(digits.len() - usize::from(digits.len() % 4 == 1));
    let after_end = rest.trim_ascii_start().strip_prefix(END);
    Opened {
        packets: BASE64.decode(digits).unwrap_or_default(),
        is_whole: after_end.is_some(),
        rest: after_end.unwrap_or(rest),
    }
}
