//! Searching packed segments: the reader unmasks for itself, and verifies all that it is given.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_corpus::{DocumentId, Name, Record};
use hushdex_scheme::packed::pages::Locator;
use hushdex_scheme::packed::{Audience, PackedSegment};
use hushdex_scheme::{DocId, Hit, IdSet, PayloadKeys, SegmentId, SegmentTrapdoor, Tag, Trapdoor};
use hushdex_server::packed::Verifier;

use super::audience::{Lane, Masker};
use super::ranking::Merge;
use super::vocabulary::has_list;
use super::{group_keyword, names};
use crate::index::{Index, Ranking, View};
use crate::selection::Selection;
use crate::{Bookmark, Result, Summary};

pub(crate) struct PackedIndex<'a> {
    pub(super) view: View<'a>,
    /// The segment of each of the view's keyrings.
    pub(super) segments: Vec<&'a PackedSegment>,
    pub(super) verifier: Verifier<'a>,
    /// By their first hits. The owner has one in each segment, and a user one for each group there.
    pub(super) lanes: Vec<Lane<'a>>,
}

impl<'a> PackedIndex<'a> {
    pub fn new(view: View<'a>) -> Result<Self> {
        let mut segments = Vec::new();
        let mut maskers = Vec::new();
        for keyring in &view.keyrings {
            let segment = keyring.segment.packed()?;
            segments.push(segment);
            match keyring.owner.as_ref().filter(|_| segment.owners_audience() == Audience::Owner) {
                Some(owner) => maskers.push(Masker::new(segment, Audience::Owner, &owner.0)),
                None => maskers.extend(
                    keyring
                        .groups
                        .iter()
                        .map(|own| Masker::new(segment, Audience::Group(own.group), &own.keys.0)),
                ),
            }
        }
        let mut lanes = Vec::from_iter(maskers.into_iter().map(Lane::new));
        lanes.sort_by_key(|lane| lane.hit(DocId(0)));
        Ok(Self { verifier: Verifier::new(view.server), view, segments, lanes })
    }

    /// The position of a hit's lane, and its id there.
    pub(super) fn lane_of(&self, hit: Hit) -> Option<(usize, DocId)> {
        let at = self.lanes.partition_point(|lane| lane.hit(DocId(0)) <= hit).checked_sub(1)?;
        let (lane, places) = (&self.lanes[at], &self.lanes[at].masker.places);
        (lane.segment().id == hit.segment && places.contains(&hit.id.0))
            .then(|| (at, DocId(hit.id.0 - places.start)))
    }

    fn with_places(&self, hits: &[Hit]) -> Result<Vec<(Hit, DocId)>> {
        Ok(hits.iter().copied().zip(self.places(hits)?).collect())
    }

    fn has_owners_lane(&self) -> bool {
        self.lanes.iter().any(|lane| lane.masker.audience == Audience::Owner)
    }
}

