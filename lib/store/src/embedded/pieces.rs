//! Cuts values so that they fill LMDB's pages.
//!
//! LMDB gives a value of over half a page whole pages of its own, which for mail wastes a third of
//! the space. So what would leave a page part empty goes in small pieces, which share pages. The
//! first piece has the cell's key; the others have one more byte, which counts them.
//!
//! Verified cells come in the order of their keys, so their pieces can be cut to fit the page at hand.

use std::borrow::Cow;

use hushdex_scheme::{Cell, CellKey, Table};

const PAGE: usize = 4096;
const PAGE_HEADER: usize = 16;
/// Six fill a page, with their keys.
const PIECE: usize = 630;
/// Pieces of a longer remainder would take more than its own page.
const MOST_IN_PIECES: usize = 3400;

/// With its key, a longer piece would get a page of its own.
const LONGEST_PIECE: usize = 1990;
/// A shorter piece is not worth its key.
const SHORTEST_PIECE: usize = 96;
/// What LMDB keeps beside each key and value.
const ENTRY_BYTES: usize = 10;

pub type PieceKey = [u8; CellKey::LEN + 1];

/// Search cells are left whole, to be read where they lie.
pub fn are_cut(table: Table) -> bool {
    table != Table::Search
}

/// How much room the last page of each table has, if all was appended. A wrong guess costs only space.
#[derive(Clone, Default)]
pub struct Cutter([usize; 5]);

impl Cutter {
    /// At least one piece.
    pub fn cut<'a>(&mut self, cell: &'a Cell<'_>) -> impl Iterator<Item = &'a [u8]> {
        let (key, stored) = (cell.key(), cell.stored());
        let in_pages = ((stored.len() + PAGE_HEADER) / PAGE * PAGE).saturating_sub(PAGE_HEADER);
        let is_cut = are_cut(key.table()) && stored.len() - in_pages <= MOST_IN_PIECES;
        let (room, mut rest) = (&mut self.0[key.table() as usize], stored);
        std::iter::from_fn(move || {
            let is_first = rest.len() == stored.len();
            let overhead = ENTRY_BYTES + CellKey::LEN + usize::from(!is_first);
            let len = match room.saturating_sub(overhead) {
                _ if !is_cut => rest.len(),
                _ if is_first && in_pages > 0 => in_pages,
                _ if !key.column.kind.is_verified() => PIECE,
                fits @ SHORTEST_PIECE..LONGEST_PIECE => fits,
                _ => LONGEST_PIECE,
            };
            let piece = rest.split_off(..len.min(rest.len())).filter(|piece| !piece.is_empty())?;
            // Of a value on pages of its own, the entry has only their number.
            let entry = (overhead + if piece.len() > LONGEST_PIECE { 8 } else { piece.len() })
                .next_multiple_of(2);
            *room = room.checked_sub(entry).unwrap_or(PAGE - PAGE_HEADER - entry);
            Some(piece)
        })
    }
}

/// `None` if a length is damaged: following it would lead beyond the file.
pub fn join<'a>(first: &'a [u8], more: impl Iterator<Item = &'a [u8]>) -> Option<Cow<'a, [u8]>> {
    let mut value = Cow::from(Some(first).filter(|first| first.len() <= 64 * Cell::CHUNK_LEN)?);
    for piece in more {
        value.to_mut().extend_from_slice(Some(piece).filter(|piece| piece.len() <= LONGEST_PIECE)?);
    }
    Some(value)
}

pub fn key(cell: &CellKey, number: u8) -> PieceKey {
    let mut key = [number; _];
    key[..CellKey::LEN].copy_from_slice(&cell.to_bytes());
    key
}

/// No piece of the cell has a later key.
pub fn last_key(cell: &CellKey) -> PieceKey {
    key(cell, u8::MAX)
}
