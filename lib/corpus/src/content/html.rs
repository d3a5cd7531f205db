//! The text that a browser would show, and where its links lead.

use std::borrow::Cow;
use std::collections::BTreeSet;

use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};
use html5gum::{Span, Tokenizer};

use super::style::{Sheets, sets_apart};

/// These can begin or end in the middle of a word. Every other tag ends one, and so does a style that sets one apart.
const INLINE: [&str; 24] = [
    "a", "abbr", "b", "bdi", "big", "cite", "code", "del", "em", "font", "i", "ins", "kbd", "mark",
    "nobr", "q", "s", "small", "span", "strike", "strong", "tt", "u", "wbr",
];

/// An end tag looks for its element among so many that are open.
const MOST_UNCLOSED: usize = 16;

/// Two bytes that UTF-8 lacks mark the places where only a browser could tell for certain whether a word ends.
/// At this one, a style seems to set words apart.
const GAP: u8 = 0xfe;
/// At this one, an inline element directly follows another, and no style seems to set them apart.
const SEAM: u8 = 0xff;

/// The text, then the other readings of its doubtful words, and then each host that it links to.
pub(crate) fn texts(html: &str) -> Vec<String> {
    let (mut text, mut hosts, mut sheets) = (Vec::new(), BTreeSet::new(), Sheets::default());
    // The names of the tag and the attribute that were read last, and each open inline element with whether it is set apart.
    let (mut tag, mut attribute, mut apart) =
        (Vec::new(), Vec::new(), Vec::<(Vec<u8>, bool)>::new());
    let mut follows_end_tag = false;
    let mut emitter = CallbackEmitter::new(|event: CallbackEvent<'_>, _: Span<()>| -> Option<()> {
        let is_inline = |name: &[u8]| INLINE.iter().any(|inline| inline.as_bytes() == name);
        let mut ends_word = false;
        let mut mark = GAP;
        let was_after_end_tag = std::mem::take(&mut follows_end_tag);
        match event {
            CallbackEvent::OpenStartTag { name } => {
                name.clone_into(&mut tag);
                text.extend(was_after_end_tag.then_some(SEAM));
                mark = if is_inline(name) { GAP } else { b'\n' };
                ends_word = !is_inline(name) || sheets.has_element(name);
                apart.extend(is_inline(name).then(|| (tag.clone(), ends_word)));
            }
            CallbackEvent::EndTag { name } => {
                tag.clear();
                follows_end_tag = is_inline(name);
                mark = if is_inline(name) { GAP } else { b'\n' };
                let own = apart.iter().rev().take(MOST_UNCLOSED).position(|(open, _)| open == name);
                ends_word =
                    !is_inline(name) || own.is_some_and(|at| apart.remove(apart.len() - 1 - at).1);
            }
            CallbackEvent::AttributeName { name } => name.clone_into(&mut attribute),
            CallbackEvent::AttributeValue { value } => {
                match (&attribute[..], String::from_utf8_lossy(value)) {
                    (b"href", link) => hosts.extend(host(&link)),
                    (b"alt", _) => text.extend([value, b"\n"].concat()),
                    (name @ (b"style" | b"class"), value) if is_inline(&tag) => {
                        ends_word = if name == b"style" {
                            sets_apart(&value)
                        } else {
                            sheets.has_class(&value)
                        };
                        apart
                            .last_mut()
                            .into_iter()
                            .for_each(|(_, is_apart)| *is_apart |= ends_word);
                    }
                    _ => {}
                }
            }
            CallbackEvent::String { value } if tag == b"style" => {
                sheets.read(&String::from_utf8_lossy(value))
            }
            CallbackEvent::String { value } if tag != b"script" => text.extend_from_slice(value),
            _ => {}
        }
        text.extend(ends_word.then_some(mark));
        None
    });
    emitter.naively_switch_states(true);
    Tokenizer::new_with_emitter(&*without_empty_scripts(html), emitter).for_each(drop);
    let has_styles = html.contains("style") || html.contains("STYLE");
    readings(&text, has_styles).into_iter().chain(hosts).collect()
}

/// The text as its marks suggest, and the words around those marks as they would be if the marks were wrong.
fn readings(text: &[u8], has_styles: bool) -> [String; 2] {
    let read = |text: &[u8], gap: Option<u8>, seam: Option<u8>| {
        let bytes = text.iter().filter_map(|&byte| match byte {
            GAP => gap,
            SEAM => seam,
            _ => Some(byte),
        });
        String::from_utf8_lossy(&Vec::from_iter(bytes)).into_owned()
    };
    let mut others = String::new();
    let is_mark = |byte: &u8| *byte >= GAP;
    for word in text.split(u8::is_ascii_whitespace).filter(|_| has_styles) {
        let start = word.iter().position(|byte| !is_mark(byte)).unwrap_or(0);
        let end = word.iter().rposition(|byte| !is_mark(byte)).unwrap_or(0);
        let word = &word[start..word.len().min(end + 1)];
        for (mark, instead) in [(GAP, None), (SEAM, Some(b' '))] {
            if word.contains(&mark) {
                others += &(read(word, instead, instead) + "\n");
            }
        }
    }
    [read(text, Some(b'\n'), None), others]
}

/// By its label, or else by the charset that it declares.
pub(crate) fn decode<'a>(bytes: &'a [u8], label: Option<&str>) -> Cow<'a, str> {
    hushdex_extraction::text::decode(bytes, label.or_else(|| declared_charset(bytes)))
}

/// Or the address of a `mailto:`. The rest of a link is mostly made for tracking.
fn host(link: &str) -> Option<String> {
    let link = link.trim().to_lowercase();
    if let Some(address) = link.strip_prefix("mailto:") {
        return address.split('?').next().map(str::to_owned);
    }
    let (scheme, rest) =
        link.split_once("//").or(link.starts_with("www.").then_some(("", &link)))?;
    let authority = rest.split(['/', '?', '#', '\\']).next().filter(|_| !scheme.contains('/'))?;
    authority.rsplit('@').next()?.split(':').next().map(str::to_owned)
}

/// XHTML may write `<script/>`, after which an HTML tokenizer takes all the rest for script.
fn without_empty_scripts(html: &str) -> String {
    let tags = html.split_inclusive('>');
    let is_empty_script = |tag: &str| {
        tag.ends_with("/>")
            && ["<script", "<style", "<title", "<textarea", "<iframe"]
                .iter()
                .any(|name| tag.trim_start().starts_with(name))
    };
    tags.filter(|tag| !is_empty_script(tag)).collect()
}

fn declared_charset(html: &[u8]) -> Option<&str> {
    let start = &html[..html.len().min(4096)];
    let rest =
        &start[start.windows(8).position(|word| word.eq_ignore_ascii_case(b"charset="))? + 8..];
    let mut words = rest.split(|byte| !byte.is_ascii_alphanumeric() && !b"-_".contains(byte));
    str::from_utf8(words.find(|word| !word.is_empty())?).ok()
}
