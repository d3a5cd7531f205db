//! Objects that are embedded in an office file, each in a storage (a folder) of its own.

use std::io::{self, Cursor, Write};
use std::path::{Path, PathBuf};

use encoding_rs::WINDOWS_1252;
use hushdex_extraction::Unread;

use super::{Compound, powerpoint, stream};
use crate::office::Output;
use crate::office::little_endian::{size_at, slice};

/// Streams that mark an office file or a message, whose storage is a whole file's worth.
const DOCUMENTS: [&str; 5] =
    ["WordDocument", "Workbook", "Book", powerpoint::STREAM, "__properties_version1.0"];
/// Streams that mark a formula or a button, which has no words to miss.
const WORDLESS: [&str; 2] = ["Equation Native", "\u{3}OCXNAME"];
const PACKAGED: &str = "\u{1}Ole10Native";

/// Hands over the objects of Word's `ObjectPool` and of Excel's `MBD` storages.
pub fn read_all(file: &mut Compound, file_size: usize, out: &mut Output) {
    // Streams that share their sectors could make a small file yield any amount.
    let sizes = file.walk().filter(cfb::Entry::is_stream).map(|entry| entry.len());
    if sizes.fold(0, u64::saturating_add) > 2 * file_size as u64 {
        return out.unread(Unread::Damaged);
    }
    let pooled = file.read_storage("ObjectPool").into_iter().flatten();
    let storages: Vec<PathBuf> = (file.read_root_storage())
        .filter(|entry| entry.name().starts_with("MBD"))
        .chain(pooled)
        .filter(cfb::Entry::is_storage)
        .map(|entry| entry.path().into())
        .collect();
    for storage in storages {
        if DOCUMENTS.iter().any(|name| file.is_stream(storage.join(name))) {
            out.file("", copy(file, &storage).map_err(|_| Unread::Damaged));
        } else {
            let outcome = unwrap(file, &storage, out);
            out.note(outcome);
        }
    }
}

/// Hands over the file of another format that a storage wraps.
pub fn unwrap(file: &mut Compound, storage: &Path, out: &mut Output) -> Result<(), Unread> {
    let find = |names: &[&str]| {
        names.iter().map(|name| storage.join(name)).find(|path| file.is_stream(path))
    };
    if find(&WORDLESS).is_some() {
        return Ok(());
    }
    if let Some(path) = find(&[PACKAGED]) {
        let native = stream(file, path)?;
        let (name, bytes) = packaged(&native).map_err(|_| Unread::Unknown)?;
        out.file(&name, Ok(bytes.into()));
        return Ok(());
    }
    let path = find(&["Package", "package_stream", "CONTENTS"]).ok_or(Unread::Unknown)?;
    let bytes = stream(file, path)?;
    // Other programs keep data of their own under these names.
    hushdex_extraction::Kind::of(&bytes).ok_or(Unread::Unknown)?;
    out.file("", Ok(bytes));
    Ok(())
}

/// The name and bytes of a file that was dropped into a document.
pub fn packaged(native: &[u8]) -> Result<(String, &[u8]), Unread> {
    let [_, _, _, _, 2, 0, rest @ ..] = native else { return Err(Unread::Unknown) };
    let mut fields = rest.splitn(3, |&byte| byte == 0);
    let (Some(name), Some(_path), Some(rest)) = (fields.next(), fields.next(), fields.next())
    else {
        return Err(Unread::Damaged);
    };
    // Flags, then the counted path of a temporary copy, then the counted bytes.
    let at = size_at(rest, 4)?.saturating_add(8);
    let length = size_at(rest, at)?;
    Ok((WINDOWS_1252.decode(name).0.into(), slice(rest, at + 4, length)?))
}

/// A compound file that has what the storage has.
fn copy(file: &mut Compound, storage: &Path) -> io::Result<Vec<u8>> {
    let mut copy = cfb::CompoundFile::create_with_version(cfb::Version::V3, Cursor::new(vec![]))?;
    for entry in file.walk_storage(storage)?.skip(1).collect::<Vec<_>>() {
        let path = entry.path().strip_prefix(storage).map_err(io::Error::other)?;
        if entry.is_stream() {
            let mut target = copy.create_stream(path)?;
            io::copy(&mut file.open_stream(entry.path())?, &mut target)?;
            target.flush()?;
        } else {
            copy.create_storage(path)?;
        }
    }
    copy.flush()?;
    Ok(copy.into_inner().into_inner())
}
