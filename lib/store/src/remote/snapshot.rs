//! One generation on a server, for as long as that keeps it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Cell, CellKey, Column, Digest, Span, StoredManifest, Table};

use super::Error::TooMany;
use super::link::Link;
use super::wire::{FULL_BYTES, Frame, MOST_SPANS, Request, Route};
use crate::snapshot::Held;
use crate::{AtPath, Cells, Error, Exchange, Result, Snapshot};

/// Over all the replies to one read.
const MOST_READ_BYTES: usize = 4 << 30;
/// Extra cells that nobody has come for are dropped beyond this.
const MOST_EXTRA_BYTES: usize = 8 << 20;

pub struct RemoteSnapshot<'a> {
    link: &'a Link,
    manifest: StoredManifest,
    state: Digest,
    expected: RefCell<Vec<Span>>,
    extras: RefCell<Extras>,
}

/// What the server sent ahead, by the first and last key of its span.
#[derive(Default)]
struct Extras {
    cells: HashMap<[CellKey; 2], Vec<Cell<'static>>>,
    bytes: usize,
}

fn frames<'b>(link: &Link, body: &'b [u8]) -> Result<std::vec::IntoIter<Frame<'b>>> {
    Ok(Frame::all_in(body).ok_or_else(|| link.garbled("its reply is damaged"))?.into_iter())
}

impl<'a> RemoteSnapshot<'a> {
    pub fn open(link: &'a Link) -> Result<Self> {
        let body = link.call(&Request::Open)?;
        let mut frames = frames(link, &body)?;
        let Some(Frame::Text(line)) = frames.next() else {
            return Err(link.garbled("it sends no manifest").into());
        };
        let manifest = StoredManifest::from_line(line).at(link.url().as_ref())?;
        let (state, (expected, extras)) = (manifest.signed.hash(), Default::default());
        let snapshot = Self { link, manifest, state, expected, extras };
        snapshot.keep_extras(frames).map(|()| snapshot)
    }

    fn unasked(&self) -> Error {
        self.link.garbled("it sent what was not asked for, or out of order").into()
    }

    /// Adds the frames' next cells to those of a span. Returns whether that has ended.
    fn take_span<'b>(
        &self,
        frames: &mut impl Iterator<Item = Frame<'b>>,
        span: &Span,
        cells: &mut Vec<Cell<'static>>,
    ) -> Result<bool> {
        for frame in frames {
            let is_next = |key: &CellKey| {
                (span.first()..=span.last()).contains(key)
                    && cells.last().map(Cell::key) < Some(key)
            };
            match frame {
                Frame::Cell(cell) if is_next(cell.key()) => cells.push(cell.into_owned()),
                Frame::End => return Ok(true),
                _ => return Err(self.unasked()),
            }
        }
        Ok(false)
    }

    fn keep_extras<'b>(&self, mut frames: impl Iterator<Item = Frame<'b>>) -> Result<()> {
        let mut extras = self.extras.borrow_mut();
        if extras.bytes > MOST_EXTRA_BYTES {
            *extras = Extras::default();
        }
        while let Some(frame) = frames.next() {
            let (Frame::Extra(span), mut cells) = (frame, Vec::new()) else {
                return Err(self.unasked());
            };
            if !self.take_span(&mut frames, &span, &mut cells)? {
                return Err(self.unasked());
            }
            extras.bytes += cells.iter().map(|cell| cell.stored().len() + 128).sum::<usize>() + 128;
            extras.cells.insert([span.first(), span.last()], cells);
        }
        Ok(())
    }

    /// The cells of each span, in as many requests as it takes.
    fn fetch(&self, spans: &[&Span]) -> Result<Vec<Vec<Cell<'static>>>> {
        let allowed =
            spans.iter().map(|span| span.most_bytes()).fold(4 * FULL_BYTES, usize::saturating_add);
        let (limit, mut bytes) = (allowed.min(MOST_READ_BYTES), 0);
        let (mut found, mut done) = (vec![Vec::new(); spans.len()], 0);
        while done < spans.len() {
            let mut wanted =
                Vec::from_iter(spans[done..].iter().take(MOST_SPANS).copied().cloned());
            let end = done + wanted.len();
            if let Some(last) = found[done].last() {
                wanted[0] = rest_of(spans[done], last).ok_or_else(|| self.unasked())?;
            }
            let mut expected = self.expected.take();
            expected.truncate(MOST_SPANS - wanted.len());
            let body = self.link.call(&Request::Read(self.state, wanted, expected))?;
            bytes += body.len();
            if bytes > limit {
                return Err(TooMany { what: "bytes in one read", limit }.into());
            }
            let mut frames = frames(self.link, &body)?;
            while done < end && self.take_span(&mut frames, spans[done], &mut found[done])? {
                done += 1;
            }
            // Or a server could draw a read out for ever.
            if done < end && body.len() < FULL_BYTES {
                return Err(self.link.garbled("its reply is cut short").into());
            }
            self.keep_extras(frames)?;
        }
        Ok(found)
    }

    fn cells(&self, table: Table, after: Option<CellKey>) -> Cells<'_> {
        // The census is the server's word too, but a scan must end somewhere.
        let limit = self.manifest.census.bytes(table).saturating_mul(8).saturating_add(1 << 30);
        let mut scan = Scan { table, after, has_ended: false, held: Held::default(), room: limit };
        let pages = std::iter::from_fn(move || {
            let page =
                (!std::mem::replace(&mut scan.has_ended, true)).then(|| self.page(&mut scan))?;
            Some(page.unwrap_or_else(|error| vec![Err(error)]))
        });
        Box::new(pages.flatten())
    }

    fn page(&self, scan: &mut Scan) -> Result<Vec<Result<Cell<'_>>>> {
        let body = self.link.call(&Request::Scan(self.state, scan.table, scan.after))?;
        let too_long = || self.link.garbled("a table is far larger than its manifest says");
        scan.room = scan.room.checked_sub(body.len() as u64).ok_or_else(too_long)?;
        let mut page = Vec::new();
        for frame in frames(self.link, &body)? {
            page.push(match frame {
                Frame::Cell(cell)
                    if cell.key().table() == scan.table && Some(*cell.key()) > scan.after =>
                {
                    let counted = scan.held.count(
                        scan.table,
                        &cell.key().row.to_bytes(),
                        cell.stored().len(),
                    );
                    counted.map_err(|(what, limit)| TooMany { what, limit })?;
                    scan.after = Some(*cell.key());
                    Ok(cell.into_owned())
                }
                Frame::Damage(fault) => {
                    Err(Error::damaged(String::from_iter(fault.chars().take(300))))
                }
                Frame::End => return Ok(page),
                _ => return Err(self.unasked()),
            });
        }
        if body.len() < FULL_BYTES || !matches!(page.last(), Some(Ok(_))) {
            return Err(self.link.garbled("its reply is cut short").into());
        }
        scan.has_ended = false;
        Ok(page)
    }
}

