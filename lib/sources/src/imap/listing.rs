//! Lists an account's folders and messages, without fetching any.
//!
//! The folders are listed one after another, so a message that is moved meanwhile can show in both its places, and
//! would be stored twice. A second pass therefore asks whether each folder has changed, and drops what has left it.

use std::collections::{BTreeMap, HashSet};

use hushdex_corpus::{Name, counted, delivery_name, from_utf7};
use jiff::Timestamp;

use super::address::{Address, path_of};
use super::connection::{Fault, Word};
use super::reply::{Reply, Value};
use super::session::{Client, Counts, Session, fetched};
use crate::Error;

/// One listing may take this many bytes of replies and of names, which is enough for five million messages.
const MOST_BYTES: u64 = 1 << 30;
const MOST_FOLDERS: usize = 100_000;
/// A folder's path may have this many bytes.
const MOST_PATH: usize = 4096;

/// IMAP's flags, in the order of the letters that a Maildir has for them.
const FLAGS: [(&str, char); 6] = [
    ("\\Draft", 'D'),
    ("\\Flagged", 'F'),
    ("$Forwarded", 'P'),
    ("\\Answered", 'R'),
    ("\\Seen", 'S'),
    ("\\Deleted", 'T'),
];

#[derive(Default)]
pub(super) struct Listing {
    pub folders: Vec<Folder>,
    /// These are in the order of their folders, and then of their UIDs.
    pub messages: Vec<Message>,
    /// Why each folder that is not listed whole is not.
    pub skipped: Vec<Error>,
    /// Whether a folder changed while the account was listed, so that a message may have been missed.
    pub has_changed: bool,
}

pub(super) struct Folder {
    /// The name as the server spells it.
    pub raw_name: Vec<u8>,
    /// The name of each of its messages begins with this.
    path: String,
    role: Role,
    pub counts: Counts,
}

/// On Gmail, each message is in just one of the first three.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    All,
    Trash,
    Spam,
    Other,
}

#[derive(PartialEq, Eq)]
pub(super) struct Message {
    /// The index of its folder.
    pub folder: usize,
    pub uid: u32,
    pub name: Name,
    /// On Gmail, the message's id and the header field that has its labels.
    pub gmail: Option<Box<(u64, String)>>,
}

impl Listing {
    pub fn of(client: &mut Client, address: &Address) -> Result<Self, Fault> {
        let mut room = MOST_BYTES;
        let folders = client.retrying(|session| folders(session, address, &mut room))?;
        let mut listing = Self { folders, ..Self::default() };
        let mut lists = Vec::new();
        for index in 0..listing.folders.len() {
            lists.push(listing.read_folder(client, address, index, &mut room)?);
        }
        // It does no harm if this fails.
        let _ = client.once(Session::unselect);
        let mut gmail_ids = HashSet::new();
        for (index, list) in lists.into_iter().enumerate() {
            let Some(mut list) = list else { continue };
            listing.confirm_folder(client, address, index, &mut list, &mut room)?;
            list.retain(|it| it.gmail.as_ref().is_none_or(|gmail| gmail_ids.insert(gmail.0)));
            listing.messages.append(&mut list);
        }
        Ok(listing)
    }

    /// Returns `None` for a folder that cannot be read, which blocks no other.
    fn read_folder(
        &mut self,
        client: &mut Client,
        address: &Address,
        index: usize,
        room: &mut u64,
    ) -> Result<Option<Vec<Message>>, Fault> {
        let folder = &mut self.folders[index];
        match client.retrying(|session| folder.messages(session, index, room)) {
            Ok(messages) => Ok(Some(messages)),
            Err(fault) if *room == 0 || matches!(fault, Fault::Final(_)) => Err(fault),
            Err(fault) => {
                self.skip(address, index, fault.to_string());
                Ok(None)
            }
        }
    }

