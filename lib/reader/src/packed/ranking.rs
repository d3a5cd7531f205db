//! Takes hits newest first, and fetches no summary that will not be shown but to break a tie.
//!
//! Each lane's ids are in order already, and its table has their dates. Only where a page ends among
//! hits of one date in several lanes must names be compared, which takes one more summary of each.

use std::cmp::Reverse;
use std::collections::VecDeque;

use hushdex_scheme::packed::Audience;
use hushdex_scheme::{DocId, IdSet};
use jiff::tz::TimeZone;

use super::Row;
use super::audience::Lane;
use super::index::PackedIndex;
use crate::bookmark::Cursor;
use crate::index::Ranking;
use crate::selection::Selection;
use crate::{Bookmark, Month, Months, Result, Summary};

type Age = Reverse<Option<i64>>;

pub struct Merge<'a> {
    index: &'a PackedIndex<'a>,
    queues: Vec<Queue<'a>>,
}

/// What is left of one lane's hits.
struct Queue<'a> {
    lane: &'a Lane<'a>,
    ids: IdSet,
    /// The first few, whose rows have been read.
    ahead: VecDeque<Waiting>,
    /// No id below this is left, but in `ahead`.
    unread: DocId,
}

struct Waiting {
    id: DocId,
    row: Row,
    summary: Option<Summary>,
}

impl<'a> Merge<'a> {
    pub fn new(
        index: &'a PackedIndex<'a>,
        hits: Selection,
        after: Option<&Bookmark>,
    ) -> Result<Self> {
        let mut merge = Self { index, queues: Vec::new() };
        for (first, ids) in hits.into_lanes() {
            let Some((at, _)) = index.lane_of(first) else { continue };
            let mut queue =
                Queue { lane: &index.lanes[at], ids, ahead: VecDeque::new(), unread: DocId(0) };
            if let Some(mark) = after {
                let Cursor(segment, group, _) = queue.cursor();
                let known =
                    mark.cursors.iter().find(|known| (known.0, known.1) == (segment, group));
                queue.unread =
                    known.map_or_else(|| queue.seek(index, mark), |known| Ok(known.2))?;
            }
            merge.queues.push(queue);
        }
        Ok(merge)
    }

    /// The hits that may be among the next `count`, by their dates alone.
    pub fn contenders(mut self, count: usize) -> Result<Selection> {
        let last = self.read_ahead(count)?;
        let lane = |queue: &Queue<'_>| {
            let ids = queue
                .ahead
                .iter()
                .take_while(|waiting| last.is_none_or(|last| waiting.age() <= last));
            (queue.lane.hit(DocId(0)), IdSet::Listed(ids.map(|waiting| waiting.id).collect()))
        };
        Ok(Selection::of(self.queues.iter().map(lane).collect()))
    }

    /// Reads the rows of each lane's next `count` hits. Returns the age of the last of the page, unless
    /// the page takes all.
    fn read_ahead(&mut self, count: usize) -> Result<Option<Age>> {
        let mut wanted = Vec::new();
        for (at, queue) in self.queues.iter().enumerate() {
            let ids =
                queue.ids.iter_from(queue.unread).take(count.saturating_sub(queue.ahead.len()));
            wanted.extend(ids.map(|id| (at, id)));
        }
        let hits = Vec::from_iter(wanted.iter().map(|&(at, id)| self.queues[at].lane.hit(id)));
        for ((at, id), row) in wanted.into_iter().zip(self.index.rows(&hits)?) {
            self.queues[at].ahead.push_back(Waiting { id, row, summary: None });
            self.queues[at].unread = DocId(id.0 + 1);
        }
        let mut ages =
            Vec::from_iter(self.queues.iter().flat_map(|queue| &queue.ahead).map(Waiting::age));
        Ok((1..ages.len()).contains(&count).then(|| *ages.select_nth_unstable(count - 1).1))
    }

    /// Fetches the summaries of so many hits at the front of each queue.
    fn open(&mut self, counts: &[usize]) -> Result<()> {
        let fronts =
            self.queues.iter_mut().zip(counts).flat_map(|(Queue { lane, ahead, .. }, &count)| {
                ahead.iter_mut().take(count).map(|waiting| (lane.hit(waiting.id), waiting))
            });
        let closed = Vec::from_iter(fronts.filter(|(_, waiting)| waiting.summary.is_none()));
        let summaries = self
            .index
            .summaries_at(&Vec::from_iter(closed.iter().map(|(hit, it)| (*hit, it.row.place))))?;
        closed
            .into_iter()
            .zip(summaries)
            .for_each(|((_, waiting), summary)| waiting.summary = Some(summary));
        Ok(())
    }

    fn counts(&self, is_due: impl Fn(Age) -> bool) -> Vec<usize> {
        self.queues
            .iter()
            .map(|queue| queue.ahead.partition_point(|waiting| is_due(waiting.age())))
            .collect()
    }

    /// The hit of this age whose name comes first.
    fn next_by_name(&mut self, age: Age) -> Result<Option<Summary>> {
        let fronts =
            Vec::from_iter(self.counts(|own| own == age).into_iter().map(|tied| tied.min(1)));
        self.open(&fronts)?;
        let tied = self
            .queues
            .iter_mut()
            .zip(fronts)
            .filter(|(_, front)| *front > 0)
            .map(|(queue, _)| queue);
        let first = tied.min_by_key(|queue| {
            queue.ahead[0].summary.as_ref().map(|summary| summary.name.clone())
        });
        Ok(first.and_then(|queue| queue.ahead.pop_front()?.summary))
    }
}

