//! Queries. A server answers single keywords; the client combines those answers, and looks for
//! phrases in the documents that could have them.

mod check;
mod dates;
mod facts;
mod lexer;
mod misreadings;
mod node;
mod parser;
mod sets;
mod takeout;
mod term;
mod valued;

use std::collections::BTreeSet;
use std::fmt;

use hushdex_corpus::analyzer::EVERYTHING;
use hushdex_corpus::{Highlights, printable};
use hushdex_scheme::{Fields, Hits};
use jiff::tz::TimeZone;
use unicode_width::UnicodeWidthStr;

use self::check::Check;
pub(crate) use self::facts::Fact;
pub(crate) use self::node::{Answers, Member, Node};
use self::parser::Notes;
use crate::{Error, Month, Result};

/// Words, `prefix*`, `"phrases"`, and fields such as `from:` and `date:`, with `OR`, `NOT`, `NEAR/5` and parentheses.
#[derive(Debug)]
pub struct Query {
    root: Node,
    keywords: BTreeSet<String>,
    notes: Notes,
    /// `None` stands for this machine's.
    zone: Option<TimeZone>,
    pub(crate) is_oldest_first: bool,
    pub(crate) is_unique: bool,
}

/// A `folder:` or a `label:` under `NOT`. It must match something, or a slip in it would exclude nothing.
#[derive(Debug)]
pub(crate) struct Exclusion {
    pub typed: String,
    pub node: Node,
}

/// What the keywords alone say of a query.
pub struct Candidates {
    /// These match.
    pub sure: Hits,
    /// These may, and must be opened to tell.
    pub unsure: Hits,
}

impl Query {
    pub const MAX_LEN: usize = 64 << 10;
    pub const MAX_DEPTH: usize = 64;
    pub const MAX_KEYWORDS: usize = 20_000;
    /// In bytes, with its field.
    pub const MAX_PREFIX: usize = 64;
    /// The most keywords that one prefix may stand for.
    pub const MAX_EXPANSION: usize = 1000;

