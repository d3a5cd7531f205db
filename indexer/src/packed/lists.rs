//! Every audience's lists. The forward index has words as they were written, since the vocabulary needs
//! those, and a keyword's list unites its words'.

use std::collections::BTreeMap;

use hushdex_corpus::analyzer;
use hushdex_reader::packed::{Maker, Masked, Masker, Word, group_keyword};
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
pub const BATCH: usize = 2048;

/// An audience's words.
pub type Heard = Vec<Word<Term>>;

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
    let keyword = |(at, word): (usize, _)| (analyzer::keyword(word), Term(at as u32));
    let mut by_keyword: Vec<_> =
        words.par_iter().map(|word| &**word).enumerate().map(keyword).collect();
    by_keyword.par_sort_unstable();
    let keywords = Vec::from_iter(by_keyword.chunk_by(|a, b| a.0 == b.0));
    pipeline.progress.start(Stage::Keywords, keywords.len() as u64);

    let mut lists = ListMaker::new(segment, maker, order);
    let mut heard = vec![Heard::new(); lists.maskers.len()];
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
                batch.par_iter().map(|(keyword, words)| lists.of_keyword(keyword, words)).collect();
            for (list, words) in made.into_iter().flatten() {
                heard[list.audience].extend(words);
                lists.push(list)?;
            }
            pipeline.progress.advance(batch.len() as u64);
        }
    }
    drop(forward);
    Ok((lists.finish(pipeline)?, heard))
}

/// Makes and gathers the lists of a segment.
pub struct ListMaker<'a> {
    segment: &'a PackedSegment,
    maker: &'a Maker,
    order: &'a Order,
    /// The groups in order, and then the owner's audience if that is another.
    maskers: Vec<(Audience, Masker<'a>)>,
    lists: Lists<'a>,
    /// For each audience, how many lists it has of each length.
    counts: Vec<BTreeMap<usize, u64>>,
}

/// One audience's list of one keyword.
pub struct Made {
    audience: usize,
    list: Masked,
}

impl<'a> ListMaker<'a> {
    pub fn new(segment: &'a PackedSegment, maker: &'a Maker, order: &'a Order) -> Self {
        let maskers = Vec::from_iter(segment.audiences().map(|it| (it, maker.masker(segment, it))));
        let counts = vec![BTreeMap::new(); maskers.len()];
        Self { segment, maker, order, maskers, lists: Lists::new(segment), counts }
    }

    /// A list of the documents in these places, which must be newest first.
    pub fn list_in_order(&self, audience: usize, keyword: &str, places: &[DocId]) -> Made {
        let (own, masker) = &self.maskers[audience];
        let ids = Vec::from_iter(places.iter().map(|&place| self.order.id(*own, place)));
        Made { audience, list: masker.list(keyword, &ids) }
    }

    pub fn push(&mut self, Made { audience, list }: Made) -> Result<()> {
        *self.counts[audience].entry(list.bytes.len()).or_default() += 1;
        self.lists.push(list, self.maskers[audience].1.documents())
    }

    /// Adds the lists of the groups and the fake ones, stages the long lists, and returns the entries of all.
    pub fn finish(mut self, pipeline: &mut Pipeline<'_, '_>) -> Result<DictionaryMaker> {
        for (at, (audience, masker)) in self.maskers.iter().enumerate() {
            let groups = self.maker.groups().zip(&self.segment.ranges);
            let members =
                groups.filter(|_| *audience == Audience::Owner).map(|((_, name, _), range)| {
                    let places = Vec::from_iter(range.ids().map(DocId));
                    masker.list(&group_keyword(name), &self.ids(at, &[&places]))
                });
            for list in
                Vec::from_iter(members).into_iter().chain(masker.fake_lists(&self.counts[at]))
            {
                self.lists.push(list, masker.documents())?;
            }
        }
        self.lists.finish(pipeline)
    }

    /// Each audience's list and words. `words` have the ascending places of each of the keyword's words.
    fn of_keyword(&self, keyword: &str, words: &[(Term, &[DocId])]) -> Vec<(Made, Heard)> {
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

    fn list(&self, audience: usize, keyword: &str, words: &[(Term, &[DocId])]) -> (Made, Heard) {
        let places = Vec::from_iter(words.iter().map(|(_, places)| *places));
        let list = self.maskers[audience].1.list(keyword, &self.ids(audience, &places));
        let word = |&(term, places): &(Term, &[DocId])| {
            let newest =
                || places.iter().copied().min_by_key(|&it| self.order.id(Audience::Owner, it));
            let witness = (words.len() > 1).then(newest).flatten();
            Word { term, class: places.len().max(1).ilog2() as u8, witness }
        };
        (Made { audience, list }, words.iter().map(word).collect())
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
