//! Builds one segment with the threads of this process.

mod addresses;
mod keywords;

use hushdex_reader::paper::rows::RowMaker;
use hushdex_scheme::paper::PaperSegment;
use hushdex_scheme::{DocId, Segment, Updates};
use hushdex_sources::Documents;
use rayon::prelude::*;

use crate::forward::Forward;
use crate::paper::vocabulary;
use crate::pipeline::Pipeline;
use crate::remarks::{Gaps, Remarks};
use crate::{Options, PaperOptions, Result, Stage, ids};

/// Also returns the index of the entry that has each id.
pub fn segment(
    pipeline: &mut Pipeline<'_, '_>,
    maker: &RowMaker,
    source: &dyn Documents,
    options: &Options,
    paper: PaperOptions,
    remarks: &mut Remarks,
) -> Result<(PaperSegment, Vec<u32>)> {
    let (entries, progress) = (source.entries(), pipeline.progress);
    let (order, group_sizes) = ids::assign(maker.groups(), |name| maker.rank(name), entries);
    let mut segment = super::lay_out(maker, &group_sizes, options.regions, paper);
    pipeline.announce(&Segment::Paper(segment.clone()))?;

    progress.start(Stage::Documents, entries.len() as u64);
    let (vocabulary, budget) =
        (vocabulary(maker, options.fields), options.postings_in_memory(entries.len()));
    let (mut forward, mut unread) = (Forward::new(budget), Vec::new());
    let (mut rooms, mut names) =
        (Vec::with_capacity(entries.len()), Vec::with_capacity(2 * entries.len()));
    pipeline.run(
        (0..).map(DocId).zip(order.iter().map(|&entry| entry as usize)).map(Ok),
        |&(_, entry)| entries[entry].size,
        |(id, entry)| match source.prepare(entry) {
            Ok((record, content)) => {
                let terms = vocabulary.terms(&content);
                let sealed = maker.seal(&segment, id, record, content.date, terms.len());
                (
                    sealed.cells,
                    (id, Ok((entry, terms, sealed.room, sealed.names, Gaps::of(&content)))),
                )
            }
            Err(error) => (Vec::new(), (id, Err((entry, error)))),
        },
        |(id, outcome)| match outcome {
            Ok((entry, terms, room, rows, gaps)) => {
                remarks.note(&entries[entry].name, gaps);
                rooms.push(room);
                names.extend(rows);
                forward.push(id, &terms)
            }
            Err((entry, error)) => {
                unread.push(id);
                remarks.skip(entry, error);
                Ok(())
            }
        },
    )?;
    // A document that cannot be read keeps its id, as if it had been deleted.
    *segment.deleted_mut() = unread;

    let keywords = keywords::lay_out(&mut segment, maker, &forward, vocabulary.into_keys(), paper);
    progress.start(Stage::Keywords, (keywords.len() + names.len()) as u64);
    names.par_sort_unstable();
    pipeline.write(names.into_iter().map(Ok), |_| 0, |name| vec![name.cell(&segment)])?;
    keywords::write(pipeline, &segment, maker, &forward, &keywords, budget)?;

    if segment.updates == Updates::InPlace {
        progress.start(Stage::Addresses, rooms.len() as u64);
        addresses::write(pipeline, &segment, maker, &forward, &keywords, &rooms, budget)?;
    }
    Ok((segment, order))
}
