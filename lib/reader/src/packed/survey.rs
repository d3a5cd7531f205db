//! Reads back all that one audience has in a segment, so that it can be written anew without some documents.

use hushdex_scheme::Error::Damaged;
use hushdex_scheme::packed::pages::{ROWS, place_in};
use hushdex_scheme::packed::{Subject, list};
use hushdex_scheme::{DocId, IdSet};
use hushdex_server::packed::Verifier;
use rayon::prelude::*;

use super::table::PLACES;
use super::vocabulary::{WORDS, unfiled};
use super::{Masker, Word, book};
use crate::Result;

impl Masker<'_> {
    /// The place of each id.
    pub fn read_places(&self, verifier: &Verifier<'_>) -> Result<Vec<DocId>> {
        let shelf = self.shelf(PLACES);
        let pages = (0..self.documents().div_ceil(ROWS)).map(|page| (self.segment, &shelf, page));
        let pages = verifier.pages(&Vec::from_iter(pages))?;
        Ok((0..self.documents())
            .map(|id| place_in(&pages[(id / ROWS) as usize], DocId(id)))
            .collect())
    }

    /// Every word of the vocabulary. Each list but those of groups belongs to one of them.
    pub fn read_words(&self, verifier: &Verifier<'_>) -> Result<Vec<Word<Box<str>>>> {
        let (mut words, mut is_sound) = (Vec::new(), true);
        book::search(verifier, &[self], WORDS, vec![b""], |_, string| match unfiled(string) {
            Some(Word { term, class, witness }) => {
                words.push(Word { term: term.into(), class, witness })
            }
            None => is_sound = false,
        })?;
        if is_sound {
            Ok(words)
        } else {
            Err(Damaged("a word of the vocabulary is malformed".into()).into())
        }
    }

    /// The list of each keyword, with the ids of deleted documents too.
    pub fn read_lists(&self, verifier: &Verifier<'_>, keywords: &[&str]) -> Result<Vec<IdSet>> {
        let tags = Vec::from_iter(keywords.iter().map(|it| (self.segment, self.list_tag(it))));
        let open = |(masked, (_, tag)): (Option<Vec<u8>>, _)| {
            let masked =
                masked.ok_or_else(|| Damaged("a word of the vocabulary has no list".into()))?;
            Ok(list::decode(self.apply(&self.keys.list_key(tag), masked), self.documents()))
        };
        verifier.masked(Subject::Keywords, &tags)?.into_par_iter().zip(tags).map(open).collect()
    }
}
