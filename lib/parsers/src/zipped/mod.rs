//! Zip archives, and the office files that are made of one.

mod archive;
mod binary_sheet;
mod open_document;
mod open_xml;
mod package;
mod workbook;

use hushdex_extraction::Unread;

use crate::Sink;
use crate::office::{Output, markup};
use archive::Archive;
use package::Package;

pub fn read(bytes: &[u8], sink: Sink<'_>) -> Result<(), Unread> {
    let out = &mut Output::new(sink);
    let (mut archive, members) = Archive::open(bytes, out)?;
    if let Some(package) = Package::of(&mut archive, &members) {
        package.read(bytes, &mut archive, &members, out);
    } else if open_document::is_one(&mut archive, &members) {
        open_document::read(&mut archive, &members, out)?;
    } else {
        for member in &members {
            out.file(&member.name, archive.expand(member));
        }
    }
    Ok(())
}

/// Reads an office file that has the same parts in one XML document, and no zip around them.
pub fn read_flat(bytes: &[u8], sink: Sink<'_>) -> Result<(), Unread> {
    let out = &mut Output::new(sink);
    match memchr::memmem::find(&bytes[..bytes.len().min(1024)], b"<?mso-application") {
        Some(_) => markup::read(bytes, &mut open_xml::OpenXml::default(), out),
        None => markup::read(bytes, &mut open_document::role, out),
    }
}

/// Reads the bytes as each kind of part that an office file has.
pub fn fuzz_office_parts(bytes: &[u8], sink: Sink<'_>) {
    let out = &mut Output::new(sink);
    let outcomes = [
        markup::read(bytes, &mut open_xml::OpenXml::default(), out),
        markup::read(bytes, &mut open_document::role, out),
        binary_sheet::read(bytes, out),
    ];
    outcomes.into_iter().filter_map(Result::err).for_each(|why| out.unread(why));
}
