//! How the owner finds and deletes documents of the paper's segments. Each of the owner's name rows has a MAC.

use hushdex_corpus::Name;
use hushdex_scheme::paper::PaperSegment;
use hushdex_scheme::update::Deletion;
use hushdex_scheme::{Cell, DocId, Hit, Kind, Updates};
use hushdex_server::{History, Server};
use rayon::prelude::*;
use subtle::ConstantTimeEq;

use crate::added_by::AddedBy;
use crate::keyring::OwnerKeyring;
use crate::keys::{EpochKeys, GroupKeys, OwnerKeys};
use crate::stored::Stored;
use crate::{Error, Result};

/// What these segments hold under each name.
pub fn find(
    server: &dyn Server,
    keyring: OwnerKeyring<'_>,
    segments: &[&PaperSegment],
    names: &[&Name],
) -> Result<Vec<Option<Stored>>> {
    let mut found = vec![None; names.len()];
    let mut rows = Vec::new();
    for segment in segments {
        let keys = keyring.epoch.owner(segment.id);
        let row = |(at, name): (usize, &&Name)| (segment.tagged_row(keys.name_tag(name)), at);
        rows.par_extend(names.par_iter().enumerate().with_min_len(256).map(row));
    }
    rows.sort_unstable();
    let spans: Vec<_> = rows.iter().map(|(row, _)| row.span(Kind::Id, Kind::Id)).collect();
    let cells = server.read(&spans)?;

    let history = History::of(server);
    for segment in segments {
        let (groups, keys) = (keyring.group_names(segment)?, keyring.epoch.owner(segment.id));
        for cell in cells.iter().filter(|cell| cell.key().row.segment == segment.id) {
            let (row, forged) =
                (cell.key().row, || Error::Forged(format!("the name in {}", cell.key().row)));
            let (id, digest, added_by) = open_name(cell, segment, &keys).ok_or_else(forged)?;
            // The row is genuine, but may be that of a deleted document or an abandoned addition.
            let is_current = segment.is_live(id) && AddedBy::was_committed(added_by, &history)?;
            let group = segment.group_of(id).filter(|_| is_current).ok_or_else(forged)?;
            let first = rows.partition_point(|(asked, _)| *asked < row);
            for &(_, at) in rows[first..].iter().take_while(|(asked, _)| *asked == row) {
                let (name, hit) = (names[at].clone(), Hit { segment: segment.id, id });
                let stored = Stored {
                    name,
                    group: groups[group.index()].to_owned(),
                    hit,
                    place: id,
                    id_in_group: id,
                    digest,
                    bulk: None,
                };
                if found[at].replace(stored).is_some_and(|other| other.hit != hit) {
                    return Err(Error::NamedTwice(names[at].clone()));
                }
            }
        }
    }
    Ok(found)
}

/// Marks a document as deleted, and returns its token. `None` if it was deleted already.
pub fn delete(segment: &mut PaperSegment, epoch: &EpochKeys, stored: &Stored) -> Option<Deletion> {
    let at = segment.deleted().binary_search(&stored.place).err()?;
    segment.deleted_mut().insert(at, stored.place);
    let owner = epoch.owner(segment.id);
    let group = GroupKeys(epoch.group(&stored.group).segment(segment.id).prf());
    Some(Deletion {
        segment: segment.id,
        id: stored.place,
        names: [owner.name_tag(&stored.name), group.name_tag(&stored.name)],
        key: (segment.updates == Updates::InPlace).then(|| owner.address_key(&stored.digest)),
    })
}

/// The id, digest and change in an owner's name row, if its MAC holds.
fn open_name(
    cell: &Cell<'_>,
    segment: &PaperSegment,
    keys: &OwnerKeys,
) -> Option<(DocId, [u8; 16], Option<AddedBy>)> {
    let (id, rest) = cell.value().split_first_chunk()?;
    let (digest, rest) = rest.split_first_chunk()?;
    let ((mac, mut rest), id) = (rest.split_first_chunk::<16>()?, DocId(u32::from_be_bytes(*id)));
    let is_genuine = bool::from(keys.name_mac(cell.key().row.tag, id, digest, rest).ct_eq(mac));
    Some((id, *digest, AddedBy::take(&mut rest, segment, id).filter(|_| is_genuine)?))
}
