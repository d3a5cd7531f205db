//! What a document's name says of the mailbox that it came from.

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};

use crate::{Document, Filing, Format, Location, Name};

/// Where a Maildir keeps a message.
pub struct InMaildir<'a> {
    /// The folder that has `cur` and `new`, with its slash; or nothing.
    pub maildir: &'a [u8],
    /// The part of the file's name that stays when it is read, flagged or moved.
    pub unique: &'a [u8],
    /// The letters of its flags. A message that is still in `new` has `None`.
    pub flags: Option<&'a [u8]>,
}

impl<'a> InMaildir<'a> {
    /// `None` for a name that no Maildir would have.
    pub fn of(name: &'a Name) -> Option<Self> {
        let path = name.file_and_number().0;
        let (above, file) =
            path.split_at(path.iter().rposition(|&byte| byte == b'/').map_or(0, |at| at + 1));
        let maildir = [b"cur/", b"new/"].iter().find_map(|folder| {
            above.strip_suffix(*folder).filter(|rest| rest.is_empty() || rest.ends_with(b"/"))
        });
        // `cur` may be the very folder that was given.
        let maildir = maildir.or(is_delivery_name(file).then_some(above))?;
        // Flags follow a colon, or on Windows one of the others. Sizes and numbers follow a comma.
        let unique = file.split(|byte| b":;!,".contains(byte)).next()?;
        let mark = file.windows(3).rposition(|it| matches!(it, [b':' | b';' | b'!', b'2', b',']));
        Some(Self { maildir, unique, flags: mark.map(|at| &file[at + 3..]) })
    }
}

/// Whether a name is that of a message in an mbox or a Maildir, which mail programs change.
pub fn is_in_mailbox(name: &Name) -> bool {
    name.file_and_number().1.is_some() || InMaildir::of(name).is_some()
}

/// A Maildir's names start with the second of delivery.
pub fn is_delivery_name(file: &[u8]) -> bool {
    let digits = file.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let parts = file.split(|&byte| byte == b'.').count();
    (9..=10).contains(&digits) && matches!(file.get(digits), Some(b'.' | b'_')) && parts >= 3
}

/// The name that a Maildir would give a message, below its own folder. A source that is no Maildir names its
/// messages so, since the name then says when each was received and which flags it has.
///
/// `unique` must have a dot in it, and `flags` are letters in alphabetical order.
pub fn delivery_name(received: i64, unique: &str, flags: &str) -> String {
    format!("cur/{:010}.{unique}:2,{flags}", received.clamp(0, 9_999_999_999))
}

/// What `folder:` looks in: the folder of a document, and those in which other sources have it.
pub(crate) fn folders(document: &Document, filing: &Filing) -> String {
    let others = filing.other_locations.iter().map(|Location { name, .. }| {
        (name, if name.file_and_number().1.is_some() { Format::MboxMessage } else { Format::Mail })
    });
    let mut all = Vec::new();
    for (name, format) in [(&document.name, document.format)].into_iter().chain(others) {
        // Thunderbird keeps a folder's subfolders in NAME.sbd.
        let path =
            hushdex_extraction::text::decode(folder_of(name, format), None).replace(".sbd/", "/");
        let last = path.trim_end_matches('/').rsplit(['/', '.']).next().unwrap_or_default();
        // A Maildir's own messages are its inbox, which has no folder of its own.
        let is_inbox = format == Format::Mail
            && InMaildir::of(name).is_some()
            && ["", "mail", "maildir"].iter().any(|top| last.eq_ignore_ascii_case(top));
        let decoded = Some(from_utf7(&path)).filter(|decoded| *decoded != path);
        all.extend([path].into_iter().chain(decoded).chain(is_inbox.then(|| "Inbox".to_owned())));
    }
    all.retain(|folder| !folder.is_empty());
    all.join(", ")
}

/// Reads the form of UTF-7 in which IMAP servers name their folders (RFC 3501, section 5.1.3). What is not in that
/// form stays as it is.
pub fn from_utf7(path: &str) -> String {
    let decoded = |run: &str| {
        let (digits, rest) = run.split_once('-')?;
        let bytes = BASE64_STANDARD_NO_PAD.decode(digits.replace(',', "/")).ok()?;
        let text =
            encoding_rs::UTF_16BE.decode_without_bom_handling_and_without_replacement(&bytes)?;
        Some(format!("{}{rest}", if text.is_empty() { "&" } else { &text }))
    };
    let mut runs = path.split('&');
    let first = runs.next().unwrap_or_default().to_owned();
    runs.fold(first, |all, run| all + &decoded(run).unwrap_or_else(|| format!("&{run}")))
}

/// The mbox, the Maildir or the folder that a document of this name and format lies in.
pub fn folder_of(name: &Name, format: Format) -> &[u8] {
    let (path, number) = name.file_and_number();
    match InMaildir::of(name) {
        _ if number.is_some() && format == Format::MboxMessage => path,
        Some(place) if format.is_mail() => place.maildir,
        _ => &path[..path.iter().rposition(|&byte| byte == b'/').unwrap_or(0)],
    }
}
