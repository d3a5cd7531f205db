//! The cheats of the module `cheating`, behind a real server and in its replies. The readers of a packed
//! collection ask directly, and through their caches.

use std::collections::BTreeSet;

use hushdex_client::Key;
use hushdex_indexer::Options;
use hushdex_scheme::{Cell, Kind, Table};
use hushdex_server::{Master, check};
use hushdex_store::Store;
use hushdex_store::remote::wire::{Frame, Reply};

use crate::Collection;
use crate::cheating::{QUERIES, answers, assert_right_or_refused, cheats, mail};
use crate::dishonest::State;
use crate::private::PrivateReader;
use crate::relay::Relay;
use crate::served::{Served, connect, packed};

/// Tries every cheat on one cell of each kind, or on all. `store` is as for [`Served::empty`].
pub fn assert_no_cheat_works(store: &str, options: &Options, is_thorough: bool) {
    let served = Served::empty(store);
    let location = if store.contains("://") { store.into() } else { served.sandbox.path(store) };
    let behind = hushdex_store::open(&location, None, None).unwrap();
    assert_no_cheat_works_behind(&served, behind, options, is_thorough);
}

/// As [`assert_no_cheat_works`], where `behind` is the store that an empty server has.
pub fn assert_no_cheat_works_behind(
    served: &Served,
    behind: Box<dyn Store>,
    options: &Options,
    is_thorough: bool,
) {
    let collection = served.build(&mail(0..12, "first"), options);
    let keys = [collection.owner.clone(), collection.grant("one", &["a"])];
    let earlier = State::of(served).cells;
    collection.delete(&mail(3..4, ""));
    let honest = State::of(served).cells;
    let all = Vec::from_iter(earlier.values().chain(honest.values()).cloned());

    let is_packed = options.scheme == packed().scheme;
    let questions =
        [if is_packed { &QUERIES[3..] } else { &QUERIES[..1] }, &["all", "get m0"]].concat();
    let relay = Relay::to(served.server.address());
    let remotes = keys.each_ref().map(|key| connect(&relay.url, key));
    let ask = || {
        let ask = |(remote, key)| match Master::open(remote) {
            Ok(master) => answers(&master, std::slice::from_ref(key), &questions),
            Err(error) => Vec::from_iter(
                [error.into()]
                    .into_iter()
                    .map(Err)
                    .chain(questions[1..].iter().map(|_| Err(hushdex_reader::Error::NoGrant))),
            ),
        };
        Vec::from_iter(remotes.iter().map(|it| it as _).zip::<&[Key; 2]>(&keys).flat_map(ask))
    };
    let due = Vec::from_iter(ask().into_iter().map(Result::unwrap));

    let private = Vec::from_iter(
        keys.iter().filter(|_| is_packed).map(|key| PrivateReader::of(&relay.url, key)),
    );
    let ask_privately =
        || Vec::from_iter(private.iter().flat_map(|reader| reader.answers(&questions)));
    let behind = Collection::open(behind);
    let (mut kinds, mut refused) = (BTreeSet::new(), 0);
    for (key, cell) in earlier.iter().filter(|(key, _)| key.table() != Table::Meta).chain(&honest) {
        // The paper's scheme vouches for its documents and grants, but not for its hits.
        let is_vouched =
            is_packed || matches!(key.column.kind, Kind::Meta | Kind::Summary | Kind::Body);
        let is_live = honest.contains_key(key);
        let is_sample = key.table() == Table::Meta || !is_live || kinds.insert(key.column.kind);
        if !is_vouched || !(is_thorough || is_sample) {
            continue;
        }
        let now = Vec::from_iter(is_live.then(|| cell.clone()));
        for shown in if is_live { cheats(cell, &all) } else { vec![vec![cell.clone()]] } {
            // No store takes meta rows that were not signed, so those are swapped on the way.
            match key.table() {
                Table::Meta => swap_in_replies(&relay, cell.clone(), shown.clone()),
                _ => behind.tamper(&now, shown.clone()),
            }
            refused += assert_right_or_refused(ask(), &due, &shown);
            private.iter().for_each(PrivateReader::lose_cache);
            assert_right_or_refused(ask_privately(), &due, &shown);
            let faults = || check::structure(Master::open(&remotes[0])?.snapshot());
            assert!(!is_packed || !faults().is_ok_and(|faults| faults.0.is_empty()), "{key}");
            match key.table() {
                Table::Meta => relay.follow(|_, pass| pass()),
                _ => behind.tamper(&shown, now.clone()),
            }
            // No cheat outlasts the server's dishonesty in a cache.
            assert_eq!(assert_right_or_refused(ask_privately(), &due, &shown), 0);
        }
    }
    assert_eq!(assert_right_or_refused(ask(), &due, &"none"), 0);
    assert!(refused > 50, "{refused}");
}

fn swap_in_replies(relay: &Relay, honest: Cell<'static>, shown: Vec<Cell<'static>>) {
    relay.edit(&["open", "read", "scan"], move |body| {
        let mut reply = Reply::default();
        for frame in Frame::all_in(body).unwrap() {
            match frame {
                Frame::Cell(cell) if cell == honest => {
                    shown.iter().for_each(|it| reply.push(Frame::Cell(it.clone())))
                }
                frame => reply.push(frame),
            }
        }
        reply.0
    });
}
