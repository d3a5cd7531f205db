//! What mail programs keep beside the mail. It changes whenever they run, and holds nobody's text.

use std::ffi::OsStr;
use std::path::Path;

use hushdex_corpus::{Headers, Name, is_delivery_name, skip_envelope};

const FILES: [&str; 18] = [
    "dovecot-uidlist",
    "dovecot-keywords",
    "dovecot-uidvalidity",
    "dovecot-acl-list",
    "dovecot-acl",
    "dovecot-shared",
    "dovecot-virtual",
    "dovecot-quota",
    "dovecot-attributes",
    "maildirfolder",
    "maildirsize",
    "msgFilterRules.dat",
    "popstate.dat",
    ".uidvalidity",
    ".isyncuidmap.db",
    ".mh_sequences",
    ".sylpheed_cache",
    ".sylpheed_mark",
];
const BEGINNINGS: [&str; 11] = [
    "dovecot.index",
    "dovecot.list.index",
    "dovecot.mailbox.log",
    "dovecot.svbin",
    "dovecot-uidlist.",
    "dovecot-uidvalidity.",
    "courierimap",
    "courierpop3",
    ".mbsyncstate",
    ".claws_",
    "Envelope Index",
];
/// Evolution's and KMail's.
const ENDINGS: [&str; 7] = [
    ".ibex.index",
    ".ibex.index.data",
    ".cmeta",
    ".ev-summary",
    ".ev-summary-meta",
    ".index.ids",
    ".index.sorted",
];
const FOLDERS: [&[u8]; 4] =
    [b".notmuch", b".nnmaildir", b"courierimapkeywords", b"courierimaphieracl"];

/// By its name and its first bytes.
pub(crate) fn is_own_file(name: &Name, start: &[u8]) -> bool {
    let (folder, file) = name.folder_and_file();
    let has_any = |marks: &[&str], has: fn(&[u8], &[u8]) -> bool| {
        marks.iter().any(|mark| has(file, mark.as_bytes()))
    };
    has_any(&FILES, <[u8]>::eq)
        || has_any(&BEGINNINGS, <[u8]>::starts_with)
        || has_any(&ENDINGS, <[u8]>::ends_with)
        || name.as_bytes().split(|&byte| byte == b'/').any(|folder| FOLDERS.contains(&folder))
        || (file.ends_with(b".msf") && (start.is_empty() || start.starts_with(b"// <!-- <mdb:mork")))
        || (file == b"subscriptions" && start.starts_with(b"V\t2"))
        || (folder.ends_with(b".mbox") && matches!(file, b"table_of_contents" | b"Info.plist"))
        || (folder == b"tmp" && is_delivery_name(file))
        // The extended attributes that macOS puts into archives.
        || (file.starts_with(b"._") && start.starts_with(b"\0\x05\x16\x07"))
}

/// By what lies beside it on the disk.
pub(crate) fn is_own_file_here(path: &Path, size: u64) -> bool {
    let is_maildir =
        |folder: Option<&Path>| folder.is_some_and(|folder| folder.join("cur").is_dir());
    let folder = path.parent();
    let is_named =
        |path: Option<&Path>, name: &str| path.and_then(Path::file_name) == Some(OsStr::new(name));
    (is_named(folder, "tmp") && is_maildir(folder.and_then(Path::parent)))
        || (is_named(Some(path), "subscriptions") && is_maildir(folder))
        // A mailbox with no mail, and a mailbox's lock.
        || (size == 0 && Path::new(&[path.as_os_str(), ".msf".as_ref()].join(OsStr::new(""))).exists())
        || (size < 64 && path.extension() == Some("lock".as_ref()) && path.with_extension("").is_file())
}

/// IMAP servers keep their counters in a message at the top of an mbox.
pub(crate) fn is_folder_data(message: &[u8]) -> bool {
    let (headers, body) = Headers::split(skip_envelope(message));
    headers.has("x-imap")
        && body.len() < 400
        && body.starts_with(b"This text is part of the internal format of your mail folder")
}

/// Whether a folder is the `cur` or the `new` of a Maildir. Those stay when their last message goes.
pub fn is_maildir_folder(folder: &Path) -> bool {
    let names = ["cur", "new"];
    names.iter().any(|name| folder.ends_with(name))
        && names.iter().all(|name| folder.with_file_name(name).is_dir())
}
