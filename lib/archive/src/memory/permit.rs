//! A change that the memory has allowed, on its way to a store or a token.
//!
//! A server can stall a change while another process here revokes someone on a fork. It must then get
//! nothing more under the old keys, so the change is judged again before each thing that it hands over.

use hushdex_reader::owner::{Access, Granted};
use hushdex_scheme::{Cell, ChangeSet, Generation, Manifest, Segment};
use hushdex_server::Server;
use hushdex_store::Error::{Superseded, Unfinished};
use hushdex_store::{Commit, Writer};

use super::facts::{CollectionFacts, Given, Limit};
use super::judge::Purpose;
use super::{Recollection, files};
use crate::Result;

pub struct Permit<'a> {
    pub(super) recollection: &'a Recollection<'a>,
    /// It shows the state that the change is made on.
    pub(super) server: &'a dyn Server,
    pub(super) access: Access,
}

impl<'a> Permit<'a> {
    /// Has `write` hand over the token that leads to `next`, and remembers that it is abroad.
    pub fn hand_over(&self, next: &Manifest, write: impl FnOnce() -> Result<()>) -> Result<()> {
        self.judge_again()?;
        write()?;
        self.recollection.note_signed(next, &self.access);
        Ok(())
    }

    /// Wraps the writer of the change, so that the very manifest that it commits is noted. What the
    /// store shows afterwards is the server's word, and may already be rolled back.
    pub fn watch(self, writer: Box<dyn Writer + 'a>) -> Box<dyn Writer + 'a> {
        Box::new(Watched { writer, permit: self })
    }

    /// Returns the facts by which the change is still allowed.
    fn judge_again(&self) -> Result<CollectionFacts> {
        let (facts, shown) = self.recollection.as_known_now(self.server)?;
        self.recollection.verdict(&facts, &shown, Purpose::Change(&self.access))?;
        Ok(facts.collection)
    }

    fn note_given(&self, next: &Manifest, granted: &Granted) {
        let add = |given: Option<Given>| {
            let mut given = given.unwrap_or_default();
            given.entry(next.epoch).or_default().extend(&granted.holdings);
            given
        };
        let recollection = self.recollection;
        recollection.try_noting(recollection.memory.edit(&files::of_given(next.collection), add));
    }

    /// Whether a limit need not be kept once the change is committed.
    fn fulfils(&self, limit: &Limit) -> bool {
        let is_met = !limit.is_exceeded(&self.access.users);
        match &self.access.granted {
            // A grant overrules the limits on its user, but none that were asked for after it began.
            Some(granted) if granted.user == limit.user => {
                is_met || self.recollection.earlier_limits.contains(limit)
            }
            // A catalog without the user proves nothing while the keys are those that the user holds.
            _ => is_met && self.access.rekeys,
        }
    }
}

struct Watched<'a> {
    writer: Box<dyn Writer + 'a>,
    permit: Permit<'a>,
}

impl Writer for Watched<'_> {
    fn generation(&self) -> Generation {
        self.writer.generation()
    }

    fn keep_nothing(&mut self) {
        self.writer.keep_nothing();
    }

    fn announce(&mut self, segment: &Segment, source: u64) -> hushdex_store::Result<()> {
        self.writer.announce(segment, source)
    }

    fn stage(&mut self, cells: Vec<Cell<'static>>) -> hushdex_store::Result<()> {
        self.permit.judge_again().map_err(|_| Superseded)?;
        self.writer.stage(cells)
    }

    fn commit(self: Box<Self>, change: &ChangeSet) -> hushdex_store::Result<Commit> {
        let Self { writer, permit } = *self;
        let Permit { recollection, access, .. } = &permit;
        let next: &Manifest = &change.manifest;
        let judged = permit.judge_again().map_err(|_| Superseded)?;
        // A server may keep a change that it answers with a failure, or with silence.
        if !access.withdrawn.is_empty() {
            recollection.note_signed(next, access);
        }
        if let Some(granted) = access.granted.as_ref().filter(|granted| !granted.has_new_key) {
            permit.note_given(next, granted);
        }
        let outcome = writer.commit(change);
        if matches!(outcome, Ok(_) | Err(Unfinished(_))) {
            recollection.note_committed(next, |facts| {
                facts.signed.take_if(|signed| judged.signed.as_ref() == Some(signed));
                facts
                    .asked
                    .retain(|limit| !(judged.asked.contains(limit) && permit.fulfils(limit)));
            });
            // Only now does a new user get the key file that opens their grant.
            access.granted.iter().for_each(|granted| permit.note_given(next, granted));
        }
        outcome
    }
}
