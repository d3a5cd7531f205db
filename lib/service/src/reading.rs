//! Answers readers. Each request is judged by the newest generation, whichever one it reads.

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Cell, CellKey, Digest, Hits, Span, Table, batches};
use hushdex_server::Master;
use hushdex_server::job::{self, Record, TrapdoorId};
use hushdex_store::remote::wire::{Credentials, Frame, MOST_REPLY_BYTES, Reason, Reply, Request};
use hushdex_store::{Error, Snapshot};

use crate::generations::Movable;
use crate::rights::{Rights, forbidden, stranger};
use crate::{Outcome, Service, lock, refusal_of};

/// One read of the store has spans of this weight in all.
const BATCH_WEIGHT: u64 = 256;
/// Its first cell may have 1 MiB.
const BODY_WEIGHT: u64 = 8;
/// A scan ends at this many damaged cells in one reply.
const MOST_FAULTS: usize = 1024;
/// Of the documents that trapdoors find, no more come along with the ids.
const MOST_EXTRA_DOCUMENTS: usize = 2048;

impl Service {
    /// The newest generation, and what it lets the caller do.
    pub fn admit(&self, caller: &Credentials) -> Outcome<(Movable, Rights)> {
        // A folder that was made anew cannot be opened while a snapshot of the old one is kept.
        let now = self.store.movable_snapshot().or_else(|_| {
            self.generations.release_all();
            self.store.movable_snapshot()
        });
        // Only the owner is told what is wrong with the store.
        let now = now.map_err(|error| match (error.is_of_contents(), refusal_of(error)) {
            (_, refusal) if caller.key == self.owner => refusal,
            (true, _) => stranger(),
            (false, _) => Reason::Failed.saying("its store has failed"),
        })?;
        let rights = Rights::of(caller, self.owner, &*now)?;
        Ok((now, rights))
    }

    pub fn read(&self, caller: &Credentials, request: &Request) -> Outcome<Vec<u8>> {
        let (now, rights) = self.admit(caller)?;
        self.gate.use_up(caller)?;
        let newest = now.manifest().signed.hash();
        let reply = match request {
            Request::Read(state, ..) | Request::Scan(state, ..) | Request::Answer(state, _)
                if *state != newest =>
            {
                self.read_old(caller, request, *state, &*now)?
            }
            _ => Reading::of(&*now, rights).reply_to(request)?,
        };
        self.generations.keep(newest, now);
        Ok(reply)
    }

    fn read_old(
        &self,
        caller: &Credentials,
        request: &Request,
        state: Digest,
        now: &dyn Snapshot,
    ) -> Outcome<Vec<u8>> {
        let (is_owner, superseded) = (caller.key == self.owner, || refusal_of(Error::Superseded));
        let old = self.generations.find(state, is_owner).ok_or_else(superseded)?;
        let old = lock(&old);
        // Whoever loses a group loses it with a new epoch.
        if !is_owner && old.manifest().epoch != now.manifest().epoch {
            return Err(superseded());
        }
        let rights = Rights::of(caller, self.owner, &**old).map_err(|_| superseded())?;
        Reading::of(&**old, rights).reply_to(request)
    }
}

struct Reading<'a> {
    snapshot: &'a dyn Snapshot,
    rights: Rights,
    reply: Reply,
}

impl<'a> Reading<'a> {
    fn of(snapshot: &'a dyn Snapshot, rights: Rights) -> Self {
        Self { snapshot, rights, reply: Reply::default() }
    }

    fn reply_to(mut self, request: &Request) -> Outcome<Vec<u8>> {
        match request {
            Request::Read(_, wanted, expected) => {
                wanted.iter().chain(expected).try_for_each(|span| self.confirm_right(span))?;
                self.push_spans(wanted, false).map_err(refusal_of)?;
                self.push_extras(expected);
            }
            Request::Scan(_, table, after) => self.scan(*table, *after)?,
            Request::Answer(_, tokens) => self.answer(tokens)?,
            _ => {
                self.reply.push(Frame::Text(&self.snapshot.manifest().to_line()));
                self.push_extras(&[self.rights.first_span()]);
            }
        }
        if self.reply.0.len() > MOST_REPLY_BYTES {
            return Err(
                Reason::TooLarge.saying("the reply would have more than 32 MiB; ask for less")
            );
        }
        Ok(self.reply.0)
    }

    fn confirm_right(&mut self, span: &Span) -> Outcome<()> {
        if self.rights.may_read(self.snapshot.manifest(), span) { Ok(()) } else { Err(forbidden()) }
    }

    /// As many whole ones as fit. One that fails is left for the caller to ask for.
    fn push_extras(&mut self, spans: &[Span]) {
        let start = self.reply.0.len();
        if !self.reply.is_full() && self.push_spans(spans, true).is_err() {
            self.reply.0.truncate(start);
        }
    }