struct Scan {
    table: Table,
    after: Option<CellKey>,
    has_ended: bool,
    held: Held,
    /// The bytes that may yet come.
    room: u64,
}

/// `None` if the span can have no more.
fn rest_of(span: &Span, last: &Cell<'_>) -> Option<Span> {
    let Column { kind, index } = last.key().column;
    let next = match index.checked_add(1) {
        Some(index) => kind.at(index),
        None => Column::from_bytes(&[kind as u8 + 1, 0, 0, 0, 0])?,
    };
    (next <= *span.columns.end())
        .then(|| Span { row: span.row, columns: next..=*span.columns.end() })
}

impl Snapshot for RemoteSnapshot<'_> {
    fn manifest(&self) -> &StoredManifest {
        &self.manifest
    }

    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        let sent_ahead =
            |span: &Span| self.extras.borrow_mut().cells.remove(&[span.first(), span.last()]);
        let known = Vec::from_iter(spans.iter().map(sent_ahead));
        let missing = spans.iter().zip(&known).filter(|(_, known)| known.is_none());
        let mut fetched = self.fetch(&Vec::from_iter(missing.map(|(span, _)| span)))?.into_iter();
        Ok(known
            .into_iter()
            .filter_map(|known| known.or_else(|| fetched.next()))
            .flatten()
            .collect())
    }

    fn scan(&self, table: Table) -> Result<Cells<'_>> {
        Ok(self.cells(table, None))
    }

    fn scan_after(&self, key: CellKey) -> Result<Cells<'_>> {
        Ok(self.cells(key.table(), Some(key)))
    }

    fn expect(&self, spans: Vec<Span>) {
        self.expected.replace(spans);
    }

    fn exchange(&self, path: &Path) -> Result<Option<Exchange>> {
        let (file, mut tokens) = (std::fs::File::open(path).at(path)?, Vec::new());
        file.take(Route::Answer.most_bytes() as u64).read_to_end(&mut tokens).at(path)?;
        let body = self.link.call(&Request::Answer(self.state, tokens))?;
        let mut frames = frames(self.link, &body)?;
        let (Some(Frame::Text(hits)), Some(Frame::Text(wanted))) = (frames.next(), frames.next())
        else {
            return Err(self.unasked());
        };
        self.keep_extras(frames)?;
        Ok(Some(Exchange { hits: hits.to_vec(), wanted: wanted.to_vec() }))
    }
}
