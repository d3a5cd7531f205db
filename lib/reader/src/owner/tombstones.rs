//! The record of all that has left a collection: the content that was deleted on purpose, and the names that messages had.
//! It also has the **pins** that keep a document under a hold whose query it no longer matches.
//!
//! Each fact is a **tombstone**, made of keyed hashes, so that even the owner can only test a guess against it.
//! The tombstones lie sorted in a few **levels**, each eight times as large as the one before. New ones join the
//! first level, and a level that overflows joins the next. So a change costs about what it changes.
#![warn(missing_docs)]

use std::collections::BTreeMap;

use hushdex_corpus::{DocumentId, Name, Print};

use super::Hold;
use crate::prf::{Prf, Secret};

/// What a tombstone is about: some content in a group, a name, or a document under a hold.
type Subject = [u8; 10];
/// What it says of that: [`DELETED`], [`LIFTED`], [`PINNED`], or which message had the name.
type Value = [u8; 6];
/// A subject and its value.
pub(super) type Tombstone = [u8; 16];

const DELETED: Value = [0xff; 6];
const LIFTED: Value = [0; 6];
const PINNED: Value = [1; 6];
/// Erased content counts as deleted from this group. No real group has the name.
const EVERYWHERE: &str = "";
const FIRST_LEVEL_LEN: usize = 256;

/// A collection's tombstones, and the new ones of the change that is being made.
pub struct Tombstones {
    pub(super) key: Prf,
    /// If several levels have a subject, the first counts.
    pub(super) levels: BTreeMap<u8, Vec<Tombstone>>,
    pub(super) new: BTreeMap<Subject, Value>,
}

/// No tombstones, under a key that belongs to no collection.
impl Default for Tombstones {
    fn default() -> Self {
        Self { key: Secret([0; 32]).prf(), levels: BTreeMap::new(), new: BTreeMap::new() }
    }
}

impl Tombstones {
    /// The most tombstones of a collection. They lie in the meta table, which may have 256 MiB.
    pub const MOST: usize = 12_000_000;

    /// Whether nothing has ever left the collection.
    pub fn is_empty(&self) -> bool {
        self.levels.is_empty() && self.new.is_empty()
    }

    /// Whether this content was deleted from this group on purpose, so that no sync may bring it back.
    pub fn is_deleted(&self, group: &str, name: &Name, print: &Print) -> bool {
        !self.is_empty() && self.get(self.of_content(group, name, print)) == Some(DELETED)
    }

    /// Notes that this content is deleted from this group on purpose.
    pub fn note_deleted(&mut self, group: &str, name: &Name, print: &Print) {
        self.new.insert(self.of_content(group, name, print), DELETED);
    }

    /// Notes that the owner has added this content to this group, whether or not it was deleted from it.
    pub fn note_added(&mut self, group: &str, name: &Name, print: &Print) {
        if self.is_deleted(group, name, print) {
            self.new.insert(self.of_content(group, name, print), LIFTED);
        }
    }

    /// Whether this content was erased, so that it may come back into no group.
    pub fn is_erased(&self, name: &Name, print: &Print) -> bool {
        self.is_deleted(EVERYWHERE, name, print)
    }

    /// Notes that this content is erased.
    pub fn note_erased(&mut self, name: &Name, print: &Print) {
        self.note_deleted(EVERYWHERE, name, print);
    }

    /// Notes that the owner has asked for this content again, whether or not it was erased.
    pub fn note_unerased(&mut self, name: &Name, print: &Print) {
        self.note_added(EVERYWHERE, name, print);
    }

    /// Whether a document once matched this hold's query, and has changed since.
    pub fn is_pinned(&self, hold: &Hold, id: DocumentId) -> bool {
        !self.is_empty() && self.get(self.of_pin(hold, id)) == Some(PINNED)
    }

    /// Notes that a document stays under this hold, whatever becomes of its name, group or labels.
    pub fn pin(&mut self, hold: &Hold, id: DocumentId) {
        if !self.is_pinned(hold, id) {
            self.new.insert(self.of_pin(hold, id), PINNED);
        }
    }

