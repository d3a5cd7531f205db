//! Answers from the summaries and the text of given documents, where no list is asked.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_corpus::Record;
use hushdex_scheme::{Hit, Hits};
use rayon::prelude::*;

use super::Reader;
use crate::batches::{BATCH, batches};
use crate::packed::stand_in;
use crate::query::{Answers, Fact, Node};
use crate::{Error, Query, Result, Summary};

impl Reader<'_> {
    /// Visits the summaries of some hits a batch at a time, in the order in which they are stored. That is the
    /// quickest order, and its memory does not grow with the summaries.
    pub fn each_batch_of<E: From<Error>>(
        &self,
        hits: &Hits,
        mut visit: impl FnMut(Vec<Summary>) -> Result<(), E>,
    ) -> Result<(), E> {
        for (segment, ids) in hits.segments() {
            let hit = |id| Hit { segment, id };
            let mut by_place = Vec::with_capacity(ids.len());
            for ids in ids.chunks(Self::SUMMARIES_AT_ONCE) {
                let places = self.index().places(&Vec::from_iter(ids.iter().copied().map(hit)))?;
                by_place.extend(places.into_iter().zip(ids.iter().copied()));
            }
            by_place.sort_unstable();
            for batch in by_place.chunks(BATCH) {
                let rows = Vec::from_iter(batch.iter().map(|&(place, _)| hit(place)));
                let mut summaries = self.summaries_of_rows(&rows)?;
                summaries.iter_mut().zip(batch).for_each(|(summary, &(_, id))| summary.hit.id = id);
                visit(summaries)?;
            }
        }
        Ok(())
    }

    /// Adds the answer to each of a query's facts that the index has not settled.
    pub(super) fn settle_facts<'q>(
        &self,
        query: &'q Query,
        answers: &mut Answers<'q>,
    ) -> Result<()> {
        let open = query.facts().into_iter().filter(|fact| !answers.facts.contains_key(fact));
        let mut found = Vec::from_iter(open.map(|fact| (fact, Vec::new())));
        if found.is_empty() {
            return Ok(());
        }
        // For any other document, the query's answer is the same whatever these facts are.
        let (_, unsure) = query.root().bounds(answers);
        self.each_batch_of(&unsure.clone().into_hits(), |summaries| -> Result<()> {
            for (fact, hits) in &mut found {
                hits.extend(summaries.iter().filter(|it| fact.is_true_of(it)).map(|it| it.hit));
            }
            Ok(())
        })?;
        for (fact, mut hits) in found {
            hits.sort_unstable();
            answers.facts.insert(fact, unsure.filtered(|hit| hits.binary_search(&hit).is_ok()));
        }
        Ok(())
    }

    /// Fails if a query asks for fields or prefixes that the collection does not have, or for a conversation, which
    /// no document shows by itself.
    pub fn can_match(&self, query: &Query) -> Result<()> {
        query.confirm_fields(self.view().server.manifest().fields)?;
        if !query.threads().is_empty() {
            Err(Error::NoThreads)
        } else if query.prefixes().is_empty() || self.index().has_vocabulary() {
            Ok(())
        } else {
            Err(Error::NoPrefixes)
        }
    }

    /// Says for each document whether it matches each query, as a search would. The documents are opened, and
    /// no list is read, so this works on an export, and no store can hide a match.
    pub fn match_documents(
        &self,
        queries: &[&Query],
        summaries: &[Summary],
    ) -> Result<Vec<Vec<bool>>> {
        let fields = self.view().server.manifest().fields;
        queries.iter().try_for_each(|query| self.can_match(query))?;
        let prefixes = Vec::from_iter(queries.iter().flat_map(|query| query.prefixes()));
        let expanded =
            if prefixes.is_empty() { Vec::new() } else { self.index().expand(&prefixes)? };
        let expanded = BTreeMap::from_iter(prefixes.into_iter().zip(expanded));
        let named = queries.iter().flat_map(|query| query.groups());
        let groups = BTreeMap::from_iter(named.map(|name| (name, self.group_named(name))));

        let judge = |((summary, group), record): ((&Summary, Option<&str>), Record)| {
            let content = record.content()?;
            let keywords = content.keywords(fields);
            let has_any =
                |all: &BTreeSet<String>| keywords.iter().any(|it| all.contains(&*stand_in(it)));
            let is_true = |leaf: &Node| match leaf {
                Node::Keyword(keyword) => keywords.contains(keyword),
                Node::Prefix(start) => has_any(&expanded[&**start]),
                Node::Group(name) => groups[&**name] == group,
                Node::Fact(fact) => Fact::is_true_of(fact, summary),
                Node::Check(check) => check.is_true_of(&content, fields),
                Node::Thread(_) => unreachable!("it was refused"),
                Node::All(_) | Node::Any(_) | Node::Not(_) => unreachable!("it is no leaf"),
            };
            Ok(queries.iter().map(|query| query.root().is_true(&is_true)).collect())
        };
        let mut verdicts = Vec::new();
        for batch in batches(summaries, Summary::body_size) {
            let placed = Vec::from_iter(batch.iter().map(|it| (it, self.group_of_summary(it))));
            let records = self.index().records(batch)?;
            verdicts.extend(
                placed.into_par_iter().zip(records).map(judge).collect::<Result<Vec<_>>>()?,
            );
        }
        Ok(verdicts)
    }
}