    /// Until the reply is full.
    fn push_spans(&mut self, spans: &[Span], are_extra: bool) -> hushdex_store::Result<()> {
        let weight = |span: &Span| if span.columns.end().kind.is_body() { BODY_WEIGHT } else { 1 };
        for batch in batches(spans, BATCH_WEIGHT, weight) {
            let windows = Vec::from_iter(batch.iter().map(window));
            let (cells, mut at) = (self.snapshot.read(&windows)?, 0);
            for (span, window) in batch.iter().zip(windows) {
                let start = self.reply.0.len();
                if are_extra {
                    self.reply.push(Frame::Extra(span.clone()));
                }
                let own = cells_of(&window, &cells[at..]);
                at += own.len();
                if !self.push_span(span, window, own)? {
                    self.reply.0.truncate(if are_extra { start } else { usize::MAX });
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Returns whether all of it found room. `cells` are those of its first window.
    fn push_span(
        &mut self,
        span: &Span,
        mut window: Span,
        cells: &[Cell<'a>],
    ) -> hushdex_store::Result<bool> {
        let mut cells = cells.to_vec();
        loop {
            let end = *window.columns.end();
            let is_full_chunk =
                |it: &Cell<'_>| it.key().column == end && it.value().len() >= Cell::CHUNK_LEN;
            let goes_on = end < *span.columns.end() && cells.last().is_some_and(is_full_chunk);
            for cell in cells {
                if self.reply.is_full() {
                    return Ok(false);
                }
                self.reply.push(Frame::Cell(cell));
            }
            if !goes_on {
                self.reply.push(Frame::End);
                return Ok(true);
            }
            let next = end.kind.at(end.index + 1);
            window.columns = next..=next;
            cells = self.snapshot.read(std::slice::from_ref(&window))?;
        }
    }

    fn scan(&mut self, table: Table, after: Option<CellKey>) -> Outcome<()> {
        let (snapshot, mut faults) = (self.snapshot, 0);
        if !self.rights.may_scan(snapshot.manifest(), table) {
            return Err(forbidden());
        }
        let cells = after.map_or_else(|| snapshot.scan(table), |key| snapshot.scan_after(key));
        for cell in cells.map_err(refusal_of)? {
            match cell {
                Ok(cell) if !self.rights.may_read(snapshot.manifest(), &cell.key().span()) => {}
                Ok(cell) => {
                    self.reply.push(Frame::Cell(cell));
                    if self.reply.is_full() {
                        return Ok(());
                    }
                }
                Err(Error::Scheme(damage)) if faults < MOST_FAULTS => {
                    self.reply.push(Frame::Damage(&damage.fault()));
                    faults += 1;
                }
                Err(Error::Scheme(_)) => break,
                Err(error) => return Err(refusal_of(error)),
            }
        }
        self.reply.push(Frame::End);
        Ok(())
    }

    fn answer(&mut self, tokens: &[u8]) -> Outcome<()> {
        let (master, manifest) = (Master::of(self.snapshot), self.snapshot.manifest());
        let (hits, mut wanted) = job::exchange(&master, tokens).map_err(|error| match error {
            hushdex_server::Error::Store(error @ Error::InLine { .. }) => {
                Reason::Malformed.saying(error)
            }
            hushdex_server::Error::Store(error) => refusal_of(error),
            hushdex_server::Error::LargeExchange { .. } => Reason::TooLarge.saying(error),
            error => Reason::Failed.saying(error),
        })?;
        let mut rows = Vec::new();
        Record::Hits(TrapdoorId::default(), wanted.clone()).write(&mut rows).expect("a Vec grows");
        self.reply.push(Frame::Text(&hits));
        self.reply.push(Frame::Text(&rows));
        keep_first(&mut wanted, MOST_EXTRA_DOCUMENTS);
        let spans = job::document_spans(manifest, &wanted);
        spans.iter().try_for_each(|span| self.confirm_right(span))?;
        self.push_extras(&spans);
        Ok(())
    }
}

fn keep_first(hits: &mut Hits, count: usize) {
    let mut room = 0..count;
    hits.retain(|_| room.next().is_some());
}

/// What is read of a span at first. A whole body may be huge, so it is read a chunk at a time, up to the
/// first that is short.
fn window(span: &Span) -> Span {
    let (start, end) = (*span.columns.start(), *span.columns.end());
    match end.kind.is_body() && end.index == u32::MAX {
        true => Span { row: span.row, columns: start..=start.max(end.kind.at(0)) },
        false => span.clone(),
    }
}

/// Those at the front that are this span's. The next span may begin with one that this has too.
fn cells_of<'c, 'a>(span: &Span, cells: &'c [Cell<'a>]) -> &'c [Cell<'a>] {
    let mut last = None;
    let is_next = |cell: &&Cell<'_>| {
        (span.first()..=span.last()).contains(cell.key())
            && last.replace(*cell.key()) < Some(*cell.key())
    };
    &cells[..cells.iter().take_while(is_next).count()]
}