    /// Drops what has left a folder since it was listed, and notes it if the server counts more than it shows.
    fn confirm_folder(
        &mut self,
        client: &mut Client,
        address: &Address,
        index: usize,
        list: &mut Vec<Message>,
        room: &mut u64,
    ) -> Result<(), Fault> {
        let Folder { raw_name, counts: before, .. } = &self.folders[index];
        let (before, shown) = (*before, list.len() as u64);
        let status = client.once(|session| session.status(raw_name)).unwrap_or_default();
        if status == before && before.messages == shown {
            return Ok(());
        }
        let later = self.read_folder(client, address, index, room)?.unwrap_or_default();
        let counted_now = self.folders[index].counts.messages.max(status.messages);
        if *list != later {
            let is_renumbered = self.folders[index].counts.uid_validity != before.uid_validity;
            list.retain(|old| {
                !is_renumbered && later.binary_search_by_key(&old.uid, |it| it.uid).is_ok()
            });
            self.has_changed = true;
        } else if counted_now > shown {
            let count = counted(counted_now, "message");
            self.skip(
                address,
                index,
                format!("the server counts {count} in it, and shows only {shown}"),
            );
        }
        Ok(())
    }

    fn skip(&mut self, address: &Address, index: usize, problem: String) {
        let path = self.folders[index].path.strip_prefix(&address.account()).unwrap_or_default();
        let problem = format!("the folder {}: {problem}", path.trim_end_matches('/'));
        self.skipped.push(Error::Imap { address: address.to_string(), problem });
    }
}

/// The folders at an address that can have messages.
fn folders(session: &mut Session, address: &Address, room: &mut u64) -> Result<Vec<Folder>, Fault> {
    let mut all = BTreeMap::new();
    let mut is_too_much = false;
    session.connection.run(&[Word::Plain("LIST \"\" \"*\"")], room, |reply| {
        let Reply::Data(values) = reply else { return };
        let [word, marks, separator, name, ..] = &values[..] else { return };
        let has = |mark| marks.list().iter().any(|own| own.is(mark));
        if !word.is("LIST") || has("\\Noselect") || has("\\NonExistent") {
            return;
        }
        is_too_much |= all.len() == MOST_FOLDERS || name.bytes().len() > MOST_PATH;
        let text = String::from_utf8_lossy(name.bytes());
        let levels =
            text.split(|c: char| separator.bytes() == c.encode_utf8(&mut [0; 4]).as_bytes());
        let path = path_of(levels.filter(|level| !level.is_empty()).map(from_utf7));
        let roles = [("\\All", Role::All), ("\\Trash", Role::Trash), ("\\Junk", Role::Spam)];
        let role =
            roles.into_iter().find(|(mark, _)| has(mark)).map_or(Role::Other, |(_, role)| role);
        if path.starts_with(&address.folder) && !is_too_much {
            all.insert(name.bytes().to_vec(), (role, address.account() + &path));
        }
    })?;
    if is_too_much {
        return Err(Fault::Final(format!(
            "the server has over {MOST_FOLDERS} folders, or one whose name has over {MOST_PATH} bytes"
        )));
    } else if all.is_empty() {
        return Err(Fault::Final(
            "the server has no such folder. Write a slash between the levels of its name".into(),
        ));
    }
    let folder =
        |(raw_name, (role, path))| Folder { raw_name, path, role, counts: Counts::default() };
    let mut all = Vec::from_iter(all.into_iter().map(folder));
    all.sort_by(|a, b| (a.role, &a.path).cmp(&(b.role, &b.path)));
    // Gmail shows each label as a further folder.
    if session.can("X-GM-EXT-1") && all[0].role == Role::All {
        all.retain(|folder| folder.role != Role::Other);
    }
    Ok(all)
}

