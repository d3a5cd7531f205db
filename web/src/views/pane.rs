//! The reading pane.

use std::collections::HashSet;

use hushdex_corpus::{Content, Part, printable, shortened};
use maud::{Markup, html};

use super::text::{MAX_SHOWN, counted, line, prose, size, time};
use super::{Icon, View, states};
use crate::error::Trouble;
use crate::message::{Message, attachment_name, file_name};

const MAX_LISTED: usize = 200;

impl View<'_> {
    pub fn pane(&self, open: Option<&Result<Message, Trouble>>) -> Markup {
        let back = html! { a #close.button href=(self.link(&self.place.listing())) { (Icon::Back.render()) "Results" } };
        html! {
            @match open {
                None => p.vacant { "Choose a result to read it here." },
                Some(Ok(message)) => article tabindex="-1" aria-labelledby="subject" { (back) (self.message(message)) },
                Some(Err(trouble)) => article tabindex="-1" { (back) (states::trouble(trouble)) },
            }
        }
    }

    fn message(&self, message: &Message) -> Markup {
        let Message { document, content, presentation, .. } = message;
        let (highlights, mut room) = (&message.highlights, MAX_SHOWN);
        html! {
            header {
                div.title {
                    h2 #subject {
                        @match &*content.subject {
                            "" if content.should_have_date && !content.from.is_empty() => span.faint { "No subject" },
                            "" => (line(&file_name(&String::from_utf8_lossy(document.name.as_bytes())), highlights)),
                            subject => (line(subject, highlights)),
                        }
                    }
                    a #original.button href=(self.handles.address("original", self.place)) aria-label="Save the original" {
                        (Icon::Download.render()) @if document.format.is_mail() { ".eml" } @else { "Original" }
                    }
                }
                (fields(message))
                (self.attachments(message))
            }
            @if !content.unread.is_empty() {
                p.notice { "A part of this was not read, and cannot be searched (" (Vec::from_iter(content.unread.iter().map(ToString::to_string)).join(", ")) ")." }
            }
            (other_text(message))
            @if presentation.has_html() {
                iframe title="The message’s text" src=(self.handles.address("frame", self.place))
                    sandbox="allow-popups allow-popups-to-escape-sandbox" referrerpolicy="no-referrer" {}
            } @else if !presentation.parts.is_empty() {
                (prose(shown(message), highlights, &mut room))
            } @else if content.is_textless || content.body.is_empty() {
                p.faint { "It has no text." }
            } @else {
                (prose(content.body.iter().map(String::as_str), highlights, &mut room))
            }
        }
    }

    fn attachments(&self, Message { presentation, content, .. }: &Message) -> Markup {
        let all = &presentation.attachments;
        html! {
            @if !all.is_empty() {
                ul.attachments aria-label="Attachments" {
                    @for (number, attachment) in all.iter().enumerate().take(MAX_LISTED) {
                        li {
                            a.button href=(self.handles.address(&format!("attachment-{number}"), self.place)) {
                                (Icon::Clip.render()) bdi { (attachment_name(attachment)) } span.faint { (size(attachment.size)) }
                            }
                        }
                    }
                    @if all.len() > MAX_LISTED { li.faint { "The original has " (counted(all.len() - MAX_LISTED, "more file")) "." } }
                }
            } @else if content.has_attachment {
                p.notice { "Save the original for its attachments: " bdi { (printable(&shortened(&content.file_names.join(", ")))) } }
            }
        }
    }
}

fn fields(message: &Message) -> Markup {
    let Message { document, content, presentation, group, .. } = message;
    let indexed = [("From".into(), content.from.clone()), ("To".into(), content.to.clone())];
    let addresses = if document.format.is_mail() { &presentation.addresses[..] } else { &indexed };
    html! {
        dl.fields {
            @for (label, text) in addresses.iter().filter(|(_, text)| !text.is_empty()) {
                dt { (label) } dd { (line(text, &message.highlights)) }
            }
            @if content.date.is_some() { dt { "Date" } dd { (time(content.date, "%A, %-d %B %Y, %H:%M %Z")) } }
            @if !content.labels.is_empty() { dt { "Labels" } dd { (line(&content.labels.join(", "), &message.highlights)) } }
            dt { "Name" } dd.faint { bdi { (document.name) } }
            dt { "Group" } dd.faint { bdi { (printable(group)) } }
        }
    }
}

fn shown(message: &Message) -> impl Iterator<Item = &str> {
    message.presentation.parts.iter().map(|(Part::Text(text) | Part::Html(text))| text.as_str())
}

/// What was indexed and may not be shown otherwise: other alternatives, hidden HTML, and attachments.
/// Each is unfolded if only it shows why the document is a hit.
fn other_text(message: &Message) -> Markup {
    let (Content { attachments, file_names, body, .. }, highlights) =
        (&message.content, &message.highlights);
    let names = HashSet::<&String>::from_iter(file_names);
    let attached =
        Vec::from_iter(attachments.iter().filter(|text| !names.contains(text)).map(String::as_str));
    let body = Vec::from_iter(body.iter().map(String::as_str));
    let has_match = |text: &str| !highlights.matches(text).is_empty();
    let is_body_shown = message.presentation.parts.is_empty()
        || message.content.is_textless
        || (!message.presentation.has_html()
            && visible(body.iter().copied()).eq(visible(shown(message))));
    let fold = |label, texts: &[&str], is_needed: bool| {
        html! {
            details.folded open[is_needed && texts.iter().copied().any(has_match)] {
                summary { (label) }
                div tabindex="0" { (prose(texts.iter().copied(), highlights, &mut { MAX_SHOWN })) }
            }
        }
    };
    html! {
        @if !is_body_shown { (fold("All its text, as it is searched", &body, !shown(message).any(has_match))) }
        @if !attached.is_empty() { (fold("Text of the attachments", &attached, !body.iter().copied().any(has_match))) }
    }
}

fn visible<'a>(texts: impl Iterator<Item = &'a str>) -> impl Iterator<Item = char> {
    texts.flat_map(str::chars).filter(|c| !c.is_whitespace())
}
