//! `sync`, while a mail program overwrites files, delivers, files and rewrites.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Stdio};
use std::thread::sleep;
use std::time::Duration;

use super::program::MailProgram;
use crate::support::{Gate, Sandbox};

const FILES: [&str; 2] = ["red/plan.txt", "blue/plan.txt"];

struct Scene {
    sandbox: Sandbox,
    program: MailProgram,
    mail: PathBuf,
    /// The sync waits at one before it reads the mail, and at the other after it has listed it.
    gates: [Gate; 2],
    /// Empty, or `--delete`.
    option: &'static str,
    versions: usize,
}

/// The documents of the collection.
#[derive(Default)]
struct Stored {
    /// The one word of each message or file that is whole, as often as it is there.
    whole: Vec<String>,
    torn: BTreeSet<String>,
}

impl Scene {
    fn new(seed: u64, first: &str, option: &'static str) -> Self {
        let (sandbox, program) = (Sandbox::new(), MailProgram::new(seed));
        let (mail, gates) =
            (sandbox.path("mail"), ["before", "after"].map(|it| Gate::new(&sandbox, it)));
        let mut scene = Self { sandbox, program, mail, gates, option, versions: 0 };
        scene.act(20);
        FILES.iter().for_each(|file| scene.overwrite(file));
        scene.sandbox.ok(&format!("hushdex {first} mail --groups top-folder"));
        scene
    }

    fn act(&mut self, times: usize) {
        for _ in 0..times {
            self.program.act();
            self.program.save(&self.mail);
        }
    }

    fn overwrite(&mut self, file: &str) {
        self.versions += 1;
        // Now and then a file is emptied, or gets an earlier text again.
        let version = [self.versions, self.versions, self.program.rng.usize(..self.versions)];
        let version = *self.program.rng.choice(&version).unwrap();
        let text = if version == 0 { String::new() } else { format!("v{version}") };
        fs::write(self.mail.join(file), text).unwrap();
    }

    fn start_sync(&self, paths: &str) -> Child {
        let line = format!("hushdex sync {paths} --groups top-folder {}", self.option);
        self.sandbox.command(&line).stderr(Stdio::null()).spawn().unwrap()
    }

    /// A file that changes under a sync may be left out, and a doubtful deletion may be refused.
    fn finish(mut sync: Child) {
        assert!(matches!(sync.wait().unwrap().code(), Some(0 | 2)));
    }

    fn sync(&self) {
        Self::finish(self.start_sync("mail"));
    }

    fn file_mail_during_a_sync(&mut self) {
        let sync = self.start_sync("before mail after");
        for gate in &self.gates {
            gate.meanwhile(|| {
                (0..3).for_each(|_| self.program.file());
                self.program.save(&self.mail);
            });
        }
        Self::finish(sync);
    }

    /// The rewrite takes no lock. It ends during the sync, or else has only just begun. Nothing shows the
    /// latter of an mbox that the collection has no mail of.
    fn rewrite_during_a_sync(&mut self) {
        let name = self.program.rng.choice(["red/Inbox", "blue/Inbox"]).unwrap();
        let is_known = self.sandbox.ok("hushdex search -l here").contains(&format!("{name}#"));
        let mbox = self.mail.join(name);
        let (whole, ends_meanwhile) =
            (fs::read(&mbox).unwrap(), self.program.rng.bool() || !is_known);
        let len = self
            .program
            .rng
            .usize(..=whole.len().min(if ends_meanwhile { usize::MAX } else { 20 }));
        let sync = self.start_sync("before mail after");
        self.gates[0].meanwhile(|| fs::write(&mbox, &whole[..len]).unwrap());
        self.gates[1].meanwhile(|| ends_meanwhile.then(|| fs::write(&mbox, &whole).unwrap()));
        Self::finish(sync);
        fs::write(&mbox, whole).unwrap();
    }

    fn run_two_syncs_at_once(&mut self) {
        let syncs = [self.start_sync("mail"), self.start_sync("mail")];
        for _ in 0..8 {
            self.act(1);
            sleep(Duration::from_millis(self.program.rng.u64(..30)));
        }
        syncs.into_iter().for_each(Self::finish);
    }

