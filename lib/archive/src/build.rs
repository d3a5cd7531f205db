//! Builds a whole collection: a first one, or one that takes the place of the last.

use std::collections::BTreeSet;

use hushdex_indexer::Room;
use hushdex_reader::owner::Loss;
use hushdex_scheme::{FORMAT, Manifest};
use hushdex_server::Server;
use hushdex_sources::Documents;
use hushdex_store::Error::{NoCollection, Occupied};

use crate::first_build::Purpose;
use crate::session::{Change, Intent, rekey_without};
use crate::{Collection, Inputs, Layout, OnDamage, Remarks, Result};

/// What a build of a whole collection made.
#[derive(Debug)]
#[non_exhaustive]
pub struct BuildReport {
    /// The description of the collection as it is now.
    pub manifest: Manifest,
    /// The groups of a new collection. A rebuild lists none.
    pub new_groups: Vec<String>,
    /// What a rebuild went on without, if it was told to.
    pub losses: Vec<Loss>,
    /// What was left out, or will not be found.
    pub remarks: Remarks,
}

impl Collection {
    /// Encrypts and indexes some files into an empty store, and makes the owner's key if there is none.
    ///
    /// ```no_run
    /// use hushdex_client::{Groups, Inputs, Layout};
    /// # let collection = hushdex_client::Collection::of_this_machine();
    ///
    /// let inputs = Inputs::new(["Mail"]).with_groups(Groups::TopFolder);
    /// println!("{:?}", collection.index(&inputs, &Layout::default())?.new_groups);
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn index(&self, inputs: &Inputs, layout: &Layout) -> Result<BuildReport> {
        match self.store()?.snapshot() {
            Err(NoCollection(_)) => {}
            snapshot => return Err(snapshot.err().unwrap_or(Occupied).into()),
        }
        let options = layout.for_index()?;
        let report = self.first_build(&self.list_for_new(inputs)?, options, Purpose::Index)?;
        Ok(BuildReport { remarks: report.remarks, ..report.built.expect("it was no dry run") })
    }

    /// Rebuilds the collection under new keys, and gives space back. What `layout` does not say stays as
    /// the collection has it. A collection of an older format is upgraded too.
    ///
    /// ```no_run
    /// use hushdex_client::{Layout, OnDamage};
    /// # let collection = hushdex_client::Collection::of_this_machine();
    ///
    /// let mut layout = Layout::default();
    /// layout.regions = Some(4);
    /// collection.compact(&layout, OnDamage::Fail)?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn compact(&self, layout: &Layout, on_damage: OnDamage) -> Result<BuildReport> {
        self.change_access(
            &Intent { may_upgrade: true, ..Intent::default() },
            |owner, _| rekey_without(owner, &[]),
            |change, ()| self.rebuild(change, layout, on_damage),
        )
    }

    /// Rebuilds a collection of an older format in the newest, all at once or not at all. The old data
    /// stays until the new has passed [`Self::check`], and every key file goes on working.
    ///
    /// It returns `None`, and changes nothing, if the collection has the newest format already.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// collection.upgrade(hushdex_client::OnDamage::Fail)?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn upgrade(&self, on_damage: OnDamage) -> Result<Option<BuildReport>> {
        self.upgrade_with(&Layout::default(), on_damage)
    }

    fn upgrade_with(&self, layout: &Layout, on_damage: OnDamage) -> Result<Option<BuildReport>> {
        self.change_access(
            &Intent { may_upgrade: true, ..Intent::default() },
            |owner, _| Ok(owner.manifest.is_outdated()),
            |change, is_outdated| {
                is_outdated.then(|| self.rebuild(change, layout, on_damage)).transpose()
            },
        )
    }

    /// Upgrades a collection in a local folder unasked, so that a cron line goes on working. That line
    /// may repeat its first options, which the collection must still have afterwards.
    pub(crate) fn upgrade_in_folder(&self, asked: &Layout) -> Result<()> {
        if !self.is_in_folder() {
            return Ok(());
        }
        let manifest = self.store()?.snapshot().map(|now| now.manifest().clone());
        if let Some(outdated) = manifest.ok().filter(|manifest| manifest.is_outdated()) {
            asked.confirm(&outdated)?;
            let mut layout = Layout::default();
            (layout.threshold, layout.memory) = (asked.threshold, asked.memory);
            self.upgrade_with(&layout, OnDamage::Fail)?;
        }
        Ok(())
    }

    /// Rebuilds the collection, and tells at once what it went on without.
    pub(crate) fn rebuild(
        &self,
        Change { writer, master, owner }: Change<'_>,
        layout: &Layout,
        on_damage: OnDamage,
    ) -> Result<BuildReport> {
        let options = layout.for_rebuild(master.manifest())?;
        if master.manifest().is_outdated() {
            let Room { in_store, in_temporary_folder } = Room::to_upgrade(master.manifest());
            let [store, temporary] =
                [in_store, in_temporary_folder].map(|it| it.div_ceil(1_000_000));
            self.frontend.tell(&format_args!(
                "until it is done, the upgrade needs about {store} MB more in the store, and about \
                 {temporary} MB in {} (set TMPDIR to use another folder)",
                std::env::temp_dir().display()
            ));
        }
        let progress = self.frontend.progress();
        let rebuilt =
            hushdex_indexer::rebuild(writer, master, owner, &options, on_damage, &*progress)?;
        drop(progress);
        for loss in &rebuilt.losses {
            self.frontend.tell(&match loss {
                Loss::Document { .. } => format!("dropped: {loss}"),
                Loss::SameName { name, new_name, groups: [_, group] } => {
                    format!("a second {name}, in the group {group:?}, is now {new_name}")
                }
                _ => format!("went on although {loss}"),
            });
        }
        if master.manifest().is_outdated() {
            let format = master.manifest().format;
            self.frontend
                .tell(&format_args!("upgraded the collection from format {format} to {FORMAT}"));
        }
        Ok(BuildReport {
            manifest: rebuilt.manifest,
            new_groups: Vec::new(),
            losses: rebuilt.losses,
            remarks: Remarks::of_build(rebuilt.remarks),
        })
    }
}

/// The names of the groups that some documents are in, sorted.
pub(crate) fn groups_of(documents: &dyn Documents) -> Vec<String> {
    let mut groups = BTreeSet::new();
    groups.extend(documents.entries().iter().map(|entry| &*entry.group));
    groups.into_iter().map(str::to_owned).collect()
}
