//! The text of PDF, office and Outlook files.
//!
//! These parsers may panic, loop or run out of memory on a hostile file, so programs run them in a
//! child process.

#![warn(missing_docs)]

mod cms;
mod compound;
mod expansion;
mod input;
mod mapi;
mod msg;
mod office;
mod ole_object;
mod pdf;
mod pgp;
mod pst;
mod rtf;
mod tnef;
mod zipped;

use hushdex_extraction::{Kind, Piece, Unread};

pub use pst::read as read_mailbox;
#[doc(hidden)]
pub use {compound::fuzz_office_streams, pdf::fuzz_pdf_content, zipped::fuzz_office_parts};

/// Takes each piece as it is found.
pub type Sink<'a> = &'a mut dyn FnMut(Piece);

/// Call this first in `main`, and the program is its own parser. Otherwise that is the `hushdex` on
/// `PATH`.
pub fn serve_if_asked() {
    hushdex_extraction::serve_if_asked(read, read_mailbox);
}

/// Reads one file, but not the files within it. An error says why the rest was not read.
pub fn read(bytes: &[u8], sink: Sink<'_>) -> Result<(), Unread> {
    match Kind::of(bytes).ok_or(Unread::Unknown)? {
        Kind::Compound if msg::is_message(bytes) => msg::read(bytes, sink),
        Kind::Rtf => rtf::read(bytes, sink),
        Kind::Tnef => tnef::read(bytes, sink),
        Kind::Cms => cms::read(bytes, sink),
        Kind::Pgp => pgp::read(bytes, sink),
        Kind::Pdf => pdf::read(bytes, sink),
        Kind::Zip => zipped::read(bytes, sink),
        Kind::FlatOffice => zipped::read_flat(bytes, sink),
        Kind::Compound => compound::read(bytes, sink),
    }
}
