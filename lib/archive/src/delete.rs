//! Deletes documents by their names.

use std::path::Path;

use hushdex_corpus::Name;
use hushdex_indexer::{removal, to_delete};
use hushdex_reader::owner::Owner;
use hushdex_scheme::update::Update;
use hushdex_server::{Server, update};

use crate::session::Change;
use crate::{Collection, Result, Spared, ledger, token_file};

/// What a deletion removed, or would remove.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct DeleteReport {
    /// The names of the documents, sorted.
    pub deleted: Vec<Name>,
    /// The documents that were named, and stay because of a hold.
    pub spared: Vec<Spared>,
}

impl Collection {
    /// Deletes the documents of these names, all at once or not at all, unless a hold keeps them. No sync brings
    /// them back into their groups. Their words stay in the index until [`Self::erase`] or [`Self::compact`] runs.
    ///
    /// A name may be given as `hushdex search -l` prints it, with escapes.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// let names = ["legal/296.eml".into()];
    /// println!("deleting {:?}", collection.plan_deletion(&names)?.deleted);
    /// collection.delete(&names)?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn delete(&self, names: &[Name]) -> Result<DeleteReport> {
        self.change(|Change { writer, master, owner }| {
            let (token, report) = self.deletion(owner, master, names)?;
            token.map(|token| update::commit(master, writer, token)).transpose()?;
            Ok(report)
        })
    }

    /// Says what [`Self::delete`] would do, and changes nothing.
    pub fn plan_deletion(&self, names: &[Name]) -> Result<DeleteReport> {
        self.prepare(|server, owner, _| Ok(self.deletion(owner, server, names)?.1))
    }

    /// Writes the token with which [`Self::commit`] deletes these documents, and changes nothing. It writes no
    /// file if holds keep them all.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// collection.prepare_deletion(&["legal/296.eml".into()], "token.json".as_ref())?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn prepare_deletion(&self, names: &[Name], out: &Path) -> Result<DeleteReport> {
        self.prepare(|server, owner, permit| {
            let (token, report) = self.deletion(owner, server, names)?;
            token.map_or(Ok(()), |token| token_file::hand_over(out, &token, permit))?;
            Ok(report)
        })
    }

    /// The token that deletes some documents on purpose, and leaves their tombstones. `None` if all are held.
    fn deletion(
        &self,
        mut owner: Owner,
        server: &dyn Server,
        names: &[Name],
    ) -> Result<(Option<Update>, DeleteReport)> {
        let found = to_delete(&owner, server, names)?;
        let summaries = ledger::summaries(&owner, server, &found)?;
        let mut tombstones = owner.tombstones(server, None)?;
        let holds = self.holds_on(&owner, server, &tombstones, &summaries)?;
        let (mut going, mut report) = (Vec::new(), DeleteReport::default());
        for ((stored, summary), holds) in found.iter().zip(summaries).zip(holds) {
            if !holds.is_empty() {
                report.spared.push(Spared { name: summary.name, holds });
                continue;
            }
            // The file of a document that was moved may still lie among those of the group that it has left.
            let former = owner.former_groups().get(&stored.group).into_iter().flatten();
            for group in former.chain([&stored.group]) {
                tombstones.note_deleted(group, &summary.name, &summary.print);
            }
            tombstones.retire_name(&summary.name, &summary.print);
            report.deleted.push(summary.name);
            going.push(stored);
        }
        report.deleted.sort();
        report.spared.sort();
        if going.is_empty() {
            return Ok((None, report));
        }
        owner.put_tombstones(&tombstones)?;
        Ok((Some(removal(owner, server, going)?), report))
    }
}
