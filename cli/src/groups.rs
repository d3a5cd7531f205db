//! Which groups a path's documents join when no option says.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use hushdex_client::owner::Owner;
use hushdex_corpus::{GroupRule, Grouping, Listing, Root, is_maildir_folder};

use crate::arguments::Inputs;
use crate::inputs;
use crate::terminal::note;

/// How many groups a summary names.
const SHOWN: usize = 20;

/// The options that `sync` was given, and for the rest those that each path had before. A new path gets
/// those that all known paths had, if they agree, but never their groups by name.
pub fn remembered(inputs: &Inputs, known: &[Root]) -> Result<Listing> {
    let given = inputs::listing(inputs);
    let completed = |Root { listing, .. }: &Root| Listing {
        groups: given.groups.clone().or(listing.groups.clone()),
        rows: given.rows.clone().or(listing.rows.clone()),
        date_order: if given.rows.is_some() { given.date_order } else { listing.date_order },
    };
    let usual = known
        .first()
        .map(completed)
        .filter(|first| known.iter().all(|root| completed(root) == *first))
        .map(|usual| {
            let by_folder = usual.groups.filter(|rule| *rule == GroupRule::TopFolder);
            Listing { groups: given.groups.clone().or(by_folder), ..usual }
        });
    let mut listings = Vec::new();
    for path in &inputs.paths {
        let name = Root::name_of(path);
        let own = known.iter().find(|root| root.path == name);
        let outer = known.iter().find(|root| {
            own.is_none() && path.is_dir() && Path::new(&name).starts_with(&root.path)
        });
        if let Some(outer) = outer {
            bail!(
                "{} is inside {}, under which its files have other names; sync that",
                path.display(),
                outer.path
            );
        }
        listings.push(own.map(completed).or(usual.clone()).unwrap_or(given.clone()));
    }
    listings.dedup();
    match listings.pop().filter(|_| listings.is_empty()) {
        Some(listing) => Ok(listing),
        None => bail!(
            "these paths are listed or grouped in different ways; sync each by itself, and a new one \
             with its --group"
        ),
    }
}

/// The grouping of documents that are added: the one that `listing` has, or else the collection's usual
/// one. A new path gets no group by itself but its top folders or `default`, since it may be anyone's.
pub fn of_addition(inputs: &Inputs, listing: &Listing, owner: &Owner) -> Result<Grouping> {
    if let Some(given) = inputs::grouping(inputs)? {
        return Ok(given);
    }
    let is_known = |path: &Path| {
        let name = Root::name_of(path);
        // A pipe's name says nothing of whose mail comes through it.
        let is_pipe = path.exists() && !path.is_dir() && !path.is_file();
        !is_pipe && owner.roots().iter().any(|root| Path::new(&name).starts_with(&root.path))
    };
    let new = inputs.paths.iter().find(|path| !is_known(path));
    let by_column = listing.rows.as_ref().is_some_and(|rows| rows.group.is_some());
    let remembered = listing.groups.as_ref().map(GroupRule::grouping).transpose()?;
    let usual = remembered.or_else(|| owner.usual_grouping()).or(by_column.then(Grouping::default));
    // A Maildir is one person's, and its top folders would be the same as the next person's.
    let is_new_maildir = |path: &PathBuf| !is_known(path) && is_maildir_folder(&path.join("cur"));
    let has_own_folders = !inputs.paths.iter().any(is_new_maildir);
    let is_open_to_all = |usual: &Grouping| {
        (matches!(usual, Grouping::TopFolder) && has_own_folders) || usual.is_default()
    };
    match new {
        Some(_) if inputs.group_column.is_some() => {
            Ok(usual.filter(is_open_to_all).unwrap_or_default())
        }
        Some(new) => usual.filter(|usual| is_open_to_all(usual) && !by_column).with_context(|| {
            format!(
                "{} is new to this collection, which has groups; say who may read it with \
                 --group GROUP or --groups. `hushdex info` lists the groups",
                new.display()
            )
        }),
        None => {
            usual.context("the collection has several groups; say which with --group or --groups")
        }
    }
}

/// Names the groups that a new collection gets, unless it has only the default one.
pub fn tell<'a>(groups: impl Iterator<Item = &'a str>) {
    let groups = Vec::from_iter(BTreeSet::from_iter(groups));
    if groups.iter().any(|group| *group != Grouping::DEFAULT) {
        let more = groups.len().saturating_sub(SHOWN);
        let shown = groups[..groups.len() - more].join(", ");
        let rest = format!(", and {more} more, which `hushdex info` lists");
        note(format_args!("new groups: {shown}{}", if more > 0 { &rest } else { "" }));
    }
}