impl Ranking for Merge<'_> {
    fn take(&mut self, count: usize) -> Result<Vec<Summary>> {
        let last = self.read_ahead(count)?;
        let mut counts = self.counts(|age| last.is_none_or(|last| age <= last));
        if counts.iter().sum::<usize>() > count {
            let (mut tied, newer) = (counts, self.counts(|age| Some(age) < last));
            tied.iter_mut().zip(&newer).for_each(|(tied, newer)| *tied -= newer);
            let (room, contenders) = (
                count - newer.iter().sum::<usize>(),
                tied.iter().filter(|&&tied| tied > 0).count(),
            );
            let share = |tied: usize| if contenders == 1 { tied.min(room) } else { 0 };
            counts = newer.into_iter().zip(tied).map(|(newer, tied)| newer + share(tied)).collect();
        }
        self.open(&counts)?;
        let taken = self
            .queues
            .iter_mut()
            .zip(counts)
            .flat_map(|(queue, count)| queue.ahead.drain(..count));
        let mut page = Vec::from_iter(taken.filter_map(|waiting| waiting.summary));
        page.sort_by(|a, b| a.order().cmp(&b.order()));
        while let Some(last) = last.filter(|_| page.len() < count)
            && let Some(summary) = self.next_by_name(last)?
        {
            page.push(summary);
        }
        Ok(page)
    }

    fn left_among(&self, hits: &Selection) -> usize {
        let left = |queue: &Queue<'_>| {
            Some(hits.lane(queue.lane.hit(DocId(0)))?.count_from(queue.cursor().2))
        };
        self.queues.iter().filter_map(left).sum()
    }

    fn left_by_month(&self, zone: &TimeZone) -> Result<Months> {
        let (lanes, mut months, mut undecided) =
            (self.index.months(zone)?, Months::new(), Vec::new());
        for queue in &self.queues {
            let Some((at, _)) = self.index.lane_of(queue.lane.hit(DocId(0))) else { continue };
            for (month, ids) in &lanes[at] {
                let ids = queue.cursor().2.0.max(ids.start)..ids.end;
                match (month, queue.ids.count_within(ids.clone())) {
                    (_, 0) => {}
                    (Some(month), count) => *months.entry(*month).or_default() += count,
                    (None, count) => undecided.extend(
                        queue
                            .ids
                            .iter_from(DocId(ids.start))
                            .take(count)
                            .map(|id| queue.lane.hit(id)),
                    ),
                }
            }
        }
        let rows = if undecided.is_empty() { Vec::new() } else { self.index.rows(&undecided)? };
        Ok(Month::count(rows.into_iter().map(|row| row.date), zone, months))
    }

    fn cursors(&self) -> Vec<Cursor> {
        self.queues.iter().map(Queue::cursor).collect()
    }
}

impl Queue<'_> {
    fn cursor(&self) -> Cursor {
        let group = match self.lane.masker.audience {
            Audience::Group(group) => Some(group),
            Audience::Owner => None,
        };
        Cursor(
            self.lane.segment().id,
            group,
            self.ahead.front().map_or(self.unread, |waiting| waiting.id),
        )
    }

    /// The first id after a bookmark that is older than this lane's segment, by bisection.
    fn seek(&self, index: &PackedIndex<'_>, mark: &Bookmark) -> Result<DocId> {
        let (mut low, mut high) = (0, self.lane.masker.documents());
        while low < high {
            let middle = low.midpoint(high);
            let Some(id) = self.ids.iter_from(DocId(middle)).next().filter(|id| id.0 < high) else {
                high = middle;
                continue;
            };
            let hit = self.lane.hit(id);
            let Row { place, date } = index.rows(&[hit])?[0];
            let is_passed = match Reverse(date) == mark.order().0 {
                true => index.summaries_at(&[(hit, place)])?[0].order() <= mark.order(),
                false => Reverse(date) < mark.order().0,
            };
            (low, high) = if is_passed { (id.0 + 1, high) } else { (low, middle) };
        }
        Ok(DocId(low))
    }
}

impl Waiting {
    fn age(&self) -> Age {
        Reverse(self.row.date)
    }
}
