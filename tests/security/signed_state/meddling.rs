//! A server that has something happen at a chosen moment of the library's work.

use std::sync::Mutex;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use hushdex_client::{Collection, Key, Memory};
use hushdex_scheme::{Cell, ChangeSet, Generation};
use hushdex_store::{Commit, Error, Result, Snapshot, Store, Writer};

use crate::support::Sandbox;
use crate::support::dishonest::{Dishonest, State};

#[derive(Clone, Copy, PartialEq)]
pub enum Moment {
    /// The store is first read, after the memory has been.
    Read,
    /// The first cells have been staged. Any call that follows is a fault of the test.
    Stage,
    /// A change has been handed over, and is then answered with a failure.
    Commit,
}

/// Runs `work` with the sandbox's key and memory, on a store in its place that shows `state`. At
/// `moment`, the store waits until the sandbox has run `line`.
pub fn meddle<T: Send>(
    sandbox: &Sandbox,
    state: State,
    (moment, line): (Moment, &str),
    work: impl FnOnce(&Collection) -> T + Send,
) -> T {
    let ((reached, is_reached), (go_on, may_go_on)) = (sync_channel(0), sync_channel(0));
    let store =
        Meddled { shown: Dishonest::default(), moment, pause: Some((reached, may_go_on)).into() };
    store.shown.show(state);
    let collection = Collection::of_this_machine()
        .with_open_store(sandbox.path("store"), Box::new(store))
        .with_key(Key::load(&sandbox.path("owner.key")).unwrap())
        .with_memory(Memory::in_folder(Some(sandbox.path("state/hushdex/seen"))));
    std::thread::scope(|scope| {
        let worker = scope.spawn(move || work(&collection));
        is_reached.recv().expect("the moment never came");
        sandbox.ok(line);
        drop::<SyncSender<()>>(go_on);
        worker.join().unwrap()
    })
}

struct Meddled {
    shown: Dishonest,
    moment: Moment,
    pause: Mutex<Option<(SyncSender<()>, Receiver<()>)>>,
}

impl Meddled {
    /// Returns whether this is the first time that the moment has come.
    fn reach(&self, moment: Moment) -> bool {
        let pause = self.pause.lock().unwrap().take_if(|_| moment == self.moment);
        pause.is_some_and(|(reached, may_go_on)| {
            reached.send(()).is_ok() && may_go_on.recv().is_err()
        })
    }
}

impl Store for Meddled {
    fn snapshot(&self) -> Result<Box<dyn Snapshot + '_>> {
        self.reach(Moment::Read);
        self.shown.snapshot()
    }

    fn writer(&self) -> Result<Box<dyn Writer + '_>> {
        Ok(Box::new(self))
    }
}

impl Writer for &Meddled {
    fn generation(&self) -> Generation {
        self.shown.state().manifest.generation
    }

    fn stage(&mut self, _: Vec<Cell<'static>>) -> Result<()> {
        let is_first = self.reach(Moment::Stage);
        assert!(is_first || self.moment == Moment::Commit, "cells came that should not have");
        Ok(())
    }

    fn commit(self: Box<Self>, _: &ChangeSet) -> Result<Commit> {
        assert!(self.reach(Moment::Commit), "a change came that should not have");
        Err(Error::Uncertain("the server went silent".to_owned()))
    }
}
