//! Adds the documents that a collection lacks, and deletes none.

use std::path::{Path, PathBuf};

use hushdex_corpus::Name;
use hushdex_indexer::paper::in_place::Addition;
use hushdex_indexer::{Added, Edits, Fresh, Progress, segment_token};
use hushdex_reader::owner::Owner;
use hushdex_scheme::Updates;
use hushdex_scheme::update::Offer;
use hushdex_server::Server;
use hushdex_sources::{Documents, Root};
use hushdex_store::read_envelope;

use crate::listing::Contents;
use crate::memory::Permit;
use crate::plan::{Omission, Policy, Step};
use crate::session::Change;
use crate::{
    Collection, Error, Inputs, Layout, Remarks, Result, Spared, edits, ledger, remarks, token_file,
};

/// What [`Collection::add`] may do beyond adding.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct AddOptions {
    /// Whether to replace a document of the same name that has other bytes, or is in another group than
    /// the inputs give. No message takes the place of a different one.
    pub replace: bool,
    /// Whether to add to a group although a document that had been moved out of it was dropped as damaged.
    pub readmit: bool,
    /// Whether to add even what [`Collection::erase`] has erased.
    pub unerase: bool,
}

/// One round of an addition that someone else is to commit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Round {
    /// The first round of an update in place, which writes the request for [`Collection::reserve`].
    Request(PathBuf),
    /// The round that writes the token for [`Collection::commit`].
    Token {
        /// What `reserve` wrote. A collection that is not updated in place needs none.
        offer: Option<PathBuf>,
        /// Where to write the token.
        out: PathBuf,
    },
}

/// What an addition stored, or prepared.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct AddReport {
    /// How many documents are new.
    pub added: u64,
    /// How many took the place of another.
    pub replaced: u64,
    /// How many were there already.
    pub unchanged: u64,
    /// How many of those have gained a location, since another source had them first.
    pub refiled: u64,
    /// The documents of the files that stay out, because they were erased.
    pub barred: Vec<Name>,
    /// The documents that were not replaced, because a hold keeps them. Their files' new bytes are not stored.
    pub held: Vec<Spared>,
    /// The names of the new messages whose own were taken.
    pub renamed: Vec<Name>,
    /// The groups that the collection did not have.
    pub new_groups: Vec<String>,
    /// What was left out, or will not be found.
    pub remarks: Remarks,
}

impl Collection {
    /// Adds the documents that the collection lacks, all at once or not at all.
    ///
    /// A document is known by its path below the folder that is given. A message of an mbox or a Maildir
    /// is known by its content, however it was flagged or moved. Unlike a sync, this also brings back what
    /// [`Self::delete`] has deleted, but not what was erased.
    ///
    /// ```no_run
    /// use hushdex_client::{AddOptions, Groups, Inputs};
    /// # let collection = hushdex_client::Collection::of_this_machine();
    ///
    /// let inputs = Inputs::new(["contracts"]).with_groups(Groups::One("legal".into()));
    /// let report = collection.add(&inputs, &AddOptions::default())?;
    /// assert!(report.remarks.is_complete());
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn add(&self, inputs: &Inputs, options: &AddOptions) -> Result<AddReport> {
        self.upgrade_in_folder(&Layout::default())?;
        self.change(|Change { writer, master, owner }| {
            self.add_with(inputs, options, master, owner, |owner, documents, edits, progress| {
                Ok(hushdex_indexer::add(writer, master, owner, documents, edits, progress)?.0)
            })
        })
    }

