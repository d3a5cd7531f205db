//! The document within the sandboxed frame, for a message that has HTML.

use std::iter::once;

use hushdex_corpus::Part;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::text::{MAX_SHOWN, prose, sentence};
use crate::error::Trouble;
use crate::message::Message;
use crate::sanitize::Sanitizer;

/// A message of more parts is shown as its text.
const MAX_PARTS: usize = 1000;

pub fn frame(message: &Message) -> Markup {
    let (highlights, mut room) = (&message.highlights, MAX_SHOWN);
    let mut sanitizer = Sanitizer::new(&message.presentation.attachments);
    let part = |part: &Part| match part {
        Part::Html(html) => sanitizer.clean(html, highlights),
        Part::Text(text) => Some(prose(once(&**text), highlights, &mut room)),
    };
    let parts = Some(&message.presentation.parts).filter(|parts| parts.len() <= MAX_PARTS);
    document(match parts.and_then(|parts| parts.iter().map(part).collect::<Option<Vec<_>>>()) {
        Some(parts) => html! {
            @if sanitizer.has_left_out_pictures() {
                p.notice { "Pictures from elsewhere were not loaded, so that the sender learns nothing." }
            }
            @for part in parts { div.part { (part) } }
        },
        None => html! {
            p.notice { "Its HTML is too large or too tangled to show. This is its text." }
            (prose(message.content.body.iter().map(String::as_str), highlights, &mut { MAX_SHOWN }))
        },
    })
}

pub fn framed_trouble(trouble: &Trouble) -> Markup {
    document(
        html! { p.notice role="alert" { (trouble.status_and_heading().1) ". " (sentence(&trouble.to_string())) } },
    )
}

fn document(body: Markup) -> Markup {
    html! {
        (DOCTYPE)
        html translate="no" {
            head {
                meta charset="utf-8";
                title { "hushdex" }
                style { (PreEscaped(include_str!("../../assets/frame.css"))) }
            }
            body { (body) }
        }
    }
}
