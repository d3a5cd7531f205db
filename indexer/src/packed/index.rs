//! Makes what leads to the documents of a packed segment, once they are sealed: the tree, the names and the pages.

use hushdex_corpus::{DocumentId, Name};
use hushdex_reader::packed::{Maker, Masked, Named, Sealed, Word};
use hushdex_scheme::packed::{Audience, DictionaryMaker, Entry, Layout, PackedSegment, Subject};
use hushdex_scheme::{Digest, DocId, Fields, Hit};
use rayon::prelude::*;

use super::order::Order;
use crate::pipeline::Pipeline;
use crate::{PackedOptions, Result, ids};

/// What is kept of a document once it is sealed.
pub struct Kept {
    pub name: Name,
    pub date: Option<i64>,
    /// `None` if it could not be read. It then keeps its place and its ids, as if it had been deleted.
    id: Option<DocumentId>,
    pub bulk: Option<Box<Hit>>,
}

/// The documents of a segment, by place, as far as they are sealed.
#[derive(Default)]
pub struct SealedDocuments {
    pub kept: Vec<Kept>,
    leaves: Vec<Digest>,
}

impl SealedDocuments {
    /// Notes the document of the next place. `sealed` is `None` if it could not be read.
    pub fn push(&mut self, name: Name, date: Option<i64>, sealed: Option<&Sealed>) {
        let (id, bulk) = (sealed.map(|it| it.id), sealed.and_then(|it| it.bulk).map(Box::new));
        self.kept.push(Kept { name, date, id, bulk });
        self.leaves.push(sealed.map(|it| it.leaf).unwrap_or_default());
    }

    /// Gives the segment the root of its documents, stages their names and their tree, and returns their ids.
    pub fn finish(
        &mut self,
        pipeline: &mut Pipeline<'_, '_>,
        segment: &mut PackedSegment,
        maker: &Maker,
    ) -> Result<Order> {
        let (root, nodes) = segment.tree(Subject::Documents).grow(std::mem::take(&mut self.leaves));
        segment.layout.documents = root;
        let order = Order::of(segment, &self.kept);
        mark_unread(segment, maker, &self.kept, &order);
        // In the order of their keys, so that a store can append them.
        pipeline
            .stage(names(segment, maker, &self.kept, &order).finish(segment, Subject::Names))?;
        pipeline.stage(nodes)?;
        // The lists, which come next, need the memory that the names take.
        self.kept.iter_mut().for_each(|kept| kept.name = "".into());
        Ok(order)
    }

    /// Stages each audience's table, vocabulary and days. `words` has the words of each audience in turn.
    pub fn write_pages<T: AsRef<str>>(
        &self,
        pipeline: &mut Pipeline<'_, '_>,
        (segment, maker): (&mut PackedSegment, &Maker),
        order: &Order,
        words: impl Iterator<Item = impl Iterator<Item = Word<T>>>,
        fields: Fields,
    ) -> Result<()> {
        let pages = segment.audiences().zip(words).flat_map(|(audience, words)| {
            let (masker, rows) =
                (maker.masker(segment, audience), order.rows(segment, audience, &self.kept));
            let dated = if fields == Fields::All { &rows[..] } else { &[] };
            [masker.table(&rows), masker.words(words), masker.days(dated)]
        });
        pipeline.stage(dictionary(pages.flatten()).finish(segment, Subject::Pages))
    }
}

pub fn lay_out(
    maker: &Maker,
    group_sizes: &[u32],
    regions: u16,
    packed: PackedOptions,
) -> PackedSegment {
    let groups = maker.groups().map(|(.., label)| label).collect();
    PackedSegment {
        core: ids::lay_out(maker.segment_id(), groups, group_sizes, regions),
        layout: Layout {
            capacity: packed.segment_documents,
            compressed: packed.compress,
            ..Layout::default()
        },
    }
}

fn mark_unread(segment: &mut PackedSegment, maker: &Maker, kept: &[Kept], order: &Order) {
    for (_, place) in
        kept.iter().zip((0..).map(DocId)).filter(|(document, _)| document.id.is_none())
    {
        let group = segment.group_of(place).map(Audience::Group);
        let audiences = group
            .into_iter()
            .chain(Some(Audience::Owner).filter(|&it| it == segment.owners_audience()));
        let mask = |audience| {
            maker
                .masker(segment, audience)
                .deleted_id(place, order.id(audience, place).0.to_be_bytes())
        };
        let masked = Vec::from_iter(audiences.flat_map(mask));
        segment.mark_deleted(place, &masked);
    }
}

fn names(segment: &PackedSegment, maker: &Maker, kept: &[Kept], order: &Order) -> DictionaryMaker {
    const BATCH: usize = 1 << 16;
    dictionary(segment.audiences().flat_map(|audience| {
        let (masker, places) =
            (maker.masker(segment, audience), segment.ids_of(audience).unwrap_or_default());
        places.clone().step_by(BATCH).flat_map(move |start| {
            let entries = |place: DocId| {
                let (Kept { name, id: lasting, bulk, .. }, id) =
                    (&kept[place.0 as usize], order.id(audience, place));
                let (id_in_group, bulk) = (order.id_in_group(place), bulk.as_deref().copied());
                let by_id = masker.lasting_id((*lasting)?, id);
                Some([masker.name(name, Named { id, place, id_in_group, bulk }), by_id])
            };
            let batch = (start..places.end.min(start + BATCH as u32)).into_par_iter().map(DocId);
            batch.filter_map(entries).collect::<Vec<_>>().into_iter().flatten()
        })
    }))
}

fn dictionary(entries: impl Iterator<Item = Masked>) -> DictionaryMaker {
    let mut dictionary = DictionaryMaker::default();
    entries.for_each(|Masked { tag, bytes }| dictionary.push(tag, Entry::Inline(&bytes)));
    dictionary
}
