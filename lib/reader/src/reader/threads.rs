//! Follows Message-ID, In-Reply-To and References from one message to its whole conversation.
//!
//! No conversation is fixed when a message is stored, since a message that comes later can join two of them.

use std::collections::BTreeSet;

use hushdex_corpus::analyzer::link_term;
use hushdex_scheme::Hit;

use super::Reader;
use crate::query::Member;
use crate::selection::Selection;
use crate::{Query, Result};

impl Reader<'_> {
    /// The documents that are connected to a member, by way of those that this reader can open.
    pub(super) fn conversation(&self, member: &Member) -> Result<Selection> {
        let (mut members, mut new_links) = (Selection::default(), BTreeSet::new());
        match member {
            Member::MessageId(id) => _ = new_links.insert(id.clone()),
            Member::Document(id) => {
                let query = Query::parse(&format!("id:{id}"))?;
                members = query.root().bounds(&self.answers(&query)?).0;
                new_links.extend(self.links_of(&members)?.into_iter().flat_map(|(_, links)| links));
            }
        }
        let mut known = BTreeSet::new();
        while !new_links.is_empty() {
            let terms = Vec::from_iter(new_links.iter().map(|id| link_term(id)));
            known.append(&mut new_links);
            let mut candidates = Selection::default();
            for selection in
                self.index().select(&Vec::from_iter(terms.iter().map(String::as_str)))?
            {
                candidates.unite(selection);
            }
            candidates.subtract(&members);
            let mut joined = BTreeSet::new();
            for (hit, links) in self.links_of(&candidates)? {
                if links.iter().any(|link| known.contains(link)) {
                    joined.insert(hit);
                    new_links.extend(links.into_iter().filter(|link| !known.contains(link)));
                }
            }
            members.unite(candidates.filtered(|hit| joined.contains(&hit)));
        }
        Ok(members)
    }

    fn links_of(&self, documents: &Selection) -> Result<Vec<(Hit, Vec<String>)>> {
        let mut all = Vec::new();
        self.each_batch_of(&documents.clone().into_hits(), |summaries| -> Result<()> {
            for (summary, preview) in summaries.iter().zip(self.records(&summaries)) {
                all.push((summary.hit, preview?.content()?.links().map(str::to_owned).collect()));
            }
            Ok(())
        })?;
        Ok(all)
    }
}
