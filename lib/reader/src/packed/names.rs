//! From a name or a lasting id to a document.
//!
//! ```text
//! name        id (4) | place (4); for the owner's audience also: id in its group (4)
//!             | for a large document, its bulk segment (12) and its row there (4)
//! lasting id  id (4)
//! ```

use hushdex_corpus::{DocumentId, Name};
use hushdex_scheme::Error::Damaged;
use hushdex_scheme::packed::Subject;
use hushdex_scheme::{DocId, Hit, SegmentId};
use hushdex_server::packed::Verifier;

use super::{Masked, Masker};
use crate::Result;
use crate::summary::take;

/// What an audience has under a name.
#[derive(Clone, Copy, Debug, Default)]
pub struct Named {
    /// In this audience.
    pub id: DocId,
    /// In the store.
    pub place: DocId,
    /// With which the owner deletes it for its group's users.
    pub id_in_group: DocId,
    /// The row of a large document's bulk, which the owner deletes with it.
    pub bulk: Option<Hit>,
}

impl Masker<'_> {
    /// A name's entry.
    pub fn name(&self, name: &Name, named: Named) -> Masked {
        let (tag, mut bytes) =
            (self.name_tag(name), [named.id.0, named.place.0].map(u32::to_be_bytes).concat());
        if self.audience == self.segment.owners_audience() {
            bytes.extend(named.id_in_group.0.to_be_bytes());
            bytes.extend(
                named
                    .bulk
                    .iter()
                    .flat_map(|row| row.segment.0.into_iter().chain(row.id.0.to_be_bytes())),
            );
        }
        Masked { tag, bytes: self.apply(&self.keys.name_key(tag), bytes) }
    }

    /// The entry that leads from a document's lasting id to its id in this audience.
    pub fn lasting_id(&self, lasting: DocumentId, id: DocId) -> Masked {
        let tag = self.id_tag(lasting);
        Masked { tag, bytes: self.apply(&self.keys.name_key(tag), id.0.to_be_bytes().into()) }
    }
}

/// The id that the document with a lasting id has in each audience, in one read. It may have been deleted.
pub(crate) fn find_id(
    verifier: &Verifier<'_>,
    maskers: &[&Masker<'_>],
    lasting: DocumentId,
) -> Result<Vec<Option<DocId>>> {
    let tags =
        Vec::from_iter(maskers.iter().map(|masker| (masker.segment, masker.id_tag(lasting))));
    let entries = verifier.masked(Subject::Names, &tags)?;
    let open = |(at, masked): (usize, Option<Vec<u8>>)| {
        let bytes = maskers[at].apply(&maskers[at].keys.name_key(tags[at].1), masked?);
        Some(DocId(u32::from_be_bytes(*bytes.first_chunk()?)))
    };
    Ok(entries.into_iter().enumerate().map(open).collect())
}

/// The live document that each audience has under its name, in one read.
pub(crate) fn find(
    verifier: &Verifier<'_>,
    asked: &[(&Masker<'_>, &Name)],
) -> Result<Vec<Option<Named>>> {
    let tags =
        Vec::from_iter(asked.iter().map(|(masker, name)| (masker.segment, masker.name_tag(name))));
    let mut found = vec![None; asked.len()];
    for (at, masked) in verifier.masked(Subject::Names, &tags)?.into_iter().enumerate() {
        let (Some(masked), (masker, name)) = (masked, asked[at]) else { continue };
        let bytes = masker.apply(&masker.keys.name_key(tags[at].1), masked);
        let named =
            parse(&bytes).ok_or_else(|| Damaged(format!("the entry of {name} is too short")))?;
        found[at] = Some(named).filter(|named| masker.segment.is_live(named.place));
    }
    Ok(found)
}

fn parse(mut bytes: &[u8]) -> Option<Named> {
    let mut id = || take(&mut bytes).map(u32::from_be_bytes).map(DocId);
    let (id, place, id_in_group) = (id()?, id()?, id().unwrap_or_default());
    let row =
        |(segment, id)| Hit { segment: SegmentId(segment), id: DocId(u32::from_be_bytes(id)) };
    Some(Named { id, place, id_in_group, bulk: take(&mut bytes).zip(take(&mut bytes)).map(row) })
}
