//! Expands a zip's members, within limits for the archive as a whole.

use std::io::{Cursor, Read};

use hushdex_extraction::Unread;
use zip::{CompressionMethod as Method, ZipArchive, result::ZipError};

use crate::office::{MAX_EXPANSION, Output};

const MAX_MEMBERS: usize = 65_535;

/// A file in an archive.
pub struct Member {
    pub name: String,
    index: usize,
}

/// A zip, and how many more bytes it may expand to.
pub struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    room: u64,
}

impl<'a> Archive<'a> {
    /// Also lists the members, without the folders.
    pub fn open(bytes: &'a [u8], out: &mut Output) -> Result<(Self, Vec<Member>), Unread> {
        let zip = ZipArchive::new(Cursor::new(bytes)).map_err(reason)?;
        if zip.len() > MAX_MEMBERS {
            out.unread(Unread::TooLarge);
        }
        // Only the last member of each name can be reached.
        if zip.has_duplicate_names() {
            out.unread(Unread::Damaged);
        }
        let members = (names(&zip).take(MAX_MEMBERS).enumerate())
            .map(|(index, name)| Member { name: name.replace('\\', "/"), index })
            .filter(|member| !member.name.ends_with('/'))
            .collect();
        Ok((Self { zip, room: MAX_EXPANSION as u64 }, members))
    }

    /// The member's bytes. Work is counted as it is done, so overlapping members gain nothing.
    pub fn expand(&mut self, member: &Member) -> Result<Vec<u8>, Unread> {
        let entry = self.zip.by_index_data(member.index).map_err(reason)?;
        let (size, compressed_size) = (entry.size(), entry.compressed_size());
        if entry.encrypted() {
            return Err(Unread::Locked);
        }
        if ![Method::STORE, Method::DEFLATE, Method::DEFLATE64, Method::BZIP2]
            .contains(&entry.compression())
        {
            return Err(Unread::Unknown);
        }
        if size.max(compressed_size) > self.room {
            return Err(Unread::TooLarge);
        }
        let mut bytes = Vec::new();
        let file = self.zip.by_index(member.index).map_err(reason)?;
        // Counted in full even if it fails: a decoder may do much work before its first byte.
        self.room -= size.max(compressed_size);
        match file.take(size + 1).read_to_end(&mut bytes) {
            Ok(length) if length as u64 <= size => Ok(bytes),
            _ => Err(Unread::Damaged),
        }
    }

    /// The bytes of the member with this name, if it has any that can be had.
    pub fn expand_named(&mut self, members: &[Member], name: &str) -> Option<Vec<u8>> {
        self.expand(members.iter().find(|member| member.name.eq_ignore_ascii_case(name))?).ok()
    }
}

/// Many programs write names in UTF-8 without setting the flag that says so.
fn names<'a>(zip: &'a ZipArchive<Cursor<&[u8]>>) -> impl Iterator<Item = String> + 'a {
    let names = zip.file_names_raw().zip(zip.file_names());
    names.map(|(raw, flagged)| {
        str::from_utf8(raw).map_or(flagged.unwrap_or_default().into(), Into::into)
    })
}

fn reason(error: ZipError) -> Unread {
    match error {
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) => {
            Unread::Unknown
        }
        _ => Unread::Damaged,
    }
}
