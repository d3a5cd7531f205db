//! Queries. A server answers single keywords; the client combines those answers, and looks for
//! phrases in the documents that could have them.

mod dates;
mod facts;
mod lexer;
mod misreadings;
mod parser;
mod phrase;
mod sets;
mod takeout;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use hushdex_corpus::analyzer::EVERYTHING;
use hushdex_corpus::{Content, printable};
use hushdex_scheme::{Fields, Hit, Hits};
use jiff::tz::TimeZone;
use unicode_width::UnicodeWidthStr;

pub(crate) use self::facts::Fact;
use self::phrase::Phrase;
use self::sets::Set;
use crate::selection::Selection;
use crate::{Error, Month, Result};

/// The server's answer for each keyword, and each group's documents.
#[derive(Default)]
pub(crate) struct Answers<'a> {
    pub keywords: BTreeMap<&'a str, Selection>,
    pub groups: BTreeMap<&'a str, Selection>,
    pub prefixes: BTreeMap<&'a str, Selection>,
    /// A fact that is missing here is still open, as a phrase is.
    pub facts: BTreeMap<&'a Fact, Selection>,
    /// The keywords that the prefixes stand for.
    pub expansions: BTreeSet<String>,
}

/// Words, `prefix*`, `"phrases"`, and fields such as `from:` and `date:`, with `OR`, `NOT` and parentheses.
#[derive(Debug)]
pub struct Query {
    root: Node,
    keywords: BTreeSet<String>,
    highlights: BTreeSet<String>,
    ignored: Vec<String>,
    with_symbols: Vec<String>,
    groups: BTreeSet<String>,
    prefixes: BTreeSet<String>,
    sought: Vec<String>,
    exclusions: Vec<Exclusion>,
    facts: BTreeSet<Fact>,
    uses_fields: bool,
    uses_age: bool,
}

/// A `folder:` or a `label:` under `NOT`. It must match something, or a slip in it would exclude nothing.
#[derive(Debug)]
pub(crate) struct Exclusion {
    pub typed: String,
    pub node: Node,
}

#[derive(Clone, Debug)]
pub(crate) enum Node {
    Keyword(String),
    Prefix(String),
    /// It is no keyword, or any user could try names of groups on the store. Ids tell the group.
    Group(String),
    Fact(Fact),
    /// It stands in an `All` beside its keywords.
    Phrase(Phrase),
    All(Vec<Node>),
    Any(Vec<Node>),
    Not(Box<Node>),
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

    /// Parses a query. The days of `received:` are those of this machine's time zone.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_with(text, &TimeZone::system)
    }

    /// As [`Self::parse`], in another time zone.
    pub fn parse_in(text: &str, zone: &TimeZone) -> Result<Self> {
        Self::parse_with(text, &|| zone.clone())
    }

    fn parse_with(text: &str, zone: &dyn Fn() -> TimeZone) -> Result<Self> {
        if text.len() > Self::MAX_LEN {
            return Err(Error::LongQuery);
        }
        let parsed = parser::parse(text, zone)
            .map_err(|(at, problem)| SyntaxError::new(text, at, problem))?;
        let parser::Parsed {
            root,
            highlights,
            ignored,
            with_symbols,
            groups,
            uses_fields,
            uses_age,
            prefixes,
            sought,
            exclusions,
            facts,
        } = parsed;
        let mut keywords = BTreeSet::from_iter(groups.first().map(|_| EVERYTHING.to_owned()));
        root.iter().for_each(|root| root.collect_keywords(&mut keywords));
        let has_terms = !keywords.is_empty() || !prefixes.is_empty() || !facts.is_empty();
        let Some(root) = root.filter(|_| has_terms) else {
            let has_word = |text: &str| text.contains(char::is_alphanumeric);
            let words = if ignored.is_empty() { text.to_owned() } else { ignored.join(", ") };
            return Err(if has_word(&words) {
                Error::OnlyStopWords(words)
            } else {
                Error::EmptyQuery
            });
        };
        if keywords.len() > Self::MAX_KEYWORDS {
            return Err(Error::LongQuery);
        }
        if [false, true]
            .iter()
            .any(|&at_most| root.bound(&Answers::default(), at_most).is_complement)
        {
            keywords.insert(EVERYTHING.to_owned());
        }
        Ok(Self {
            root,
            keywords,
            highlights,
            ignored,
            with_symbols,
            groups,
            uses_fields,
            uses_age,
            prefixes,
            sought,
            exclusions,
            facts,
        })
    }

    /// Narrows it as `group:` would, whatever characters the name has.
    pub fn in_group(mut self, name: &str) -> Self {
        self.groups.insert(name.to_owned());
        self.keywords.insert(EVERYTHING.to_owned());
        Self { root: Node::All(vec![self.root, Node::Group(name.to_owned())]), ..self }
    }

    /// Narrows it as `date:` would.
    pub fn in_month(mut self, month: Month) -> Self {
        let keyword = format!("date:{month}");
        self.keywords.insert(keyword.clone());
        Self { root: Node::All(vec![self.root, Node::Keyword(keyword)]), uses_fields: true, ..self }
    }

    /// The keywords that the server is asked for, but for those that prefixes stand for.
    pub fn keywords(&self) -> &BTreeSet<String> {
        &self.keywords
    }

    /// The base forms of the words that a match may show.
    pub fn highlights(&self) -> &BTreeSet<String> {
        &self.highlights
    }

    /// The stop words, and other things with no word in them, that were left out.
    pub fn ignored(&self) -> &[String] {
        &self.ignored
    }

    /// The words that are searched for without the symbols that they begin or end with.
    pub fn with_symbols(&self) -> &[String] {
        &self.with_symbols
    }

    /// The names after `group:`.
    pub fn groups(&self) -> &BTreeSet<String> {
        &self.groups
    }

    /// Whether it can match although one of its words is in no document.
    pub fn has_alternatives(&self) -> bool {
        self.root.has(&|node| matches!(node, Node::Any(_)))
    }

    /// Whether it has `older-than:`, so that its matches change as time passes.
    pub fn uses_age(&self) -> bool {
        self.uses_age
    }

    /// Whether its hits could tell a store anything. Those of `*` and of whole groups cannot, since a store
    /// sees which documents share a group.
    pub fn is_telling(&self) -> bool {
        self.root.has(&|node| match node {
            Node::Keyword(keyword) => keyword != EVERYTHING,
            node => !matches!(node, Node::All(_) | Node::Any(_) | Node::Not(_) | Node::Group(_)),
        })
    }

    pub(crate) fn facts(&self) -> &BTreeSet<Fact> {
        &self.facts
    }

    pub(crate) fn prefixes(&self) -> Vec<&str> {
        self.prefixes.iter().map(String::as_str).collect()
    }

    /// The terms that a match should have, as they were typed.
    pub(crate) fn sought(&self) -> &[String] {
        &self.sought
    }

    pub(crate) fn confirm_fields(&self, fields: Fields) -> Result<()> {
        if self.uses_fields && fields == Fields::None { Err(Error::NoFields) } else { Ok(()) }
    }

    pub(crate) fn exclusions(&self) -> &[Exclusion] {
        &self.exclusions
    }

    pub(crate) fn root(&self) -> &Node {
        &self.root
    }
}

