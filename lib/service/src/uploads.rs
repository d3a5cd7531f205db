//! The owner's one change at a time. A store's writer cannot move between threads, so it gets its own.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8};
use std::sync::{Arc, Mutex, Weak, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use hushdex_scheme::{Cell, CellKey, ChangeSet, PublicKey, StoredManifest, Tag};
use hushdex_store::remote::wire::{Item, MOST_CHANGE_BYTES, Reason, Refusal, Step};
use hushdex_store::{Commit, Store, Writer};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};
use tokio::time::timeout;

use crate::{Outcome, limits, lock, log, refusal_of};

/// Before a server stops, a commit that is under way gets this long.
const LAST_COMMIT: Duration = Duration::from_secs(60);

pub struct Uploads {
    store: &'static dyn Store,
    owner: PublicKey,
    /// Whether the end of a connection says that its client has gone. A proxy ends them at will.
    is_direct: bool,
    /// The last one stays, so that a commit which is repeated gets the same answer.
    latest: Mutex<Option<Arc<Upload>>>,
}

struct Upload {
    name: Tag,
    orders: mpsc::Sender<Order>,
    /// Held until the thread has carried a step out, so that no steps pile up.
    turn: Arc<Semaphore>,
    is_over: Arc<AtomicBool>,
    last_heard: Mutex<(Instant, Weak<AtomicU8>)>,
}

type Order = (Step, oneshot::Sender<Outcome<Vec<u8>>>, OwnedSemaphorePermit);

fn gone() -> Refusal {
    Reason::Gone.saying(
        "it has given this change up, or was restarted; nothing was changed, so make it again",
    )
}

fn writing() -> Refusal {
    Reason::Writing.saying("a change is being written")
}

impl Uploads {
    pub fn new(store: &'static dyn Store, owner: PublicKey, is_direct: bool) -> Self {
        Self { store, owner, is_direct, latest: Mutex::default() }
    }

    /// A writer begins by clearing what a killed server left.
    pub fn clear_remains(&self) {
        let store = self.store;
        thread::spawn(move || store.has_remains().is_ok_and(|has| has && store.writer().is_ok()));
    }

    /// `connection` lives as long as the one that the step came by.
    pub async fn take(
        &self,
        name: Tag,
        step: Step,
        connection: Weak<AtomicU8>,
    ) -> Outcome<Vec<u8>> {
        let upload = self.find(name, matches!(step, Step::Begin))?;
        let hear = || *lock(&upload.last_heard) = (Instant::now(), connection.clone());
        hear();
        let outcome = timeout(limits::QUEUE_TIME, upload.order(step)).await;
        hear();
        outcome.unwrap_or_else(|_| Err(writing()))
    }

    /// While this is kept, the upload at hand counts as alive: a batch may be long on its way.
    pub fn hold(&self) -> impl Send + use<> {
        lock(&self.latest).clone()
    }

    fn find(&self, name: Tag, may_begin: bool) -> Outcome<Arc<Upload>> {
        let mut latest = lock(&self.latest);
        match &*latest {
            Some(upload) if upload.name == name => Ok(upload.clone()),
            _ if !may_begin => Err(gone()),
            Some(upload) if self.is_alive(upload) => Err(writing()),
            _ => Ok(latest.insert(self.start(name)?).clone()),
        }
    }

    fn is_alive(&self, upload: &Arc<Upload>) -> bool {
        let (heard, connection) = &*lock(&upload.last_heard);
        let has_left = heard.elapsed() > limits::UPLOAD_YIELDS
            || (self.is_direct && connection.strong_count() == 0);
        let is_at_work = upload.turn.available_permits() == 0 || Arc::strong_count(upload) > 1;
        !upload.is_over.load(Relaxed) && (is_at_work || !has_left)
    }

    fn start(&self, name: Tag) -> Outcome<Arc<Upload>> {
        let ((orders, queue), is_over) =
            (mpsc::channel::<Order>(), Arc::new(AtomicBool::new(false)));
        let (store, owner, over) = (self.store, self.owner, is_over.clone());
        let work = move || {
            let mut state = State::New;
            while let Ok((step, reply, turn)) = queue.recv_timeout(limits::UPLOAD_EXPIRES) {
                let outcome = state.advance(step, store, owner);
                over.store(matches!(state, State::Over(_)), Relaxed);
                drop(turn);
                let _ = reply.send(outcome);
            }
            if matches!(state, State::Open(_)) {
                log("gave up a change whose client has gone");
            }
        };
        thread::Builder::new()
            .spawn(work)
            .map_err(|_| Reason::Busy.saying("it can start no thread"))?;
        let (turn, last_heard) =
            (Semaphore::new(1).into(), Mutex::new((Instant::now(), Weak::new())));
        Ok(Arc::new(Upload { name, orders, turn, is_over, last_heard }))
    }

