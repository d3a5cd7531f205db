//! Finds documents by name, to compare them with new ones or to delete them.

use hushdex_corpus::Name;
use hushdex_scheme::update::Deletion;
use hushdex_server::Server;
use subtle::ConstantTimeEq;

use super::{Owner, Stored};
use crate::{Error, Result, schemes};

impl Owner {
    /// What the collection holds under each name.
    pub fn find(&self, server: &dyn Server, names: &[&Name]) -> Result<Vec<Option<Stored>>> {
        schemes::find(server, self.keyring(), &self.manifest, names)
    }

    /// Whether a stored document has these very bytes.
    pub fn holds(&self, stored: &Stored, bytes: &[u8]) -> bool {
        let digest = self.epoch.owner(stored.hit.segment).digest(stored.place, &stored.name, bytes);
        digest.ct_eq(&stored.digest).into()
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

    /// The token that deletes a document, which the next manifest will not count.
    pub fn deletion(&mut self, stored: &Stored) -> Result<Deletion> {
        let forged = || Error::Forged(stored.name.to_string());
        self.manifest.documents = self.manifest.documents.checked_sub(1).ok_or_else(forged)?;
        let segments = &mut self.manifest.segments;
        let marked: usize = segments.iter().map(|segment| segment.deleted().len()).sum();
        let home =
            segments.iter_mut().find(|home| home.id == stored.hit.segment).ok_or_else(forged)?;
        if marked >= home.max_deleted() {
            return Err(Error::TooManyDeleted);
        }
        schemes::delete(home, &self.epoch, stored).ok_or_else(forged)
    }
}
