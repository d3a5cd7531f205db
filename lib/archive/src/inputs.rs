//! The paths that documents are taken from, and the options and groups that those paths get.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use hushdex_corpus::DateOrder;
use hushdex_reader::owner::Owner;
use hushdex_sources::{
    Columns, Files, GroupRule, Grouping, ListOptions, Root, RootOptions, Source, is_maildir_folder,
};

use crate::{Collection, Error, Login, Result};

/// Some files and folders, and how their documents are found and grouped.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inputs {
    /// Mail, text, PDF and office files; mboxes, Maildirs and PST files; archives; and folders of any of these. A sync or an
    /// addition also takes the address of an IMAP account, such as `imaps://desk@mail.example`.
    pub paths: Vec<PathBuf>,
    /// With `None`, a path keeps the groups that it had, and a new one gets the usual ones.
    pub groups: Option<Groups>,
    /// With this, each row of a table is a document.
    pub rows: Option<Columns>,
    /// How a row's date such as 05/03/2024 is read, if the other dates of its table do not show it.
    pub date_order: Option<DateOrder>,
    /// Whether to follow even a link that leads out of its group, which can then read its target.
    pub follow_links: bool,
    /// How to log in to the accounts.
    pub login: Login,
}

/// Lists the source of some inputs, once the collection has said how.
pub(crate) type Lister<'a> = &'a dyn Fn(ListOptions) -> Result<Box<dyn Source>>;

/// Which access group each document is in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Groups {
    /// Every document is in the group of this name.
    One(String),
    /// Each top folder is a group.
    TopFolder,
    /// A CSV file of `name,group` rows says which.
    File(PathBuf),
}

impl Groups {
    /// The name of the group of documents that were given none.
    pub const DEFAULT: &str = Grouping::DEFAULT;
}

impl Inputs {
    /// These paths, with no options.
    pub fn new(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        let paths = paths.into_iter().map(Into::into).collect();
        Self {
            paths,
            groups: None,
            rows: None,
            date_order: None,
            follow_links: false,
            login: Login::default(),
        }
    }

    /// The same paths, in these groups.
    pub fn with_groups(self, groups: Groups) -> Self {
        Self { groups: Some(groups), ..self }
    }

    /// What was said, for the collection to remember.
    pub(crate) fn said(&self) -> RootOptions {
        let rule = |groups: &Groups| match groups {
            Groups::One(group) => GroupRule::One(group.clone()),
            Groups::TopFolder => GroupRule::TopFolder,
            Groups::File(path) => GroupRule::File(Root::name_of(path)),
        };
        let groups = self.groups.as_ref().map(rule);
        RootOptions { groups, rows: self.rows.clone(), date_order: self.date_order }
    }

    /// The grouping that was asked for, if any was.
    fn grouping(&self) -> Result<Option<Grouping>> {
        Ok(match &self.groups {
            None => None,
            Some(Groups::One(group)) => Some(Grouping::One(group.clone())),
            Some(Groups::TopFolder) => Some(Grouping::TopFolder),
            Some(Groups::File(path)) => Some(Grouping::from_file(path)?),
        })
    }

    /// Whether the inputs say which group a document is in, by a rule or by a column.
    pub(crate) fn name_groups(&self) -> bool {
        self.groups.is_some() || has_group_column(self.rows.as_ref())
    }

    /// Whether a path is a pipe, which can be read only once.
    pub(crate) fn has_pipe(&self) -> bool {
        self.paths.iter().any(|path| is_pipe(path))
    }

    /// What was said, and for the rest what each path had before. A new path gets what all known paths
    /// had, if they agree, but never their groups by name.
    pub(crate) fn remembered(&self, known: &[Root]) -> Result<RootOptions> {
        let given = self.said();
        let completed = |Root { listing, .. }: &Root| RootOptions {
            groups: given.groups.clone().or(listing.groups.clone()),
            rows: given.rows.clone().or(listing.rows.clone()),
            date_order: if given.rows.is_some() { given.date_order } else { listing.date_order },
        };
        let is_shared = |first: &RootOptions| known.iter().all(|root| completed(root) == *first);
        let usual = known.first().map(completed).filter(is_shared).map(|usual| {
            let by_folder = usual.groups.filter(|rule| *rule == GroupRule::TopFolder);
            RootOptions { groups: given.groups.clone().or(by_folder), ..usual }
        });
        let mut all = Vec::new();
        for path in &self.paths {
            let name = Root::name_of(path);
            let own = known.iter().find(|root| root.path == name);
            let holds_it = |root: &&Root| path.is_dir() && Path::new(&name).starts_with(&root.path);
            if let Some(outer) = known.iter().find(holds_it).filter(|_| own.is_none()) {
                return Err(Error::InsideRoot { path: path.clone(), outer: outer.path.clone() });
            }
            all.push(own.map(completed).or(usual.clone()).unwrap_or(given.clone()));
        }
        all.dedup();
        if all.len() > 1 { Err(Error::MixedRoots) } else { Ok(all.pop().unwrap_or(given)) }
    }

