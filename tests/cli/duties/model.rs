//! Two owner machines sync, erase, hold, compact, copy and rekey at random, and are killed while they do.
//!
//! Each document has a word of its own, such as `m7`, and a topic. After every command, the collection is held
//! against a plain map of what it should have.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::{mbox, message, objects};
use crate::support::Sandbox;

const TOPICS: [&str; 3] = ["oak", "elm", "fir"];
const FOLDERS: [&str; 2] = ["Inbox", "Case"];
/// The calls by which a command changes the store, this machine's memory or its caches.
const WRITES: [&str; 4] =
    ["fsync", "rename,renameat,renameat2", "unlink,unlinkat", "write,writev,pwrite64"];

/// Where a document lies in the source.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Place {
    Maildir {
        folder: &'static str,
        is_seen: bool,
    },
    Mbox {
        folder: &'static str,
    },
    /// A file that is not mail, of which each document is a version.
    File(u8),
}

fn topic(number: u32) -> &'static str {
    TOPICS[number as usize % 3]
}

/// The queries of the holds. A hold is named after its query.
const HELD: [&str; 4] = ["oak", "folder:case", "elm folder:inbox", "fir NOT is:replaced"];

#[derive(Clone, Copy, Debug, PartialEq)]
struct Stored {
    place: Place,
    is_replaced: bool,
}

fn matches(query: &str, number: u32, Stored { place, is_replaced }: Stored) -> bool {
    let is_in = |wanted| matches!(place, Place::Maildir { folder, .. } | Place::Mbox { folder } if folder == wanted);
    match query {
        "folder:case" => is_in("Case"),
        "elm folder:inbox" => topic(number) == "elm" && is_in("Inbox"),
        "fir NOT is:replaced" => topic(number) == "fir" && !is_replaced,
        word => word == topic(number) || word == format!("m{number}"),
    }
}

#[derive(Clone, Default)]
struct Archive {
    stored: BTreeMap<u32, Stored>,
    /// The documents that were erased, or deleted on purpose.
    barred: BTreeSet<u32>,
    /// Each hold, with every document that has matched it.
    holds: BTreeMap<&'static str, BTreeSet<u32>>,
}

impl Archive {
    fn pin(&mut self) {
        for (query, pinned) in &mut self.holds {
            pinned.extend(
                self.stored.iter().filter(|&(&at, &it)| matches(query, at, it)).map(|it| it.0),
            );
        }
    }

    /// Removes a document unless it is held, and says whether it did.
    fn remove(&mut self, number: u32) -> bool {
        !self.holds.values().any(|pinned| pinned.contains(&number))
            && self.stored.remove(&number).is_some()
    }

    fn remove_for_good(&mut self, number: u32) -> bool {
        self.remove(number) && self.barred.insert(number)
    }

    fn sync(&mut self, source: &BTreeMap<u32, Place>, replace: bool, delete: bool) {
        let offered = source.iter().filter(|(number, _)| !self.barred.contains(number));
        let offered = BTreeMap::from_iter(
            offered.map(|(&at, &place)| (at, Stored { place, is_replaced: false })),
        );
        for (number, old) in self.stored.clone() {
            let is_file = matches!(old.place, Place::File(_));
            let has_successor =
                is_file && !old.is_replaced && offered.values().any(|new| new.place == old.place);
            let is_to_go = if is_file { replace && (has_successor || delete) } else { delete };
            if offered.contains_key(&number) || is_to_go && self.remove(number) {
                continue;
            }
            if has_successor {
                self.stored.insert(number, Stored { is_replaced: true, ..old });
            }
        }
        self.stored.extend(offered);
    }

    fn erase(&mut self, query: &str) {
        let before = self.stored.clone();
        for (&number, &stored) in &before {
            if matches(query, number, stored) && self.remove_for_good(number) {
                let earlier = before
                    .range(..number)
                    .filter(|(_, it)| it.is_replaced && it.place == stored.place);
                earlier.for_each(|(&number, _)| _ = self.remove_for_good(number));
            }
        }
    }
}

struct Game {
    sandbox: Sandbox,
    rng: Rng,
    source: BTreeMap<u32, Place>,
    last_number: u32,
    archive: Archive,
    /// The id and the name of each stored document.
    seen: BTreeMap<u32, (String, String)>,
    used_ids: BTreeSet<String>,
    /// The numbers in the names of the store and the key that are in use.
    store: u32,
    key: u32,
    /// How often each thing has happened that the test is about.
    tally: BTreeMap<&'static str, u32>,
    may_kill: bool,
}

