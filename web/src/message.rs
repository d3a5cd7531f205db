//! One document, opened for reading.

use hushdex_client::{Content, Reader, Summary};
use hushdex_corpus::{Attachment, Highlights, Label, Presentation, printable};

use crate::address::Place;
use crate::error::Trouble;

pub struct Message {
    pub document: Label,
    pub group: String,
    /// What was indexed.
    pub content: Content,
    pub presentation: Presentation,
    pub highlights: Highlights,
}

impl Message {
    pub fn of(reader: &Reader<'_>, place: &Place) -> Result<Self, Trouble> {
        let summary = find(reader, place)?;
        let group = reader.group_of_summary(&summary).unwrap_or_default().to_owned();
        let preview = reader.records_at_once(&[summary])?.pop().ok_or(Trouble::Gone)?;
        Ok(Self {
            content: preview.content().map_err(hushdex_client::ReadError::from)?,
            presentation: preview.presentation(),
            document: preview.document,
            group,
            highlights: reader.highlights(&place.of_all_months()?)?,
        })
    }
}

/// The summary of the document that a place has open.
pub fn find(reader: &Reader<'_>, place: &Place) -> Result<Summary, Trouble> {
    reader.expect_documents();
    reader.find(place.open.as_ref().ok_or(Trouble::Address)?)?.ok_or(Trouble::Gone)
}

/// The last part of a path, with nothing that could disguise its ending, and short enough to save.
pub fn file_name(path: &str) -> String {
    const MAX_CHARS: usize = 80;
    let last = path.rsplit(['/', '\\']).next().unwrap_or_default().trim();
    let chars = Vec::from_iter(printable(last).replace('\\', "_").chars());
    match chars.len() {
        ..=MAX_CHARS => String::from_iter(chars),
        len => String::from_iter(
            chars[..MAX_CHARS - 20].iter().chain(&['…']).chain(&chars[len - 19..]),
        ),
    }
}

pub fn attachment_name(Attachment { name, media_type, .. }: &Attachment) -> String {
    let ending = media_type.rsplit('/').next().filter(|sub| {
        (2..=4).contains(&sub.len()) && sub.bytes().all(|byte| byte.is_ascii_alphanumeric())
    });
    let own = Some(file_name(name)).filter(|name| !name.is_empty());
    let usual = match &**media_type {
        "text/calendar" => "ics",
        "text/vcard" | "text/x-vcard" => "vcf",
        _ => ending.unwrap_or("bin"),
    };
    own.unwrap_or_else(|| format!("attachment.{usual}"))
}