impl Index for PackedIndex<'_> {
    fn view(&self) -> &View<'_> {
        &self.view
    }

    fn trapdoor(&self, keyword: &str) -> Trapdoor {
        let part = |segment| {
            let lanes = self.lanes.iter().filter(|lane| lane.segment().id == segment);
            let keys =
                PayloadKeys::Lists(lanes.map(|lane| lane.masker.list_key(keyword)).collect());
            SegmentTrapdoor { segment, tag: Tag::default(), keys }
        };
        let manifest = self.view.server.manifest();
        Trapdoor {
            collection: manifest.collection,
            segments: manifest.segments.iter().map(|it| part(it.id)).collect(),
        }
    }

    fn audiences(&self) -> Vec<(SegmentId, Audience)> {
        self.lanes.iter().map(|lane| (lane.segment().id, lane.masker.audience)).collect()
    }

    fn has_list(&self, keyword: &str) -> bool {
        has_list(keyword)
    }

    fn group_keyword(&self, group: &str) -> Option<String> {
        self.has_owners_lane().then(|| group_keyword(group))
    }

    fn locator(&self, keywords: &[&str]) -> Result<Option<Locator>> {
        self.locator_for(keywords).map(Some)
    }

    fn select(&self, keywords: &[&str]) -> Result<Vec<Selection>> {
        self.selections(keywords)
    }

    fn with_id(&self, id: DocumentId) -> Result<Option<Selection>> {
        // A job's results have no names.
        if self.view.server.has_only_answers() {
            return Ok(None);
        }
        let maskers = Vec::from_iter(self.lanes.iter().map(|lane| &lane.masker));
        let found = names::find_id(&self.verifier, &maskers, id)?;
        let lanes = self.lanes.iter().zip(found);
        let lanes = lanes.map(|(lane, id)| lane.live(IdSet::Listed(Vec::from_iter(id))));
        Ok(Some(Selection::of(lanes.collect())))
    }

    fn members(&self, group: &str, everything: &Selection) -> Result<Selection> {
        let is_its_lane = |&(first, _): &(Hit, IdSet)| {
            let lane = self.lane_of(first).map(|(at, _)| &self.lanes[at]);
            lane.is_some_and(|lane| lane.masker.audience != Audience::Owner)
                && self.view.group_at(first.segment, first.id) == Some(group)
        };
        let mut members = Selection::of(
            everything.clone().into_lanes().into_iter().filter(is_its_lane).collect(),
        );
        if let Some(keyword) = self.group_keyword(group) {
            members.unite(self.selections(&[&keyword])?.swap_remove(0));
        }
        Ok(members)
    }

    fn has_vocabulary(&self) -> bool {
        true
    }

    fn expand(&self, prefixes: &[&str]) -> Result<Vec<BTreeSet<String>>> {
        self.keywords_by_prefix(prefixes)
    }

    fn similar(&self, terms: &[&str]) -> Result<Vec<Vec<String>>> {
        self.words_like(terms)
    }

    fn words_from(&self, start: &str) -> Result<BTreeMap<String, u64>> {
        self.words_by_prefix(start)
    }

    fn places(&self, hits: &[Hit]) -> Result<Vec<DocId>> {
        Ok(self.rows(hits)?.into_iter().map(|row| row.place).collect())
    }

    fn dates(&self, hits: &[Hit]) -> Result<Vec<Option<i64>>> {
        Ok(self.rows(hits)?.into_iter().map(|row| row.date).collect())
    }

    fn summaries(&self, hits: &[Hit]) -> Result<Vec<Summary>> {
        self.summaries_at(&self.with_places(hits)?)
    }

    fn summaries_of_rows(&self, rows: &[Hit]) -> Result<Vec<Summary>> {
        self.summaries_at(&Vec::from_iter(rows.iter().map(|&row| (row, row.id))))
    }

    fn records(&self, summaries: &[Summary]) -> Result<Vec<Record>> {
        self.bodies(summaries)
    }

    fn named(&self, name: &Name) -> Result<Vec<Summary>> {
        let found = names::find(
            &self.verifier,
            &Vec::from_iter(self.lanes.iter().map(|lane| (&lane.masker, name))),
        )?;
        let hits = self
            .lanes
            .iter()
            .zip(found)
            .filter_map(|(lane, named)| named.map(|it| (lane.hit(it.id), it.place)));
        self.summaries_at(&Vec::from_iter(hits))
    }

    fn hits_named(&self, names: &[&Name]) -> Result<Vec<Vec<(Hit, DocId)>>> {
        let asked =
            names.iter().flat_map(|&name| self.lanes.iter().map(move |lane| (&lane.masker, name)));
        let mut found = names::find(&self.verifier, &Vec::from_iter(asked))?.into_iter();
        let hits = |_| {
            self.lanes
                .iter()
                .zip(&mut found)
                .filter_map(|(lane, named)| named.map(|it| (lane.hit(it.id), it.place)))
                .collect()
        };
        Ok(names.iter().map(hits).collect())
    }

    fn each_summary(
        &self,
        is_wanted: &dyn Fn(&str) -> bool,
        batch: usize,
        visit: &mut dyn FnMut(Summary),
    ) -> Result<()> {
        let all =
            self.lanes.iter().map(|lane| lane.live(IdSet::of_range(0..lane.masker.documents())));
        let mut hits =
            self.with_places(&Vec::from_iter(Selection::of(all.collect()).into_hits().iter()))?;
        hits.retain(|&(hit, place)| self.view.group_at(hit.segment, place).is_some_and(is_wanted));
        // In batches by id, they would tell the server their dates' order.
        hits.sort_unstable_by_key(|&(hit, place)| (hit.segment, place));
        for hits in hits.chunks(batch.max(1)) {
            self.summaries_at(hits)?.into_iter().for_each(&mut *visit);
        }
        Ok(())
    }

    fn rank(&self, hits: Selection, after: Option<&Bookmark>) -> Result<Box<dyn Ranking + '_>> {
        Ok(Box::new(Merge::new(self, hits, after)?))
    }

    fn contenders(&self, hits: Selection, count: usize) -> Result<Selection> {
        Merge::new(self, hits, None)?.contenders(count)
    }
}