    /// The grouping of documents that are added: the one that `said` has, or else the collection's usual
    /// one. A new path gets no group by itself but its top folders or `default`, since it may be anyone's.
    fn grouping_in(&self, owner: &Owner, said: &RootOptions) -> Result<Grouping> {
        if let Some(given) = self.grouping()? {
            return Ok(given);
        }
        // A pipe's name says nothing of whose mail comes through it.
        let is_known = |path: &Path| {
            let name = Root::name_of(path);
            !is_pipe(path)
                && owner.roots().iter().any(|root| Path::new(&name).starts_with(&root.path))
        };
        let by_column = has_group_column(said.rows.as_ref());
        let remembered = said.groups.as_ref().map(GroupRule::grouping).transpose()?;
        let usual =
            remembered.or_else(|| owner.usual_grouping()).or(by_column.then(Grouping::default));
        // A Maildir is one person's, and its top folders would be the same as the next person's.
        let is_new_maildir =
            |path: &PathBuf| !is_known(path) && is_maildir_folder(&path.join("cur"));
        let has_own_folders = !self.paths.iter().any(is_new_maildir);
        let is_open_to_all = |usual: &Grouping| {
            (matches!(usual, Grouping::TopFolder) && has_own_folders) || usual.is_default()
        };
        match self.paths.iter().find(|path| !is_known(path)) {
            Some(_) if has_group_column(self.rows.as_ref()) => {
                Ok(usual.filter(is_open_to_all).unwrap_or_default())
            }
            Some(new) => {
                let usual = usual.filter(|usual| is_open_to_all(usual) && !by_column);
                usual.ok_or_else(|| Error::UngroupedRoot(new.clone()))
            }
            None => usual.ok_or(Error::NoUsualGroup),
        }
    }
}

impl Collection {
    /// How the inputs are listed for a new collection.
    pub(crate) fn options_for_new(&self, inputs: &Inputs) -> Result<ListOptions> {
        let grouping = inputs.grouping()?.unwrap_or_default();
        Ok(self.list_options(inputs, inputs.said(), grouping, &BTreeSet::new()))
    }

    /// Lists the inputs for a new collection.
    pub(crate) fn list_for_new(&self, inputs: &Inputs) -> Result<Files> {
        Ok(Files::list(&inputs.paths, self.options_for_new(inputs)?)?)
    }

    /// How the inputs are listed for the collection of `owner`. Paths must be listed under its lock: whatever
    /// another sync had added since the listing would seem to be gone from the files.
    pub(crate) fn options_for(
        &self,
        owner: &Owner,
        inputs: &Inputs,
        said: RootOptions,
    ) -> Result<ListOptions> {
        let grouping = inputs.grouping_in(owner, &said)?;
        Ok(self.list_options(inputs, said, grouping, owner.groups()))
    }

    fn list_options(
        &self,
        inputs: &Inputs,
        said: RootOptions,
        grouping: Grouping,
        known_groups: &BTreeSet<String>,
    ) -> ListOptions {
        let has_groups = !grouping.is_default()
            || has_group_column(said.rows.as_ref())
            || known_groups.iter().any(|group| group != Grouping::DEFAULT);
        let follow_links = inputs.follow_links || !has_groups;
        ListOptions { said, grouping, excluded: self.own_files(), follow_links }
    }

    /// Tells of each given folder that had documents and has no entry now, and returns them. A disk that
    /// is not mounted looks like that, and its mail is not being archived.
    pub(crate) fn tell_of_empty_roots(&self, inputs: &Inputs, known: &[Root]) -> Vec<PathBuf> {
        let mut empty = Vec::new();
        for path in &inputs.paths {
            let root = Root::new(path, &RootOptions::default());
            let had = root.documents_among(known);
            let is_empty = path.read_dir().is_ok_and(|mut entries| entries.next().is_none());
            if had > 0 && is_empty && !is_maildir_folder(root.path.as_ref()) {
                self.frontend.tell(&format_args!(
                    "{} had {}, and has no entry at all now; is its disk mounted? If it is meant to be \
                     empty, put any file into it",
                    path.display(),
                    hushdex_corpus::counted(had, "document")
                ));
                empty.push(path.clone());
            }
        }
        empty
    }
}

fn has_group_column(rows: Option<&Columns>) -> bool {
    rows.is_some_and(|rows| rows.group.is_some())
}

pub(crate) fn is_pipe(path: &Path) -> bool {
    path.exists() && !path.is_dir() && !path.is_file()
}
