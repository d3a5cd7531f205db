//! A mail program that works at random on mboxes and Maildirs, in two groups.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use fastrand::Rng;

const GROUPS: [&str; 2] = ["red", "blue"];
/// The first two are mboxes, and the others Maildirs.
const FOLDERS: [&str; 4] = ["Inbox", "Archive", "Maildir", "Maildir/.Filed"];

#[derive(Clone)]
struct Message {
    number: usize,
    group: usize,
    folder: usize,
    flags: u8,
    /// It stays in its mbox until that is compacted.
    is_expunged: bool,
}

pub struct MailProgram {
    pub rng: Rng,
    messages: Vec<Message>,
    received: usize,
    /// Each export has other envelopes, and may have other line ends.
    exports: usize,
    /// The files as `save` last left them.
    saved: Files,
}

/// Each file's text, by its path.
type Files = BTreeMap<String, String>;
/// The forms in which each message lies in those, by its number.
type Forms = BTreeMap<usize, Vec<Vec<u8>>>;

impl MailProgram {
    pub fn new(seed: u64) -> Self {
        let (messages, saved) = Default::default();
        let mut program =
            Self { rng: Rng::with_seed(seed), messages, received: 0, exports: 0, saved };
        (0..8).for_each(|_| program.receive());
        program
    }

    pub fn act(&mut self) {
        let Some(at) = self.any_live() else { return self.receive() };
        match self.rng.u8(..10) {
            0..3 => self.receive(),
            3 | 4 => self.messages[at].flags = self.rng.u8(1..8),
            5 | 6 => self.refile(at),
            7 => self.delete(at),
            8 => self.messages.retain(|message| !message.is_expunged),
            _ => {
                self.rng.shuffle(&mut self.messages);
                self.exports += 1;
            }
        }
    }

    /// Moves some message to another folder.
    pub fn file(&mut self) {
        self.any_live().into_iter().for_each(|at| self.refile(at));
    }

    /// Receives a message and saves it. Returns its file, and the length that this had before.
    pub fn deliver(&mut self, root: &Path) -> (PathBuf, usize) {
        let before = self.saved.clone();
        self.receive();
        self.save(root);
        let word = format!("m{}", self.received - 1);
        let (name, _) =
            self.saved.iter().find(|(_, text)| text.lines().any(|it| it == word)).unwrap();
        (root.join(name), before.get(name).map_or(0, String::len))
    }

    fn any_live(&mut self) -> Option<usize> {
        let live = (0..self.messages.len()).filter(|&at| !self.messages[at].is_expunged);
        self.rng.choice(live.collect::<Vec<_>>())
    }

    fn refile(&mut self, at: usize) {
        let moved = Message { folder: self.messages[at].folder ^ 1, ..self.messages[at].clone() };
        self.delete(at);
        self.messages.push(moved);
    }

    fn receive(&mut self) {
        let (group, folder) = (self.rng.usize(..2), [0, 0, 1, 2][self.rng.usize(..4)]);
        self.messages.push(Message {
            number: self.received,
            group,
            folder,
            flags: 0,
            is_expunged: false,
        });
        self.received += 1;
    }

    fn delete(&mut self, at: usize) {
        match self.messages[at].folder {
            0 | 1 => self.messages[at].is_expunged = true,
            _ => drop(self.messages.remove(at)),
        }
    }

    /// The group and folder of each message that has not been deleted.
    pub fn homes(&self) -> impl Iterator<Item = (usize, String)> {
        let live = self.messages.iter().filter(|message| !message.is_expunged);
        live.map(|it| (it.number, format!("{}/{}", GROUPS[it.group], FOLDERS[it.folder])))
    }

    /// Writes everything anew. Returns the forms in which each message now lies there.
    pub fn write(&self, root: &Path) -> Forms {
        let (files, forms) = self.files();
        let _ = fs::remove_dir_all(root);
        for (name, text) in files {
            fs::create_dir_all(root.join(&name).parent().unwrap()).unwrap();
            fs::write(root.join(name), text).unwrap();
        }
        forms
    }

    /// Writes only what has changed, as a careful program does: it renames a Maildir's files, and rewrites
    /// an mbox in place under its lock.
    pub fn save(&mut self, root: &Path) {
        let files = self.files().0;
        let mut gone =
            Vec::from_iter(self.saved.iter().filter(|(name, _)| !files.contains_key(*name)));
        for (name, text) in files.iter().filter(|(name, text)| self.saved.get(*name) != Some(text))
        {
            let path = root.join(name);
            let folder = path.parent().unwrap();
            fs::create_dir_all(folder).unwrap();
            if folder.ends_with("cur") || folder.ends_with("new") {
                ["cur", "new"]
                    .iter()
                    .for_each(|it| fs::create_dir_all(folder.with_file_name(it)).unwrap());
            }
            if let Some(at) = gone.iter().position(|(_, old)| *old == text) {
                fs::rename(root.join(gone.remove(at).0), path).unwrap();
                continue;
            }
            let mut file = File::options().create(true).append(true).open(path).unwrap();
            file.lock().and_then(|()| file.set_len(0)).unwrap();
            // A process that another test is starting may hold a copy of this handle.
            file.write_all(text.as_bytes()).and_then(|()| file.unlock()).unwrap();
        }
        gone.iter().for_each(|(name, _)| fs::remove_file(root.join(name)).unwrap());
        self.saved = files;
    }

    fn files(&self) -> (Files, Forms) {
        let (mut files, mut forms) = (Files::new(), Forms::new());
        for group in GROUPS {
            files.insert(
                format!("{group}/Maildir/dovecot-uidlist"),
                format!("3 N{}", self.received),
            );
            files.insert(format!("{group}/Maildir/tmp/1709632800.half.example"), "From: de".into());
            files.insert(format!("{group}/note"), "first".into());
            for mbox in &FOLDERS[..2] {
                files.insert(format!("{group}/{mbox}"), String::new());
                files.insert(
                    format!("{group}/{mbox}.msf"),
                    format!("// <!-- <mdb:mork {}", self.received),
                );
            }
        }
        files.remove("blue/note");
        let line_end = ["\n", "\r\n"][self.exports % 3 / 2];
        for &Message { number, group, folder, flags, is_expunged } in &self.messages {
            // Senders repeat ids and dates, and some give none.
            let date = format!("Date: {} Mar 2024 10:00:00 +0000\n", 1 + number % 3)
                .repeat((number % 5).min(1));
            let text = format!(
                "Message-ID: <{}>\n{date}From: desk@example.com\n\nm{number}\nFrom here\n",
                number % 2
            );
            let path = format!("{}/{}", GROUPS[group], FOLDERS[folder]);
            let form = if folder < 2 {
                let status = flags | (u8::from(is_expunged) * 8);
                let keys = "X-Keywords: a\n b\nStatus: RO\n".repeat(usize::from(flags / 4));
                let form =
                    format!("X-Mozilla-Status: {status:04x}\n{keys}{text}").replace('\n', line_end);
                let envelope =
                    format!("From - Tue Mar  5 10:{:02}:00 2024{line_end}", self.exports % 60);
                files.entry(path).or_default().extend([
                    &envelope,
                    &form.replace("From here", ">From here"),
                    line_end,
                ]);
                form
            } else {
                let (state, info) = if flags == 0 {
                    ("new", "")
                } else {
                    ("cur", &":2,FRS"[..4 + usize::from(flags % 3)])
                };
                files.insert(
                    format!("{path}/{state}/1709632800.M{number}.example{info}"),
                    text.clone(),
                );
                text
            };
            forms.entry(number).or_default().push(form.into_bytes());
        }
        (files, forms)
    }
}
