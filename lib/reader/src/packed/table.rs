//! An audience's table, which gives each id's place and date.

use hushdex_scheme::packed::pages::{DATES, PAGE, ROWS, place_in};
use hushdex_scheme::{DocId, Error::Damaged, Hit};

use super::index::PackedIndex;
use super::{Masked, Masker};
use crate::Result;
use crate::summary::{date_of_bytes, date_to_bytes};

/// What the table has for one id.
#[derive(Clone, Copy)]
pub struct Row {
    /// In the store.
    pub place: DocId,
    /// Seconds since 1970.
    pub date: Option<i64>,
}

pub(super) const PLACES: &str = "places";
/// The dates have a second mask, so that a server can be given the key to the places alone.
const DATES_MASK: &str = "dates";

impl Masker<'_> {
    /// The pages for the rows of all ids, in order.
    pub fn table(&self, rows: &[Row]) -> Vec<Masked> {
        let (places, dates) = (self.shelf(PLACES), self.shelf(DATES_MASK));
        let page = |(rows, number): (&[Row], u32)| {
            let mut bytes = Vec::from_iter(rows.iter().flat_map(|row| row.place.0.to_be_bytes()));
            bytes.resize(DATES, 0);
            bytes.extend(rows.iter().flat_map(|row| date_to_bytes(row.date)));
            bytes.resize(PAGE, 0);
            dates.apply(self.segment, number, &mut bytes[DATES..]);
            self.page(&places, number, bytes)
        };
        rows.chunks(ROWS as usize).zip(0..).map(page).collect()
    }
}

impl PackedIndex<'_> {
    /// The row of each hit, in one read.
    pub(super) fn rows(&self, hits: &[Hit]) -> Result<Vec<Row>> {
        let ids = hits.iter().map(|&hit| {
            self.lane_of(hit)
                .ok_or_else(|| Damaged(format!("id {} is in none of this key's groups", hit.id)))
        });
        let ids = ids.collect::<Result<Vec<_>, _>>()?;
        let mut wanted = Vec::from_iter(ids.iter().map(|&(lane, id)| (lane, id.0 / ROWS)));
        wanted.sort_unstable();
        wanted.dedup();
        let lanes = || {
            wanted.chunk_by(|a, b| a.0 == b.0).map(|pages| (&self.lanes[pages[0].0].masker, pages))
        };
        let shelves = Vec::from_iter(lanes().map(|(masker, _)| masker.shelf(PLACES)));
        let asked = lanes().zip(&shelves).flat_map(|((masker, pages), shelf)| {
            pages.iter().map(move |&(_, number)| (masker.segment, shelf, number))
        });
        let mut pages = self.verifier.pages(&Vec::from_iter(asked))?;
        let mut unmasked = pages.iter_mut();
        for (masker, numbers) in lanes() {
            let dates = masker.shelf(DATES_MASK);
            for (&(_, number), page) in numbers.iter().zip(&mut unmasked) {
                dates.apply(masker.segment, number, &mut page[DATES..]);
            }
        }
        let row = |&(lane, id): &(usize, DocId)| {
            let page = &pages[wanted.partition_point(|&page| page < (lane, id.0 / ROWS))];
            let date = page[DATES..].as_chunks().0[(id.0 % ROWS) as usize];
            Row { place: place_in(page, id), date: date_of_bytes(date) }
        };
        Ok(ids.iter().map(row).collect())
    }
}
