//! What a reader hands to a server that is to search without it.
#![warn(missing_docs)]

use hushdex_corpus::analyzer::EVERYTHING;
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::packed::pages::Locator;
use hushdex_scheme::{Hit, Hits, Trapdoor};

use super::Reader;
use crate::{Candidates, Error, Query, Result};

impl Reader<'_> {
    /// A query's trapdoors, each with its keyword, prefix or group. In the keywords' own order, these
    /// would tell the server how they sort.
    pub fn trapdoors<'q>(&self, query: &'q Query) -> Result<Vec<(&'q str, Trapdoor)>> {
        if !query.threads().is_empty() {
            return Err(Error::NoThreads);
        }
        let listed = query.keywords().iter().filter(|keyword| self.index().has_list(keyword));
        let mut all: Vec<_> = listed.map(|keyword| (&**keyword, self.trapdoor(keyword))).collect();
        for (prefix, keywords) in self.expansions(query)? {
            all.extend(keywords.iter().map(|keyword| (prefix, self.trapdoor(keyword))));
        }
        for name in query.groups() {
            let keyword =
                self.group_named(name).and_then(|group| self.index().group_keyword(group));
            all.extend(keyword.map(|keyword| (name, self.trapdoor(&keyword))));
        }
        // A job needs one.
        if all.is_empty() {
            all.push((EVERYTHING, self.trapdoor(EVERYTHING)));
        }
        all.sort_by_cached_key(|(_, trapdoor)| trapdoor.checksum());
        Ok(all)
    }

    /// With this, a server can also collect the documents that the trapdoors find. The paper's scheme
    /// needs none.
    pub fn locator(&self, query: &Query) -> Result<Option<Locator>> {
        self.index().locator(&Vec::from_iter(query.keywords().iter().map(String::as_str)))
    }

    /// The documents that match or may, by the numbers of their rows, for a server to collect them. With a
    /// limit, it leaves out those that are known to be too old.
    pub fn rows_to_collect(&self, query: &Query, limit: Option<usize>) -> Result<Candidates> {
        let answers = self.answers_of_index(query)?;
        let (mut sure, mut unsure) = query.root().bounds(&answers);
        // The search will open these too, to see that each exclusion matches something.
        let exclusions = query.exclusions().iter().map(|exclusion| exclusion.node.bounds(&answers));
        exclusions.filter(|(sure, _)| sure.is_empty()).for_each(|(_, more)| unsure.unite(more));
        // Folding copies takes every summary, even for a count.
        if query.is_unique {
            unsure.unite(std::mem::take(&mut sure));
        }
        if let Some(limit) = limit.filter(|_| !query.is_oldest_first) {
            sure = self.index().contenders(sure, limit)?;
        }
        Ok(Candidates {
            sure: self.rows_of(&sure.into_hits())?,
            unsure: self.rows_of(&unsure.into_hits())?,
        })
    }

    fn rows_of(&self, hits: &Hits) -> Result<Hits> {
        let mut rows = Hits::default();
        for (segment, ids) in hits.segments() {
            let mut places =
                self.index().places(&Vec::from_iter(ids.iter().map(|&id| Hit { segment, id })))?;
            places.sort_unstable();
            rows.extend(segment, places);
        }
        Ok(rows)
    }
}