    /// Fails while a change is being made, and otherwise lets go of the store.
    pub async fn make_way(&self) -> Outcome<()> {
        if lock(&self.latest).as_ref().is_some_and(|upload| self.is_alive(upload)) {
            return Err(Reason::Writing.saying("a change is being written; nothing was removed"));
        }
        self.finish().await;
        Ok(())
    }

    /// Waits for a step that is under way, and gives the rest up.
    pub async fn finish(&self) {
        let Some(upload) = lock(&self.latest).take() else { return };
        let _ = timeout(LAST_COMMIT, upload.order(Step::Abandon)).await;
    }
}

impl Upload {
    async fn order(&self, step: Step) -> Outcome<Vec<u8>> {
        let turn = self.turn.clone().acquire_owned().await.map_err(|_| gone())?;
        let (reply, outcome) = oneshot::channel();
        self.orders.send((step, reply, turn)).map_err(|_| gone())?;
        outcome.await.unwrap_or_else(|_| Err(gone()))
    }
}

enum State {
    New,
    Open(Change),
    /// With the answer to every later step.
    Over(Outcome<Vec<u8>>),
}

struct Change {
    writer: Box<dyn Writer>,
    batches: u64,
    cells: BTreeMap<CellKey, Option<Cell<'static>>>,
    bytes: usize,
}

impl State {
    fn advance(
        &mut self,
        step: Step,
        store: &'static dyn Store,
        owner: PublicKey,
    ) -> Outcome<Vec<u8>> {
        let outcome = match (std::mem::replace(self, Self::Over(Err(gone()))), step) {
            (Self::Over(outcome), _) => outcome,
            (_, Step::Abandon) => return Ok(Vec::new()),
            (Self::New, step) => match store.writer() {
                Ok(writer) => {
                    *self =
                        Self::Open(Change { writer, batches: 0, cells: BTreeMap::new(), bytes: 0 });
                    return self.advance(step, store, owner);
                }
                Err(error) => Err(refusal_of(error)),
            },
            (Self::Open(change), Step::Commit(batches, manifest)) => {
                change.commit(batches, *manifest, owner)
            }
            (Self::Open(mut change), step) => match change.take(step) {
                Ok(reply) => {
                    *self = Self::Open(change);
                    return Ok(reply);
                }
                failure => failure,
            },
        };
        *self = Self::Over(outcome.clone());
        outcome
    }
}

fn out_of_turn() -> Refusal {
    Reason::Malformed.saying("a batch of this change is missing; nothing was changed")
}

impl Change {
    fn take(&mut self, step: Step) -> Outcome<Vec<u8>> {
        match step {
            Step::Begin => return Ok(self.writer.generation().0.to_be_bytes().to_vec()),
            Step::Stage(number, _) if number > self.batches + 1 => return Err(out_of_turn()),
            Step::Stage(number, items) if number > self.batches => self.stage(items)?,
            _ => {}
        }
        Ok(Vec::new())
    }

    fn stage(&mut self, items: Vec<Item>) -> Outcome<()> {
        let mut staged = Vec::new();
        for item in items {
            if matches!(item, Item::Put(_) | Item::Delete(_)) {
                self.bytes += item.weight();
            }
            match item {
                _ if self.bytes > MOST_CHANGE_BYTES => {
                    return Err(Reason::TooLarge.saying(hushdex_store::remote::Error::LargeChange));
                }
                Item::KeepNothing => self.writer.keep_nothing(),
                Item::CatchUp => self.writer.catch_up()?,
                Item::Announce(segment, source) => {
                    self.writer.announce(&segment, source).map_err(refusal_of)?
                }
                Item::Staged(cell) => staged.push(cell),
                Item::Put(cell) => _ = self.cells.insert(*cell.key(), Some(cell)),
                Item::Delete(key) => _ = self.cells.insert(key, None),
            }
        }
        self.batches += 1;
        if staged.is_empty() { Ok(()) } else { self.writer.stage(staged).map_err(refusal_of) }
    }

    fn commit(self, batches: u64, manifest: StoredManifest, owner: PublicKey) -> Outcome<Vec<u8>> {
        // The owner may import an unsigned collection. The store takes one only while it is empty.
        if manifest.is_signed() {
            manifest.signed.confirm_signer(owner).map_err(|error| Reason::Failed.saying(error))?;
        }
        if batches != self.batches {
            return Err(out_of_turn());
        }
        let commit =
            self.writer.commit(&ChangeSet { manifest, cells: self.cells }).map_err(refusal_of)?;
        log("committed a change");
        Ok(vec![u8::from(commit == Commit::Applied)])
    }
}
