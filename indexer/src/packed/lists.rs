//! Every audience's lists. The forward index has words as they were written, since the vocabulary needs
//! those, and a keyword's list unites its words'.

use std::collections::BTreeMap;

use hushdex_reader::packed::{Maker, Masked, Masker, group_keyword, keyword_of};
use hushdex_scheme::packed::list::Coding;
use hushdex_scheme::packed::{Audience, DictionaryMaker, PackedSegment};
use hushdex_scheme::{DocId, IdSet, batches};
use rayon::prelude::*;

use super::long_lists::Lists;
use super::order::Order;
use crate::forward::Forward;
use crate::pipeline::Pipeline;
use crate::vocabulary::Term;
use crate::{Result, Stage};

/// So many keywords' lists are made side by side.
const BATCH: usize = 2048;

/// An audience's words, each with the number of its documents.
pub type Heard = Vec<(Term, u32)>;

/// Stages the long lists. Returns the entries of all, and each audience's words. It inverts about
/// `budget` postings at a time.
pub fn write(
    pipeline: &mut Pipeline<'_, '_>,
    segment: &PackedSegment,
    maker: &Maker,
    forward: Forward,
    words: &[Box<str>],
    order: &Order,
    budget: usize,
) -> Result<(DictionaryMaker, Vec<Heard>)> {
    let keyword = |(at, word): (usize, _)| (keyword_of(word), Term(at as u32));
    let mut by_keyword: Vec<_> =
        words.par_iter().map(|word| &**word).enumerate().map(keyword).collect();
    by_keyword.par_sort_unstable();
    let keywords = Vec::from_iter(by_keyword.chunk_by(|a, b| a.0 == b.0));
    pipeline.progress.start(Stage::Keywords, keywords.len() as u64);

    let maskers = Vec::from_iter(
        segment.audiences().map(|audience| (audience, maker.masker(segment, audience))),
    );
    let all = Audiences { segment, order, maskers };
    let mut lists = Lists::new(segment);
    // For each audience, how many lists it has of each length.
    let mut counts = vec![BTreeMap::new(); all.maskers.len()];
    let mut heard = vec![Heard::new(); all.maskers.len()];
    let postings =
        |words: &&[(_, Term)]| words.iter().map(|&(_, term)| forward.frequency(term) as u64).sum();
    for share in batches(&keywords, budget as u64, postings) {
        let places = forward.invert(share.iter().copied().flatten().map(|&(_, term)| term))?;
        let mut rest = &places[..];
        for batch in share.chunks(BATCH) {
            let mut run = |&(_, term): &(_, Term)| {
                (term, rest.split_off(..forward.frequency(term)).unwrap_or_default())
            };
            let batch = Vec::from_iter(
                batch
                    .iter()
                    .map(|words| (&*words[0].0, Vec::from_iter(words.iter().map(&mut run)))),
            );
            let made: Vec<_> =
                batch.par_iter().map(|(keyword, words)| all.lists(keyword, words)).collect();
            for Made { audience, list, coding, words } in made.into_iter().flatten() {
                *counts[audience].entry(list.bytes.len()).or_default() += 1;
                lists.push(list, coding)?;
                heard[audience].extend(words);
            }
            pipeline.progress.advance(batch.len() as u64);
        }
    }
    drop(forward);

    for (at, (audience, masker)) in all.maskers.iter().enumerate() {
        let groups = maker.groups().zip(&segment.ranges).filter(|_| *audience == Audience::Owner);
        let members = groups.map(|((_, name, _), range)| {
            let places = Vec::from_iter(range.ids().map(DocId));
            masker.list(&group_keyword(name), &all.ids(at, &[&places]))
        });
        for list in members.chain(masker.fake_lists(&counts[at])) {
            let coding = Coding::by_length(list.bytes.len(), masker.documents());
            lists.push(list, coding)?;
        }
    }
    Ok((lists.finish(pipeline)?, heard))
}

/// The groups in order, and then the owner's if that is another.
struct Audiences<'a> {
    segment: &'a PackedSegment,
    order: &'a Order,
    maskers: Vec<(Audience, Masker<'a>)>,
}

/// What one audience has of a keyword.
struct Made {
    audience: usize,
    list: Masked,
    coding: Coding,
    words: Heard,
}

impl Audiences<'_> {
    /// `words` have the ascending places of each of the keyword's words.
    fn lists(&self, keyword: &str, words: &[(Term, &[DocId])]) -> Vec<Made> {
        let mut made = vec![self.list(self.maskers.len() - 1, keyword, words)];
        let mut rest = if self.maskers.len() > 1 { words.to_vec() } else { Vec::new() };
        while let Some(&first) = rest.iter().filter_map(|(_, places)| places.first()).min() {
            let group = self.segment.group_of(first).expect("the place was given out");
            let end = self.segment.ranges[group.index()].2;
            let own = rest.iter_mut().filter_map(|(term, places)| {
                let own = places.split_off(..places.partition_point(|&place| place < end))?;
                (!own.is_empty()).then_some((*term, own))
            });
            made.push(self.list(group.index(), keyword, &Vec::from_iter(own)));
        }
        made
    }

    fn list(&self, audience: usize, keyword: &str, words: &[(Term, &[DocId])]) -> Made {
        let (masker, places) =
            (&self.maskers[audience].1, Vec::from_iter(words.iter().map(|(_, places)| *places)));
        let list = masker.list(keyword, &self.ids(audience, &places));
        let coding = Coding::by_length(list.bytes.len(), masker.documents());
        Made {
            audience,
            list,
            coding,
            words: words.iter().map(|(term, places)| (*term, places.len() as u32)).collect(),
        }
    }

    /// The ascending ids of some places.
    fn ids(&self, audience: usize, places: &[&[DocId]]) -> Vec<DocId> {
        let ((audience, masker), count) =
            (&self.maskers[audience], places.iter().map(|run| run.len()).sum::<usize>());
        let (by_place, documents) = (self.order.ids(*audience), masker.documents() as usize);
        let ids = places.iter().copied().flatten().map(|place| by_place[place.0 as usize]);
        // Beyond this, setting bits and reading them off is faster than a sort.
        if count > documents / 512 + 32 {
            let mut bits = vec![0; documents.div_ceil(8)];
            ids.for_each(|id| bits[id.0 as usize / 8] |= 1 << (id.0 % 8));
            return IdSet::of_bits(bits).into_ids();
        }
        let mut ids = Vec::from_iter(ids);
        ids.sort_unstable();
        ids.dedup();
        ids
    }
}
