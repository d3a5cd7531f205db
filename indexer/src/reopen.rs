//! Documents that are sealed already, on their way into a new segment.
//!
//! A rebuild makes whatever it takes in genuine, and drops the old rows. So it takes only what the
//! owner sealed and the manifest holds for live, and it notes every live document that it lacks.

use std::collections::{BTreeSet, HashMap};

use hushdex_corpus::{Name, Record};
use hushdex_reader::Summary;
use hushdex_reader::owner::{Loss, Opener, Owner, read_what_is_sound};
use hushdex_scheme::{Cell, DocId, Hit, Segment, SegmentId, Table, batches};
use hushdex_server::{History, Server};
use hushdex_sources::{Corpus, Documents};
use rayon::prelude::*;

use crate::bulk::each_whole;
use crate::{Error, Progress, Result, Stage};

/// About this much is fetched at a time. Over an export, each fetch is a job.
pub const BATCH_BYTES: u64 = 128 << 20;

pub struct Reopened {
    pub corpus: Corpus,
    pub losses: Vec<Loss>,
}

struct Place<'a> {
    segment: &'a Segment,
    opener: &'a Opener<'a>,
    id: DocId,
}

/// The documents of the segments that a merge takes in.
#[derive(Default)]
pub struct Carried {
    /// The documents, of which the large ones are only outlined.
    pub corpus: Corpus,
    /// The row of each large document's bulk, after its index in the corpus.
    pub bulk: Vec<(usize, Hit)>,
}

impl Carried {
    /// Opens the live documents of some segments, but for `dropped`, into an encrypted temporary file.
    pub fn of(
        owner: &Owner,
        server: &dyn Server,
        segments: &[Segment],
        dropped: &BTreeSet<Hit>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let mut carried = Self::default();
        let keep = |group: &str, record: Record| {
            let index = carried.corpus.entries().len();
            carried.bulk.extend(record.stored_bulk().map(|bulk| (index, bulk.reference.row)));
            Ok(carried.corpus.push_admitted(group, record)?)
        };
        let losses =
            each_document(owner, server, segments, dropped, Form::Outlined, progress, keep)?;
        if losses.is_empty() { Ok(carried) } else { Err(Error::Losses(losses)) }
    }

    /// Makes the documents whole that have their bulk in this segment, so that it is stored anew. If any of that
    /// bulk is damaged, it returns false and they all stay outlined, since that must not hold up new mail.
    pub fn take_in(&mut self, server: &dyn Server, segment: SegmentId) -> Result<bool> {
        let own = self.bulk.iter().filter(|(_, row)| row.segment == segment);
        let indexes = Vec::from_iter(own.map(|&(index, _)| index));
        let outlined = indexes.iter().map(|&index| self.corpus.record(index));
        let outlined = outlined.collect::<hushdex_sources::Result<Vec<_>>>()?;
        let mut is_sound = true;
        each_whole(server, &outlined, |at, whole| {
            is_sound &= whole.is_some();
            Ok(whole.map_or(Ok(()), |whole| self.corpus.replace_admitted(indexes[at], whole))?)
        })?;
        if !is_sound {
            for (index, record) in indexes.into_iter().zip(outlined) {
                self.corpus.replace_admitted(index, record)?;
            }
        }
        Ok(is_sound)
    }
}

/// Opens all live documents but for `dropped`, whole, into an encrypted temporary file.
pub fn reopen_all(
    owner: &Owner,
    server: &dyn Server,
    dropped: &BTreeSet<Hit>,
    progress: &dyn Progress,
) -> Result<Reopened> {
    let (segments, mut corpus) = (&server.manifest().segments, Corpus::default());
    let keep = |group: &str, mut record: Record| {
        record.annex.retry_unfinished();
        Ok(corpus.push_admitted(group, record)?)
    };
    let losses = each_document(owner, server, segments, dropped, Form::Whole, progress, keep)?;
    Ok(Reopened { corpus, losses })
}

/// The documents that a rebuild would have to go on without.
pub fn losses(owner: &Owner, server: &dyn Server, progress: &dyn Progress) -> Result<Vec<Loss>> {
    let segments = &server.manifest().segments;
    each_document(owner, server, segments, &BTreeSet::new(), Form::Whole, progress, |_, _| Ok(()))
}

