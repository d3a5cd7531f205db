//! How the owner finds and deletes documents of packed segments.

use hushdex_corpus::Name;
use hushdex_scheme::packed::{Audience, PackedSegment};
use hushdex_scheme::update::Deletion;
use hushdex_scheme::{DocId, Hit};
use hushdex_server::Server;
use hushdex_server::packed::Verifier;

use super::{Masker, names};
use crate::batches::SUMMARIES_AT_ONCE;
use crate::keyring::{OwnerKeyring, lacks_group};
use crate::keys::EpochKeys;
use crate::prf::Prf;
use crate::stored::Stored;
use crate::{Error, Result};

/// What the server's segments hold under each name.
pub fn find(
    server: &dyn Server,
    keyring: OwnerKeyring<'_>,
    names: &[&Name],
) -> Result<Vec<Option<Stored>>> {
    let mut segments = Vec::new();
    for segment in &server.manifest().segments {
        let segment = segment.packed()?;
        let groups = keyring.group_names(segment)?;
        let secret = match groups[..] {
            [only] => keyring.epoch.group(only).segment(segment.id).prf(),
            _ => keyring.epoch.owner(segment.id).0,
        };
        segments.push((Masker::new(segment, segment.owners_audience(), &secret), groups));
    }
    let (verifier, mut found) = (Verifier::new(server), vec![None; names.len()]);
    // Over an export, each read is a job.
    let batch = (SUMMARIES_AT_ONCE / segments.len()).max(1);
    for (names, found) in names.chunks(batch).zip(found.chunks_mut(batch)) {
        let asked =
            names.iter().flat_map(|&name| segments.iter().map(move |(masker, _)| (masker, name)));
        let mut all = names::find(&verifier, &Vec::from_iter(asked))?.into_iter();
        for (&name, found) in names.iter().zip(found) {
            for ((masker, groups), named) in segments.iter().zip(&mut all) {
                let Some(names::Named { id, place, id_in_group, bulk }) = named else {
                    continue;
                };
                let group = groups[masker.segment.group_of(place).ok_or_else(lacks_group)?.index()]
                    .to_owned();
                let hit = Hit { segment: masker.segment.id, id };
                if found
                    .replace(Stored {
                        name: name.clone(),
                        group,
                        hit,
                        place,
                        id_in_group,
                        digest: [0; 16],
                        bulk,
                    })
                    .is_some()
                {
                    return Err(Error::NamedTwice(name.clone()));
                }
            }
        }
    }
    Ok(found)
}

/// Marks a document as deleted, with its masked ids, and returns its token. `None` if the segment has no
/// such live document.
pub fn delete(segment: &mut PackedSegment, epoch: &EpochKeys, stored: &Stored) -> Option<Deletion> {
    let mask = |audience, secret: &Prf, id: DocId| {
        Masker::new(segment, audience, secret).deleted_id(stored.place, id.0.to_be_bytes())
    };
    let group = Audience::Group(segment.group_of(stored.place)?);
    let secret = epoch.group(&stored.group).segment(segment.id).prf();
    let mut masked = mask(group, &secret, stored.id_in_group).to_vec();
    if segment.owners_audience() == Audience::Owner {
        masked.extend(mask(Audience::Owner, &epoch.owner(segment.id).0, stored.hit.id));
    }
    let deletion =
        Deletion { segment: segment.id, id: stored.place, names: Default::default(), key: None };
    segment.mark_deleted(stored.place, &masked).then_some(deletion)
}
