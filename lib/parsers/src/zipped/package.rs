//! Decides what to do with each part of a docx, xlsx or pptx file, by the type that it declares.

use std::collections::HashMap;

use super::archive::{Archive, Member};
use super::{binary_sheet, open_xml::OpenXml, workbook};
use crate::office::Output;
use crate::office::markup::{self, Element, Role};

/// The content types of a package's parts.
pub struct Package {
    /// By a part's name, which starts with a slash, or else by its extension. All in lower case.
    types: HashMap<String, String>,
}

/// In the order in which parts are read.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Main,
    Text,
    /// Links and properties.
    Trailing,
    Embedded,
    Wordless,
}

impl Package {
    /// `None` if the archive is not a file of Word's, Excel's or PowerPoint's.
    pub fn of(archive: &mut Archive, members: &[Member]) -> Option<Self> {
        let listing = archive.expand_named(members, "[Content_Types].xml")?;
        let mut types = HashMap::new();
        let mut collect = |element: &Element, _: &mut Output| {
            let key = element.get(if element.name == "Default" { "Extension" } else { "PartName" });
            types.insert(key.to_lowercase(), element.get("ContentType").to_lowercase());
            Role::Plain
        };
        // A listing that breaks off still tells the types of the parts before the break.
        markup::read(&listing, &mut collect, &mut Output::new(&mut drop)).ok();
        types.values().any(|kind| is_main(kind)).then_some(Self { types })
    }

    pub fn read(&self, whole: &[u8], archive: &mut Archive, members: &[Member], out: &mut Output) {
        let main = members.iter().find(|member| self.part(member) == Part::Main);
        let cells = match main.map_or("", |main| self.kind(main)) {
            kind if is_binary_sheet(kind) => workbook::read_xlsb(whole, out),
            kind if kind.contains("spreadsheetml") || kind.contains("ms-excel") => {
                workbook::read_xlsx(whole, out)
            }
            _ => Ok(()),
        };
        out.note(cells);

        let mut parts: Vec<_> = members.iter().map(|member| (self.part(member), member)).collect();
        // Shorter names first, so that slide 9 comes before slide 10.
        parts.sort_by(|(a, x), (b, y)| (a, x.name.len(), &x.name).cmp(&(b, y.name.len(), &y.name)));
        for (part, member) in parts {
            match part {
                Part::Wordless => {}
                Part::Embedded => out.file(file_name(member), archive.expand(member)),
                _ => {
                    let outcome = archive.expand(member).and_then(|bytes| {
                        if is_binary_sheet(self.kind(member)) {
                            return binary_sheet::read(&bytes, out);
                        }
                        markup::read(&bytes, &mut OpenXml::default(), out)
                    });
                    // Excel's own old drawings are often not well formed.
                    if !self.kind(member).ends_with("vmldrawing") {
                        out.note(outcome);
                    }
                    out.flush();
                }
            }
        }
    }

    fn kind(&self, member: &Member) -> &str {
        let name = format!("/{}", member.name.to_lowercase());
        let by_extension = || self.types.get(name.rsplit('.').next()?);
        self.types.get(&name).or_else(by_extension).map_or("", String::as_str)
    }

    fn part(&self, member: &Member) -> Part {
        const WORDLESS_TYPES: [&str; 14] = [
            "image/",
            "audio/",
            "video/",
            "font",
            "printersettings",
            "vba",
            "activex",
            "theme",
            "customproperty",
            "toolbars",
            "keymap",
            "signature",
            "wordprocessingml.styles",
            "ms-excel.styles",
        ];
        // `workbook.rs` gives the shared strings where the cells have them.
        const WORDLESS_NAMES: [&str; 7] = [
            "[content_types]",
            "[trash]/",
            "/media/",
            "/glossary/",
            "customxml/",
            "/thumbnail.",
            "/sharedstrings.",
        ];
        let (kind, name) = (self.kind(member), member.name.to_lowercase());
        // Chunks of another format that Word merges in have the type of a whole document.
        let is_whole = !name.ends_with(".xml") && !is_binary_sheet(kind) && is_main(kind);
        let is_xml = kind.ends_with("+xml") || kind.ends_with("/xml") || name.ends_with(".xml");
        if WORDLESS_TYPES.iter().any(|word| kind.contains(word))
            || WORDLESS_NAMES.iter().any(|word| name.contains(word))
        {
            Part::Wordless
        } else if name.ends_with(".rels") || name.starts_with("docprops/") {
            Part::Trailing
        } else if is_whole || name.contains("/embeddings/") || kind.contains("xhtml") {
            Part::Embedded
        } else if is_main(kind) {
            Part::Main
        } else if is_xml || is_binary_sheet(kind) || kind.ends_with("vmldrawing") {
            Part::Text
        } else if kind.starts_with("application/vnd.ms-excel.") && name.ends_with(".bin") {
            Part::Wordless
        } else {
            Part::Embedded
        }
    }
}

fn is_main(kind: &str) -> bool {
    let makers = ["officedocument.", "ms-word.", "ms-excel.", "ms-powerpoint."];
    makers.iter().any(|maker| kind.contains(maker)) && kind.contains(".main")
}

fn is_binary_sheet(kind: &str) -> bool {
    const PARTS: [&str; 4] =
        ["sheet.binary.macroenabled.main", "worksheet", "macrosheet", "comments"];
    kind.strip_prefix("application/vnd.ms-excel.").is_some_and(|part| PARTS.contains(&part))
}

fn file_name(member: &Member) -> &str {
    member.name.rsplit('/').next().unwrap_or_default()
}
