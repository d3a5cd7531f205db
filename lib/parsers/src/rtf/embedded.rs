//! What RTF holds besides its text: the targets of links, and embedded files.

use hushdex_extraction::text::CodePage;
use hushdex_extraction::{Piece, Unread};

use super::token::hex_digit;
use crate::input::Input;
use crate::ole_object;

/// The host or mail address to which a `HYPERLINK` field leads.
pub fn link_host(instruction: &str) -> Option<&str> {
    let mut parts = instruction.split(['"', ' ', '\t', '\n']).filter(|part| !part.is_empty());
    parts.find(|part| part.eq_ignore_ascii_case("HYPERLINK"))?;
    parts.find_map(|target| match target.split_once(':') {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("mailto") => rest.split('?').next(),
        Some((_, rest)) => {
            let authority = rest.strip_prefix("//")?.split(['/', '?', '#', '\\']).next()?;
            authority.rsplit('@').next()?.split(':').next()
        }
        None => target.starts_with("www.").then_some(target)?.split(['/', '?', '#']).next(),
    })
}

/// The data of an OLE 1 object, as far as it has come.
#[derive(Default)]
pub struct Object {
    bytes: Vec<u8>,
    high_digit: Option<u8>,
}

impl Object {
    /// Adds bytes that are written as hexadecimal digits.
    pub fn push_digits(&mut self, digits: &[u8]) {
        for digit in digits.iter().copied().filter_map(hex_digit) {
            match self.high_digit.take() {
                Some(high) => self.bytes.push(high << 4 | digit),
                None => self.high_digit = Some(digit),
            }
        }
    }

    /// Adds bytes that are written as they are.
    pub fn push_bytes(&mut self, bytes: &[u8]) {
        self.bytes.extend(bytes);
    }

    /// The embedded file, or `None` for a link or a picture.
    pub fn into_file(self, page: CodePage) -> Result<Option<Piece>, Unread> {
        const EMBEDDED: usize = 2;
        let mut input = Input(self.bytes.get(4..).unwrap_or_default());
        if input.0.is_empty() || input.length_le()? != EMBEDDED {
            return Ok(None);
        }
        let mut field = || ole_object::counted(&mut input, 1);
        let (class, _topic, _item, data) = (field()?, field()?, field()?, field()?);
        Ok(Some(match class.to_ascii_lowercase().as_slice() {
            b"pbrush\0" => return Ok(None),
            b"package\0" if !data.starts_with(b"\xd0\xcf") => ole_object::packaged(data, page)?,
            _ => ole_object::file(String::new(), data.into(), page),
        }))
    }
}
