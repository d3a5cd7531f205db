//! What a server does with a trapdoor. Unlike a reader, it cannot leave out the deleted ids.

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::packed::list::{self, CELL, Coding};
use hushdex_scheme::packed::{ListKey, PackedSegment, Subject};
use hushdex_scheme::{DocId, Error, Hits, Manifest, Mask, Oracle, PayloadKeys, Trapdoor};

use super::Verifier;
use crate::{Result, Server};

/// One list that a trapdoor opens.
#[derive(Clone, Copy)]
pub struct Opened<'a> {
    pub segment: &'a PackedSegment,
    pub key: &'a ListKey,
}

impl<'a> Opened<'a> {
    pub fn all(trapdoor: &'a Trapdoor, manifest: &'a Manifest) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for (segment, part) in trapdoor.fit(manifest)? {
            let segment = segment.packed()?;
            if let PayloadKeys::Lists(keys) = &part.keys {
                all.extend(keys.iter().map(|key| Self { segment, key }));
            }
        }
        Ok(all)
    }

    /// The hits in the whole list; or, given its coding and number, in one cell.
    pub fn hits(&self, mut bytes: Vec<u8>, cell: Option<(Coding, u32)>) -> Result<Hits> {
        let unfit = || {
            Error::malformed(
                Trapdoor::KIND,
                format!("its key does not open the list of tag {}", self.key.tag),
            )
        };
        let places = self.segment.ids_of(self.key.audience).ok_or_else(unfit)?;
        let (documents, offset) =
            (places.len() as u32, cell.map_or(0, |(_, index)| u64::from(index) * CELL as u64));
        if offset + bytes.len() as u64 > u64::from(documents.div_ceil(8)) {
            return Err(unfit().into());
        }
        let Some(key) = &self.key.key else { return Ok(Hits::default()) };
        Mask::new(Oracle::Aes, key).apply(self.segment.layout.nonce(), offset, &mut bytes);
        let ids = match cell {
            Some((coding, index)) => list::decode_piece(bytes, coding, index),
            None => list::decode(bytes, documents).into_ids(),
        };
        if !list::are_sound(&ids, documents) {
            return Err(unfit().into());
        }
        let mut hits = Hits::default();
        hits.extend(
            self.segment.id,
            ids.into_iter().map(|id| DocId(places.start + id.0)).collect(),
        );
        Ok(hits)
    }
}

pub fn hits(server: &dyn Server, trapdoor: &Trapdoor) -> Result<Hits> {
    let (lists, mut hits) = (Opened::all(trapdoor, server.manifest())?, Hits::default());
    let tags = Vec::from_iter(lists.iter().map(|list| (list.segment, list.key.tag)));
    for (list, masked) in lists.iter().zip(Verifier::new(server).masked(Subject::Keywords, &tags)?)
    {
        hits.unite(masked.map(|masked| list.hits(masked, None)).transpose()?.unwrap_or_default());
    }
    Ok(hits)
}
