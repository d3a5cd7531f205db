//! The list of hits.

use hushdex_corpus::{Highlights, shortened};
use maud::{Markup, html};

use super::text::{line, snippet, time};
use super::{Icon, View, states};
use crate::address::Place;
use crate::answer::{Hit, Hits};
use crate::error::Trouble;
use crate::message::file_name;

impl View<'_> {
    /// A page's lines, and the one that leads to the next page.
    pub fn hits(&self, Hits { hits, highlights, next }: &Hits) -> Markup {
        html! {
            @for hit in hits { li { (self.hit(hit, highlights)) } }
            @if next.is_some() {
                li.more { (self.more(&Place { after: next.clone(), ..self.place.listing() }, "Older")) }
            }
        }
    }

    /// In place of a page that could not be read.
    pub fn broken_list(&self, trouble: &Trouble) -> Markup {
        html! { li.broken { (states::trouble(trouble)) (self.more(self.place, "Try again")) } }
    }

    fn more(&self, place: &Place, label: &str) -> Markup {
        html! { a.button href=(self.link(place)) data-more=(self.handles.address("hits", place)) { (label) } }
    }

    fn hit(&self, hit: &Hit, highlights: &Highlights) -> Markup {
        let opened = Place { open: Some(hit.name.clone()), ..self.place.listing() };
        let is_open = self.place.open.as_ref() == Some(&hit.name);
        let name = String::from_utf8_lossy(hit.name.as_bytes());
        html! {
            a.hit href=(self.link(&opened)) aria-current=[is_open.then_some("true")] {
                span.from {
                    (line(&if hit.from.is_empty() { shortened(&name) } else { sender(&hit.from) }, highlights))
                }
                span.when {
                    @if hit.has_attachment { span role="img" aria-label="With an attachment" { (Icon::Clip.render()) } }
                    (time(hit.date, "%-d %b %Y"))
                }
                span.subject {
                    @match (&*hit.subject, &*hit.from) {
                        ("", "") => (line(&file_name(&name), highlights)),
                        ("", _) => span.faint { "No subject" },
                        (subject, _) => (line(subject, highlights)),
                    }
                }
                span.snippet { (snippet(&hit.snippet)) }
            }
        }
    }
}

/// The name before an address, if there is one. A name that could pass for an address is not left alone.
fn sender(from: &str) -> String {
    let name = from.split_once('<').map(|(name, _)| name.trim().trim_matches('"').trim());
    name.filter(|name| !name.is_empty() && !name.contains('@')).unwrap_or(from).to_owned()
}
