//! From keywords to verified ids.

use std::ops::Range;

use hushdex_corpus::analyzer::EVERYTHING;
use hushdex_scheme::packed::list::{self, Coding};
use hushdex_scheme::packed::pages::{Locator, TableKey};
use hushdex_scheme::packed::{Entry, LongList, PackedSegment, Subject};
use hushdex_scheme::{DocId, Error::Damaged, Hits, IdSet, Tag};

use super::audience::Lane;
use super::index::PackedIndex;
use super::table::PLACES;
use super::vocabulary::{DATE, has_list};
use crate::Result;
use crate::index::Index;
use crate::selection::Selection;

impl<'a> PackedIndex<'a> {
    pub(super) fn selections(&self, keywords: &[&str]) -> Result<Vec<Selection>> {
        let listed = Vec::from_iter(keywords.iter().copied().filter(|keyword| has_list(keyword)));
        let server = self.view.server;
        let is_masked =
            |keyword: &&str| server.search(&self.trapdoor(keyword).without_list_keys()).is_ok();
        let lists = match server.has_only_answers() && !listed.iter().all(is_masked) {
            true => self.confirmed_answers(&listed)?,
            false => self.lists(&listed)?,
        };
        let (mut lists, mut ranges) =
            (lists.into_iter(), self.ranges(keywords)?.into_iter().map(IdSet::of_range));
        let selection = |keyword: &&str| {
            let sets: &mut dyn Iterator<Item = IdSet> =
                if has_list(keyword) { &mut lists } else { &mut ranges };
            Selection::of(self.lanes.iter().zip(sets).map(|(lane, ids)| lane.live(ids)).collect())
        };
        Ok(keywords.iter().map(selection).collect())
    }

    pub(super) fn locator_for(&self, keywords: &[&str]) -> Result<Locator> {
        let ranges = self.ranges(keywords)?;
        let table = |(at, Lane { masker, .. }): (usize, &Lane<'_>)| {
            let ids =
                ranges.iter().skip(at).step_by(self.lanes.len()).filter(|ids| !ids.is_empty());
            let (segment, audience) = (masker.segment.id, masker.audience);
            TableKey {
                segment,
                audience,
                key: masker.keys.shelf_key(PLACES),
                ids: ids.cloned().collect(),
            }
        };
        let tables = self.lanes.iter().enumerate().map(table).collect();
        Ok(Locator { collection: self.view.server.manifest().collection, tables })
    }

    /// For each keyword that has no list, and in it for each lane.
    fn ranges(&self, keywords: &[&str]) -> Result<Vec<Range<u32>>> {
        let dates =
            Vec::from_iter(keywords.iter().copied().filter(|keyword| keyword.starts_with(DATE)));
        let (mut dated, mut ranges) = (self.dated(&dates)?.into_iter(), Vec::new());
        for &keyword in keywords.iter().filter(|keyword| !has_list(keyword)) {
            match keyword {
                EVERYTHING => {
                    ranges.extend(self.lanes.iter().map(|lane| 0..lane.masker.documents()))
                }
                _ => ranges.extend(dated.next().into_iter().flatten()),
            }
        }
        Ok(ranges)
    }

    /// For each keyword, and in it for each lane.
    fn tags(&self, keywords: &[&str]) -> Vec<(&'a PackedSegment, Tag)> {
        let mut tags = Vec::with_capacity(keywords.len() * self.lanes.len());
        for keyword in keywords {
            tags.extend(
                self.lanes.iter().map(|lane| (lane.segment(), lane.masker.list_tag(keyword))),
            );
        }
        tags
    }

    fn lists(&self, keywords: &[&str]) -> Result<Vec<IdSet>> {
        let tags = self.tags(keywords);
        let masked = self.verifier.masked(Subject::Keywords, &tags)?;
        let open = |((masked, (_, tag)), Lane { masker, .. }): (
            (Option<Vec<u8>>, (_, Tag)),
            &Lane<'_>,
        )| {
            let plain = masked.map(|masked| masker.apply(&masker.keys.list_key(tag), masked));
            plain.map(|plain| list::decode(plain, masker.documents())).unwrap_or_default()
        };
        Ok(masked.into_iter().zip(tags).zip(self.lanes.iter().cycle()).map(open).collect())
    }

    /// A job's mappers unmasked the lists. Coded and masked again, their ids must give the signed bytes.
    fn confirmed_answers(&self, keywords: &[&str]) -> Result<Vec<IdSet>> {
        let answers =
            keywords.iter().map(|keyword| self.view.server.search(&self.trapdoor(keyword)));
        let answers = answers.collect::<Result<Vec<Hits>, _>>()?;
        let mut entries =
            self.verifier.entries(Subject::Keywords, &self.tags(keywords))?.into_iter();
        let mut lists = Vec::new();
        for (keyword, hits) in keywords.iter().zip(&answers) {
            for (Lane { masker, .. }, entry) in self.lanes.iter().zip(&mut entries) {
                let (segment, places) = (masker.segment, &masker.places);
                let all = hits
                    .segments()
                    .find(|(id, _)| *id == segment.id)
                    .map_or(&[][..], |(_, ids)| ids);
                let [start, end] =
                    [places.start, places.end].map(|bound| all.partition_point(|id| id.0 < bound));
                let ids =
                    Vec::from_iter(all[start..end].iter().map(|id| DocId(id.0 - places.start)));
                let remade = || {
                    let list = masker.list(keyword, &ids);
                    let coding = Coding::by_length(list.bytes.len(), masker.documents());
                    match list.bytes.len() {
                        ..=LongList::INLINE => Entry::Inline(list.bytes),
                        _ => Entry::Long(LongList::of(segment, list.tag, coding, &list.bytes)),
                    }
                };
                if entry != (!ids.is_empty()).then(remade) {
                    return Err(Damaged(
                        "the job's hits are not those that the owner signed".to_owned(),
                    )
                    .into());
                }
                lists.push(IdSet::Listed(ids));
            }
        }
        Ok(lists)
    }
}
