//! What mail programs keep beside the mail. It changes whenever they run, and holds nobody's text.
//! Some of it has saved passwords, which a group's users must not find.

use std::ffi::OsStr;
use std::path::Path;

use hushdex_corpus::{Headers, Name, is_delivery_name, is_of_macos, skip_envelope};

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
/// Settings and saved passwords whose names nobody gives to a document.
const SETTINGS: [&str; 24] = [
    "key3.db",
    "key4.db",
    "cert8.db",
    "cert9.db",
    "secmod.db",
    "pkcs11.txt",
    "signons.sqlite",
    "encrypted-openpgp-passphrase.txt",
    "global-messages-db.sqlite",
    "panacea.dat",
    "folderCache.json",
    "folderTree.json",
    "virtualFolders.dat",
    "mailViews.dat",
    "xulstore.json",
    "accountrc",
    "passwordstorerc",
    ".muttrc",
    ".neomuttrc",
    ".mbsyncrc",
    ".offlineimaprc",
    ".fetchmailrc",
    ".msmtprc",
    ".pine-passfile",
];
/// Thunderbird's settings and saved passwords whose names a document could have too, each with what its first bytes
/// have.
const OF_PROFILES: [(&str, &str); 7] = [
    ("logins.json", "\"logins\":"),
    ("logins-backup.json", "\"logins\":"),
    ("prefs.js", "user_pref("),
    ("user.js", "user_pref("),
    ("invalidprefs.js", "user_pref("),
    ("cookies.sqlite", "SQLite format 3"),
    ("permissions.sqlite", "SQLite format 3"),
];
const FOLDERS: [&[u8]; 6] = [
    b".notmuch",
    b".nnmaildir",
    b"courierimapkeywords",
    b"courierimaphieracl",
    b".Spotlight-V100",
    b".fseventsd",
];

/// By its name and its first bytes.
pub(crate) fn is_own_file(name: &Name, start: &[u8]) -> bool {
    let (folder, file) = name.folder_and_file();
    let has_any = |marks: &[&str], has: fn(&[u8], &[u8]) -> bool| {
        marks.iter().any(|mark| has(file, mark.as_bytes()))
    };
    let is_of_profile = |(own, mark): &(&str, &str)| {
        file == own.as_bytes() && memchr::memmem::find(start, mark.as_bytes()).is_some()
    };
    has_any(&FILES, <[u8]>::eq)
        || has_any(&SETTINGS, <[u8]>::eq)
        || OF_PROFILES.iter().any(is_of_profile)
        || has_any(&BEGINNINGS, <[u8]>::starts_with)
        || has_any(&ENDINGS, <[u8]>::ends_with)
        || name.as_bytes().split(|&byte| byte == b'/').any(|folder| FOLDERS.contains(&folder))
        || (file.ends_with(b".msf")
            && (start.is_empty() || start.starts_with(b"// <!-- <mdb:mork")))
        || (file == b"subscriptions" && start.starts_with(b"V\t2"))
        || (folder.ends_with(b".mbox") && matches!(file, b"table_of_contents" | b"Info.plist"))
        || (folder == b"tmp" && is_delivery_name(file))
        || (matches!(file, b".localized" | b"Icon\r") && start.is_empty())
        || (file.starts_with(b".") && is_of_macos(start))
}

/// By what lies beside it on the disk.
pub(crate) fn is_own_file_here(path: &Path, size: u64) -> bool {
    let is_maildir =
        |folder: Option<&Path>| folder.is_some_and(|folder| folder.join("cur").is_dir());
    let folder = path.parent();
    let is_named =
        |path: Option<&Path>, name: &str| path.and_then(Path::file_name) == Some(OsStr::new(name));
    let is_profile = |folder: &Path| {
        ["Mail", "ImapMail"].iter().any(|mail| folder.join(mail).is_dir())
            || ["prefs.js", "logins.json"].iter().all(|own| folder.join(own).is_file())
    };
    (OF_PROFILES.iter().any(|(own, _)| is_named(Some(path), own)) && folder.is_some_and(is_profile))
        || (is_named(folder, "tmp") && is_maildir(folder.and_then(Path::parent)))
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
