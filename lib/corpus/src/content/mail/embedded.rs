//! Encoded files in the middle of plain text, which no header of the message announces: uuencoded files, and the
//! parts of a message that a bounce has quoted whole or whose boundary is wrong.

use std::ops::Range;
use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::headers::{Headers, field_name};
use super::transfer;
use crate::Excess;
use crate::content::walk::{Place, Walk};

static UUENCODED: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new("begin "));
/// The ends of "Content-Transfer-Encoding:", as programs write it.
static ENCODING: LazyLock<[Finder<'static>; 2]> =
    LazyLock::new(|| ["ncoding:", "NCODING:"].map(Finder::new));

impl Walk<'_> {
    /// Adds a text, and reads the files in it.
    pub(in crate::content) fn text_and_files(
        &mut self,
        text: String,
        place: Place,
    ) -> Result<(), Excess> {
        if place.is_within_text {
            self.add(text, place);
            return Ok(());
        }
        let (files, parts) = (uuencoded_files(&text), encoded_parts(&text));
        if files.is_empty() && parts.is_empty() {
            self.add(text, place);
            return Ok(());
        }
        // The lines of a part stay in the text, since prose may only look like one. Those of a uuencoded file go.
        let starts = [0].into_iter().chain(files.iter().map(|(_, lines)| lines.end));
        let ends = files.iter().map(|(_, lines)| lines.start).chain([text.len()]);
        self.add(starts.zip(ends).map(|(start, end)| &text[start..end]).collect(), place);
        let place = Place { is_within_text: true, ..place.inner() };
        for (name, lines) in files {
            self.content.has_attachment = true;
            self.member(
                name,
                &transfer::decode(b"uuencode", text[lines].as_bytes()),
                Place { is_attached: true, ..place },
            )?;
        }
        for part in parts {
            let (headers, body) = Headers::split(text[part].as_bytes());
            self.add(headers.text(&["subject", "from", "to"]), place);
            self.part(&headers, body, place, "text")?;
        }
        Ok(())
    }
}

/// Each line of a text with its offset.
fn lines_of(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut end = 0;
    text.split_inclusive('\n').map(move |line| {
        end += line.len();
        (end - line.len(), line)
    })
}

/// The name of each file, and its lines from "begin" to "end", or to where it was cut off.
fn uuencoded_files(text: &str) -> Vec<(&str, Range<usize>)> {
    let is_mode = |mode: &str| {
        (3..=6).contains(&mode.len()) && mode.bytes().all(|digit| (b'0'..b'8').contains(&digit))
    };
    // The first character of a line says how many bytes it has, and so how long it is.
    let is_encoded = |line: &str| {
        let len = usize::from(line.bytes().next().unwrap_or(b' ').wrapping_sub(b' ') & 63);
        let is_as_long = line.len().abs_diff(1 + len.div_ceil(3) * 4) < 4 || len == 45;
        is_as_long && line.bytes().all(|byte| (b' '..=b'`').contains(&byte))
    };
    let mut files = Vec::new();
    let has_any = UUENCODED.find(text.as_bytes()).is_some();
    let mut lines = lines_of(text).take_while(|_| has_any).peekable();
    while let Some((start, line)) = lines.next() {
        let opening = line.trim_end().strip_prefix("begin ").and_then(|rest| rest.split_once(' '));
        let Some((_, name)) = opening.filter(|(mode, _)| is_mode(mode)) else { continue };
        let encoded = std::iter::from_fn(|| lines.next_if(|(_, line)| is_encoded(line.trim_end())));
        if let Some(last) = encoded.filter(|(_, line)| !line.trim().is_empty()).last() {
            let (at, line) = lines.next_if(|(_, line)| line.trim_end() == "end").unwrap_or(last);
            files.push((name, start..at + line.len()));
        }
    }
    files
}

/// Each header that declares base64 or quoted-printable, with what follows it up to a boundary or the next.
fn encoded_parts(text: &str) -> Vec<Range<usize>> {
    let (mut parts, mut header, mut is_open) = (Vec::<Range<usize>>::new(), None, false);
    let has_any = ENCODING.iter().any(|end| end.find(text.as_bytes()).is_some());
    for (at, line) in lines_of(text).take_while(|_| has_any) {
        let name = field_name(line.as_bytes());
        let is_continued = line.starts_with([' ', '\t']) && !line.trim().is_empty();
        header = if name.is_some() { header.or(Some(at)) } else { header.filter(|_| is_continued) };
        let is_encoding = name
            .is_some_and(|name| name.eq_ignore_ascii_case(b"content-transfer-encoding"))
            && ["base64", "quoted-printable"]
                .iter()
                .any(|it| line.to_ascii_lowercase().contains(it));
        let is_boundary = line.starts_with("--");
        if let Some(end) = header.filter(|_| is_encoding).or(is_boundary.then_some(at)) {
            parts.last_mut().filter(|_| is_open).into_iter().for_each(|last| last.end = end);
            parts.extend(is_encoding.then_some(end..text.len()));
            is_open = is_encoding;
        }
    }
    parts
}
