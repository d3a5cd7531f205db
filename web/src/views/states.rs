//! What is shown where there is no list: the start, no hits, and errors.

use hushdex_client::ReadError::Syntax;
use hushdex_corpus::printable;
use maud::{Markup, html};

use super::text::{counted, month_name, sentence};
use super::{Icon, View};
use crate::address::Place;
use crate::answer::{Answer, Overview};
use crate::error::Trouble;

impl View<'_> {
    pub(super) fn welcome(&self, overview: Option<&Overview>) -> Markup {
        html! {
            div.state {
                h2 { "Search the archive" }
                p {
                    @match overview.map_or(&[][..], |overview| &overview.groups) {
                        [] => "This key opens no documents yet. ",
                        [one] => { "This key opens the group “" bdi { (printable(one)) } "”. " }
                        all => { "This key opens " (counted(all.len(), "group")) ". " }
                    }
                    "Your words and the mail are readable only on this machine."
                }
                p { a.button href=(self.search_link("*")) { "Show the newest" } }
                (syntax(overview))
                p.keys {
                    span { kbd { "/" } " search" } span { kbd { "j" } kbd { "k" } " next and previous" }
                    span { kbd { "Enter" } " open" } span { kbd { "Esc" } " close" }
                }
            }
        }
    }

    pub(super) fn no_hits(&self, answer: &Answer, overview: &Overview) -> Markup {
        let listing = self.place.listing();
        html! {
            div.state {
                h2 { "Nothing matches" }
                p {
                    "A word is found in any of its forms, but not by its parts."
                    @if answer.query.keywords().len() > 2 || self.place.query.iter().any(|text| text.trim().contains(' ')) {
                        " Try fewer words, or OR between them."
                    }
                }
                @if let Some(month) = self.place.month {
                    p { a.button href=(self.link(&Place { month: None, ..listing.clone() })) { "Look beyond " (month_name(month)) } }
                } @else if self.place.group.is_some() {
                    p { a.button href=(self.link(&Place { group: None, ..listing })) { "Look in all groups" } }
                }
                (syntax(Some(overview)))
            }
        }
    }

    pub(super) fn failed_search(&self, cause: &Trouble, overview: Option<&Overview>) -> Markup {
        let text = self.place.query.as_deref().unwrap_or_default();
        html! {
            div.state {
                @if let Trouble::Read(Syntax(error)) = cause {
                    (alert(cause, html! { p { (sentence(error.problem())) } (pointed(text, error.offset())) }))
                } @else { (trouble(cause)) }
                @if cause.is_of_query() { (syntax(overview)) }
                @else { p { a.button href=(self.link(self.place)) { "Try again" } } }
            }
        }
    }
}

pub fn trouble(cause: &Trouble) -> Markup {
    alert(cause, html! { p { (sentence(&cause.to_string())) } })
}

fn alert(cause: &Trouble, body: Markup) -> Markup {
    html! { div #trouble.trouble role="alert" { h2 { (Icon::Warning.render()) (cause.status_and_heading().1) } (body) } }
}

/// The query, with a mark on the character at a place, or after its end.
fn pointed(text: &str, at: usize) -> Markup {
    const AROUND: usize = 200;
    let (before, rest) = text.split_at_checked(at).unwrap_or((text, ""));
    let before = &before[before.char_indices().rev().nth(AROUND).map_or(0, |(start, _)| start)..];
    let mut rest = rest.chars();
    html! {
        pre.pointed {
            (printable(before))
            mark { (printable(&rest.next().unwrap_or(' ').to_string())) }
            (printable(&String::from_iter(rest.take(AROUND))))
        }
    }
}

/// Only what this collection can answer.
fn syntax(overview: Option<&Overview>) -> Markup {
    let (has_prefixes, has_fields) =
        overview.map_or((true, true), |it| (it.is_packed, it.has_dates));
    let examples = [
        ("budget meeting", "both words, in any of their forms", true),
        ("\"load balancer\"", "these words in a row", true),
        ("(oak OR elm) NOT ash", "either word, without a third", true),
        ("budg*", "any word that begins so", has_prefixes),
        ("from:legal subject:claim", "also to, cc, bcc, filename, folder and label", has_fields),
        ("date:2001-03..2001-05", "also before and after", has_fields),
        ("has:attachment", "messages with a file", has_fields),
    ];
    html! {
        dl.syntax aria-label="How to search" {
            @for (example, meaning, _) in examples.iter().filter(|example| example.2) { dt { code { (example) } } dd { (meaning) } }
        }
    }
}
