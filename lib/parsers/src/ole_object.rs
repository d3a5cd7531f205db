//! Frees an embedded file from the wrappings that OLE puts around it.

use std::io::Cursor;

use cfb::CompoundFile;
use hushdex_extraction::text::CodePage;
use hushdex_extraction::{Piece, Unread};

use crate::expansion::Expansion;
use crate::input::{Input, sound_if};
use crate::office::little_endian::utf16;

/// The file that an object's data is, or holds. Programs whose own format is not the compound
/// file keep theirs in one stream of it.
pub fn file(name: String, bytes: Vec<u8>, page: CodePage) -> Piece {
    let (name, bytes) = unwrapped(name, bytes, page);
    Piece::File { name, bytes }
}

/// As [`file`], as a name and bytes.
pub fn unwrapped(name: String, bytes: Vec<u8>, page: CodePage) -> (String, Vec<u8>) {
    let stream = |path: &str| {
        let mut compound = CompoundFile::open(Cursor::new(&bytes)).ok()?;
        let mut expansion = Expansion::new();
        let content = expansion.read(compound.open_stream(path).ok()?);
        expansion.outcome().ok().map(|()| content)
    };
    if let Some(native) = stream("\x01Ole10Native") {
        let data = native.get(4..).unwrap_or_default();
        return match packaged(data, page) {
            Ok(Piece::File { name, bytes }) => (name, bytes),
            _ => (name, data.into()),
        };
    }
    let own_file = stream("Package").or_else(|| stream("CONTENTS"));
    (name, own_file.unwrap_or(bytes))
}

/// The file that Windows's Object Packager has wrapped. A mere link has no bytes.
pub fn packaged(package: &[u8], page: CodePage) -> Result<Piece, Unread> {
    const SIGNATURE: u16 = 2;
    const EMBEDDED: u16 = 3;
    let mut input = Input(package);
    sound_if(input.u16_le()? == SIGNATURE)?;
    let name = page.decode(input.until_zero()?);
    let (_icon_path, _icon_index) = (input.until_zero()?, input.u16_le()?);
    if input.u16_le()? != EMBEDDED {
        return Ok(Piece::File { name, bytes: Vec::new() });
    }
    let (_path, bytes) = (counted(&mut input, 1)?, counted(&mut input, 1)?.into());
    // Newer writers go on with the path and the name in Unicode.
    let wide_name = counted(&mut input, 2).and_then(|_path| counted(&mut input, 2));
    let wide_name = wide_name.ok().filter(|name| !name.is_empty());
    Ok(Piece::File { name: wide_name.map_or(name, utf16), bytes })
}

/// A field that starts with the number of its units, each `width` bytes wide.
pub fn counted<'a>(input: &mut Input<'a>, width: usize) -> Result<&'a [u8], Unread> {
    let count = input.length_le()?;
    input.take(count.saturating_mul(width))
}
