//! From a query to the documents that match it.

use std::collections::BTreeMap;

use hushdex_corpus::Record;
use hushdex_corpus::analyzer::EVERYTHING;
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Hit, Hits, Trapdoor};
use rayon::prelude::*;

use super::Reader;
use crate::query::{Answers, Candidates};
use crate::{Query, Result, Summary};

/// How many documents are opened at a time to look for phrases.
const BATCH: usize = 512;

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
        let Candidates { mut sure, mut unsure } = query.candidates(&answers);
        let mut found = Vec::new();
        for batch in self.summaries(&unsure)?.chunks(BATCH) {
            found.extend(self.verify(query, &answers, batch)?);
        }
        found.sort_unstable();
        unsure.retain(|hit| found.binary_search(&hit).is_ok());
        sure.unite(unsure);
        Ok(sure)
    }

    /// At most `limit` matches. It opens no document but to look for a phrase, and none for that
    /// once it has enough.
    pub fn newest(&self, query: &Query, limit: usize) -> Result<Newest> {
        let answers = self.answers(query)?;
        let Candidates { sure, mut unsure } = query.candidates(&answers);
        unsure.unite(sure.clone());
        let (mut rest, mut summaries) = (self.summaries(&unsure)?.into_iter(), Vec::new());
        while summaries.len() < limit && rest.len() > 0 {
            let mut batch: Vec<_> =
                rest.by_ref().take(BATCH.min(limit - summaries.len())).collect();
            let doubtful: Vec<_> =
                batch.iter().filter(|summary| !sure.contains(summary.hit)).cloned().collect();
            let found = self.verify(query, &answers, &doubtful)?;
            batch.retain(|summary| sure.contains(summary.hit) || found.contains(&summary.hit));
            summaries.append(&mut batch);
        }
        let more = rest.as_slice().iter().filter(|summary| sure.contains(summary.hit)).count();
        Ok(Newest { summaries, more, unopened: rest.len() - more })
    }

    /// What the server's answers say, before any document is opened.
    pub fn candidates(&self, query: &Query) -> Result<Candidates> {
        Ok(query.candidates(&self.answers(query)?))
    }

    /// A query's keywords and their trapdoors. In the keywords' own order, these would tell the
    /// server how they sort.
    pub fn trapdoors<'q>(&self, query: &'q Query) -> Result<Vec<(&'q str, Trapdoor)>> {
        query.confirm_fields(self.server.manifest().fields, self.rules)?;
        let mut all: Vec<_> =
            query.keywords().iter().map(|keyword| (&**keyword, self.trapdoor(keyword))).collect();
        all.sort_by_cached_key(|(_, trapdoor)| trapdoor.checksum());
        Ok(all)
    }

    fn answers<'q>(&self, query: &'q Query) -> Result<Answers<'q>> {
        let ask = |(keyword, trapdoor)| Ok((keyword, self.ask(&trapdoor)?));
        let keywords: BTreeMap<_, _> =
            self.trapdoors(query)?.into_iter().map(ask).collect::<Result<_>>()?;
        let members = |name: &'q String| {
            let (mut all, named) = (keywords[EVERYTHING].clone(), self.group_named(name));
            all.retain(|hit| named.is_some() && self.group_of(hit) == named);
            (&**name, all)
        };
        Ok(Answers { groups: query.groups().iter().map(members).collect(), keywords })
    }

    /// This reader's group of this name, or else of this name in another case.
    pub fn group_named(&self, name: &str) -> Option<&str> {
        let own = self.groups();
        let alike = || own.iter().find(|own| own.to_lowercase() == name.to_lowercase());
        own.iter().find(|own| **own == name).or_else(alike).copied()
    }

    fn verify(
        &self,
        query: &Query,
        answers: &Answers<'_>,
        summaries: &[Summary],
    ) -> Result<Vec<Hit>> {
        let (fields, mut found) = (self.server.manifest().fields, Vec::new());
        for batch in super::documents::batches(summaries) {
            let records = self.records_at_once(batch)?;
            let judge = |(summary, record): (&Summary, &Record)| {
                Ok(query
                    .matches(answers, summary.hit, &record.content()?, fields)
                    .then_some(summary.hit))
            };
            let verdicts: Result<Vec<_>> = batch.par_iter().zip(&records).map(judge).collect();
            found.extend(verdicts?.into_iter().flatten());
        }
        Ok(found)
    }
}
