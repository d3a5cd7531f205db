//! A server mixes any cells that it has ever held into the store, and users add what their keys can
//! make. Whatever is then shown or rebuilt is what the owner gave.

use std::collections::BTreeMap;

use fastrand::Rng;
use hushdex_client::{Key, Query, Reader};
use hushdex_indexer::{OnDamage, Options};
use hushdex_scheme::{Cell, Kind, Table};
use hushdex_server::check;
use hushdex_store::Store;

use super::forgery::Forger;
use super::scene::{MODES, Scene};
use crate::support::text;

const GROUPS: [&str; 2] = ["red", "blue"];

/// Each live document's group and text.
type Truth = BTreeMap<String, (&'static str, String)>;

struct Play {
    rng: Rng,
    scene: Scene,
    truth: Truth,
    /// A user of each group.
    users: [Key; 2],
    /// What the server holds, or was offered.
    hoard: Vec<Cell<'static>>,
}

impl Play {
    fn new(seed: u64) -> Self {
        let truth: Truth = (0..8)
            .map(|at| (format!("n{at}"), (GROUPS[at % 2], format!("genuine {at}"))))
            .collect();
        let model = truth.iter().map(|(name, (group, body))| (group, text(name, body))).collect();
        let scene = Scene::built(&model, MODES[seed as usize % 2].0);
        let users = GROUPS.map(|group| scene.grant(group, &[group]).unwrap());
        scene.grant("gone", &GROUPS).unwrap();
        Self { rng: Rng::with_seed(seed), scene, truth, users, hoard: Vec::new() }
    }

    fn change(&mut self) {
        let (name, group) = (format!("n{}", self.rng.u8(..12)), GROUPS[self.rng.usize(..2)]);
        let (body, before) = (format!("genuine {}", self.rng.u64(..)), self.scene.store.state());
        let deletes = self.truth.contains_key(&name) && self.rng.u8(..3) == 0;
        if deletes { self.scene.delete(&name) } else { self.scene.add(group, &name, &body, true) }
            .unwrap();
        self.hoard.extend(
            before.cells.values().cloned().chain(self.scene.store.state().cells.into_values()),
        );
        match self.rng.u8(..4) {
            // It was only a token, which the owner gave up.
            0 => self.scene.store.show(before),
            _ if deletes => drop(self.truth.remove(&name)),
            _ => drop(self.truth.insert(name, (group, body))),
        }
    }

    /// What a user of every group can make of each document.
    fn forgeries(&self) -> Vec<Cell<'static>> {
        let state = self.scene.store.state();
        let rewrite = |(name, (group, _)): (&String, &(&str, _))| {
            Forger::of(&state.manifest).rewrite(
                &state,
                self.scene.hit(name),
                group,
                ["genuine", "forgery"],
            )
        };
        self.truth.iter().flat_map(rewrite).collect()
    }

    fn revoke(&mut self) {
        let (forged, mut owner) = (self.forgeries(), self.scene.owner().unwrap());
        owner.revoke("gone").unwrap();
        self.scene.compact(owner).unwrap();
        self.hoard.extend(forged);
        // Under their old segment's id, nobody would ask for them.
        let segment = self.scene.store.state().manifest.segments[0].id;
        for cell in self.hoard.iter_mut().filter(|cell| cell.key().table() != Table::Meta) {
            let mut key = *cell.key();
            key.row.segment = segment;
            *cell = Cell::new(key, cell.value().to_vec());
        }
        self.hoard = self.rng.choose_multiple(std::mem::take(&mut self.hoard), 300);
    }

    fn mix(&mut self) {
        let mut state = self.scene.store.state();
        for _ in 0..self.rng.usize(1..5) {
            // A whole row at a time, or no document would ever open.
            let kind = *self
                .rng
                .choice(&[
                    Kind::Summary,
                    Kind::Summary,
                    Kind::Id,
                    Kind::Id,
                    Kind::Meta,
                    Kind::OwnerBits,
                    Kind::UserAdded,
                ])
                .unwrap();
            let stale = |at: &usize| {
                let cell = &self.hoard[*at];
                cell.key().column.kind == kind && state.cells.get(cell.key()) != Some(cell)
            };
            let Some(at) = self.rng.choice(Vec::from_iter((0..self.hoard.len()).filter(stale)))
            else {
                continue;
            };
            let row = self.hoard[at].key().row;
            match self.rng.u8(..5) {
                0 => state.cells.retain(|key, _| key.row != row),
                _ => state
                    .put(self.hoard[at..].iter().take_while(|cell| cell.key().row == row).cloned()),
            }
        }
        self.scene.store.show(state);
    }

    /// Returns how many documents were shown.
    fn assert_shows_only_the_truth(&self, key: &Key, groups: &[&str]) -> usize {
        let master = self.scene.master();
        let Ok(reader) = Reader::unlock(&master, key) else { return 0 };
        let found = reader
            .newest(&Query::parse("*").unwrap(), usize::MAX)
            .map(|found| found.summaries)
            .unwrap_or_default();
        let named = (0..12).filter_map(|at| reader.get(&format!("n{at}").as_str().into()).ok()?);
        let shown: Vec<_> =
            found.iter().filter_map(|summary| reader.document(summary).ok()).chain(named).collect();
        for document in &shown {
            let (group, body) = &self.truth[&document.name.to_string()];
            assert!(groups.contains(group) && body.as_bytes() == document.bytes, "{document:?}");
        }
        shown.len()
    }

    fn assert_all_readers_see_only_the_truth(&self) -> usize {
        let users = self
            .users
            .iter()
            .zip(GROUPS)
            .map(|(key, group)| self.assert_shows_only_the_truth(key, &[group]));
        users.sum::<usize>() + self.assert_shows_only_the_truth(&self.scene.key, &GROUPS)
    }

    /// Returns whether a compaction went through by itself.
    fn assert_no_rebuild_makes_it_final(&self) -> bool {
        let Ok(owner) = self.scene.owner() else { return false };
        if self.scene.compact(owner).is_ok() {
            assert_eq!(self.assert_all_readers_see_only_the_truth(), 4 * self.truth.len());
            return true;
        }
        let (writer, owner) = (self.scene.store.writer().unwrap(), self.scene.owner().unwrap());
        let options = Options::of(&owner.manifest);
        let rebuilt = hushdex_indexer::rebuild(
            writer,
            &self.scene.master(),
            owner,
            &options,
            OnDamage::Skip,
            &(),
        )
        .unwrap();
        assert_eq!(
            self.assert_all_readers_see_only_the_truth(),
            4 * (self.truth.len() - rebuilt.losses.len())
        );
        assert_eq!(check::structure(self.scene.master().snapshot()).unwrap().0, [""; 0]);
        false
    }

    /// A replacement stays in its document's group, unless the server hid the name altogether.
    fn assert_a_replacement_reaches_no_other_group(&mut self) {
        let Some((name, (group, _))) = self.rng.choice(&self.truth) else { return };
        if self.scene.add(group, name, "replacement", false).is_ok() {
            let other = &self.users[usize::from(*group == GROUPS[0])];
            assert!(!self.scene.get(other, name).is_ok_and(|document| document.is_some()));
        }
    }
}

