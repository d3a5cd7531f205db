//! Deletes documents by their names.

use std::path::Path;

use hushdex_corpus::Name;
use hushdex_indexer::{removal, to_delete};
use hushdex_reader::owner::{Owner, Stored};
use hushdex_scheme::update::Update;
use hushdex_server::{Server, update};

use crate::session::Change;
use crate::{Collection, Result, ledger, token_file};

impl Collection {
    /// Deletes the documents of these names, all at once or not at all, and returns how many they were.
    /// No sync brings them back into their groups.
    ///
    /// A name may be given as `hushdex search -l` prints it, with escapes.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// let names = ["legal/296.eml".into()];
    /// println!("deleting {:?}", collection.plan_deletion(&names)?);
    /// collection.delete(&names)?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn delete(&self, names: &[Name]) -> Result<usize> {
        self.change(|Change { writer, master, owner }| {
            let found = to_delete(&owner, master, names)?;
            update::commit(master, writer, deletion(owner, master, &found)?)?;
            Ok(found.len())
        })
    }

    /// Returns the names of the documents that [`Self::delete`] would delete, sorted, and changes nothing.
    pub fn plan_deletion(&self, names: &[Name]) -> Result<Vec<Name>> {
        let found = self.prepare(|server, owner, _| Ok(to_delete(&owner, server, names)?))?;
        let mut names = Vec::from_iter(found.into_iter().map(|stored| stored.name));
        names.sort();
        Ok(names)
    }

    /// Writes the token with which [`Self::commit`] deletes these documents, and changes nothing.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// collection.prepare_deletion(&["legal/296.eml".into()], "token.json".as_ref())?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn prepare_deletion(&self, names: &[Name], token: &Path) -> Result<()> {
        self.prepare(|server, owner, permit| {
            let found = to_delete(&owner, server, names)?;
            token_file::hand_over(token, &deletion(owner, server, &found)?, permit)
        })
    }
}

/// The token that deletes some documents on purpose, and leaves their tombstones.
fn deletion(mut owner: Owner, server: &dyn Server, found: &[Stored]) -> Result<Update> {
    let mut tombstones = owner.tombstones(server, None)?;
    for (Stored { name, group, .. }, summary) in
        found.iter().zip(ledger::summaries(&owner, server, found)?)
    {
        // The file of a document that was moved may still lie among those of the group that it has left.
        let former = owner.former_groups().get(group).into_iter().flatten();
        former
            .chain([group])
            .for_each(|group| tombstones.note_deleted(group, name, &summary.print));
        tombstones.retire_name(name, &summary.print);
    }
    owner.put_tombstones(&tombstones)?;
    Ok(removal(owner, server, found)?)
}
