//! The elements of docx, xlsx and pptx files. One list serves all, as they share their drawings.
//! `workbook.rs` reads the cells of an xlsx file, and this reads its comments, page headers, links and drawings.

use std::borrow::Cow;

use crate::office::Output;
use crate::office::cells::header_text;
use crate::office::markup::{Dialect, Element, Role};

/// The state of reading one part.
#[derive(Default)]
pub struct OpenXml {
    /// Whether the part is a template for slides, whose placeholders say "Click to edit".
    is_template: bool,
    is_prompt: bool,
    /// Whether the preferred form of some content had text, which its fallback would repeat.
    choice_has_text: bool,
}

impl OpenXml {
    /// Notes what an element says about those that follow it.
    fn remember(&mut self, element: &Element) {
        match (element.parent, element.name) {
            ("", "sldMaster" | "sldLayout" | "notesMaster" | "handoutMaster") => {
                self.is_template = true;
            }
            (_, "sp") => self.is_prompt = false,
            (_, "ph") => {
                self.is_prompt =
                    self.is_template && !matches!(&*element.get("type"), "ftr" | "hdr");
            }
            (_, "AlternateContent") => self.choice_has_text = false,
            (_, "t") => self.choice_has_text = true,
            _ => {}
        }
    }
}

impl Dialect for OpenXml {
    fn open(&mut self, element: &Element, out: &mut Output) -> Role {
        self.remember(element);
        write_attributes(element, out);
        match (element.parent, element.name) {
            (_, "Fallback") if self.choice_has_text => Role::Hidden,
            (_, "txBody") if self.is_prompt => Role::Hidden,
            ("worksheet" | "macrosheet", "sheetData") => Role::Hidden,
            ("comment", "text") => Role::Paragraph,
            // Struck text and phonetic guides are set aside, so that they join no word.
            (_, "p" | "rPh" | "rt" | "del" | "moveFrom" | "oMath") => Role::Paragraph,
            (_, "t" | "delText") => Role::Run,
            (_, "v" | "text" | "instrText") | ("textbox", "div") | ("lvl", "pt") => Role::Line,
            ("coreProperties", "title" | "subject" | "keywords" | "description") => Role::Line,
            // These are of the XML that Word and Excel 2003 write.
            ("Cell" | "Comment", "Data") | ("DocumentProperties", "Title" | "Subject") => {
                Role::Line
            }
            ("headerFooter", _) => Role::Line,
            (_, "br" | "cr") => Role::Letter('\n'),
            ("r", "tab" | "ptab" | "sym") | (_, "e" | "sub" | "sup" | "den") => Role::Letter(' '),
            (_, "noBreakHyphen") => Role::Letter('-'),
            _ => Role::Plain,
        }
    }

    fn close(&mut self, name: &str, line: &str, out: &mut Output) {
        match name {
            "instrText" => out.field_link(line),
            _ if name.ends_with("Header") || name.ends_with("Footer") => {
                out.line(&header_text(&unescape(line)));
            }
            _ => out.line(&unescape(line)),
        }
    }
}

fn write_attributes(element: &Element, out: &mut Output) {
    let names: &[&str] = match (element.parent, element.name) {
        (_, "Relationship") if element.get("Type").ends_with("/hyperlink") => {
            return out.link(&element.get("Target"));
        }
        (_, "fldSimple") => return out.field_link(&element.get("instr")),
        ("Workbook", "Worksheet") => &["Name"],
        (_, "docPr" | "cNvPr") => &["title", "descr"],
        (_, "textpath") => &["string"],
        ("ddList", "listEntry") => &["val"],
        (_, "dataValidation") => &["promptTitle", "prompt"],
        _ => &[],
    };
    names.iter().for_each(|name| out.line(&unescape(&element.get(name))));
}

/// Excel writes a character that XML forbids as `_x000D_`.
fn unescape(text: &str) -> Cow<'_, str> {
    if !text.contains("_x") {
        return text.into();
    }
    let (mut plain, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once("_x") {
        plain.push_str(before);
        let code = after.split_at_checked(4).and_then(|(digits, after)| {
            Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, after.strip_prefix('_')?))
        });
        match code {
            Some((letter, _)) => plain.push(letter),
            None => plain.push_str("_x"),
        }
        rest = code.map_or(after, |(_, after)| after);
    }
    (plain + rest).into()
}