impl Node {
    /// As [`Candidates`]: the documents that match, and those that may.
    pub fn bounds(&self, answers: &Answers<'_>) -> (Selection, Selection) {
        let bound = |at_most| self.bound(answers, at_most).within(answers.keywords.get(EVERYTHING));
        let sure = bound(false);
        let is_open = |node: &Node| match node {
            Node::Fact(fact) => !answers.facts.contains_key(fact),
            node => matches!(node, Node::Phrase(_)),
        };
        let mut unsure = if self.has(&is_open) { bound(true) } else { Selection::default() };
        unsure.subtract(&sure);
        (sure, unsure)
    }

    pub fn matches(
        &self,
        answers: &Answers<'_>,
        hit: Hit,
        content: &Content,
        fields: Fields,
    ) -> bool {
        self.is_true(&|leaf| match leaf {
            Self::Keyword(keyword) => answers.keywords[&**keyword].contains(hit),
            Self::Prefix(start) => answers.prefixes[&**start].contains(hit),
            Self::Group(name) => answers.groups[&**name].contains(hit),
            Self::Fact(fact) => answers.facts[fact].contains(hit),
            Self::Phrase(phrase) => phrase.is_in(content, fields),
            Self::All(_) | Self::Any(_) | Self::Not(_) => unreachable!("it is no leaf"),
        })
    }

    fn children(&self) -> &[Node] {
        match self {
            Self::All(nodes) | Self::Any(nodes) => nodes,
            Self::Not(node) => std::slice::from_ref(node),
            _ => &[],
        }
    }

    fn collect_keywords(&self, keywords: &mut BTreeSet<String>) {
        if let Self::Keyword(keyword) = self {
            keywords.insert(keyword.clone());
        }
        self.children().iter().for_each(|child| child.collect_keywords(keywords));
    }

    fn has(&self, is_it: &dyn Fn(&Self) -> bool) -> bool {
        is_it(self) || self.children().iter().any(|child| child.has(is_it))
    }

    /// The documents that match at most, or at least, whatever the phrases and the open facts turn out to say.
    fn bound(&self, answers: &Answers<'_>, at_most: bool) -> Set {
        let children = self.children().iter();
        match self {
            Self::Keyword(keyword) => {
                Set::of(answers.keywords.get(&**keyword).cloned().unwrap_or_default())
            }
            Self::Prefix(start) => {
                Set::of(answers.prefixes.get(&**start).cloned().unwrap_or_default())
            }
            Self::Group(name) => Set::of(answers.groups.get(&**name).cloned().unwrap_or_default()),
            Self::Fact(fact) if answers.facts.contains_key(fact) => {
                Set::of(answers.facts[fact].clone())
            }
            Self::Phrase(_) | Self::Fact(_) => {
                Set { hits: Selection::default(), is_complement: at_most }
            }
            Self::All(_) => Set::all_of(children.map(|child| child.bound(answers, at_most))),
            Self::Any(_) => !Set::all_of(children.map(|child| !child.bound(answers, at_most))),
            Self::Not(node) => !node.bound(answers, !at_most),
        }
    }

    /// Whether the node is true of a document, given which of its leaves are.
    pub fn is_true(&self, is_leaf_true: &dyn Fn(&Self) -> bool) -> bool {
        let is_true = |node: &Node| node.is_true(is_leaf_true);
        match self {
            Self::All(nodes) => nodes.iter().all(is_true),
            Self::Any(nodes) => nodes.iter().any(is_true),
            Self::Not(node) => !is_true(node),
            leaf => is_leaf_true(leaf),
        }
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
