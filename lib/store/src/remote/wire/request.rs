//! The routes, and the body that each takes.

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Cell, CellKey, Digest, Segment, Span, StoredManifest, Table, Tag};

use super::{Input, MOST_SPANS, SPAN_LEN, put_cell, put_sized, put_span};

/// Each is `POST /v1/NAME`, and must be signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Route {
    Open,
    Read,
    Scan,
    Answer,
    Begin,
    Stage,
    Beat,
    Commit,
    Abandon,
    Remains,
    Drop,
}

impl Route {
    /// In order.
    pub const ALL: [Self; 11] = {
        use Route::*;
        [Open, Read, Scan, Answer, Begin, Stage, Beat, Commit, Abandon, Remains, Drop]
    };

    /// The last part of its path.
    pub fn name(self) -> &'static str {
        [
            "open", "read", "scan", "answer", "begin", "stage", "beat", "commit", "abandon",
            "remains", "drop",
        ][self as usize]
    }

    /// Of its body.
    pub fn most_bytes(self) -> usize {
        match self {
            Self::Read => 40 + MOST_SPANS * SPAN_LEN,
            Self::Answer => 1 << 20,
            Self::Stage | Self::Commit => 16 << 20,
            _ => 128,
        }
    }

    /// Whether it takes a [`Step`].
    pub fn is_upload(self) -> bool {
        matches!(self, Self::Begin | Self::Stage | Self::Beat | Self::Commit | Self::Abandon)
    }

    /// Whether no user may call it.
    pub fn is_owners(self) -> bool {
        !matches!(self, Self::Open | Self::Read | Self::Scan | Self::Answer)
    }
}

/// A digest names a generation by its manifest's hash.
#[derive(Debug)]
pub enum Request {
    /// The newest manifest, and the caller's row of the meta table.
    Open,
    /// The spans that are wanted, and those that are expected to be.
    Read(Digest, Vec<Span>, Vec<Span>),
    /// A table, from its start or after one of its cells.
    Scan(Digest, Table, Option<CellKey>),
    /// The paper's exchange, for these lines of trapdoors.
    Answer(Digest, Vec<u8>),
    /// A step of the upload that the client has given this random name.
    Upload(Tag, Step),
    /// See [`crate::Store::has_remains`].
    Remains,
    /// See [`crate::Store::remove`].
    Drop,
}

/// Each can be repeated.
#[derive(Debug)]
pub enum Step {
    /// Starts a writer.
    Begin,
    /// Batches count from 1.
    Stage(u64, Vec<Item>),
    /// The client is still at work.
    Beat,
    /// After so many batches.
    Commit(u64, Box<StoredManifest>),
    /// Ends the writer.
    Abandon,
}

