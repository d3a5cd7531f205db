//! The templates. maud escapes every value, so text stays text.

mod chart;
mod frame;
mod hits;
mod pane;
mod states;
mod summary;
mod text;

use hushdex_client::ReadError::Syntax;
use hushdex_corpus::printable;
use maud::{DOCTYPE, Markup, html};

pub use self::frame::{frame, framed_trouble};
pub use self::text::marked;
use crate::address::{Handles, Place};
use crate::answer::{Answer, Hits, Overview};
use crate::error::Trouble;
use crate::message::Message;

/// Renders one place, with links to others.
pub struct View<'a> {
    pub handles: &'a Handles,
    pub place: &'a Place,
}

pub enum Found {
    /// Nothing was asked.
    Nothing,
    First(Box<Answer>),
    /// A browser with no script has gone on to a later page.
    Later(Hits),
}

impl Found {
    fn has_hits(&self) -> bool {
        match self {
            Self::Nothing => false,
            Self::First(answer) => !answer.page.hits.is_empty(),
            Self::Later(_) => true,
        }
    }
}

impl View<'_> {
    pub fn page(
        &self,
        overview: Option<&Overview>,
        found: &Result<Found, Trouble>,
        open: Option<&Result<Message, Trouble>>,
    ) -> Markup {
        let panes = |hits| {
            html! {
                div.panes {
                    section #results aria-label="Results" { ol #hits { (self.hits(hits)) } }
                    section #pane aria-label="Reading pane" { (self.pane(open)) }
                }
            }
        };
        document(html! {
            @if found.as_ref().is_ok_and(Found::has_hits) { a.skip href="#hits" { "Skip to the results" } }
            header.top { (home()) (self.search_form(overview, found)) }
            main {
                @match (found, overview) {
                    (Err(trouble), _) => (self.failed_search(trouble, overview)),
                    (Ok(Found::First(answer)), Some(overview)) => {
                        (self.summary(answer, overview))
                        @if answer.page.hits.is_empty() { (self.no_hits(answer, overview)) } @else { (panes(&answer.page)) }
                    }
                    (Ok(Found::Later(hits)), _) => (panes(hits)),
                    _ => (self.welcome(overview)),
                }
            }
        })
    }

    fn search_form(&self, overview: Option<&Overview>, found: &Result<Found, Trouble>) -> Markup {
        let text = self.place.query.as_deref().unwrap_or_default();
        let is_wrong = found.as_ref().is_err_and(Trouble::is_of_query);
        // A script counts in UTF-16.
        let caret = match found {
            Err(Trouble::Read(Syntax(error))) => {
                text.get(..error.offset()).map(|it| it.encode_utf16().count())
            }
            _ => None,
        };
        let groups = overview.map_or(&[][..], |overview| &overview.groups);
        html! {
            form #search role="search" method="post" action=(self.handles.address("search", &self.place.listing())) {
                div.box {
                    input #query name="query" type="text" value=(text) placeholder="Search"
                        aria-label="Search" role="combobox" aria-autocomplete="list" aria-controls="completions"
                        aria-expanded="false" aria-invalid=[is_wrong.then_some("true")]
                        aria-describedby=[is_wrong.then_some("trouble")] data-caret=[caret]
                        autocomplete="off" autocapitalize="off" spellcheck="false" enterkeyhint="search"
                        autofocus[is_wrong || self.place.query.is_none()];
                    button type="submit" aria-label="Search" { (Icon::Search.render()) }
                    ul #completions role="listbox" aria-label="Completions" hidden {}
                }
                @if groups.len() > 1 {
                    select #group name="group" aria-label="Group" autocomplete="off" {
                        option value="" { "All groups" }
                        @for group in groups {
                            option value=(self.handles.number(group)) selected[self.place.group.as_ref() == Some(group)] {
                                (printable(group))
                            }
                        }
                    }
                }
            }
        }
    }

    fn link(&self, place: &Place) -> String {
        self.handles.address("", place)
    }

    /// To another query, within the same group.
    fn search_link(&self, query: &str) -> String {
        self.link(&Place {
            query: Some(query.to_owned()),
            group: self.place.group.clone(),
            ..Place::default()
        })
    }
}

/// For a request that was to give something other than the page.
pub fn trouble_alone(trouble: &Trouble) -> Markup {
    document(
        html! { header.top { (home()) } main { div.state { (states::trouble(trouble)) p { a.button href="./" { "To the start page" } } } } },
    )
}

/// The title is always the same, since it goes into the browser's history. A browser's translator would
/// send the text away.
fn document(body: Markup) -> Markup {
    html! {
        (DOCTYPE)
        html lang="en" translate="no" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "hushdex" }
                link rel="icon" href="icon.svg";
                link rel="stylesheet" href="page.css";
                script type="module" src="page.js" {}
            }
            body { (body) }
        }
    }
}

fn home() -> Markup {
    html! { h1 { a href="./" aria-label="hushdex: start page" { img src="icon.svg" alt=""; span { "hushdex" } } } }
}

#[derive(Clone, Copy)]
enum Icon {
    Back,
    Check,
    Clip,
    Close,
    Download,
    Search,
    Warning,
}

impl Icon {
    fn render(self) -> Markup {
        let path = match self {
            Self::Back => "M10 3 5 8l5 5",
            Self::Check => {
                "M8 1.5 2.5 3.5v4c0 3.4 2.2 5.8 5.5 7 3.3-1.2 5.5-3.6 5.5-7v-4zM5.5 8l1.8 1.8 3.2-3.6"
            }
            Self::Clip => {
                "M11.5 5v6a3.5 3.5 0 0 1-7 0V4a2.3 2.3 0 0 1 4.6 0v6.8a1.1 1.1 0 0 1-2.2 0V5"
            }
            Self::Close => "m4 4 8 8m0-8-8 8",
            Self::Download => "M8 2v8.5M4.5 7 8 10.5 11.5 7M3 13.5h10",
            Self::Search => "M11.5 7a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0zm-1.2 3.3L14 14",
            Self::Warning => "M8 2 1.5 13.5h13zM8 6.5v3.2m0 1.8v.1",
        };
        html! { svg.icon viewBox="0 0 16 16" aria-hidden="true" { path d=(path) {} } }
    }
}