    /// Notes that a document gives up its name. A message's name is then never another message's.
    pub fn retire_name(&mut self, name: &Name, print: &Print) {
        if print.is_message {
            self.new.insert(self.of_name(name), self.holder(name, print));
        }
    }

    /// Whether any message has given this name up.
    pub fn is_retired(&self, name: &Name) -> bool {
        !self.is_empty() && self.get(self.of_name(name)).is_some()
    }

    /// Whether this is a message, and another message has had this name.
    pub fn was_anothers(&self, name: &Name, print: &Print) -> bool {
        let holder = (print.is_message && !self.is_empty()).then(|| self.get(self.of_name(name)));
        holder.flatten().is_some_and(|holder| holder != self.holder(name, print))
    }

    /// The level that takes in the new tombstones and every level before it, with all that it then has.
    pub(super) fn merged(&self) -> (u8, Vec<Tombstone>) {
        let join = |(subject, value): (&Subject, &Value)| {
            std::array::from_fn(|at| if at < 10 { subject[at] } else { value[at - 10] })
        };
        let mut entries: Vec<Tombstone> = self.new.iter().map(join).collect();
        for level in 0.. {
            entries.extend(self.levels.get(&level).into_iter().flatten());
            // The sort is stable, so a subject's newest tombstone comes first, and stays.
            entries.sort_by_key(subject_of);
            entries.dedup_by_key(|entry| subject_of(entry));
            if entries.len() <= FIRST_LEVEL_LEN << (3 * level) {
                return (level, entries);
            }
        }
        unreachable!("the levels grow without end")
    }

    /// Moves the new tombstones into the levels.
    pub(super) fn settle(&mut self) {
        if !self.new.is_empty() {
            let (level, entries) = self.merged();
            self.new.clear();
            self.levels.retain(|&other, _| other > level);
            self.levels.insert(level, entries);
        }
    }

    fn get(&self, subject: Subject) -> Option<Value> {
        let in_level = |entries: &Vec<Tombstone>| {
            entries[entries.binary_search_by_key(&subject, subject_of).ok()?].last_chunk().copied()
        };
        self.new.get(&subject).copied().or_else(|| self.levels.values().find_map(in_level))
    }

    fn of_content(&self, group: &str, name: &Name, print: &Print) -> Subject {
        // All empty files have one content, so only their names tell them apart.
        let name = if print.is_blank() { name.as_bytes() } else { &[] };
        self.key.bytes("content", &[group.as_bytes(), &print.content.unwrap_or_default(), name])
    }

    fn of_pin(&self, hold: &Hold, id: DocumentId) -> Subject {
        self.key.bytes("pin", &[&hold.id.0, &id.0])
    }

    fn of_name(&self, name: &Name) -> Subject {
        self.key.bytes("name", &[name.as_bytes()])
    }

    fn holder(&self, name: &Name, print: &Print) -> Value {
        self.key.bytes("holder", &[name.as_bytes(), &print.lasting_part(name)])
    }
}

fn subject_of(entry: &Tombstone) -> Subject {
    std::array::from_fn(|at| entry[at])
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_levels_say_what_a_plain_set_does_and_a_change_rewrites_little() {
        let print = |number: u32| {
            let content = std::array::from_fn(|at| number.to_be_bytes()[at % 4]);
            Print { content: Some(content), ..Print::default() }
        };
        let (mut tombstones, mut model, mut written) = (Tombstones::default(), BTreeSet::new(), 0);
        for change in 0..600u32 {
            for number in (0..20).map(|at| (change * 20 + at).wrapping_mul(2_654_435_761) % 9000) {
                if change % 3 == 0 {
                    tombstones.note_added("group", &"a".into(), &print(number));
                    model.remove(&number);
                } else {
                    tombstones.note_deleted("group", &"a".into(), &print(number));
                    model.insert(number);
                }
            }
            tombstones.settle();
            written += tombstones.levels.values().next().map_or(0, Vec::len);
        }
        for number in 0..9000 {
            assert_eq!(
                tombstones.is_deleted("group", &"a".into(), &print(number)),
                model.contains(&number)
            );
            assert!(!tombstones.is_deleted("another", &"a".into(), &print(number)));
        }
        assert!(tombstones.levels.contains_key(&2) && written < 600 * 20 * 20, "{written}");
    }
}
