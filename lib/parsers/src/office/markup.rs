//! Reads the text of an XML document, given what each of its elements means.

use std::borrow::Cow;

use hushdex_extraction::Unread;
use quick_xml::escape::{resolve_predefined_entity, unescape};
use quick_xml::events::{BytesStart, Event};

use super::Output;

const MAX_DEPTH: usize = 10_000;

/// What an element means for the text within it.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Nothing: its characters count if its parent's do.
    Plain,
    /// Its runs make a line of their own, which does not split a word of the line around it.
    Paragraph,
    /// Its characters continue the current line.
    Run,
    /// A paragraph that is its own run.
    Line,
    /// It stands for this character.
    Letter(char),
    /// Nothing within it counts.
    Hidden,
}

/// A start tag. Names are given without their prefixes, which each file chooses for itself.
pub struct Element<'a> {
    pub name: &'a str,
    pub parent: &'a str,
    tag: &'a BytesStart<'a>,
}

impl Element<'_> {
    /// An attribute's value, empty if there is none.
    pub fn get(&self, name: &str) -> Cow<'_, str> {
        let mut attributes = self.tag.attributes();
        let mut attributes = attributes.with_checks(false).map_while(Result::ok);
        match attributes.find(|attribute| local(attribute.key.0) == name) {
            Some(found) => match found.value {
                Cow::Borrowed(value) => unescape(value).unwrap_or(value.into()),
                owned => owned,
            },
            None => "".into(),
        }
    }
}

/// The meaning of one format's elements.
pub trait Dialect {
    /// May also write out the element's attributes.
    fn open(&mut self, element: &Element, out: &mut Output) -> Role;

    /// Takes the line that the named element has made.
    fn close(&mut self, _name: &str, line: &str, out: &mut Output) {
        out.line(line);
    }
}

impl<F: FnMut(&Element, &mut Output) -> Role> Dialect for F {
    fn open(&mut self, element: &Element, out: &mut Output) -> Role {
        self(element, out)
    }
}

/// An element that has not ended yet.
struct Open {
    name: String,
    role: Role,
    has_text: bool,
}

/// Writes out the text, as far as the document is well formed.
pub fn read(bytes: &[u8], dialect: &mut impl Dialect, out: &mut Output) -> Result<(), Unread> {
    let source = hushdex_extraction::text::decode(bytes, None);
    let mut reader = quick_xml::Reader::from_str(&source);
    let config = reader.config_mut();
    config.expand_empty_elements = true;
    config.check_end_names = false;
    config.allow_dangling_amp = true;
    let (mut open, mut lines) = (Vec::<Open>::new(), vec![String::new()]);
    let outcome = loop {
        let parent = open.last();
        let mut line = lines.last_mut();
        let mut add = |text: &str| line.iter_mut().for_each(|line| line.push_str(text));
        let has_text = parent.is_some_and(|parent| parent.has_text);
        match reader.read_event() {
            Ok(Event::Start(_)) if open.len() == MAX_DEPTH => break Err(Unread::TooLarge),
            Ok(Event::Start(tag)) => {
                let name = local(tag.name().0);
                let role = match parent {
                    Some(Open { role: Role::Hidden, .. }) => Role::Hidden,
                    _ => {
                        let parent = parent.map_or("", |parent| &parent.name);
                        dialect.open(&Element { name, parent, tag: &tag }, out)
                    }
                };
                match role {
                    Role::Paragraph | Role::Line => lines.push(String::new()),
                    Role::Letter(letter) => add(letter.encode_utf8(&mut [0; 4])),
                    _ => {}
                }
                let has_text = match role {
                    Role::Paragraph | Role::Hidden => false,
                    Role::Run | Role::Line => true,
                    Role::Plain | Role::Letter(_) => has_text,
                };
                open.push(Open { name: name.into(), role, has_text });
            }
            Ok(Event::End(_)) => {
                if let Some(Open { name, role: Role::Paragraph | Role::Line, .. }) = open.pop() {
                    dialect.close(&name, &lines.pop().unwrap_or_default(), out);
                }
            }
            Ok(Event::Text(text)) if has_text => add(&text),
            Ok(Event::CData(text)) if has_text => add(&text),
            Ok(Event::GeneralRef(entity)) if has_text => match entity.resolve_char_ref() {
                Ok(Some(letter)) => add(letter.encode_utf8(&mut [0; 4])),
                _ => add(resolve_predefined_entity(&entity).unwrap_or(" ")),
            },
            Ok(Event::Eof) if open.is_empty() => break Ok(()),
            Ok(Event::Eof) | Err(_) => break Err(Unread::Damaged),
            Ok(_) => {}
        }
    };
    lines.iter().for_each(|line| out.line(line));
    outcome
}

/// The encoding of a document without a byte order mark.
fn local(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}
