//! Finds documents by name, to replace or to delete them.

use std::collections::BTreeSet;

use hushdex_corpus::{Name, Record, StoredBulk};
use hushdex_scheme::Error::Damaged;
use hushdex_scheme::Hit;
use hushdex_scheme::update::Deletion;
use hushdex_server::Server;

use super::{Owner, Stored};
use crate::batches::batches;
use crate::{Error, Result, Summary, schemes};

impl Owner {
    /// What the collection holds under each name.
    pub fn find(&self, server: &dyn Server, names: &[&Name]) -> Result<Vec<Option<Stored>>> {
        schemes::find(server, self.keyring(), &self.manifest, names)
    }

    /// The tokens that delete some documents. In any other order than that of their rows, they would tell
    /// the server how the names or the dates sort.
    pub fn deletions<'s>(
        &mut self,
        stored: impl IntoIterator<Item = &'s Stored>,
    ) -> Result<Vec<Deletion>> {
        let mut stored = Vec::from_iter(stored);
        stored.sort_by_key(|stored| stored.row());
        stored.into_iter().map(|stored| self.deletion(stored)).collect()
    }

    /// Returns the reference and the key to the bulk of each large document in these rows.
    pub fn stored_bulk(&self, server: &dyn Server, rows: &[Hit]) -> Result<Vec<StoredBulk>> {
        let (reader, mut all) = (self.reader(server)?, Vec::new());
        for batch in batches(&reader.summaries_of_rows(rows)?, Summary::body_size) {
            all.extend(
                reader.index().records(batch)?.iter().filter_map(Record::stored_bulk).cloned(),
            );
        }
        Ok(all)
    }

    /// The tokens that delete some rows of bulk, to which no document refers any more. A bulk segment that has
    /// no other row leaves the manifest, and needs none.
    pub fn bulk_deletions(&mut self, rows: impl IntoIterator<Item = Hit>) -> Result<Vec<Deletion>> {
        let mut deletions = Vec::new();
        for Hit { segment, id } in BTreeSet::from_iter(rows) {
            let gone = || Damaged(format!("row {id} of bulk segment {segment} is gone already"));
            let home =
                self.manifest.bulk.iter_mut().find(|home| home.id == segment).ok_or_else(gone)?;
            let at = home.deleted().binary_search(&id).err().ok_or_else(gone)?;
            home.deleted_mut().insert(at, id);
            deletions.push(Deletion { segment, id, names: Default::default(), key: None });
        }
        self.manifest
            .bulk
            .retain(|segment| segment.bulk().is_some_and(|bulk| bulk.live_rows() > 0));
        deletions.retain(|deletion| self.manifest.segment(deletion.segment).is_some());
        Ok(deletions)
    }

    /// The token that deletes a document, which the next manifest will not count.
    pub fn deletion(&mut self, stored: &Stored) -> Result<Deletion> {
        let forged = || Error::Forged(stored.name.to_string());
        self.manifest.documents = self.manifest.documents.checked_sub(1).ok_or_else(forged)?;
        let marked: usize =
            self.manifest.all_segments().map(|segment| segment.deleted().len()).sum();
        let segments = &mut self.manifest.segments;
        let home =
            segments.iter_mut().find(|home| home.id == stored.hit.segment).ok_or_else(forged)?;
        if marked >= home.max_deleted() {
            return Err(Error::TooManyDeleted);
        }
        schemes::delete(home, &self.epoch, stored).ok_or_else(forged)
    }
}
