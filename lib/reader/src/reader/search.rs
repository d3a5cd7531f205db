//! From a query to the documents that match it.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_corpus::Record;
use hushdex_corpus::analyzer::EVERYTHING;
use hushdex_scheme::{Hit, Hits};
use rayon::prelude::*;

use super::Reader;
use crate::batches::BATCH;
use crate::query::{Answers, Exclusion, Fact, Node};
use crate::selection::Selection;
use crate::{Error, Query, Result, Summary};

/// How many documents are opened at a time to look for phrases.
pub(super) const PHRASE_BATCH: usize = 512;

/// The newest matches of a query.
pub struct Newest {
    pub summaries: Vec<Summary>,
    /// How many more there are.
    pub more: usize,
    /// How many more there may be, among documents that were not opened to look for a phrase.
    pub unopened: usize,
}

impl Reader<'_> {
    /// Every document that matches.
    pub fn search(&self, query: &Query) -> Result<Hits> {
        let answers = self.answers(query)?;
        self.confirm_exclusions(query, &answers)?;
        Ok(self.matches(query, &answers)?.into_hits())
    }

    /// As [`Self::search`], for a query that was checked when it was stored. A folder that it excludes may have
    /// been emptied since.
    pub fn search_as_stored(&self, query: &Query) -> Result<Hits> {
        Ok(self.matches(query, &self.answers(query)?)?.into_hits())
    }

    /// How many documents match, or for a unique query how many that are no copies of each other. None is
    /// fetched, but to look for a phrase or to compare copies.
    pub fn count(&self, query: &Query) -> Result<usize> {
        if query.is_unique {
            let (mut results, mut count) = (self.results(query, None)?, 0);
            while let found @ 1.. = results.next_page(BATCH)?.len() {
                count += found;
            }
            return Ok(count);
        }
        let answers = self.answers(query)?;
        self.confirm_exclusions(query, &answers)?;
        Ok(self.matches(query, &answers)?.len())
    }

    fn matches(&self, query: &Query, answers: &Answers<'_>) -> Result<Selection> {
        let (mut sure, unsure) = query.root().bounds(answers);
        sure.unite(self.matches_among(&unsure, query.root(), answers)?);
        Ok(sure)
    }

    /// Opens some documents that the keywords do not settle, and returns those that match.
    pub(super) fn matches_among(
        &self,
        unsure: &Selection,
        node: &Node,
        answers: &Answers<'_>,
    ) -> Result<Selection> {
        let mut found = Vec::new();
        self.each_batch_of(&unsure.clone().into_hits(), |summaries| {
            self.verify(node, answers, &summaries).map(|hits| found.extend(hits))
        })?;
        found.sort_unstable();
        Ok(unsure.filtered(|hit| found.binary_search(&hit).is_ok()))
    }

    /// The first page of [`Self::results`].
    pub fn newest(&self, query: &Query, limit: usize) -> Result<Newest> {
        let mut results = self.results(query, None)?;
        let summaries = results.next_page(limit)?;
        Ok(Newest { summaries, more: results.more(), unopened: results.unopened() })
    }

    /// The keywords that each of a query's prefixes stands for. Fails if the collection cannot answer it.
    pub(super) fn expansions<'q>(
        &self,
        query: &'q Query,
    ) -> Result<Vec<(&'q str, BTreeSet<String>)>> {
        query.confirm_fields(self.view().server.manifest().fields)?;
        if let Some(unknown) =
            query.groups().into_iter().find(|name| self.group_named(name).is_none())
        {
            return Err(Error::GroupNotOpened(unknown.to_owned()));
        }
        let prefixes = query.prefixes();
        let keywords =
            if prefixes.is_empty() { Vec::new() } else { self.index().expand(&prefixes)? };
        let all = Vec::from_iter(prefixes.into_iter().zip(keywords));
        if let Some((prefix, _)) =
            all.iter().find(|(_, keywords)| keywords.len() > Query::MAX_EXPANSION)
        {
            return Err(Error::ShortPrefix(format!("{prefix}*")));
        }
        let count =
            query.keywords().len() + all.iter().map(|(_, keywords)| keywords.len()).sum::<usize>();
        if count > Query::MAX_KEYWORDS { Err(Error::LongQuery) } else { Ok(all) }
    }

    pub(super) fn answers<'q>(&self, query: &'q Query) -> Result<Answers<'q>> {
        let mut answers = self.answers_of_index(query)?;
        self.settle_facts(query, &mut answers).map(|()| answers)
    }

    /// The answers of all but the facts that only summaries can settle.
    pub(super) fn answers_of_index<'q>(&self, query: &'q Query) -> Result<Answers<'q>> {
        let expansions = self.expansions(query)?;
        let all =
            query.keywords().iter().chain(expansions.iter().flat_map(|(_, keywords)| keywords));
        let mut selections =
            self.index().select(&Vec::from_iter(all.map(String::as_str)))?.into_iter();
        let keywords =
            BTreeMap::from_iter(query.keywords().iter().map(String::as_str).zip(&mut selections));
        let mut answers = Answers { keywords, ..Answers::default() };
        for (prefix, mut keywords) in expansions {
            let united = answers.prefixes.entry(prefix).or_default();
            selections.by_ref().take(keywords.len()).for_each(|more| united.unite(more));
            answers.expansions.append(&mut keywords);
        }
        for name in query.groups() {
            let members = |group| self.index().members(group, &answers.keywords[EVERYTHING]);
            answers
                .groups
                .insert(name, self.group_named(name).map(members).transpose()?.unwrap_or_default());
        }
        for member in query.threads() {
            if self.view().server.has_only_answers() {
                return Err(Error::NoThreads);
            }
            answers.threads.insert(member, self.conversation(member)?);
        }
        for fact in query.facts() {
            if let &Fact::Id(id) = fact {
                answers.facts.extend(self.index().with_id(id)?.map(|found| (fact, found)));
            }
        }
        Ok(answers)
    }

    /// Fails if a folder or a label that the query excludes is that of no document.
    pub(super) fn confirm_exclusions(&self, query: &Query, answers: &Answers<'_>) -> Result<()> {
        for Exclusion { typed, node } in query.exclusions() {
            if !self.has_match(node, answers)? {
                return Err(Error::ExcludesNothing(typed.clone()));
            }
        }
        Ok(())
    }

    fn has_match(&self, node: &Node, answers: &Answers<'_>) -> Result<bool> {
        let (sure, unsure) = node.bounds(answers);
        if !sure.is_empty() {
            return Ok(true);
        }
        // The first document that has all the words of a name nearly always has them in a row.
        let hits = Vec::from_iter(unsure.into_hits().iter());
        let (first, rest) = hits.split_at(hits.len().min(1));
        for batch in first.chunks(1).chain(rest.chunks(PHRASE_BATCH)) {
            if !self.verify(node, answers, &self.summaries_at_once(batch)?)?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// This reader's group of this name, or else of this name in another case. It may have no document.
    pub fn group_named(&self, name: &str) -> Option<&str> {
        let own = &self.view().groups;
        let alike = || own.iter().find(|own| own.to_lowercase() == name.to_lowercase());
        own.iter().find(|own| *own == name).or_else(alike).map(String::as_str)
    }

    pub(super) fn verify(
        &self,
        node: &Node,
        answers: &Answers<'_>,
        summaries: &[Summary],
    ) -> Result<Vec<Hit>> {
        let (fields, mut found) = (self.view().server.manifest().fields, Vec::new());
        for batch in crate::batches::batches(summaries, Summary::body_size) {
            let records = self.index().records(batch)?;
            let judge = |(summary, record): (&Summary, &Record)| {
                Ok(node
                    .matches(answers, summary.hit, &record.content()?, fields)
                    .then_some(summary.hit))
            };
            let verdicts: Result<Vec<_>> = batch.par_iter().zip(&records).map(judge).collect();
            found.extend(verdicts?.into_iter().flatten());
        }
        Ok(found)
    }
}
