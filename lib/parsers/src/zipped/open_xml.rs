//! The elements of docx, xlsx and pptx files. One list serves all, as they share their drawings.

use std::borrow::Cow;

use crate::office::Output;
use crate::office::cells::{Styles, header_text};
use crate::office::markup::{Dialect, Element, Role};

/// The state of reading one part.
pub struct OpenXml<'a> {
    styles: &'a mut Styles,
    /// The style of the current cell, if it holds a number.
    number_style: Option<usize>,
    /// Whether the current cell's value is only an index of a shared string, or a truth value.
    is_index: bool,
    /// Whether the part is a template for slides, whose placeholders say "Click to edit".
    is_template: bool,
    is_prompt: bool,
    /// Whether the preferred form of some content had text, which its fallback would repeat.
    choice_has_text: bool,
}

impl<'a> OpenXml<'a> {
    pub fn new(styles: &'a mut Styles) -> Self {
        Self {
            styles,
            number_style: None,
            is_index: false,
            is_template: false,
            is_prompt: false,
            choice_has_text: false,
        }
    }

    /// Notes what an element says about those that follow it.
    fn remember(&mut self, element: &Element) {
        let format = || element.get("numFmtId").parse().unwrap_or(0);
        match (element.parent, element.name) {
            ("numFmts", "numFmt") => self.styles.add_format(format(), &element.get("formatCode")),
            ("cellXfs", "xf") => self.styles.add_style(format()),
            ("workbook", "workbookPr") => {
                self.styles.from_1904 = matches!(&*element.get("date1904"), "1" | "true");
            }
            ("row", "c") => {
                let kind = element.get("t");
                self.is_index = matches!(&*kind, "s" | "b" | "e");
                self.number_style =
                    matches!(&*kind, "" | "n").then(|| element.get("s").parse().unwrap_or(0));
            }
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

impl Dialect for OpenXml<'_> {
    fn open(&mut self, element: &Element, out: &mut Output) -> Role {
        self.remember(element);
        write_attributes(element, out);
        match (element.parent, element.name) {
            (_, "Fallback") if self.choice_has_text => Role::Hidden,
            (_, "txBody") if self.is_prompt => Role::Hidden,
            (_, "v") if self.is_index => Role::Hidden,
            ("comment", "text") => Role::Paragraph,
            // Struck text and phonetic guides are set aside, so that they join no word.
            (_, "p" | "si" | "is" | "rPh" | "rt" | "del" | "moveFrom" | "oMath") => Role::Paragraph,
            (_, "t" | "delText") => Role::Run,
            (_, "v" | "text" | "instrText") | ("textbox", "div") | ("lvl", "pt") => Role::Line,
            ("coreProperties", "title" | "subject" | "keywords" | "description") => Role::Line,
            ("headerFooter", _) => Role::Line,
            (_, "br" | "cr") => Role::Letter('\n'),
            ("r", "tab" | "ptab" | "sym") | (_, "e" | "sub" | "sup" | "den") => Role::Letter(' '),
            (_, "noBreakHyphen") => Role::Letter('-'),
            _ => Role::Plain,
        }
    }

    fn close(&mut self, name: &str, line: &str, out: &mut Output) {
        match (name, self.number_style.zip(line.parse().ok())) {
            ("v", Some((style, number))) => out.line(&self.styles.show(number, style)),
            ("instrText", _) => out.field_link(line),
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
        ("sheets", "sheet") => &["name"],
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
