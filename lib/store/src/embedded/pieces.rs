//! Cuts values so that they fill LMDB's pages.
//!
//! LMDB gives a value of over half a page whole pages of its own, which for mail wastes a third of
//! the space. So what would leave a page part empty goes in small pieces, which share pages. The
//! first piece has the cell's key; the others have one more byte, which counts them.

use std::borrow::Cow;

use hushdex_scheme::{Cell, CellKey, Table};

const PAGE: usize = 4096;
const PAGE_HEADER: usize = 16;
/// Six fill a page, with their keys.
const PIECE: usize = 630;
/// Pieces of a longer remainder would take more than its own page.
const MOST_IN_PIECES: usize = 3400;

pub type PieceKey = [u8; CellKey::LEN + 1];

/// At least one. Search cells are left whole, to be read where they lie.
pub fn cut<'a>(cell: &'a Cell<'_>) -> impl Iterator<Item = &'a [u8]> {
    let stored = cell.stored();
    let in_pages = ((stored.len() + PAGE_HEADER) / PAGE * PAGE).saturating_sub(PAGE_HEADER);
    let is_cut = cell.key().table() != Table::Search && stored.len() - in_pages <= MOST_IN_PIECES;
    let (first, rest) = stored.split_at(if is_cut { in_pages } else { stored.len() });
    Some(first).filter(|first| !first.is_empty()).into_iter().chain(rest.chunks(PIECE))
}

/// `None` if a length is damaged: following it would lead beyond the file.
pub fn join<'a>(first: &'a [u8], more: impl Iterator<Item = &'a [u8]>) -> Option<Cow<'a, [u8]>> {
    let mut value = Cow::from(Some(first).filter(|first| first.len() <= 64 * Cell::CHUNK_LEN)?);
    for piece in more {
        value.to_mut().extend_from_slice(Some(piece).filter(|piece| piece.len() <= PIECE)?);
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
