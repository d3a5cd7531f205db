//! Text, numbers and dates, as they are shown.

use std::ops::Range;

use hushdex_client::Month;
use hushdex_corpus::{Highlights, Snippet, printable};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use maud::{Markup, html};

/// Of one document's text. A browser would choke on all of the largest.
pub const MAX_SHOWN: usize = 2 << 20;
/// What a text takes of that however short it is, for the elements around it.
const LEAST_ROOM: usize = 200;

/// The places must ascend.
pub fn marked(text: &str, places: impl IntoIterator<Item = Range<usize>>) -> Markup {
    let mut done = 0;
    html! {
        @for place in places {
            (text[std::mem::replace(&mut done, place.end)..place.start])
            mark { (text[place]) }
        }
        (text[done..])
    }
}

/// A sender or a subject. Its direction cannot spread to its neighbours or turn within it.
pub fn line(text: &str, highlights: &Highlights) -> Markup {
    let text = printable(start_of(text, MAX_SHOWN));
    html! { bdi { (marked(&text, highlights.matches(&text))) } }
}

/// As [`line`], for a snippet. That has its marks already, since it may show only a part of a match.
pub fn snippet(Snippet { text, matches }: &Snippet) -> Markup {
    let shown_len = |end: usize| printable(&text[..end]).len();
    html! { bdi { (marked(&printable(text), matches.iter().map(|place| shown_len(place.start)..shown_len(place.end)))) } }
}

/// Texts with their line ends, and quotations set apart. They use up `room`, and say where it ended.
pub fn prose<'a>(
    texts: impl Iterator<Item = &'a str>,
    highlights: &Highlights,
    room: &mut usize,
) -> Markup {
    let mut out = String::new();
    let texts = texts.map(|text| text.trim_start_matches(['\r', '\n']).trim_end());
    for text in texts.filter(|text| !text.is_empty()) {
        let shown = start_of(text, *room);
        *room = room.saturating_sub(shown.len().max(LEAST_ROOM));
        let lines = Vec::from_iter(shown.split_inclusive('\n'));
        let block = html! {
            div.prose dir="auto" {
                @for run in lines.chunk_by(|a, b| a.starts_with('>') == b.starts_with('>')).map(<[_]>::concat) {
                    span.quoted[run.starts_with('>')] { (marked(&run, highlights.matches(&run))) }
                }
            }
            @if shown.len() < text.len() {
                p.notice { "This text is too long to show whole. The original has all of it." }
            }
        };
        out += &block.0;
        if shown.len() < text.len() {
            break;
        }
    }
    maud::PreEscaped(out)
}

fn start_of(text: &str, most: usize) -> &str {
    &text[..(0..=most.min(text.len())).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0)]
}

/// A library's error, which begins in lower case and marks commands with backquotes.
pub fn sentence(message: &str) -> Markup {
    let message = printable(message);
    let (first, rest) = message.split_at(message.chars().next().map_or(0, char::len_utf8));
    let text = format!("{}{rest}.", first.to_uppercase());
    html! { @for (at, piece) in text.split('`').enumerate() { @if at % 2 == 0 { (piece) } @else { code { (piece) } } } }
}

/// With commas between the thousands.
pub fn number(count: usize) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", number(count / 1000), count % 1000),
    }
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", number(count), if count == 1 { "" } else { "s" })
}

pub fn size(bytes: usize) -> String {
    match bytes {
        ..1000 => counted(bytes, "byte"),
        1000..999_500 => format!("{:.0} kB", bytes as f64 / 1e3),
        _ => format!("{:.1} MB", bytes as f64 / 1e6),
    }
}

/// In this machine's time zone, as queries have it.
pub fn time(date: Option<i64>, format: &str) -> Markup {
    let date = date.and_then(|date| Timestamp::from_second(date).ok());
    html! { @if let Some(date) = date { time datetime=(date) { (date.to_zoned_datetime(TimeZone::system()).strftime(format)) } } }
}

pub fn month_name(month: Month) -> String {
    const NAMES: &str =
        "January February March April May June July August September October November December";
    format!(
        "{} {:04}",
        NAMES.split(' ').nth(month.number() as usize - 1).unwrap_or_default(),
        month.year()
    )
}
