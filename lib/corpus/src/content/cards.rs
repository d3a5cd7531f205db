//! Invitations (iCalendar) and vCards: lines of `NAME;PARAMETER=x:value`, folded and escaped.
//!
//! The crate `calcard` is not used, because it drops lines that it does not understand and the folded
//! quoted-printable text of vCard 2.1, whose words an archive must find.

use hushdex_extraction::text::{decode, narrowed};

use super::html;
use super::mail::transfer;
use super::walk::{Place, Walk};
use crate::Excess;

/// These say nothing that a person wrote.
const PLUMBING: [&str; 12] = [
    "begin",
    "end",
    "version",
    "prodid",
    "calscale",
    "dtstamp",
    "sequence",
    "transp",
    "tzoffsetfrom",
    "tzoffsetto",
    "rrule",
    "x-abuid",
];

pub(crate) fn is_card(bytes: &[u8]) -> bool {
    let start = decode(&bytes[..bytes.len().min(64)], None).trim_start().to_ascii_lowercase();
    ["begin:vcalendar", "begin:vcard", "begin:vevent"].iter().any(|mark| start.starts_with(mark))
}

impl Walk<'_> {
    pub(super) fn cards(
        &mut self,
        bytes: &[u8],
        label: Option<&str>,
        place: Place,
    ) -> Result<(), Excess> {
        let mut text = String::new();
        for line in unfolded(&narrowed(bytes)) {
            let Some(Property { name, parameters, value }) = Property::of(&line) else {
                text.extend([&decode(&line, label), "\n"]);
                continue;
            };
            let parameter = |wanted: &[&str]| {
                let mut pairs = parameters.iter().filter_map(|pair| pair.split_once('='));
                let found = pairs.find(|(key, _)| wanted.contains(&&*key.to_ascii_lowercase()));
                found.map(|(_, value)| value.trim_matches('"'))
            };
            let is = |word: &str| {
                parameters.iter().any(|pair| pair.to_ascii_lowercase().ends_with(word))
            };
            if is("base64") || is("encoding=b") || value.starts_with(b"data:") {
                if name == "attach" {
                    let file = parameter(&["filename", "x-filename", "x-apple-filename"]);
                    self.member(
                        file.unwrap_or_default(),
                        &transfer::base64(value),
                        place.deeper()?,
                    )?;
                }
            } else if !PLUMBING.contains(&&*name) {
                let value = if is("quoted-printable") {
                    transfer::quoted_printable(value)
                } else {
                    value.into()
                };
                let value = unescaped(&decode(&value, parameter(&["charset"]).or(label)));
                let values = if is("text/html") { html::texts(&value) } else { vec![value] };
                let named =
                    [&["cn"][..], &["label", "x-title"], &["email", "x-address"]].map(parameter);
                for value in named.into_iter().flatten().map(unescaped).chain(values) {
                    text.extend([&value, "\n"]);
                }
            }
        }
        self.add(text, place);
        Ok(())
    }
}

struct Property<'a> {
    /// In lower case.
    name: String,
    parameters: Vec<String>,
    value: &'a [u8],
}

impl<'a> Property<'a> {
    fn of(line: &'a [u8]) -> Option<Self> {
        let unquoted = |mark: u8| {
            let mut is_quoted = false;
            move |byte: &u8| {
                is_quoted ^= *byte == b'"';
                *byte == mark && !is_quoted
            }
        };
        let colon = line.iter().position(unquoted(b':'))?;
        let mut parts =
            line[..colon].split(unquoted(b';')).map(|part| decode(part, None).into_owned());
        let name = parts.next()?.to_ascii_lowercase();
        let is_name =
            name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-.".contains(&byte));
        is_name.then(|| Self { name, parameters: parts.collect(), value: &line[colon + 1..] })
    }
}

/// Lines are joined as bytes, since they are folded in mid-character.
fn unfolded(bytes: &[u8]) -> Vec<Vec<u8>> {
    let (mut lines, mut is_printable) = (Vec::<Vec<u8>>::new(), false);
    for line in crate::lines(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)) {
        let line = &line
            [..line.len() - line.iter().rev().take_while(|byte| b"\r\n".contains(byte)).count()];
        match (lines.last_mut(), line) {
            // vCard 2.1 folds quoted-printable text in that encoding's own way.
            (Some(last), _) if is_printable && last.ends_with(b"=") => {
                last.pop();
                last.extend(line);
            }
            (Some(last), [b' ' | b'\t', rest @ ..]) => last.extend(rest),
            (_, []) => {}
            _ => {
                let head = line.split(|&byte| byte == b':').next().unwrap_or_default();
                is_printable =
                    memchr::memmem::find(&head.to_ascii_lowercase(), b"quoted-printable").is_some();
                lines.push(line.into());
            }
        }
    }
    lines
}

fn unescaped(value: &str) -> String {
    let pieces = value.split("\\\\").map(|piece| {
        piece.replace("\\n", "\n").replace("\\N", "\n").replace("\\,", ",").replace("\\;", ";")
    });
    pieces.collect::<Vec<_>>().join("\\")
}