#[test]
fn no_mixture_is_shown_given_away_or_made_final() {
    let (mut shown, mut compacted, mut rounds) = (0, 0, 0);
    for seed in 0..12 {
        let mut play = Play::new(seed);
        (0..4).for_each(|_| play.change());
        play.revoke();
        (0..12).for_each(|_| play.change());
        let (honest, by_members) = (play.scene.store.state(), play.forgeries());
        for _ in 0..15 {
            play.mix();
            let mixed = play.scene.store.state();
            shown += play.assert_all_readers_see_only_the_truth();
            play.assert_a_replacement_reaches_no_other_group();

            // A present user can deceive their own group, but neither the owner nor a rebuild.
            play.scene.store.show(mixed);
            let forged = by_members
                .chunks(2)
                .filter(|_| play.rng.u8(..20) == 0)
                .flatten()
                .cloned()
                .collect::<Vec<_>>();
            play.scene.store.edit(|state| state.put(forged));
            play.assert_shows_only_the_truth(&play.scene.key, &GROUPS);
            compacted += usize::from(play.assert_no_rebuild_makes_it_final());
            play.scene.store.show(honest.clone());
            rounds += 1;
        }
    }
    assert!(shown > 10 * rounds && (10..rounds - 10).contains(&compacted), "{shown}, {compacted}");
}
