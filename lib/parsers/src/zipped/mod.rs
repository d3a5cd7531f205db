//! Zip archives, and the office files that are made of one.

mod archive;
mod binary_sheet;
mod open_document;
mod open_xml;
mod package;

use hushdex_extraction::Unread;

use crate::Sink;
use crate::office::{Output, cells::Styles, markup};
use archive::Archive;
use package::Package;

pub fn read(bytes: &[u8], sink: Sink<'_>) -> Result<(), Unread> {
    let out = &mut Output::new(sink);
    let (mut archive, members) = Archive::open(bytes, out)?;
    if let Some(package) = Package::of(&mut archive, &members) {
        package.read(&mut archive, &members, out);
    } else if open_document::is_one(&mut archive, &members) {
        open_document::read(&mut archive, &members, out)?;
    } else {
        for member in &members {
            out.file(&member.name, archive.expand(member));
        }
    }
    Ok(())
}

/// Reads the bytes as each kind of part that an office file has.
pub fn fuzz_office_parts(bytes: &[u8], sink: Sink<'_>) {
    let (out, styles) = (&mut Output::new(sink), &mut Styles::default());
    let outcomes = [
        markup::read(bytes, &mut open_xml::OpenXml::new(styles), out),
        markup::read(bytes, &mut open_document::role, out),
        binary_sheet::read(bytes, styles, out),
    ];
    outcomes.into_iter().filter_map(Result::err).for_each(|why| out.unread(why));
}