/// A part of a batch. The first three are [`crate::Writer`]'s, and the others make up the change set.
#[derive(Debug)]
#[allow(missing_docs)]
pub enum Item {
    KeepNothing,
    CatchUp,
    Announce(Box<Segment>, u64),
    Staged(Cell<'static>),
    Put(Cell<'static>),
    Delete(CellKey),
}

impl Request {
    /// Where it is sent.
    pub fn route(&self) -> Route {
        match self {
            Self::Open => Route::Open,
            Self::Read(..) => Route::Read,
            Self::Scan(..) => Route::Scan,
            Self::Answer(..) => Route::Answer,
            Self::Upload(_, Step::Begin) => Route::Begin,
            Self::Upload(_, Step::Stage(..)) => Route::Stage,
            Self::Upload(_, Step::Beat) => Route::Beat,
            Self::Upload(_, Step::Commit(..)) => Route::Commit,
            Self::Upload(_, Step::Abandon) => Route::Abandon,
            Self::Remains => Route::Remains,
            Self::Drop => Route::Drop,
        }
    }

    /// The inverse of [`Self::parse`].
    pub fn to_body(&self) -> Vec<u8> {
        let mut out = Vec::new();
        match self {
            Self::Open | Self::Remains | Self::Drop => {}
            Self::Read(state, wanted, expected) => {
                out.extend(state.0.into_iter().chain((wanted.len() as u64).to_be_bytes()));
                wanted.iter().chain(expected).for_each(|span| put_span(&mut out, span));
            }
            Self::Scan(state, table, after) => {
                out.extend(state.0.into_iter().chain([*table as u8]));
                out.extend(after.iter().flat_map(CellKey::to_bytes));
            }
            Self::Answer(state, tokens) => out = [&state.0[..], tokens].concat(),
            Self::Upload(name, step) => {
                out.extend(name.0);
                step.write(&mut out);
            }
        }
        out
    }

    /// `None` unless the body is all that the route takes, and no more.
    pub fn parse(route: Route, body: &[u8]) -> Option<Self> {
        let input = &mut Input(Some(body).filter(|body| body.len() <= route.most_bytes())?);
        let request = match route {
            Route::Open => Self::Open,
            Route::Remains => Self::Remains,
            Route::Drop => Self::Drop,
            Route::Read => {
                let (state, count) = (Digest(input.array()?), input.number()?);
                let mut wanted = until_the_end(input, Input::span)?;
                let count = usize::try_from(count).ok().filter(|&count| count <= wanted.len())?;
                let expected = wanted.split_off(count);
                Self::Read(state, wanted, expected)
            }
            Route::Scan => {
                let (state, table) =
                    (Digest(input.array()?), *Table::ALL.get(usize::from(input.byte()?))?);
                match input.0 {
                    [] => Self::Scan(state, table, None),
                    _ => Self::Scan(
                        state,
                        table,
                        Some(input.key().filter(|it| it.table() == table)?),
                    ),
                }
            }
            Route::Answer => Self::Answer(Digest(input.array()?), input.rest().to_vec()),
            _ => Self::Upload(Tag(input.array()?), Step::parse(route, input)?),
        };
        input.0.is_empty().then_some(request)
    }
}

impl Step {
    fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Begin | Self::Beat | Self::Abandon => {}
            Self::Stage(number, items) => {
                out.reserve(8 + items.iter().map(Item::weight).sum::<usize>());
                out.extend(number.to_be_bytes());
                items.iter().for_each(|item| item.write(out));
            }
            Self::Commit(batches, manifest) => {
                out.extend(batches.to_be_bytes().into_iter().chain(manifest.to_line()))
            }
        }
    }

    fn parse(route: Route, input: &mut Input<'_>) -> Option<Self> {
        Some(match route {
            Route::Begin => Self::Begin,
            Route::Stage => Self::Stage(input.number()?, until_the_end(input, Item::parse)?),
            Route::Beat => Self::Beat,
            Route::Commit => {
                Self::Commit(input.number()?, StoredManifest::from_line(input.rest()).ok()?.into())
            }
            _ => Self::Abandon,
        })
    }
}

impl Item {
    /// About what it takes in memory, which is more than on the wire.
    pub fn weight(&self) -> usize {
        match self {
            Self::Staged(cell) | Self::Put(cell) => cell.stored().len() + 128,
            _ => 128,
        }
    }

    fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::KeepNothing => out.push(1),
            Self::CatchUp => out.push(6),
            Self::Announce(segment, source) => {
                out.extend([2].into_iter().chain(source.to_be_bytes()));
                put_sized(out, &serde_json::to_vec(segment).expect("a manifest holds it too"));
            }
            Self::Staged(cell) | Self::Put(cell) => {
                out.push(if matches!(self, Self::Staged(_)) { 3 } else { 4 });
                put_cell(out, cell);
            }
            Self::Delete(key) => out.extend([5].into_iter().chain(key.to_bytes())),
        }
    }

    fn parse(input: &mut Input<'_>) -> Option<Self> {
        Some(match input.byte()? {
            1 => Self::KeepNothing,
            6 => Self::CatchUp,
            2 => {
                let source = input.number()?;
                let segment: Box<Segment> = serde_json::from_slice(input.sized()?).ok()?;
                let is_sound = (1..=Segment::MAX_REGIONS).contains(&segment.regions);
                is_sound.then_some(Self::Announce(segment, source))?
            }
            3 => Self::Staged(input.cell()?.into_owned()),
            4 => Self::Put(input.cell()?.into_owned()),
            5 => Self::Delete(input.key()?),
            _ => return None,
        })
    }
}

/// The items of one batch.
const MOST_ITEMS: usize = 1 << 16;

fn until_the_end<'a, T>(
    input: &mut Input<'a>,
    next: impl Fn(&mut Input<'a>) -> Option<T>,
) -> Option<Vec<T>> {
    let mut all = Vec::new();
    while !input.0.is_empty() && all.len() < MOST_ITEMS {
        all.push(next(input)?);
    }
    Some(all)
}
