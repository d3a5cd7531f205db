//! Builds office files in Microsoft's compound form.

use std::io::{Cursor, Write};
use std::path::Path;

/// A compound file of these paths and streams.
pub fn compound(streams: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    for (path, bytes) in streams {
        file.create_storage_all(Path::new(path).parent().unwrap()).unwrap();
        file.create_stream(path).unwrap().write_all(bytes.as_ref()).unwrap();
    }
    file.into_inner().into_inner()
}

pub fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// A doc file whose text is these pieces.
pub fn doc(pieces: &[&str]) -> Vec<u8> {
    compound(&doc_streams(pieces))
}

/// The streams of a doc file. A piece of ASCII takes a byte for each character, any other two.
pub fn doc_streams(pieces: &[&str]) -> Vec<(&'static str, Vec<u8>)> {
    let mut document = vec![0; 0x200];
    document[..4].copy_from_slice(&[0xec, 0xa5, 0xc1, 0]);
    let (mut count, mut ends, mut places) = (0, vec![0; 4], Vec::new());
    for piece in pieces {
        let at = document.len() as u32;
        let (place, bytes) = match piece.is_ascii() {
            true => ((2 * at) | 1 << 30, piece.as_bytes().to_vec()),
            false => (at, utf16(piece)),
        };
        document.extend(bytes);
        count += piece.encode_utf16().count() as u32;
        ends.extend(count.to_le_bytes());
        places.extend([&[0, 0][..], &place.to_le_bytes(), &[0, 0]].concat());
    }
    let length = (ends.len() + places.len()) as u32;
    let table = [&[2][..], &length.to_le_bytes(), &ends, &places].concat();
    document[0x1a6..0x1aa].copy_from_slice(&(table.len() as u32).to_le_bytes());
    vec![("WordDocument", document), ("0Table", table)]
}

/// An xls file of these types and records.
pub fn xls(records: &[(u16, &[u8])]) -> Vec<u8> {
    let records = [&[(0x809, &[0, 6, 5, 0][..])], records, &[(0x0a, &[])]].concat();
    let bytes = records.iter().flat_map(|&(kind, record)| {
        [&kind.to_le_bytes(), &(record.len() as u16).to_le_bytes(), record].concat()
    });
    compound(&[("Workbook", bytes.collect::<Vec<_>>())])
}

/// A record of a ppt file. Options of 15 make it a container.
pub fn ppt_record(options: u16, kind: u16, body: &[u8]) -> Vec<u8> {
    [&options.to_le_bytes()[..], &kind.to_le_bytes(), &(body.len() as u32).to_le_bytes(), body]
        .concat()
}
