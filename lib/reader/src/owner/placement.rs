//! Keeps a server from choosing a document's group by hiding its name.
//!
//! A name that is not found counts as new, and a new document goes to its folder's group. That does no
//! harm while every document is in its folder's group anyway.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use hushdex_corpus::Name;
use hushdex_scheme::{Error::Damaged, Hit, Segment};
use hushdex_server::Server;
use hushdex_sources::Grouping;

use super::Owner;
use crate::{Error, Reader, Result, Summary};

/// Among the catalog's moves, a document that was dropped counts as moved to this. No group has the name.
const NOWHERE: &str = "";

impl Owner {
    /// Notes in which groups documents are being put. With `are_all`, there will be no others.
    pub fn note_placement<'a>(
        &mut self,
        mut documents: impl Iterator<Item = (&'a Name, &'a str)>,
        are_all: bool,
    ) {
        let was_by_folder = self.catalog.all_in_top_folders;
        self.catalog.all_in_top_folders = (was_by_folder || are_all)
            && self.catalog.top_folders
            && documents.all(|(name, group)| {
                Grouping::TopFolder.group_of(name).is_ok_and(|folder| folder == group)
            });
        self.catalog_changed |= was_by_folder != self.catalog.all_in_top_folders;
    }

    /// Notes that a document is being moved from one group to another.
    pub fn note_move(&mut self, from: &str, to: &str) {
        let moves = &mut self.catalog.moves;
        let mut former = moves.get(from).cloned().unwrap_or_default();
        former.insert(from.to_owned());
        former.remove(to);
        let known = moves.entry(to.to_owned()).or_default();
        self.catalog_changed |= !known.is_superset(&former);
        known.append(&mut former);
    }

    /// Notes that a damaged document of this group is dropped. Its file will look new, so each group that it
    /// may have been moved out of is barred.
    pub fn note_dropped(&mut self, group: &str) {
        if let Some(former) = self.catalog.moves.get(group).cloned() {
            self.catalog.moves.entry(NOWHERE.to_owned()).or_default().extend(former);
            self.catalog_changed = true;
        }
    }

    /// Whether a new document of this group could be one that had been moved out of it, and was dropped.
    pub fn is_barred(&self, group: &str) -> bool {
        self.catalog.moves.get(NOWHERE).is_some_and(|barred| barred.contains(group))
    }

    /// Lets every group take new documents again.
    pub fn readmit(&mut self) {
        self.catalog_changed |= self.catalog.moves.remove(NOWHERE).is_some();
    }

    /// For each group, the groups that its documents may have been moved out of.
    pub fn former_groups(&self) -> &BTreeMap<String, BTreeSet<String>> {
        &self.catalog.moves
    }

    /// Whether a document's name is known to give its group.
    pub fn are_all_in_top_folders(&self) -> bool {
        self.catalog.all_in_top_folders
    }

    /// Whether some document may be in another group than its file would get.
    pub fn may_have_moved_documents(&self) -> bool {
        !self.catalog.moves.is_empty()
            || (self.catalog.top_folders && !self.catalog.all_in_top_folders)
    }

    /// Fails if a live document has one of these names, but for the one that was found under it.
    /// In the paper's scheme it reads every summary, unless all were found among the documents of one
    /// build. Those have distinct names, so it then reads only the others.
    pub fn confirm_found(
        &self,
        server: &dyn Server,
        found: &HashMap<&Name, Option<Hit>>,
    ) -> Result<()> {
        // A server can hide no name in a verified index.
        if self.manifest.scheme().is_verified() || found.is_empty() {
            return Ok(());
        }
        let segments = &self.manifest.segments;
        let was_built =
            |segment: &Segment, hit: Hit| hit.segment == segment.id && hit.id.0 < segment.built;
        let has_all = |segment: &&Segment| {
            found.values().all(|hit| hit.is_some_and(|hit| was_built(segment, hit)))
        };
        let (home, known) =
            (segments.iter().find(has_all), HashSet::<&Hit>::from_iter(found.values().flatten()));
        let live = segments
            .iter()
            .flat_map(|segment| segment.live_ids().map(|id| Hit { segment: segment.id, id }));
        let others = live
            .filter(|hit| !home.is_some_and(|home| was_built(home, *hit)) && !known.contains(hit));
        let reader = self.reader(server)?;
        for hits in Vec::from_iter(others).chunks(Reader::SUMMARIES_AT_ONCE) {
            for Summary { name, .. } in reader.summaries_at_once(hits)? {
                match found.get(&name) {
                    Some(None) => {
                        return Err(Damaged(format!("{name} cannot be found by its name")).into());
                    }
                    Some(Some(_)) => return Err(Error::NamedTwice(name)),
                    None => {}
                }
            }
        }
        Ok(())
    }
}
