//! OpenDocument files: odt, ods, odp and their kin.

use hushdex_extraction::Unread;

use super::archive::{Archive, Member};
use crate::office::Output;
use crate::office::markup::{self, Element, Role};

const MANIFEST: &str = "META-INF/manifest.xml";

pub fn is_one(archive: &mut Archive, members: &[Member]) -> bool {
    // The second is the form's forerunner, of OpenOffice.org 1.
    let marks = ["application/vnd.oasis.opendocument.", "application/vnd.sun.xml."];
    ["mimetype", MANIFEST].iter().any(|name| {
        let bytes = archive.expand_named(members, name).unwrap_or_default();
        marks.iter().any(|mark| memchr::memmem::find(&bytes, mark.as_bytes()).is_some())
    })
}

pub fn read(archive: &mut Archive, members: &[Member], out: &mut Output) -> Result<(), Unread> {
    let manifest = archive.expand_named(members, MANIFEST).unwrap_or_default();
    if memchr::memmem::find(&manifest, b":encryption-data").is_some() {
        return Err(Unread::Locked);
    }
    let mut members: Vec<_> = members.iter().collect();
    members.sort_by_key(|member| member.name != "content.xml");
    for member in members {
        match member.name.rsplit('/').next().unwrap_or_default() {
            // Charts and embedded documents have the same parts, in a folder.
            "content.xml" | "styles.xml" | "meta.xml" => {
                let outcome = archive.expand(member);
                let outcome = outcome.and_then(|bytes| markup::read(&bytes, &mut role, out));
                out.note(outcome);
            }
            name if is_embedded(&member.name) => out.file(name, archive.expand(member)),
            _ => {}
        }
    }
    Ok(())
}

fn is_embedded(name: &str) -> bool {
    const OWN: [&str; 14] = [
        "mimetype",
        "META-INF/",
        "Pictures/",
        "media/",
        "Media/",
        "Thumbnails/",
        "Fonts/",
        "ObjectReplacements/",
        "Configurations2/",
        "Basic/",
        "Dialogs/",
        "layout-cache",
        "settings.xml",
        ".rdf",
    ];
    !OWN.iter().any(|own| name.contains(own))
}

pub fn role(element: &Element, out: &mut Output) -> Role {
    match (element.parent, element.name) {
        ("master-page", "frame") if is_prompt(element) => Role::Hidden,
        (_, "frame") if element.get("placeholder") == "true" => Role::Hidden,
        (_, "p" | "h" | "ruby-text" | "title" | "desc" | "mi" | "mn" | "mtext") => Role::Line,
        ("meta", "subject" | "keyword" | "description") => Role::Line,
        (_, "footer-decl" | "header-decl" | "date-time-decl") => Role::Line,
        (_, "s" | "tab" | "tab-stop") => Role::Letter(' '),
        (_, "line-break") => Role::Letter('\n'),
        // These stand within a paragraph, but only the paragraphs within them are text.
        (_, "note" | "footnote" | "endnote" | "annotation" | "frame" | "custom-shape") => {
            Role::Paragraph
        }
        (_, "binary-data" | "script" | "page-number" | "page-count") => Role::Hidden,
        ("spreadsheet", "table") => {
            out.line(&element.get("name"));
            Role::Plain
        }
        // Some programs give a cell a value and no paragraph.
        (_, "table-cell") => {
            out.line(&element.get("string-value"));
            Role::Plain
        }
        ("form", _) => {
            ["current-value", "label"].iter().for_each(|name| out.line(&element.get(name)));
            Role::Plain
        }
        (_, "a") => {
            out.link(&element.get("href"));
            Role::Plain
        }
        _ => Role::Plain,
    }
}

/// Whether a frame of a master page only says "Click to edit".
fn is_prompt(frame: &Element) -> bool {
    matches!(&*frame.get("class"), "title" | "subtitle" | "outline" | "notes")
}