    fn tear_a_delivery(&mut self) {
        self.sandbox.ok("hushdex sync mail");
        let before = self.stored();
        let (file, old_len) = self.program.deliver(&self.mail);
        let whole = fs::read(&file).unwrap();
        // All but the line ends of a message is the message.
        let len = self.program.rng.usize(old_len + 1..whole.trim_ascii_end().len());
        File::options().write(true).open(&file).unwrap().set_len(len as u64).unwrap();
        let sync = "hushdex sync mail --dry-run; hushdex sync mail";
        let first = self.sandbox.ok(sync);
        fs::write(&file, &whole).unwrap();
        let (second, after) = (self.sandbox.ok(sync), self.stored());
        assert!(
            after.torn.is_subset(&before.torn) && after.whole.len() == before.whole.len() + 1,
            "{file:?} was cut after \"{}\"\n{first}and then\n{second}",
            whole[len.saturating_sub(300)..len].escape_ascii()
        );
    }

    fn stored(&self) -> Stored {
        let mut stored = Stored::default();
        for line in self.sandbox.ok("hushdex search --json 'NOT first'").lines() {
            let hit: serde_json::Value = serde_json::from_str(line).unwrap();
            let text = hit["snippet"].as_str().unwrap();
            match text.split_once(" From here") {
                Some((word, _)) => stored.whole.push(word.to_owned()),
                None if text.starts_with('v') => stored.whole.push(text.to_owned()),
                None if hit["size"] == 0 => {}
                None => drop(stored.torn.insert(hit["name"].to_string())),
            }
        }
        stored
    }

    fn live_mail(&self) -> BTreeSet<String> {
        self.program.homes().map(|(number, _)| format!("m{number}")).collect()
    }
}

/// Returns how many documents were deleted.
fn run(seed: u64, first: &str, option: &'static str) -> usize {
    let mut scene = Scene::new(seed, first, option);
    let (mut archived, mut deleted) = (BTreeSet::from_iter(scene.stored().whole), 0);
    for round in 0..15 {
        scene.act(3);
        match round % 5 {
            0 => {
                let file = scene.program.rng.choice(FILES).unwrap();
                scene.overwrite(file);
                scene.sync();
            }
            1 => scene.file_mail_during_a_sync(),
            2 => scene.rewrite_during_a_sync(),
            3 => scene.run_two_syncs_at_once(),
            _ => scene.tear_a_delivery(),
        }
        let (now, live) = (BTreeSet::from_iter(scene.stored().whole), scene.live_mail());
        for lost in archived.difference(&now) {
            let has_left = lost.starts_with('m') && !live.contains(lost);
            assert!(has_left && !option.is_empty(), "seed {seed}, round {round}: {lost} is lost");
            deleted += 1;
        }
        archived = now;
    }
    scene.sandbox.ok("hushdex sync mail; hushdex check");
    assert!(scene.live_mail().is_subset(&BTreeSet::from_iter(scene.stored().whole)), "seed {seed}");
    for file in FILES {
        scene.sandbox.ok(&format!("hushdex get {file} | cmp - mail/{file}"));
    }
    deleted
}

const FIRST_COMMANDS: [&str; 3] = ["sync", "index --scheme paper", "sync"];

#[test]
fn whatever_was_archived_whole_stays() {
    (0..).zip(FIRST_COMMANDS).for_each(|(seed, first)| _ = run(seed, first, ""));
}

#[test]
fn with_delete_whatever_never_left_the_source_stays() {
    let deleted = (10..).zip(FIRST_COMMANDS).map(|(seed, first)| run(seed, first, "--delete"));
    assert!(deleted.sum::<usize>() > 0);
}

mod long {
    #[test]
    #[ignore = "is a long test"]
    fn many_more_histories_lose_nothing() {
        for seed in 100..160 {
            super::run(
                seed,
                super::FIRST_COMMANDS[seed as usize % 3],
                ["", "--delete"][seed as usize % 2],
            );
        }
    }
}