impl Game {
    fn new(seed: u64, may_kill: bool) -> Self {
        let (source, archive, seen, used_ids, tally) = Default::default();
        let (sandbox, rng) = (Sandbox::new(), Rng::with_seed(seed));
        let mut game = Self {
            sandbox,
            rng,
            source,
            last_number: 0,
            archive,
            seen,
            used_ids,
            store: 0,
            key: 0,
            tally,
            may_kill,
        };
        (0..12).for_each(|_| game.change_source());
        game.write_source();
        game.archive.sync(&game.source, false, false);
        let scheme = ["packed", "packed", "packed", "paper"][seed as usize % 4];
        let line = game
            .on_some_machine(&format!("hushdex index mail --groups top-folder --scheme {scheme}"));
        game.sandbox.ok(&line);
        game.compare("index");
        game
    }

    fn change_source(&mut self) {
        let (folder, is_seen) = (FOLDERS[self.rng.usize(..2)], self.rng.bool());
        // A message stays in its group: the odd ones are in Maildirs, and the even ones in mboxes.
        let place = |number: u32| {
            if number % 2 == 1 {
                Place::Maildir { folder, is_seen }
            } else {
                Place::Mbox { folder }
            }
        };
        let is_mail = |number: &u32| !number.is_multiple_of(5);
        let known = self.rng.choice(Vec::from_iter((1..=self.last_number).filter(is_mail)));
        match (self.rng.u8(..6), known) {
            // This moves or flags a message, or delivers it again after it was removed or erased.
            (0 | 1, Some(number)) => _ = self.source.insert(number, place(number)),
            (2, Some(number)) => _ = self.source.remove(&number),
            _ => {
                self.last_number += 1;
                let place = if is_mail(&self.last_number) {
                    place(self.last_number)
                } else {
                    Place::File(self.rng.u8(..2))
                };
                self.source.retain(|_, other| !matches!(place, Place::File(_)) || *other != place);
                self.source.insert(self.last_number, place);
            }
        }
    }

    fn write_source(&self) {
        self.sandbox.ok("rm -rf mail; mkdir -p mail/red/{Inbox,Case}/{cur,new,tmp}");
        let text = |number: u32| format!("m{number} {}", topic(number));
        for (&number, place) in &self.source {
            match place {
                Place::Maildir { folder, is_seen } => {
                    let name = format!(
                        "mail/red/{folder}/cur/17000000{number:02}.a.example:2,{}",
                        if *is_seen { "S" } else { "" }
                    );
                    self.sandbox.write(&name, message(&text(number)));
                }
                Place::File(file) => {
                    self.sandbox.write(&format!("mail/blue/plan{file}.txt"), text(number))
                }
                Place::Mbox { .. } => {}
            }
        }
        for folder in FOLDERS {
            let own = self.source.iter().filter(|(_, place)| **place == Place::Mbox { folder });
            let bodies = Vec::from_iter(own.map(|(&number, _)| text(number)));
            if !bodies.is_empty() {
                self.sandbox.write(
                    &format!("mail/blue/{folder}"),
                    mbox(&Vec::from_iter(bodies.iter().map(|it| &**it))),
                );
            }
        }
    }

    fn on_some_machine(&mut self, command: &str) -> String {
        let (machine, store, key) = (self.rng.u8(..2), self.store, self.key);
        format!(
            "export XDG_STATE_HOME=$PWD/state{machine} XDG_CACHE_HOME=$PWD/cache{machine}
            export HUSHDEX_STORE=store{store} HUSHDEX_KEY=key{key}; {command}"
        )
    }

    fn step(&mut self) {
        let mut after = self.archive.clone();
        let some_stored = self.rng.choice(Vec::from_iter(self.seen.keys().copied()));
        let (mut next_store, mut next_key) = (self.store, self.key);
        let command = match (self.rng.u8(..20), some_stored) {
            (0..3, Some(number)) => {
                let query = if self.rng.u8(..4) == 0 {
                    topic(number).to_owned()
                } else {
                    format!("m{number}")
                };
                after.erase(&query);
                format!("erase {query} --yes")
            }
            (3, Some(number)) => {
                after.remove_for_good(number);
                format!("delete '{}'", self.seen[&number].1)
            }
            (4..8, _) => {
                let query = HELD[self.rng.usize(..HELD.len())];
                if after.holds.remove(query).is_some() {
                    format!("hold --release '{query}'")
                } else {
                    after.holds.insert(query, BTreeSet::new());
                    format!("hold '{query}' '{query}'")
                }
            }
            (8, _) => "compact".to_owned(),
            (9, _) => {
                next_store += 1;
                format!("copy --to store{next_store}")
            }
            (10, _) => {
                (next_store, next_key) = (next_store + 1, next_key + 1);
                format!("copy --to store{next_store} --new-key key{next_key}")
            }
            _ => {
                (0..4).for_each(|_| self.change_source());
                self.write_source();
                let (replace, delete) = (self.rng.u8(..3) == 0, self.rng.bool());
                after.sync(&self.source, replace, delete);
                format!(
                    "sync mail {} {}",
                    if replace { "--replace" } else { "" },
                    if delete { "--delete --force" } else { "" }
                )
            }
        };
        after.pin();
        let is_done = self.may_kill && self.rng.bool() && self.kill(&command, &after);
        if !is_done {
            let line = self.on_some_machine(&format!("hushdex {command}"));
            let run = self.sandbox.run(&line);
            let is_spared = run.err.contains("spared");
            assert!(
                matches!(run.code, Some(0 | 1)) || is_spared && command.starts_with("delete"),
                "{command}: {}",
                run.err
            );
            *self.tally.entry("spared").or_default() += u32::from(is_spared);
        }
        *self.tally.entry("removed for good").or_default() +=
            (after.barred.len() - self.archive.barred.len()) as u32;
        *self.tally.entry("new keys").or_default() += next_key - self.key;
        (self.archive, self.store, self.key) = (after, next_store, next_key);
        self.compare(&command);
    }

