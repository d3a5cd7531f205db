//! Excel's strings, which may run on from one record into the next and change their width there.

use encoding_rs::Encoding;
use hushdex_extraction::Unread;

const IS_WIDE: usize = 1;
const HAS_PHONETICS: usize = 4;
const HAS_FORMATS: usize = 8;

/// A place in a record and the records that continue it.
pub struct Strings<'a> {
    here: &'a [u8],
    later: &'a [&'a [u8]],
    /// The code page of a workbook from before Excel 97, which has no Unicode.
    code_page: Option<&'static Encoding>,
}

impl<'a> Strings<'a> {
    pub fn new(records: &'a [&'a [u8]], code_page: Option<&'static Encoding>) -> Self {
        Self { here: &[], later: records, code_page }
    }

    pub fn is_empty(&self) -> bool {
        self.here.is_empty() && self.later.is_empty()
    }

    pub fn skip(&mut self, mut length: usize) -> Result<&mut Self, Unread> {
        while length > self.here.len() {
            length -= self.here.len();
            self.here = self.later.split_off_first().ok_or(Unread::Damaged)?;
        }
        self.here = &self.here[length..];
        Ok(self)
    }

    /// A string whose count of characters takes `count_bytes`.
    pub fn string(&mut self, count_bytes: usize) -> Result<String, Unread> {
        let count = self.number(count_bytes)?;
        self.characters(count)
    }

    /// A string whose count of characters is stored elsewhere.
    pub fn characters(&mut self, count: usize) -> Result<String, Unread> {
        if count == 0 && self.is_empty() {
            return Ok(String::new());
        }
        if let Some(code_page) = self.code_page {
            let bytes = (0..count).map(|_| self.byte()).collect::<Result<Vec<_>, _>>()?;
            return Ok(code_page.decode_without_bom_handling(&bytes).0.into());
        }
        let mut flags = self.number(1)?;
        let formats = if flags & HAS_FORMATS == 0 { 0 } else { self.number(2)? };
        let phonetics = if flags & HAS_PHONETICS == 0 { 0 } else { self.number(4)? };
        let mut units = Vec::new();
        while units.len() < count {
            if self.here.is_empty() {
                flags = self.number(1)?;
            } else {
                units.push(self.number(1 + (flags & IS_WIDE))? as u16);
            }
        }
        self.skip(4 * formats)?.skip(phonetics)?;
        Ok(String::from_utf16_lossy(&units))
    }

    fn number(&mut self, bytes: usize) -> Result<usize, Unread> {
        (0..bytes).try_fold(0, |sum, place| Ok(sum | usize::from(self.byte()?) << (8 * place)))
    }

    fn byte(&mut self) -> Result<u8, Unread> {
        loop {
            if let Some(&byte) = self.here.split_off_first() {
                return Ok(byte);
            }
            self.here = self.later.split_off_first().ok_or(Unread::Damaged)?;
        }
    }
}
