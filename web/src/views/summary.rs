//! What stands above the list: the count, whether it was verified, the chart, and notes on the query.

use hushdex_client::Suggestion;
use maud::{Markup, html};

use super::text::{counted, month_name, number, sentence};
use super::{Icon, View};
use crate::address::Place;
use crate::answer::{Answer, Overview};

const VERIFIED: &str =
    "Checked against the owner’s signature: no hit was added or left out, and no document altered.";
const UNVERIFIED: &str =
    "In the paper’s scheme each document is authentic, but a store could leave hits out unnoticed.";

impl View<'_> {
    pub(super) fn summary(&self, answer: &Answer, overview: &Overview) -> Markup {
        let (tally, listing) = (&answer.tally, self.place.listing());
        let charted = answer.of_all_months.as_ref().unwrap_or(tally);
        let undated = tally.count.saturating_sub(tally.months.values().sum());
        html! {
            section #summary aria-label="Summary" {
                div.facts {
                    h2 #count { (counted(tally.count, "result")) }
                    @if let Some(month) = self.place.month {
                        a.chip href=(self.link(&Place { month: None, ..listing.clone() }))
                            aria-label={ "In " (month_name(month)) ". Show all months" } {
                            (month_name(month)) (Icon::Close.render())
                        }
                    }
                    @if undated > 0 && !tally.months.is_empty() { span.faint { (number(undated)) " without a date" } }
                    details #verified.good[overview.is_packed] {
                        @if overview.is_packed { summary { (Icon::Check.render()) "Verified" } p { (VERIFIED) } }
                        @else { summary { (Icon::Warning.render()) "Not verified" } p { (UNVERIFIED) } }
                    }
                    @if tally.count > 0 {
                        a #mbox.button href=(self.handles.address("mbox", &listing)) aria-label="Save all results as an mbox" {
                            (Icon::Download.render()) span.roomy { "Save all as mbox" }
                        }
                    }
                }
                (self.notes(answer))
                @if !charted.months.is_empty() { (self.chart(charted)) }
            }
        }
    }

    fn notes(&self, Answer { query, suggestions, .. }: &Answer) -> Markup {
        html! {
            @for hint in query.hints() { p.note { bdi { (sentence(&hint)) } } }
            @for Suggestion { word, instead } in suggestions {
                p.note {
                    "No document has “" bdi { (word) } "”. Did you mean "
                    @for (at, other) in instead.iter().enumerate() {
                        @if at > 0 { " or " }
                        a href=(self.search_link(&corrected(self.place.query.as_deref().unwrap_or_default(), word, other))) { (other) }
                    }
                    "?"
                }
            }
        }
    }
}

/// The query with one word in place of another. Where that was typed otherwise than it was folded, the
/// new word alone.
fn corrected(query: &str, word: &str, instead: &str) -> String {
    let lower = query.to_ascii_lowercase();
    let is_whole = |&at: &usize| {
        !lower[..at].ends_with(char::is_alphanumeric)
            && !lower[at + word.len()..].starts_with(char::is_alphanumeric)
    };
    let place = lower.match_indices(word).map(|(at, _)| at).find(is_whole);
    place.map_or(instead.to_owned(), |at| {
        [&query[..at], instead, &query[at + word.len()..]].concat()
    })
}
