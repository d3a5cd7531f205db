//! A query as a tree, and which documents it matches once its leaves are answered.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_corpus::analyzer::EVERYTHING;
use hushdex_corpus::{Content, DocumentId};
use hushdex_scheme::{Fields, Hit};

use super::sets::Set;
use super::{Check, Fact};
use crate::selection::Selection;

#[derive(Clone, Debug)]
pub(crate) enum Node {
    Keyword(String),
    Prefix(String),
    /// It is no keyword, or any user could try names of groups on the store. Ids tell the group.
    Group(String),
    /// The conversation that has this member.
    Thread(Member),
    Fact(Fact),
    /// It stands in an `All` beside the keywords that a match must have.
    Check(Check),
    All(Vec<Node>),
    Any(Vec<Node>),
    Not(Box<Node>),
}

/// A message by which a query names a conversation.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Member {
    Document(DocumentId),
    /// The collection need not have this message, if it has some that refer to it.
    MessageId(String),
}

/// The documents of each leaf that can be answered without opening them.
#[derive(Default)]
pub(crate) struct Answers<'a> {
    pub keywords: BTreeMap<&'a str, Selection>,
    pub groups: BTreeMap<&'a str, Selection>,
    pub prefixes: BTreeMap<&'a str, Selection>,
    pub threads: BTreeMap<&'a Member, Selection>,
    /// A fact that is missing here is still open, as a check is.
    pub facts: BTreeMap<&'a Fact, Selection>,
    /// The keywords that the prefixes stand for.
    pub expansions: BTreeSet<String>,
}

impl Node {
    /// As [`super::Candidates`]: the documents that match, and those that may.
    pub fn bounds(&self, answers: &Answers<'_>) -> (Selection, Selection) {
        let bound = |at_most| self.bound(answers, at_most).within(answers.keywords.get(EVERYTHING));
        let sure = bound(false);
        let is_open = |node: &Node| match node {
            Node::Fact(fact) => !answers.facts.contains_key(fact),
            node => matches!(node, Node::Check(_)),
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
            Self::Thread(member) => answers.threads[member].contains(hit),
            Self::Check(check) => check.is_true_of(content, fields),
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

    /// What `pick` takes of this node and of all below it.
    pub(super) fn gather<'a, T: Ord>(
        &'a self,
        pick: impl Fn(&'a Self) -> Option<T>,
    ) -> BTreeSet<T> {
        let (mut all, mut waiting) = (BTreeSet::new(), vec![self]);
        while let Some(node) = waiting.pop() {
            all.extend(pick(node));
            waiting.extend(node.children());
        }
        all
    }

    /// The keywords whose answers it needs. Those include all documents if it has a group, or can match a document
    /// that has none of its words.
    pub(super) fn keywords(&self) -> BTreeSet<String> {
        let mut keywords = self.gather(|node| match node {
            Self::Keyword(keyword) => Some(keyword.clone()),
            Self::Group(_) => Some(EVERYTHING.to_owned()),
            _ => None,
        });
        if [false, true]
            .iter()
            .any(|&at_most| self.bound(&Answers::default(), at_most).is_complement)
        {
            keywords.insert(EVERYTHING.to_owned());
        }
        keywords
    }

    pub(super) fn has(&self, is_it: &dyn Fn(&Self) -> bool) -> bool {
        is_it(self) || self.children().iter().any(|child| child.has(is_it))
    }

    /// The documents that match at most, or at least, whatever the checks and the open facts turn out to say.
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
            Self::Thread(member) => {
                Set::of(answers.threads.get(member).cloned().unwrap_or_default())
            }
            Self::Check(_) | Self::Fact(_) => {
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
