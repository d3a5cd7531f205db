//! What a client and `hushdex serve` say to each other. `docs/server.md` gives it byte by byte.

mod credentials;
mod refusal;
mod reply;
mod request;

use hushdex_scheme::{Cell, CellKey, Column, RowKey, Span};

pub use self::credentials::{Credentials, Ticket};
pub use self::refusal::{Reason, Refusal};
pub use self::reply::{Frame, Reply};
pub use self::request::{Item, Request, Route, Step};

/// The spans of one request.
pub const MOST_SPANS: usize = 4096;
/// A reply with this much ends after its next cell, and the client asks for the rest.
pub const FULL_BYTES: usize = 2 << 20;
/// Of any reply.
pub const MOST_REPLY_BYTES: usize = 32 << 20;
/// Of the puts and deletes of one commit, which the server must hold at once. Builds are not among them.
pub const MOST_CHANGE_BYTES: usize = 256 << 20;

/// Bytes a second, at which a body must move on average.
pub const LEAST_RATE: u32 = 16 << 10;

const SPAN_LEN: usize = RowKey::LEN + 2 * Column::LEN;

/// The bytes that are yet to be parsed. Each method gives `None` if they are not what it takes.
struct Input<'a>(&'a [u8]);

impl<'a> Input<'a> {
    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    fn number(&mut self) -> Option<u64> {
        self.array().map(u64::from_be_bytes)
    }

    fn sized(&mut self) -> Option<&'a [u8]> {
        let len = u32::from_be_bytes(self.array()?);
        self.0.split_off(..len as usize)
    }

    fn key(&mut self) -> Option<CellKey> {
        CellKey::from_bytes(self.0.split_off(..CellKey::LEN)?)
    }

    fn cell(&mut self) -> Option<Cell<'a>> {
        Cell::verify(self.key()?, self.sized()?).ok()
    }

    /// One that is not empty, and lies in one table.
    fn span(&mut self) -> Option<Span> {
        let (first, last) = (self.key()?, Column::from_bytes(self.0.split_off(..Column::LEN)?)?);
        (first.column <= last && first.table() == last.kind.table())
            .then_some(Span { row: first.row, columns: first.column..=last })
    }

    fn rest(&mut self) -> &'a [u8] {
        std::mem::take(&mut self.0)
    }
}

fn put_sized(out: &mut Vec<u8>, bytes: &[u8]) {
    out.extend((bytes.len() as u32).to_be_bytes());
    out.extend_from_slice(bytes);
}

fn put_cell(out: &mut Vec<u8>, cell: &Cell<'_>) {
    out.extend(cell.key().to_bytes());
    put_sized(out, cell.stored());
}

fn put_span(out: &mut Vec<u8>, span: &Span) {
    out.extend(span.first().to_bytes());
    out.extend(span.columns.end().to_bytes());
}
