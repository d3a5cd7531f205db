//! Whether a file is one document, many, or none of the user's.

use std::io::{self, Read};

use hushdex_corpus::compression::{Codec, start_of};
use hushdex_corpus::mbox::envelope;
use hushdex_corpus::{Format, Name, is_delivery_name, is_mail, is_tar, is_text};
use hushdex_extraction::text::narrowed;
use hushdex_scheme::envelope::is_key_file;

use crate::mbox::separated;
use crate::{MANIFEST_START, peek};

/// How much of a file is looked at.
pub(crate) const START: usize = 2048;
/// How much compressed data it may take to get that.
const COMPRESSED_START: usize = 1 << 20;

/// As many of an input's first bytes as [`Kind::of`] needs, and the whole input.
pub(crate) fn peek_start<R: Read>(input: R) -> io::Result<(Vec<u8>, impl Read + use<R>)> {
    let (start, input) = peek(input, START)?;
    let needs_more = Codec::of(&start).is_some_and(Codec::has_large_blocks);
    peek(input, if needs_more { COMPRESSED_START } else { START })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Document,
    Mbox,
    /// A mailbox with this line between its messages.
    Separated(&'static [u8]),
    Tar,
    /// A zip that holds mail. Its first bytes cannot tell that.
    Zip,
    /// Outlook's PST or OST, which is a tree of folders of mail.
    Pst,
    Table {
        is_json: bool,
    },
    /// A key file, a file of a store, or the manifest of saved documents.
    Ours,
    /// An index, a lock, settings, saved passwords, or a message that is still being delivered.
    MailProgram,
}

/// Which files are read as tables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tables {
    None,
    ByName,
    /// A file that was named by itself.
    Any,
}

impl Kind {
    /// Looks inside a compressed file.
    pub(crate) fn of(name: &Name, start: &[u8], tables: Tables) -> Self {
        let start = &*start_of(start, START);
        let text = &*narrowed(start);
        let extension = name.extension();
        let (folder, file) = name.folder_and_file();
        // Any folder may be called "new", but a Maildir's files have a number at their start, or flags.
        let is_of_maildir = matches!(folder, b"cur" | b"new")
            && (file.first().is_some_and(u8::is_ascii_digit) || file.contains(&b','));
        let is_one_message = extension == "eml"
            || is_delivery_name(file)
            || is_of_maildir && !matches!(&*extension, "mbox" | "mbx");
        let opening = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text).trim_ascii_start();
        let is_array = opening
            .strip_prefix(b"[")
            .is_some_and(|rest| rest.trim_ascii_start().starts_with(b"{"));
        let is_json = opening.starts_with(b"{") || is_array;

        if is_key_file(text)
            || is_of_store(folder, file)
            || text.starts_with(MANIFEST_START.as_bytes())
        {
            Self::Ours
        } else if is_tar(start) {
            Self::Tar
        } else if start.starts_with(b"!BDN") {
            Self::Pst
        } else if !is_one_message && envelope::first_message(text).is_some() {
            Self::Mbox
        } else if let Some(line) = separated::separator(text).filter(|_| !is_one_message) {
            Self::Separated(line)
        } else if !is_one_message
            && (tables != Tables::Any || !extension.is_empty())
            && has_preamble(name, text, &extension)
        {
            Self::Mbox
        } else if tables != Tables::None
            && (matches!(&*extension, "csv" | "tsv" | "tab" | "jsonl" | "ndjson")
                || (is_array && extension == "json"))
        {
            Self::Table { is_json: extension.contains("json") }
        } else if tables == Tables::Any && Format::of(name, start) == Format::Text {
            Self::Table { is_json }
        } else {
            Self::Document
        }
    }

    /// As [`Self::of`], for a file that was not named by itself.
    pub(crate) fn in_folder(name: &Name, start: &[u8], tables: Tables) -> Self {
        match Self::of(name, start, tables) {
            Self::Ours => Self::Ours,
            _ if super::mail_programs::is_own_file(name, start) => Self::MailProgram,
            kind => kind,
        }
    }
}

/// Whether it is an mbox with text above its first message. Prose may quote an envelope, so the name counts too.
fn has_preamble(name: &Name, text: &[u8], extension: &str) -> bool {
    let shows_message =
        || memchr::memmem::find_iter(text, b"From ").any(|at| envelope::starts_message(text, at));
    // The first message may lie beyond what is looked at.
    let is_prose = || !text.trim_ascii().is_empty() && Format::of(name, text) == Format::Text;
    let may_have = match extension {
        "mbox" | "mbx" => shows_message() || is_prose(),
        "" => shows_message(),
        _ => false,
    };
    may_have && is_text(text) && !is_mail(text, extension)
}

/// Whether a name is that of a store's file, in today's format or an older one.
fn is_of_store(folder: &[u8], file: &[u8]) -> bool {
    let file = file.strip_suffix(b".part").unwrap_or(file);
    let is_of_cells = match Vec::from_iter(file.split(|&byte| byte == b'-'))[..] {
        [b"meta" | b"index" | b"ledger" | b"text" | b"bulk", base, id] => {
            base.iter().all(u8::is_ascii_digit)
                && id.len() == 32
                && id.iter().all(u8::is_ascii_hexdigit)
        }
        _ => false,
    };
    is_of_cells
        || matches!(file, b"hushdex.lock" | b"hushdex.root")
        || (folder.starts_with(b"hushdex-")
            && matches!(file, b"data.mdb" | b"lock.mdb" | b"floor" | b"floor.new"))
}
