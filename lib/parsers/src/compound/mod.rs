//! Office files in Microsoft's compound form, a small file system of streams.

mod embedded;
mod excel;
mod excel_strings;
mod powerpoint;
mod word;

use std::io::{Cursor, Read};
use std::path::Path;

use hushdex_extraction::Unread;

use crate::Sink;
use crate::office::Output;

type Compound<'a> = cfb::CompoundFile<Cursor<&'a [u8]>>;

pub fn read(bytes: &[u8], sink: Sink<'_>) -> Result<(), Unread> {
    let out = &mut Output::new(sink);
    let file = &mut Compound::open(Cursor::new(bytes)).map_err(|_| Unread::Damaged)?;
    if file.is_stream("EncryptedPackage") || file.is_stream("EncryptedSummary") {
        return Err(Unread::Locked);
    }
    let outcome = if file.is_stream("WordDocument") {
        let document = stream(file, "WordDocument")?;
        let table = stream(file, word::table_name(&document)).unwrap_or_default();
        word::read(&document, &table, out)
    } else if let Some(name) = ["Workbook", "Book"].into_iter().find(|name| file.is_stream(name)) {
        excel::read(&stream(file, name)?, out)
    } else if file.is_stream(powerpoint::STREAM) {
        let user = stream(file, "Current User").unwrap_or_default();
        powerpoint::read(&stream(file, powerpoint::STREAM)?, &user, out)
    } else {
        return embedded::unwrap(file, Path::new("/"), out);
    };
    if outcome != Err(Unread::Locked) {
        embedded::read_all(file, bytes.len(), out);
    }
    outcome
}

fn stream(file: &mut Compound, path: impl AsRef<Path>) -> Result<Vec<u8>, Unread> {
    let mut bytes = Vec::new();
    let outcome = file.open_stream(path).and_then(|mut stream| stream.read_to_end(&mut bytes));
    outcome.map(|_| bytes).map_err(|_| Unread::Damaged)
}

/// Reads the bytes as each kind of stream that an office file has.
pub fn fuzz_office_streams(bytes: &[u8], sink: Sink<'_>) {
    let out = &mut Output::new(sink);
    let outcomes = [
        word::read(bytes, bytes, out),
        excel::read(bytes, out),
        powerpoint::read(bytes, &[], out),
        embedded::packaged(bytes).map(|(name, bytes)| out.file(&name, Ok(bytes.into()))),
    ];
    outcomes.into_iter().filter_map(Result::err).for_each(|why| out.unread(why));
}