/// How much is opened of a large document.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Outlined,
    Whole,
}

/// Visits each document that opens, with its group, and returns the others.
fn each_document(
    owner: &Owner,
    server: &dyn Server,
    segments: &[Segment],
    dropped: &BTreeSet<Hit>,
    form: Form,
    progress: &dyn Progress,
    mut visit: impl FnMut(&str, Record) -> Result<()>,
) -> Result<Vec<Loss>> {
    let openers = segments.iter().map(|segment| Opener::new(segment, &owner.keys_of(segment)?));
    let openers = openers.collect::<hushdex_reader::Result<Vec<_>>>()?;
    let (mut places, mut sizes) = (Vec::new(), HashMap::new());
    for (segment, opener) in segments.iter().zip(&openers) {
        let ids =
            segment.live_ids().filter(|&id| !dropped.contains(&Hit { segment: segment.id, id }));
        places.extend(ids.map(|id| Place { segment, opener, id }));
        let bytes = server.manifest().census.segment_bytes(Table::Documents, segment.id);
        sizes.insert(
            segment.id,
            (bytes / segment.live_ids().count().max(1) as u64).saturating_add(256),
        );
    }
    progress.start(Stage::Opening, places.len() as u64);

    let mut losses = Vec::new();
    let history = History::of(server);
    // Where the lineage is damaged, a document of an abandoned addition cannot be told from another.
    let is_committed = |summary: &Summary| match summary.was_committed(&history) {
        Err(error) if error.damage().is_some() => Ok(false),
        verdict => verdict,
    };
    for batch in batches(&places, BATCH_BYTES, |place| sizes[&place.segment.id]) {
        let spans = Vec::from_iter(batch.iter().map(|place| place.segment.document_span(place.id)));
        let cells = read_what_is_sound(server, &spans)?;
        let rows = rows_of(batch, &cells);
        // What was fetched may expand a thousandfold.
        let size = |(place, row): &Row<'_>| place.opener.opened_size(place.id, row);
        for rows in batches(&rows, BATCH_BYTES, size) {
            let open = |(place, row): &Row<'_>| place.opener.open(place.id, row).ok();
            let opened: Vec<_> = rows.par_iter().map(open).collect();
            let (mut large, mut outlined) = (Vec::new(), Vec::new());
            for ((place, row), opened) in rows.iter().zip(opened) {
                match opened {
                    Some((summary, record)) if form == Form::Whole && summary.has_bulk() => {
                        large.push(place);
                        outlined.push(record);
                    }
                    Some((summary, record)) if is_committed(&summary)? => {
                        visit(place.opener.group_name(place.id), record)?;
                    }
                    Some((summary, _)) => losses.push(place.loss(Some(summary.name))),
                    None if row.is_empty() => losses.push(place.loss(None)),
                    None => {
                        let name = place.opener.name_in(server, place.id, row);
                        losses.push(place.loss(name));
                    }
                }
            }
            each_whole(server, &outlined, |at, whole| {
                match whole {
                    Some(record) => visit(large[at].opener.group_name(large[at].id), record)?,
                    None => losses.push(large[at].loss(Some(outlined[at].document.name.clone()))),
                }
                Ok(())
            })?;
            progress.advance(rows.len() as u64);
        }
    }
    Ok(losses)
}

/// It has no cells if the store has none.
type Row<'a> = (&'a Place<'a>, &'a [Cell<'a>]);

fn rows_of<'a>(places: &'a [Place<'a>], cells: &'a [Cell<'a>]) -> Vec<Row<'a>> {
    let rows = cells.chunk_by(|a, b| a.key().row == b.key().row);
    let rows: HashMap<_, _> = rows.map(|row| (row[0].key().row, row)).collect();
    let row = |place: &Place<'_>| rows.get(&place.segment.document_row(place.id)).copied();
    places.iter().map(|place| (place, row(place).unwrap_or_default())).collect()
}

impl Place<'_> {
    fn loss(&self, name: Option<Name>) -> Loss {
        Loss::Document {
            hit: Hit { segment: self.segment.id, id: self.id },
            group: self.opener.group_name(self.id).to_owned(),
            name,
        }
    }
}
