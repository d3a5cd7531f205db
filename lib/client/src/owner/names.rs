//! Finds documents by name, to compare them with new ones or to delete them.

use hushdex_corpus::{Name, Record};
use hushdex_scheme::update::Deletion;
use hushdex_scheme::{Cell, DocId, Hit, Kind, Segment, Updates};
use hushdex_server::{History, Server};
use rayon::prelude::*;
use subtle::ConstantTimeEq;

use super::Owner;
use crate::keys::{GroupKeys, OwnerKeys};
use crate::paper::added_by::AddedBy;
use crate::{Error, Result, Summary};

/// A document that the collection holds.
#[derive(Clone, Debug)]
pub struct Stored {
    pub name: Name,
    pub group: String,
    pub hit: Hit,
    digest: [u8; 16],
}

impl Owner {
    /// What the collection holds under each name.
    pub fn find(&self, server: &dyn Server, names: &[&Name]) -> Result<Vec<Option<Stored>>> {
        let mut found = vec![None; names.len()];
        let mut rows = Vec::new();
        for segment in &self.manifest.segments {
            let keys = self.epoch.owner(segment.id);
            let row = |(at, name): (usize, &&Name)| (segment.tagged_row(keys.name_tag(name)), at);
            rows.par_extend(names.par_iter().enumerate().with_min_len(256).map(row));
        }
        rows.sort_unstable();
        let spans: Vec<_> = rows.iter().map(|(row, _)| row.span(Kind::Id, Kind::Id)).collect();
        let cells = server.read(&spans)?;

        let history = History::of(server);
        for segment in &self.manifest.segments {
            let (groups, keys) = (self.group_names(segment)?, self.epoch.owner(segment.id));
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
                    let stored =
                        Stored { name, group: groups[group.index()].to_owned(), hit, digest };
                    if found[at].replace(stored).is_some_and(|other| other.hit != hit) {
                        return Err(Error::NamedTwice(names[at].clone()));
                    }
                }
            }
        }
        Ok(found)
    }

    /// The documents of these summaries in one read, if the owner sealed them. From format 2 on they
    /// prove that themselves, and in format 1 their name rows do.
    pub fn records(&self, server: &dyn Server, summaries: &[Summary]) -> Result<Vec<Record>> {
        let records = self.reader(server)?.records_at_once(summaries)?;
        if server.manifest().format > 1 {
            return Ok(records);
        }
        let stored =
            self.find(server, &Vec::from_iter(summaries.iter().map(|summary| &summary.name)))?;
        for ((stored, summary), record) in stored.iter().zip(summaries).zip(&records) {
            if !stored.as_ref().is_some_and(|stored| {
                stored.hit == summary.hit && self.holds(stored, &record.document.bytes)
            }) {
                return Err(Error::Forged(format!(
                    "the document that calls itself {}",
                    summary.name
                )));
            }
        }
        Ok(records)
    }

    /// Whether a stored document has these very bytes.
    pub fn holds(&self, stored: &Stored, bytes: &[u8]) -> bool {
        let digest =
            self.epoch.owner(stored.hit.segment).digest(stored.hit.id, &stored.name, bytes);
        digest.ct_eq(&stored.digest).into()
    }

    /// The token that deletes a document, which the next manifest will not count.
    pub fn deletion(&mut self, stored: &Stored) -> Result<Deletion> {
        let Hit { segment, id } = stored.hit;
        let left = self.manifest.documents.checked_sub(1);
        self.manifest.documents = left.ok_or_else(|| Error::Forged(stored.name.to_string()))?;
        let own = self.epoch.owner(segment);
        let group = GroupKeys(self.epoch.group(&stored.group).segment(segment).prf());
        let names = [own.name_tag(&stored.name), group.name_tag(&stored.name)];
        let key =
            (self.manifest.updates == Updates::InPlace).then(|| own.address_key(&stored.digest));
        let marked: usize =
            self.manifest.segments.iter().map(|segment| segment.deleted().len()).sum();
        let home = self.manifest.segments.iter_mut().find(|home| home.id == segment);
        if let Some(deleted) = home.and_then(Segment::deleted_mut) {
            if marked >= Segment::MAX_DELETED {
                return Err(Error::TooManyDeleted);
            }
            let at = deleted.binary_search(&id).err();
            deleted.insert(at.ok_or_else(|| Error::Forged(stored.name.to_string()))?, id);
        }
        Ok(Deletion { segment, id, names, key })
    }
}

/// The id, digest and change in an owner's name row, if its MAC holds.
fn open_name(
    cell: &Cell<'_>,
    segment: &Segment,
    keys: &OwnerKeys,
) -> Option<(DocId, [u8; 16], Option<AddedBy>)> {
    let (id, rest) = cell.value().split_first_chunk()?;
    let (digest, rest) = rest.split_first_chunk()?;
    let ((mac, mut rest), id) = (rest.split_first_chunk::<16>()?, DocId(u32::from_be_bytes(*id)));
    let is_genuine = bool::from(keys.name_mac(cell.key().row.tag, id, digest, rest).ct_eq(mac));
    Some((id, *digest, AddedBy::take(&mut rest, segment, id).filter(|_| is_genuine)?))
}
