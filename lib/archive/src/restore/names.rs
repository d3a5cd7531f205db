//! Names the mailbox that a restored message goes into, after the folder that its source had it in.

use hushdex_corpus::{Name, folder_of};

use crate::Summary;

/// The names of a message's folders, from the outermost. The endings that mail programs give them are left out.
fn levels(summary: &Summary) -> Vec<Vec<u8>> {
    let path = Name::from(folder_of(&summary.name, summary.format)).without_controls();
    let mut levels = Vec::new();
    for part in path.split(|&byte| byte == b'/') {
        let part =
            [&b".sbd"[..], b".mbox"].iter().find_map(|it| part.strip_suffix(*it)).unwrap_or(part);
        match part.strip_prefix(b".") {
            // A Maildir's subfolders lie side by side, with dots between their levels.
            Some(dotted) => levels.extend(dotted.split(|&byte| byte == b'.').map(<[u8]>::to_vec)),
            None => levels.push(part.to_vec()),
        }
    }
    levels.retain(|level| !level.is_empty());
    levels
}

/// The subfolder of a Maildir, such as `.alice.Sent`. The name is empty for the Maildir itself.
pub fn maildir(summary: &Summary) -> Vec<u8> {
    let undotted =
        |level: Vec<u8>| level.into_iter().map(|byte| if byte == b'.' { b'_' } else { byte });
    levels(summary)
        .into_iter()
        .flat_map(|level| [b'.'].into_iter().chain(undotted(level)))
        .collect()
}

/// The name of a message's file in a Maildir. It begins with the received time, as a delivery's name does.
pub fn in_maildir(summary: &Summary) -> String {
    let (received, id) = (summary.accession.received, summary.accession.id);
    format!("{received:010}.{id}.hushdex{}", summary.print.flags.maildir_suffix())
}

/// The path of an mbox, such as `alice/Sent.mbox`.
pub fn mbox(summary: &Summary) -> Name {
    let levels = levels(summary);
    let path = if levels.is_empty() { b"Inbox".to_vec() } else { levels.join(&b'/') };
    [&path[..], b".mbox"].concat()[..].into()
}

/// Where a document that is not mail goes, beside mailboxes.
pub fn beside_mailboxes(summary: &Summary) -> Name {
    Name::from("files").joined(summary.name.as_bytes())
}
