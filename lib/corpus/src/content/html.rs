//! The text that a browser would show, and where its links lead.

use std::borrow::Cow;
use std::collections::BTreeSet;

use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};
use html5gum::{Span, Tokenizer};

use crate::charset;

/// These can begin or end in the middle of a word. Every other tag ends one.
const INLINE: [&str; 24] = [
    "a", "abbr", "b", "bdi", "big", "cite", "code", "del", "em", "font", "i", "ins", "kbd", "mark",
    "nobr", "q", "s", "small", "span", "strike", "strong", "tt", "u", "wbr",
];

/// The text, and then each host that it links to.
pub(crate) fn texts(bytes: &[u8], label: Option<&str>) -> Vec<String> {
    let html = decode(bytes, label);
    let (mut text, mut is_code, mut is_alt) = (Vec::new(), false, false);
    let (mut hosts, mut is_link) = (BTreeSet::new(), false);
    let mut emitter = CallbackEmitter::new(|event: CallbackEvent<'_>, _: Span<()>| -> Option<()> {
        match event {
            CallbackEvent::OpenStartTag { name } | CallbackEvent::EndTag { name } => {
                is_code =
                    matches!(event, CallbackEvent::OpenStartTag { name: b"script" | b"style" });
                if !INLINE.iter().any(|inline| inline.as_bytes() == name) {
                    text.push(b'\n');
                }
            }
            CallbackEvent::AttributeName { name } => {
                (is_alt, is_link) = (name == b"alt", name == b"href")
            }
            CallbackEvent::AttributeValue { value } if is_link => {
                hosts.extend(host(&String::from_utf8_lossy(value)))
            }
            CallbackEvent::AttributeValue { value } if is_alt => {
                text.extend([value, b"\n"].concat())
            }
            CallbackEvent::String { value } if !is_code => text.extend_from_slice(value),
            _ => {}
        }
        None
    });
    emitter.naively_switch_states(true);
    Tokenizer::new_with_emitter(&*without_empty_scripts(&html), emitter).for_each(drop);
    [String::from_utf8_lossy(&text).into_owned()].into_iter().chain(hosts).collect()
}

/// By its label, or else by the charset that it declares.
pub(crate) fn decode<'a>(bytes: &'a [u8], label: Option<&str>) -> Cow<'a, str> {
    charset::decode_labelled(bytes, label.or_else(|| declared_charset(bytes)))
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
