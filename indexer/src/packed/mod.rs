//! Builds one packed segment with the threads of this process.
//!
//! The documents are sealed first, since their places need only their names. Their dates then give the
//! ids, and the root of their tree gives the nonce for all the rest.

mod index;
pub mod job;
mod lists;
mod long_lists;
mod order;
pub mod purge;

use hushdex_corpus::Outline;
use hushdex_reader::packed::{Maker, Word, indexed_word};
use hushdex_scheme::packed::{BulkSegment, Subject};
use hushdex_scheme::{DocId, Segment};
use hushdex_sources::{Documents, Entry};

use self::index::{SealedDocuments, lay_out};
use crate::forward::Forward;
use crate::pipeline::Pipeline;
use crate::remarks::{Gaps, Remarks};
use crate::vocabulary::{Term, Vocabulary};
use crate::{Options, PackedOptions, Result, Stage, ids};

/// Returns the segment, and then a bulk segment if it has stored any bulk. Also returns the index of the
/// entry in each place.
pub fn segment(
    pipeline: &mut Pipeline<'_, '_>,
    maker: &Maker,
    source: &dyn Documents,
    options: &Options,
    packed: PackedOptions,
    remarks: &mut Remarks,
) -> Result<(Vec<Segment>, Vec<u32>)> {
    let entries = source.entries();
    let (by_place, group_sizes) = ids::assign(maker.groups(), |name| maker.rank(name), entries);
    let mut segment = lay_out(maker, &group_sizes, options.regions, packed);
    pipeline.announce(&Segment::Packed(segment.clone()))?;

    let bulk = BulkSegment::beside(&segment);
    let is_large = |entry: &Entry| entry.size >= Outline::LEAST_DOCUMENT;
    if entries.iter().any(is_large) {
        pipeline.announce(&Segment::Bulk(bulk.clone()))?;
    }
    pipeline.progress.start(Stage::Documents, entries.len() as u64);
    let vocabulary =
        Vocabulary::by(Box::new(|term| indexed_word(term).map(Box::<str>::from)), options.fields);
    let budget = options.postings_in_memory(entries.len());
    let (mut forward, mut documents) = (Forward::new(budget), SealedDocuments::default());
    pipeline.run(
        (0..).map(DocId).zip(by_place.iter().map(|&entry| entry as usize)).map(Ok),
        |&(_, entry)| entries[entry].size,
        |(place, entry)| match source.prepare(entry) {
            Ok((mut record, content)) => {
                let mut all = match is_large(&entries[entry]) {
                    true => maker.set_bulk_apart((&segment, &bulk), place, &mut record, &content),
                    false => Vec::new(),
                };
                let mut sealed = maker.seal(&segment, place, record, content.date);
                all.append(&mut sealed.cells);
                let read = (sealed, content.date, vocabulary.terms(&content), Gaps::of(&content));
                (all, (place, entry, Ok(read)))
            }
            Err(error) => (Vec::new(), (place, entry, Err(error))),
        },
        |(place, at, outcome)| {
            let name = entries[at].name.clone();
            match outcome {
                Ok((sealed, date, terms, gaps)) => {
                    remarks.note(&name, gaps);
                    documents.push(name, date, Some(&sealed));
                    forward.push(place, &terms)?;
                }
                Err(error) => {
                    remarks.skip(at, error);
                    documents.push(name, None, None);
                }
            }
            Ok(())
        },
    )?;
    let order = documents.finish(pipeline, &mut segment, maker)?;

    let words = vocabulary.into_keys();
    let (keywords, heard) =
        lists::write(pipeline, &segment, maker, forward, &words, &order, budget / 2)?;
    segment.keywords = keywords.count() as u64;
    pipeline.stage(keywords.finish(&mut segment, Subject::Keywords))?;

    let spelled = |Word { term, class, witness }: Word<Term>| Word {
        term: &words[term.index()],
        class,
        witness,
    };
    let heard = heard.into_iter().map(|heard| heard.into_iter().map(spelled));
    documents.write_pages(pipeline, (&mut segment, maker), &order, heard, options.fields)?;
    let bulk_rows = documents.kept.iter().filter_map(|document| document.bulk.as_deref());
    let own_rows = bulk_rows.filter(|row| row.segment == bulk.id).map(|row| row.id).collect();
    let bulk = bulk.with_rows(&own_rows).map(Segment::Bulk);
    Ok(([Segment::Packed(segment)].into_iter().chain(bulk).collect(), by_place))
}
