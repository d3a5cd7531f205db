//! Each audience's ids: its documents by date, newest first, and then by name.

use std::cmp::Reverse;

use hushdex_reader::packed::Row;
use hushdex_scheme::DocId;
use hushdex_scheme::packed::{Audience, PackedSegment};
use rayon::prelude::*;

use super::index::Kept;

/// Both are by place.
pub struct Order {
    among_all: Vec<DocId>,
    in_group: Vec<DocId>,
}

impl Order {
    pub(super) fn of(segment: &PackedSegment, kept: &[Kept]) -> Self {
        let keys = kept
            .iter()
            .zip((0..).map(DocId))
            .map(|(it, place)| (Reverse(it.date), &it.name, place));
        let mut sorted = Vec::from_iter(keys);
        sorted.par_sort_unstable();
        let (mut among_all, mut in_group) =
            (vec![DocId(0); kept.len()], vec![DocId(0); kept.len()]);
        let mut counts = vec![0; segment.groups.len()];
        for ((.., place), id) in sorted.into_iter().zip((0..).map(DocId)) {
            let count =
                &mut counts[segment.group_of(place).expect("the place was given out").index()];
            (among_all[place.0 as usize], in_group[place.0 as usize]) = (id, DocId(*count));
            *count += 1;
        }
        Self { among_all, in_group }
    }

    pub fn id(&self, audience: Audience, place: DocId) -> DocId {
        self.ids(audience)[place.0 as usize]
    }

    pub fn id_in_group(&self, place: DocId) -> DocId {
        self.in_group[place.0 as usize]
    }

    /// By place. Only those of the audience's own places mean anything.
    pub fn ids(&self, audience: Audience) -> &[DocId] {
        if audience == Audience::Owner { &self.among_all } else { &self.in_group }
    }

    /// By id.
    pub(super) fn rows(
        &self,
        segment: &PackedSegment,
        audience: Audience,
        kept: &[Kept],
    ) -> Vec<Row> {
        let places = segment.ids_of(audience).unwrap_or_default();
        let mut rows = vec![Row { place: DocId(0), date: None }; places.len()];
        for place in places.map(DocId) {
            rows[self.id(audience, place).0 as usize] =
                Row { place, date: kept[place.0 as usize].date };
        }
        rows
    }
}