impl Folder {
    /// A server may answer with only its newest messages, so the older ones are asked for until no more come.
    fn messages(
        &mut self,
        session: &mut Session,
        index: usize,
        room: &mut u64,
    ) -> Result<Vec<Message>, Fault> {
        self.counts = session.examine(&self.raw_name)?;
        let of_gmail = if session.can("X-GM-EXT-1") { " X-GM-MSGID X-GM-LABELS" } else { "" };
        let mut all = BTreeMap::new();
        let mut last = "*".to_owned();
        while (all.len() as u64) < self.counts.messages && last != "0" {
            let before = all.len();
            session.connection.send(&[Word::Plain(&format!(
                "UID FETCH 1:{last} (UID FLAGS INTERNALDATE{of_gmail})"
            ))])?;
            loop {
                let reply = match session.connection.next(room)? {
                    Ok(reply) => reply,
                    Err(ending) => break ending?,
                };
                if let Some(message) =
                    fetched(reply).and_then(|(uid, it)| self.message(index, uid, &it))
                {
                    *room = room.saturating_sub(message.name.as_bytes().len() as u64);
                    all.insert(message.uid, message);
                }
            }
            let Some(lowest) = all.keys().next().filter(|_| all.len() > before) else { break };
            last = lowest.saturating_sub(1).to_string();
        }
        Ok(all.into_values().collect())
    }

    /// Returns `None` for a reply that only tells of new flags.
    fn message(&self, folder: usize, uid: u32, attributes: &Value) -> Option<Message> {
        let date = attributes.get("INTERNALDATE")?.bytes().trim_ascii();
        let received =
            Timestamp::strptime("%d-%b-%Y %H:%M:%S %z", date).map_or(0, Timestamp::as_second);
        let flags = attributes.get("FLAGS").map_or(&[][..], Value::list);
        let letters = FLAGS.iter().filter(|(flag, _)| flags.iter().any(|own| own.is(flag)));
        let letters = String::from_iter(letters.map(|(_, letter)| letter));
        let own =
            delivery_name(received, &format!("{}_{uid}.imap", self.counts.uid_validity), &letters);
        let gmail_id = attributes.get("X-GM-MSGID").and_then(Value::number);
        let labels = attributes.get("X-GM-LABELS").map_or(&[][..], Value::list);
        let gmail = gmail_id.map(|id| Box::new((id, self.labels_field(labels))));
        Some(Message { folder, uid, name: (self.path.clone() + &own).as_str().into(), gmail })
    }

    /// Gmail's labels, as a Takeout writes them above a message.
    fn labels_field(&self, labels: &[Value]) -> String {
        let spelled = |label: &Value| {
            let label = from_utf7(&String::from_utf8_lossy(label.bytes()));
            let label = if label == "\\Draft" { "Drafts" } else { label.trim_start_matches('\\') };
            let label = label.replace(|c: char| c.is_control() || c == '"', " ");
            if label.contains(',') { format!("\"{label}\"") } else { label }
        };
        let mut labels = Vec::from_iter(labels.iter().map(spelled));
        // Gmail leaves out the label of the folder that is open.
        labels.push(match self.role {
            Role::All if labels.iter().any(|label| label == "Inbox") => String::new(),
            Role::All => "Archived".to_owned(),
            Role::Trash => "Trash".to_owned(),
            Role::Spam => "Spam".to_owned(),
            Role::Other if self.raw_name.eq_ignore_ascii_case(b"inbox") => "Inbox".to_owned(),
            Role::Other => spelled(&Value::String(self.raw_name.clone())),
        });
        labels.retain(|label| !label.is_empty());
        labels.sort();
        labels.dedup();
        format!("X-Gmail-Labels: {}\r\n", labels.join(","))
    }
}

pub(super) fn fuzz_message((uid, attributes): &(u32, Value)) {
    let folder = Folder {
        raw_name: Vec::new(),
        path: String::new(),
        role: Role::All,
        counts: Counts::default(),
    };
    if let Some(gmail) = folder.message(0, *uid, attributes).and_then(|message| message.gmail) {
        assert_eq!(gmail.1.lines().count(), 1, "a label has ended its field");
    }
}