    /// Kills a command at some write. Returns whether it has made a change that cannot be asked for twice.
    fn kill(&mut self, command: &str, after: &Archive) -> bool {
        let (calls, turn) = (WRITES[self.rng.usize(..WRITES.len())], self.rng.u8(1..6));
        let line = self.on_some_machine(&format!("strace -f -o /dev/null -e inject={calls}:signal=KILL:when={turn} hushdex {command} && true"));
        let was_killed = self.sandbox.run(&line).code == Some(137);
        *self.tally.entry("kills").or_default() += u32::from(was_killed);
        let now = self.observe();
        assert!(
            now == expected(&self.archive) || now == expected(after),
            "{command} was killed, and left {now:?}"
        );
        now != expected(&self.archive)
            && (command.starts_with("hold") || command.starts_with("delete"))
    }

    /// Fails if an id has changed, or is used a second time.
    fn observe(&mut self) -> Observed {
        let [all, earlier, holds] =
            ["search --json '*'", "search --json is:replaced", "hold --list"]
                .map(|it| self.on_some_machine(&format!("hushdex {it}")));
        let earlier = BTreeSet::from_iter(
            objects(&self.sandbox, &earlier).iter().map(|it| it["id"].to_string()),
        );
        let (mut seen, mut documents) = (BTreeMap::new(), Vec::new());
        for hit in objects(&self.sandbox, &all) {
            let number: u32 =
                hit["snippet"].as_str().unwrap()[1..].split(' ').next().unwrap().parse().unwrap();
            let id = hit["id"].to_string();
            match self.seen.get(&number) {
                Some((known, _)) => assert_eq!(id, *known, "the id of m{number} has changed"),
                None => assert!(
                    self.used_ids.insert(id.clone()),
                    "m{number} has an id that was used before"
                ),
            }
            documents.push((number, earlier.contains(&id)));
            seen.insert(number, (id, hit["name"].as_str().unwrap().to_owned()));
        }
        documents.sort();
        self.seen = seen;
        let hold = |line: &str| {
            let cells = Vec::from_iter(line.split('\t'));
            (cells[0].to_owned(), cells[1].parse().unwrap())
        };
        (documents, self.sandbox.ok(&holds).lines().map(hold).collect())
    }

    fn compare(&mut self, command: &str) {
        assert_eq!(
            self.observe(),
            expected(&self.archive),
            "after {command}, with {:?}",
            self.source
        );
    }
}

/// Each stored document with whether it is an earlier version, and each hold with its count of documents.
type Observed = (Vec<(u32, bool)>, Vec<(String, usize)>);

fn expected(archive: &Archive) -> Observed {
    let documents = archive.stored.iter().map(|(&number, stored)| (number, stored.is_replaced));
    (
        documents.collect(),
        archive.holds.iter().map(|(name, pinned)| (name.to_string(), pinned.len())).collect(),
    )
}

/// Plays some games, in which each of `events` must happen a few times.
fn play(seeds: std::ops::Range<u64>, may_kill: bool, events: &[&str]) {
    let mut tally = BTreeMap::<_, u32>::new();
    for seed in seeds {
        println!("seed {seed}");
        let mut game = Game::new(seed, may_kill);
        (0..40).for_each(|_| game.step());
        let check = game.on_some_machine("hushdex sync mail; hushdex check --sources");
        game.sandbox.ok(&check);
        game.tally.into_iter().for_each(|(event, count)| *tally.entry(event).or_default() += count);
    }
    assert!(events.iter().all(|event| tally[event] >= 4), "{tally:?}");
}

#[test]
fn no_held_document_is_lost_no_erased_one_returns_and_every_id_lasts() {
    play(0..4, false, &["spared", "removed for good", "new keys"]);
}

#[test]
#[ignore = "needs strace"]
fn so_it_is_when_the_commands_are_killed() {
    play(4..8, true, &["spared", "removed for good", "new keys", "kills"]);
}

#[test]
#[ignore = "is a long test, and needs strace"]
fn a_hundred_more_histories_follow_the_model() {
    play(8..108, true, &["kills"]);
}
