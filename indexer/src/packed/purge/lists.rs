//! Makes each audience's lists from the owner's old ones, which have every document.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use hushdex_corpus::analyzer;
use hushdex_reader::packed::Word;
use hushdex_scheme::packed::{Audience, DictionaryMaker};
use hushdex_scheme::{DocId, IdSet};
use hushdex_server::Server;
use hushdex_server::packed::Verifier;
use rayon::prelude::*;

use super::words::{Fate, Words};
use super::{Keyed, Servers};
use crate::packed::lists::{BATCH, ListMaker};
use crate::packed::order::Order;
use crate::pipeline::Pipeline;
use crate::{Result, Stage};

/// Where each document of the old segment goes.
pub struct Moves {
    /// By old place: the id that the document had in the owner's audience.
    old_ids: Vec<DocId>,
    /// By that id: its new place, if it stays.
    new_places: Vec<Option<DocId>>,
}

impl Moves {
    /// `old_places` has the old place of each new one.
    pub(super) fn of(server: &dyn Server, old: &Keyed<'_>, old_places: &[DocId]) -> Result<Self> {
        let masker = old.maker.masker(old.segment, old.segment.owners_audience());
        let places = masker.read_places(&Verifier::new(server))?;
        let (mut old_ids, mut new_places) =
            (vec![DocId(0); places.len()], vec![None; places.len()]);
        places.iter().zip(0..).for_each(|(place, id)| old_ids[place.0 as usize] = DocId(id));
        for (old, new) in old_places.iter().zip(0..) {
            new_places[old_ids[old.0 as usize].0 as usize] = Some(DocId(new));
        }
        Ok(Self { old_ids, new_places })
    }

    /// The id that the document in an old place had, and its new place.
    fn of_place(&self, place: DocId) -> (DocId, Option<DocId>) {
        let id = self.old_ids[place.0 as usize];
        (id, self.new_places[id.0 as usize])
    }
}

/// The words of one keyword, each after the number of its audience in the new segment.
type Forms = Vec<(usize, Word<Box<str>>)>;

/// Stages the long lists. Returns the entries of all, and what becomes of each word.
pub(super) fn filter(
    pipeline: &mut Pipeline<'_, '_>,
    servers: Servers<'_>,
    (old, new): (&Keyed<'_>, &Keyed<'_>),
    moves: &Moves,
    order: &Order,
) -> Result<(DictionaryMaker, Words)> {
    let masker = old.maker.masker(old.segment, old.segment.owners_audience());
    let mut keywords = Vec::from_iter(vocabulary(servers, old, new)?);
    // In the keywords' own order, the reads would tell a store how they sort.
    keywords.sort_by_cached_key(|(keyword, _)| masker.list_tag(keyword));
    pipeline.progress.start(Stage::Keywords, keywords.len() as u64);

    let mut lists = ListMaker::new(new.segment, new.maker, order);
    let mut words = Words::new(new.segment.audiences().count());
    let (verifier, mut keywords) =
        (Verifier::new(servers.nearest), keywords.into_iter().peekable());
    while keywords.peek().is_some() {
        let batch = Vec::from_iter(keywords.by_ref().take(BATCH));
        let asked = Vec::from_iter(batch.iter().map(|(keyword, _)| &**keyword));
        let old_lists = masker.read_lists(&verifier, &asked)?;
        pipeline.progress.advance(batch.len() as u64);
        let remake = |((keyword, forms), old_ids): ((String, Forms), IdSet)| {
            let (mut made, mut fates) = (Vec::new(), Vec::new());
            let mut forms = forms.into_iter().peekable();
            for (audience, places) in by_audience(new, moves, old_ids) {
                made.push(lists.list_in_order(audience, &keyword, &places));
                let places = Arc::new(places);
                while let Some((own, word)) = forms.next_if(|(own, _)| *own <= audience) {
                    let fate = (own == audience).then(|| fate(word, &places, moves, order));
                    fates.extend(fate.flatten().map(|fate| (audience, fate)));
                }
            }
            (made, fates)
        };
        let remade: Vec<_> = batch.into_par_iter().zip(old_lists).map(remake).collect();
        for (made, fates) in remade {
            made.into_iter().try_for_each(|list| lists.push(list))?;
            fates.into_iter().for_each(|(audience, fate)| words.push(audience, fate));
        }
    }
    Ok((lists.finish(pipeline)?, words))
}

/// Reads the old vocabulary of each audience that the new segment has, and sorts the words by their keywords.
fn vocabulary(
    servers: Servers<'_>,
    old: &Keyed<'_>,
    new: &Keyed<'_>,
) -> Result<HashMap<String, Forms>> {
    let old_groups = BTreeMap::from_iter(old.maker.groups().map(|(group, name, _)| (name, group)));
    let groups = new.maker.groups().map(|(_, name, _)| Audience::Group(old_groups[name]));
    let audiences = groups.chain([Audience::Owner]).take(new.segment.audiences().count());
    let mut keywords = HashMap::<String, Forms>::default();
    for (number, audience) in audiences.enumerate() {
        let is_owners = audience == old.segment.owners_audience();
        let verifier = Verifier::new(if is_owners { servers.nearest } else { servers.store });
        let words = old.maker.masker(old.segment, audience).read_words(&verifier)?;
        let keyed: Vec<_> = words
            .into_par_iter()
            .map(|it| (analyzer::keyword(&it.term).into_owned(), it))
            .collect();
        keyed
            .into_iter()
            .for_each(|(keyword, word)| keywords.entry(keyword).or_default().push((number, word)));
    }
    Ok(keywords)
}

/// The new places of the documents of an old list that stay, newest first, for each audience that has any.
fn by_audience(new: &Keyed<'_>, moves: &Moves, old_ids: IdSet) -> BTreeMap<usize, Vec<DocId>> {
    let mut all = old_ids.into_ids();
    all.retain_mut(|id| moves.new_places[id.0 as usize].map(|place| *id = place).is_some());
    let mut audiences = BTreeMap::<_, Vec<_>>::new();
    let owners = new.segment.number_of(new.segment.owners_audience()).0.into();
    for &place in all.iter().filter(|_| owners > 0) {
        let group = new.segment.group_of(place).expect("the place was given out");
        audiences.entry(group.index()).or_default().push(place);
    }
    audiences.extend((!all.is_empty()).then_some((owners, all)));
    audiences
}

/// What becomes of a word whose keyword still has the documents in these places. `None` if the word goes.
fn fate(
    word: Word<Box<str>>,
    places: &Arc<Vec<DocId>>,
    moves: &Moves,
    order: &Order,
) -> Option<Fate> {
    let had_one_document = word.class == 0;
    let word = Word { class: word.class.min(places.len().ilog2() as u8), ..word };
    let Some((old_id, witness)) = word.witness.map(|place| moves.of_place(place)) else {
        return Some(Fate::Stays(word));
    };
    if witness.is_some() {
        return Some(Fate::Stays(Word { witness, ..word }));
    }
    // No document that is newer than the witness has the word.
    let next_older = moves.new_places[old_id.0 as usize..].iter().flatten().next()?;
    let age = |place: DocId| order.id(Audience::Owner, place);
    let next = places.partition_point(|&place| age(place) < age(*next_older));
    (!had_one_document).then(|| Fate::InDoubt { word, places: places.clone(), next })
}
