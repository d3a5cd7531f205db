//! Searching the paper's segments: the server unmasks, and a document's id is the number of its row.

use hushdex_corpus::{Name, Record};
use hushdex_scheme::Error::Damaged;
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::paper::{PaperSegment, Parts};
use hushdex_scheme::{
    Cell, DocId, Hit, Hits, IdSet, Kind, PayloadKeys, RowKey, SegmentTrapdoor, Tag, Trapdoor,
};

use super::ranking::Sorted;
use super::reading::open_cells;
use crate::index::{Index, Ranking, View};
use crate::keyring::Keyring;
use crate::selection::Selection;
use crate::{Bookmark, Result, Summary};

pub(crate) struct PaperIndex<'a> {
    pub(super) view: View<'a>,
    /// The segment of each of the view's keyrings.
    pub(super) segments: Vec<&'a PaperSegment>,
}

impl Index for PaperIndex<'_> {
    fn view(&self) -> &View<'_> {
        &self.view
    }

    fn trapdoor(&self, keyword: &str) -> Trapdoor {
        let parts = self.view.keyrings.iter().zip(&self.segments);
        Trapdoor {
            collection: self.view.server.manifest().collection,
            segments: parts.map(|(keyring, segment)| trapdoor(segment, keyring, keyword)).collect(),
        }
    }

    fn select(&self, keywords: &[&str]) -> Result<Vec<Selection>> {
        let mut trapdoors =
            Vec::from_iter(keywords.iter().map(|keyword| self.trapdoor(keyword)).enumerate());
        // In the keywords' own order, these would tell the server how they sort.
        trapdoors.sort_by_cached_key(|(_, trapdoor)| trapdoor.checksum());
        let mut answers = vec![Selection::default(); keywords.len()];
        for (at, trapdoor) in trapdoors {
            answers[at] = selection(self.ask(&trapdoor)?);
        }
        Ok(answers)
    }

    fn members(&self, group: &str, everything: &Selection) -> Result<Selection> {
        let mut hits = everything.clone().into_hits();
        hits.retain(|hit| self.view.group_at(hit.segment, hit.id) == Some(group));
        Ok(selection(hits))
    }

    fn places(&self, hits: &[Hit]) -> Result<Vec<DocId>> {
        Ok(hits.iter().map(|hit| hit.id).collect())
    }

    fn summaries(&self, hits: &[Hit]) -> Result<Vec<Summary>> {
        self.committed(
            self.open(hits, Kind::Summary, |_, slot, sealed| slot.open_summary(&sealed))?,
        )
    }

    fn records(&self, summaries: &[Summary]) -> Result<Vec<Record>> {
        let hits = Vec::from_iter(summaries.iter().map(|summary| summary.hit));
        self.open(&hits, Kind::Body, |at, slot, body| slot.open_body(&summaries[at], body))
    }

    fn named(&self, name: &Name) -> Result<Vec<Summary>> {
        let rows = self.view.keyrings.iter().flat_map(|keyring| name_rows(keyring, name));
        let spans: Vec<_> = rows.map(|row| row.span(Kind::Id, Kind::Id)).collect();
        let hit = |cell: &Cell<'_>| {
            let id = *cell.value().first_chunk().ok_or_else(|| cell.damaged("is not an id"))?;
            Ok(Hit { segment: cell.key().row.segment, id: DocId(u32::from_be_bytes(id)) })
        };
        self.summaries(&self.view.server.read(&spans)?.iter().map(hit).collect::<Result<Vec<_>>>()?)
    }

    fn each_summary(
        &self,
        is_wanted: &dyn Fn(&str) -> bool,
        batch: usize,
        visit: &mut dyn FnMut(Summary),
    ) -> Result<()> {
        for segment in &self.view.server.manifest().segments {
            let ids = segment
                .live_ids()
                .filter(|&id| self.view.group_at(segment.id, id).is_some_and(is_wanted));
            let mut hits = ids.map(|id| Hit { segment: segment.id, id }).peekable();
            while hits.peek().is_some() {
                let slots = hits.by_ref().take(batch).map(|hit| self.slot(hit));
                let slots = slots.collect::<Result<Vec<_>>>()?;
                let cells = self.read(&slots, Kind::Summary)?;
                let summaries =
                    open_cells(&slots, &cells, |_, slot, sealed| slot.open_summary(&sealed))?;
                self.committed(summaries)?.into_iter().for_each(&mut *visit);
            }
        }
        Ok(())
    }

    fn rank(&self, hits: Selection, after: Option<&Bookmark>) -> Result<Box<dyn Ranking + '_>> {
        Ok(Box::new(Sorted::of(self, &hits.into_hits(), after)?))
    }
}

impl<'a> PaperIndex<'a> {
    pub fn new(view: View<'a>) -> Result<Self> {
        let segments = view.keyrings.iter().map(|keyring| keyring.segment.paper());
        Ok(Self { segments: segments.collect::<Result<_, _>>()?, view })
    }

    /// An honest server has left out the deleted documents already.
    fn ask(&self, trapdoor: &Trapdoor) -> Result<Hits> {
        let (mut hits, manifest) =
            (self.view.server.search(trapdoor)?, self.view.server.manifest());
        // A job can answer with any ids. From a store, they were unmasked in this process.
        let is_foreign = |hit: &Hit| self.view.group_at(hit.segment, hit.id).is_none();
        if self.view.server.has_only_answers()
            && let Some(Hit { segment, id }) = hits.iter().find(is_foreign)
        {
            return Err(Damaged(format!(
                "the job found id {id} of segment {segment}, which is in none of this key's groups"
            ))
            .into());
        }
        if manifest.segments.iter().any(|segment| !segment.deleted().is_empty()) {
            hits.retain(|hit| {
                manifest
                    .segment(hit.segment)
                    .is_none_or(|segment| segment.deleted().binary_search(&hit.id).is_err())
            });
        }
        Ok(hits)
    }
}

/// Each segment is one lane.
fn selection(hits: Hits) -> Selection {
    let lane = |(segment, ids)| (Hit { segment, id: DocId(0) }, IdSet::Listed(ids));
    Selection::of(hits.into_segments().map(lane).collect())
}

/// The rows in which a reader may find a name.
fn name_rows(keyring: &Keyring<'_>, name: &Name) -> Vec<RowKey> {
    let row = |tag| keyring.segment.tagged_row(tag);
    match &keyring.owner {
        Some(owner) => vec![row(owner.name_tag(name))],
        None => keyring.groups.iter().map(|own| row(own.keys.name_tag(name))).collect(),
    }
}

fn trapdoor(
    segment: &PaperSegment,
    Keyring { tags, owner, groups, .. }: &Keyring<'_>,
    keyword: &str,
) -> SegmentTrapdoor {
    // A reader with no group here has no reason to show the server a tag.
    let tag = if groups.is_empty() { Tag::default() } else { tags.tag(keyword) };
    let keys = match (segment.parts, owner, &groups[..]) {
        (Parts::Basic, _, [only]) => PayloadKeys::Owner(only.keys.payload_key(tag)),
        (Parts::Authorized, Some(owner), _) => PayloadKeys::Owner(owner.payload_key(tag)),
        (_, _, groups) => PayloadKeys::Groups(
            groups.iter().map(|own| (own.group, own.keys.payload_key(tag))).collect(),
        ),
    };
    SegmentTrapdoor { segment: segment.id, tag, keys }
}