    /// Runs one round of an addition, and changes nothing. It writes no file if there is nothing to add.
    ///
    /// ```no_run
    /// use hushdex_client::{AddOptions, Inputs, Round};
    /// # let collection = hushdex_client::Collection::of_this_machine();
    ///
    /// let round = Round::Token { offer: None, out: "token.json".into() };
    /// collection.prepare_addition(&Inputs::new(["mail"]), &AddOptions::default(), &round)?;
    /// collection.commit("token.json".as_ref())?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn prepare_addition(
        &self,
        inputs: &Inputs,
        options: &AddOptions,
        round: &Round,
    ) -> Result<AddReport> {
        let offer: Option<Offer> = match round {
            Round::Token { offer: Some(offer), .. } => Some(read_envelope(offer)?),
            _ => None,
        };
        let (Round::Request(out) | Round::Token { out, .. }) = round;
        let has_two_rounds = !matches!(round, Round::Token { offer: None, .. });
        self.prepare(|server, owner, permit| {
            match (owner.manifest.updates, has_two_rounds) {
                (Updates::InPlace, false) => return Err(Error::NeedsOffer),
                (Updates::ForwardPrivate, true) => return Err(Error::NeedsNoOffer),
                _ => {}
            }
            self.add_with(inputs, options, server, owner, |owner, documents, edits, progress| {
                if has_two_rounds {
                    let (addition, added) =
                        Addition::prepare(owner, server, documents, edits, progress)?;
                    addition.map_or(Ok(()), |it| write_round(it, offer.as_ref(), out, permit))?;
                    return Ok(added);
                }
                let (token, added) = segment_token(owner, server, documents, edits, progress)?;
                token.map_or(Ok(()), |token| token_file::hand_over(out, &token, permit))?;
                Ok(added)
            })
        })
    }

    /// Lists the inputs, plans their addition, and has `store` carry it out.
    fn add_with(
        &self,
        inputs: &Inputs,
        options: &AddOptions,
        server: &dyn Server,
        mut owner: Owner,
        store: impl FnOnce(Owner, &dyn Documents, Edits, &dyn Progress) -> Result<Added>,
    ) -> Result<AddReport> {
        let source = self.list_whole(inputs, self.options_for(&owner, inputs, inputs.said())?)?;
        let mut contents = Contents::new(&*source);

        let opened = contents.open(&contents.unknown())?;
        let corpus = &contents.reading.corpora[0];
        remarks::tell_of_files(&*self.frontend, corpus);
        let empty_roots = self.tell_of_empty_roots(inputs, owner.roots());
        // An empty Maildir is no mistake.
        if corpus.entries().is_empty() && corpus.mail_programs == 0 {
            return Err(remarks::no_documents(
                &*self.frontend,
                &contents.remarks(Default::default()),
            ));
        }
        if options.readmit {
            owner.readmit();
        }

        let policy = Policy::Add { replace: options.replace, regroup: inputs.name_groups() };
        let progress = self.frontend.progress();
        contents.read_opened(opened, &*progress);
        let mut tombstones = owner.tombstones(server, None)?;
        for item in contents.items().filter(|_| options.unerase) {
            tombstones.note_unerased(&item.name, &item.print);
        }
        let (mut ledger, plan) =
            ledger::plan_addition(self, &owner, server, &contents, tombstones, policy)?;
        remember_roots(&mut owner, contents.roots_after(&plan));
        for Step { item, .. } in &plan.steps {
            ledger.tombstones.note_added(&item.group, &item.name, &item.print);
        }
        let edits = edits::of_plan(&plan, &mut ledger, &mut contents, &mut owner, server)?;
        confirm_no_name_is_hidden(&owner, server, &edits.fresh, options.replace)?;
        for Fresh { group, replaces, .. } in &edits.fresh {
            if let Some(old) = replaces.as_ref().filter(|old| old.group != *group) {
                owner.note_move(&old.group, group);
            }
        }
        let added = store(owner, &contents.reading, edits, &*progress)?;
        drop(progress);
        let refiled = plan.steps.iter().filter(|step| step.is_refiling(&ledger)).count() as u64;
        Ok(AddReport {
            added: added.added,
            replaced: added.replaced.saturating_sub(refiled),
            unchanged: plan.unchanged + contents.omitted(&plan, Omission::DeletedCopy).len() as u64,
            refiled,
            barred: contents.omitted(&plan, Omission::Barred),
            held: Spared::by(&plan, &ledger),
            renamed: plan.renamed,
            new_groups: added.new_groups,
            remarks: Remarks { empty_roots, ..contents.remarks(added.remarks) },
        })
    }
}

fn write_round(
    addition: Addition,
    offer: Option<&Offer>,
    out: &Path,
    permit: &Permit<'_>,
) -> Result<()> {
    match offer {
        Some(offer) => token_file::hand_over(out, &addition.finish(offer)?, permit),
        None => token_file::write(out, &addition.request()),
    }
}

/// Records the roots, so that `sync --delete` knows of documents from elsewhere. A known root keeps its options.
fn remember_roots(owner: &mut Owner, given: Vec<Root>) {
    let mut roots = owner.roots().to_vec();
    for root in given {
        match roots.iter_mut().find(|known| known.path == root.path) {
            Some(known) => known.account = root.account,
            None => roots.push(root),
        }
    }
    roots.truncate(Root::REMEMBERED);
    owner.set_roots(roots);
}

/// A server that hid a name would leave what is replaced in place, or send a moved document back.
fn confirm_no_name_is_hidden(
    owner: &Owner,
    server: &dyn Server,
    fresh: &[Fresh],
    replace: bool,
) -> Result<()> {
    let has_rival_group = |fresh: &Fresh| owner.groups().iter().any(|other| *other != fresh.group);
    if replace || (!owner.are_all_in_top_folders() && fresh.iter().any(has_rival_group)) {
        let found =
            fresh.iter().map(|it| (&it.name, it.replaces.as_ref().map(|stored| stored.hit)));
        owner.confirm_found(server, &found.collect())?;
    }
    Ok(())
}
