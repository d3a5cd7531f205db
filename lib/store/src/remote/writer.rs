//! An upload. One thread sends its batches while the next are made, and another shows that it is alive.

use std::cmp::Ordering;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use hushdex_scheme::{Cell, ChangeSet, Generation, Segment, Tag};

use super::Error::{LargeChange, Refused};
use super::link::Link;
use super::snapshot::RemoteSnapshot;
use super::wire::{Item, MOST_CHANGE_BYTES, Reason, Request, Step};
use crate::{AtPath, Commit, Error, Result, Snapshot, Writer};

const BATCH_BYTES: usize = 4 << 20;
const BETWEEN_BEATS: Duration = Duration::from_secs(2);

pub struct RemoteWriter {
    link: Arc<Link>,
    name: Tag,
    generation: Generation,
    batch: Vec<Item>,
    batch_bytes: usize,
    batches: u64,
    /// `None` after a failure, and once all is sent.
    sender: Option<(SyncSender<Step>, JoinHandle<Result<()>>)>,
    is_committed: bool,
    /// The heartbeats end when this is dropped.
    _heart: Sender<()>,
}

impl RemoteWriter {
    pub fn begin(link: Link) -> Result<Self> {
        let mut name = Tag::default();
        getrandom::fill(&mut name.0).map_err(std::io::Error::other).at(link.url().as_ref())?;
        let reply = link.call(&Request::Upload(name, Step::Begin))?.try_into();
        let generation =
            u64::from_be_bytes(reply.map_err(|_| link.garbled("it names no generation"))?);
        let (link, generation) = (Arc::new(link), Generation(generation));
        let (batch, batch_bytes, batches, sender, is_committed) = Default::default();
        let _heart = start_beating(link.clone(), name).at(link.url().as_ref())?;
        let mut writer = Self {
            link,
            name,
            generation,
            batch,
            batch_bytes,
            batches,
            sender,
            is_committed,
            _heart,
        };
        writer.start_sender().map(|()| writer)
    }

    fn start_sender(&mut self) -> Result<()> {
        let ((steps, queue), link, name) = (mpsc::sync_channel(2), self.link.clone(), self.name);
        let send = move |step| link.call(&Request::Upload(name, step)).map(drop);
        let thread = thread::Builder::new().spawn(move || queue.into_iter().try_for_each(send));
        self.sender = Some((steps, thread.at(self.link.url().as_ref())?));
        Ok(())
    }

    fn push(&mut self, item: Item) -> Result<()> {
        self.batch_bytes += item.weight();
        self.batch.push(item);
        if self.batch_bytes < BATCH_BYTES { Ok(()) } else { self.queue_batch() }
    }

    fn queue_batch(&mut self) -> Result<()> {
        (self.batches, self.batch_bytes) = (self.batches + 1, 0);
        let step = Step::Stage(self.batches, std::mem::take(&mut self.batch));
        match self.sender.as_ref().is_some_and(|(steps, _)| steps.send(step).is_ok()) {
            true => Ok(()),
            false => self.join_sender(),
        }
    }

    /// Waits until the server has all that was pushed.
    fn flush(&mut self) -> Result<()> {
        if !self.batch.is_empty() {
            self.queue_batch()?;
        }
        self.join_sender()
    }

    fn join_sender(&mut self) -> Result<()> {
        let (steps, thread) = self.sender.take().ok_or(Error::FailedEarlier)?;
        drop(steps);
        thread.join().expect("the sender does not panic")
    }

    /// After the server has forgotten the upload, perhaps because it was restarted in mid-commit.
    fn find_outcome(&self, change: &ChangeSet, gone: Error) -> Result<Commit> {
        let now = match RemoteSnapshot::open(&self.link) {
            Ok(now) => Some(now.manifest().clone()),
            Err(Error::NoCollection(_)) => None,
            Err(error) => return Err(Error::Uncertain(error.to_string())),
        };
        let doubt = match now.map(|now| (now.generation.cmp(&change.manifest.generation), now)) {
            Some((_, now)) if now.to_cell() == change.manifest.to_cell() => {
                return Ok(Commit::Applied);
            }
            Some((Ordering::Equal, _)) => return Err(gone),
            Some((Ordering::Greater, _)) => "its reply was lost, and later changes followed",
            // The process that had the upload may still be at it.
            _ => "the server has lost track of it, and does not show it yet",
        };
        Err(Error::Uncertain(doubt.to_owned()))
    }
}

/// The beats do not wait behind the batches, since a proxy may hold a batch back until it has all of it.
fn start_beating(link: Arc<Link>, name: Tag) -> std::io::Result<Sender<()>> {
    let (heart, stopped) = mpsc::channel();
    thread::Builder::new().spawn(move || {
        while stopped.recv_timeout(BETWEEN_BEATS) == Err(RecvTimeoutError::Timeout) {
            // Whatever makes a beat fail is reported by the writer's next step.
            let _ = link.call(&Request::Upload(name, Step::Beat));
        }
    })?;
    Ok(heart)
}

impl Writer for RemoteWriter {
    fn generation(&self) -> Generation {
        self.generation
    }

    fn keep_nothing(&mut self) {
        self.batch.push(Item::KeepNothing);
    }

    fn catch_up(&mut self) -> Result<()> {
        self.batch.push(Item::CatchUp);
        self.flush().and_then(|()| self.start_sender())
    }

    /// At once, since the store may refuse it.
    fn announce(&mut self, segment: &Segment, source: u64) -> Result<()> {
        self.batch.push(Item::Announce(segment.clone().into(), source));
        self.flush().and_then(|()| self.start_sender())
    }

    fn stage(&mut self, cells: Vec<Cell<'static>>) -> Result<()> {
        cells.into_iter().try_for_each(|cell| self.push(Item::Staged(cell)))
    }

    fn commit(mut self: Box<Self>, change: &ChangeSet) -> Result<Commit> {
        let items = || {
            change
                .cells
                .iter()
                .map(|(key, cell)| cell.clone().map_or(Item::Delete(*key), Item::Put))
        };
        if items().map(|item| item.weight()).sum::<usize>() > MOST_CHANGE_BYTES {
            return Err(LargeChange.into());
        }
        items().try_for_each(|item| self.push(item))?;
        self.flush()?;
        let step = Step::Commit(self.batches, change.manifest.clone().into());
        let outcome = self.link.call(&Request::Upload(self.name, step));
        self.is_committed = outcome.is_ok();
        let reason = match &outcome {
            Err(Error::Remote(Refused { refusal, .. })) => Some(refusal.reason),
            _ => None,
        };
        match (outcome, reason) {
            (Ok(reply), _) => {
                Ok(if reply == [0] { Commit::AlreadyApplied } else { Commit::Applied })
            }
            (Err(gone), Some(Reason::Gone)) => self.find_outcome(change, gone),
            (
                Err(Error::Remote(error)),
                None | Some(Reason::Writing | Reason::Busy | Reason::Expired | Reason::Slow),
            ) => Err(Error::Uncertain(error.to_string())),
            (Err(error), _) => Err(error),
        }
    }
}

impl Drop for RemoteWriter {
    fn drop(&mut self) {
        if !self.is_committed {
            // A sender that is still at work ends with its next step, which the server refuses.
            let _ = self.link.call(&Request::Upload(self.name, Step::Abandon));
        }
    }
}
