//! Builds one segment with the threads of this process.

mod addresses;
mod keywords;

use hushdex_client::owner::Owner;
use hushdex_client::rows::RowMaker;
use hushdex_corpus::Source;
use hushdex_scheme::{Census, DocId, Segment, Updates};
use rayon::prelude::*;

use crate::forward::Forward;
use crate::pipeline::{Pipeline, Sink};
use crate::remarks::{Gaps, Remarks};
use crate::vocabulary::Vocabulary;
use crate::{Error, Options, Progress, Result, Stage, ids};

/// A segment whose cells have all been staged.
pub struct Built {
    pub segment: Segment,
    pub census: Census,
    pub documents: u64,
    pub remarks: Remarks,
}

pub fn segment(
    sink: &mut Sink<'_>,
    maker: &RowMaker,
    source: &dyn Source,
    owner: &Owner,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Built> {
    options.confirm()?;
    let (entries, rules) = (source.entries(), owner.rules());
    let (order, group_sizes) = ids::assign(maker, entries);
    let mut segment = ids::lay_out(maker, &group_sizes, owner.manifest.format, options);
    if let Sink::Store(writer) = sink {
        writer.announce(&segment, 0)?;
    }
    let mut pipeline = Pipeline { sink, progress, census: Census::default() };

    progress.start(Stage::Documents, entries.len() as u64);
    let (vocabulary, budget) =
        (Vocabulary::new(maker, options.fields), options.postings_in_memory(entries.len()));
    let (mut forward, mut remarks, mut unread) =
        (Forward::new(budget), Remarks::default(), Vec::new());
    let (mut rooms, mut names) =
        (Vec::with_capacity(entries.len()), Vec::with_capacity(2 * entries.len()));
    pipeline.run(
        (0..).map(DocId).zip(order.into_iter().map(|entry| entry as usize)).map(Ok),
        |&(_, entry)| entries[entry].size,
        |(id, entry)| match source.prepare(entry, rules) {
            Ok((record, content)) => {
                let terms = vocabulary.terms(&content);
                let sealed = maker.seal_record(&segment, id, record, content.date, terms.len());
                (
                    sealed.cells,
                    (id, Ok((entry, terms, sealed.room, sealed.names, Gaps::of(&content)))),
                )
            }
            Err(error) => (Vec::new(), (id, Err(error))),
        },
        |(id, outcome)| match outcome {
            Ok((entry, terms, room, rows, gaps)) => {
                remarks.note(&entries[entry].name, gaps);
                rooms.push(room);
                names.extend(rows);
                forward.push(id, &terms)
            }
            Err(error) => {
                unread.push(id);
                remarks.skipped.push(error);
                Ok(())
            }
        },
    )?;
    if rooms.is_empty() && !remarks.skipped.is_empty() {
        return Err(Error::NothingReadable(remarks.skipped.swap_remove(0)));
    }
    // A document that cannot be read keeps its id, as if it had been deleted.
    if let Some(deleted) = segment.deleted_mut() {
        *deleted = unread;
    }

    let keywords =
        keywords::lay_out(&mut segment, maker, &forward, vocabulary.into_tags(), options);
    progress.start(Stage::Keywords, (keywords.len() + names.len()) as u64);
    names.par_sort_unstable();
    pipeline.write(names.into_iter().map(Ok), |_| 0, |name| vec![name.cell(&segment)])?;
    keywords::write(&mut pipeline, &segment, maker, &forward, &keywords, budget)?;

    if segment.updates() == Updates::InPlace {
        progress.start(Stage::Addresses, rooms.len() as u64);
        addresses::write(&mut pipeline, &segment, maker, &forward, &keywords, &rooms, budget)?;
    }
    Ok(Built { census: pipeline.census, documents: rooms.len() as u64, segment, remarks })
}
