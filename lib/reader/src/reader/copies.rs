//! Takes the copies of one message for one hit.
//!
//! Two messages are copies if they have the same content, or differ only in headers that a search never shows, as
//! two deliveries of one message do. A Message-ID alone proves nothing, since the sender chooses it.

use std::collections::hash_map::{Entry, HashMap};

use hushdex_corpus::Content;
use hushdex_scheme::Digest;

use super::Reader;
use crate::{Result, Summary};

impl Reader<'_> {
    /// Keeps the first of each set of copies, and counts the others in it.
    pub(super) fn fold_copies(&self, summaries: Vec<Summary>) -> Result<Vec<Summary>> {
        // Only messages that agree in their date and origin, and not in their content, need to be opened.
        let mut alike = HashMap::<_, HashMap<_, &Summary>>::new();
        for summary in summaries.iter().filter(|summary| summary.print.is_message) {
            alike
                .entry((summary.date, summary.print.origin))
                .or_default()
                .insert(summary.print.content, summary);
        }
        let doubtful = alike
            .into_values()
            .filter(|contents| contents.len() > 1)
            .flat_map(HashMap::into_values);
        let mut doubtful = Vec::from_iter(doubtful.cloned());
        doubtful.sort_by_key(Summary::row);
        let mut shown = HashMap::new();
        for (summary, preview) in doubtful.iter().zip(self.records(&doubtful)) {
            shown.insert(summary.print.content, hash_of_shown(preview?.content()?).0);
        }

        let (mut firsts, mut places) = (Vec::<Summary>::new(), HashMap::<_, usize>::new());
        for summary in summaries {
            let content = summary.print.content;
            match places.entry((summary.date, shown.get(&content).copied().or(content))) {
                Entry::Occupied(place) => firsts[*place.get()].copies += 1,
                Entry::Vacant(place) => {
                    place.insert(firsts.len());
                    firsts.push(summary);
                }
            }
        }
        Ok(firsts)
    }
}

/// A hash of all that a message says, but for where it was delivered and filed.
fn hash_of_shown(content: Content) -> Digest {
    let (folder, labels, other_addresses) = Default::default();
    let shown = serde_json::to_string(&Content { folder, labels, other_addresses, ..content });
    Digest::of("shown", &[shown.expect("content has no map").replace("\\r", "").as_bytes()])
}