    /// Parses a query. Its days are those of this machine's time zone.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_with(text, None)
    }

    /// As [`Self::parse`], in another time zone.
    pub fn parse_in(text: &str, zone: &TimeZone) -> Result<Self> {
        Self::parse_with(text, Some(zone.clone()))
    }

    fn parse_with(text: &str, zone: Option<TimeZone>) -> Result<Self> {
        if text.len() > Self::MAX_LEN {
            return Err(Error::LongQuery);
        }
        let parsed = parser::parse(text, &|| zone.clone().unwrap_or_else(TimeZone::system));
        let (root, notes) = parsed.map_err(|(at, problem)| SyntaxError::new(text, at, problem))?;
        let root = root.ok_or(Error::EmptyQuery)?;
        let query = Self {
            keywords: root.keywords(),
            root,
            notes,
            zone,
            is_oldest_first: false,
            is_unique: false,
        };
        if query.keywords.len() > Self::MAX_KEYWORDS { Err(Error::LongQuery) } else { Ok(query) }
    }

    /// Narrows it as `group:` would, whatever characters the name has.
    pub fn in_group(self, name: &str) -> Self {
        self.narrowed(Node::Group(name.to_owned()))
    }

    /// Narrows it as `date:` would.
    pub fn in_month(mut self, month: Month) -> Self {
        let days = dates::range(&month.to_string()).expect("a month is written as a query has it");
        self.notes.uses_fields = true;
        let node = dates::node(days, &self.zone());
        self.narrowed(node)
    }

    fn narrowed(self, node: Node) -> Self {
        let root = Node::All(vec![self.root, node]);
        Self { keywords: root.keywords(), root, ..self }
    }

    /// Has its results begin with the oldest. Those without a date still come last.
    pub fn oldest_first(self) -> Self {
        Self { is_oldest_first: true, ..self }
    }

    /// Has its results and its count take the copies of a message for one. [`crate::Summary::copies`] counts them.
    pub fn unique(self) -> Self {
        Self { is_unique: true, ..self }
    }

    /// The time zone in which its days and months begin.
    pub fn zone(&self) -> TimeZone {
        self.zone.clone().unwrap_or_else(TimeZone::system)
    }

    /// The keywords that the server is asked for, but for those that prefixes and conversations lead to.
    pub fn keywords(&self) -> &BTreeSet<String> {
        &self.keywords
    }

    /// What a match shows, but for the words that prefixes stand for.
    pub fn highlights(&self) -> &Highlights {
        &self.notes.highlights
    }

    /// A sentence for each way in which the query may mean something else than was meant.
    pub fn hints(&self) -> Vec<String> {
        let Notes { ignored, with_symbols, like_operators, .. } = &self.notes;
        let hint = |words: Vec<&String>, start: &str| {
            (!words.is_empty()).then(|| {
                format!("{start}: {}", Vec::from_iter(words.iter().map(|it| &***it)).join(", "))
            })
        };
        let hints = [
            hint(
                like_operators.iter().collect(),
                "the operators are AND, OR and NOT, in capitals, so a hit must have these as words",
            ),
            hint(ignored.iter().collect(), "symbols are not indexed, so the search leaves out"),
            hint(
                with_symbols.iter().collect(),
                "symbols are not indexed, so only the letters and digits count in",
            ),
        ];
        hints.into_iter().flatten().collect()
    }

    /// The names after `group:`.
    pub fn groups(&self) -> BTreeSet<&str> {
        self.root.gather(|node| if let Node::Group(name) = node { Some(&**name) } else { None })
    }

    /// Whether it can match although one of its words is in no document.
    pub fn has_alternatives(&self) -> bool {
        self.root.has(&|node| matches!(node, Node::Any(_)))
    }

    /// Whether it has `older-than:`, so that its matches change as time passes.
    pub fn uses_age(&self) -> bool {
        self.notes.uses_age
    }

    /// Whether its hits could tell a store anything. Those of `*` and of whole groups cannot, since a store
    /// sees which documents share a group.
    pub fn is_telling(&self) -> bool {
        self.is_unique
            || self.root.has(&|node| match node {
                Node::Keyword(keyword) => keyword != EVERYTHING,
                node => {
                    !matches!(node, Node::All(_) | Node::Any(_) | Node::Not(_) | Node::Group(_))
                }
            })
    }

    pub(crate) fn facts(&self) -> BTreeSet<&Fact> {
        self.root.gather(|node| if let Node::Fact(fact) = node { Some(fact) } else { None })
    }

    /// A member of each conversation that it names.
    pub(crate) fn threads(&self) -> BTreeSet<&Member> {
        self.root.gather(|node| if let Node::Thread(member) = node { Some(member) } else { None })
    }

    pub(crate) fn prefixes(&self) -> Vec<&str> {
        Vec::from_iter(
            self.root
                .gather(|node| if let Node::Prefix(start) = node { Some(&**start) } else { None }),
        )
    }

    /// The terms that a match should have, as they were typed.
    pub(crate) fn sought(&self) -> &[String] {
        &self.notes.sought
    }

    pub(crate) fn confirm_fields(&self, fields: Fields) -> Result<()> {
        if self.notes.uses_fields && fields == Fields::None { Err(Error::NoFields) } else { Ok(()) }
    }

    pub(crate) fn exclusions(&self) -> &[Exclusion] {
        &self.notes.exclusions
    }

    pub(crate) fn root(&self) -> &Node {
        &self.root
    }
}

/// What is wrong with a query, above the query and a mark under the place.
#[derive(Debug, thiserror::Error)]
pub struct SyntaxError {
    problem: String,
    offset: usize,
    before: String,
    after: String,
}

impl SyntaxError {
    fn new(text: &str, at: usize, problem: String) -> Self {
        const SHOWN: usize = 50;
        let start = text[..at].char_indices().rev().nth(SHOWN).map_or(0, |(start, _)| start);
        let after: String = text[at..].chars().take(SHOWN).collect();
        Self {
            problem,
            offset: at,
            before: printable(&text[start..at]).into(),
            after: printable(&after).into(),
        }
    }

    /// What is wrong, without the query.
    pub fn problem(&self) -> &str {
        &self.problem
    }

    /// The place, in bytes from the start of the query.
    pub fn offset(&self) -> usize {
        self.offset
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { problem, before, after, .. } = self;
        write!(out, "{problem}\n  {before}{after}\n  {}^", " ".repeat(before.width()))
    }
}
