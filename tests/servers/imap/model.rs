//! A user works on an account at random, between syncs and in the middle of them, while the line is cut and the
//! client is killed. Every message that a finished sync could see must be in the archive exactly once.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Stdio;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;
use std::time::Duration;

use fastrand::Rng;

use super::dovecot::Dovecot;
use super::{archived, subjects};
use crate::support::Sandbox;

/// The account, as the test has made it.
struct Account {
    server: Dovecot,
    random: Rng,
    folders: Vec<String>,
    /// The folder of each message, and whether it is flagged, by its subject.
    messages: BTreeMap<String, (String, bool)>,
    last_number: u32,
}

impl Account {
    fn change(&mut self) {
        self.last_number += 1;
        let fresh = format!("n{:04}", self.last_number);
        let at = self.random.usize(..self.folders.len());
        let folder = self.folders[at].clone();
        let chosen = self.random.choice(&self.messages).map(|(subject, _)| subject.clone());
        match (self.random.u8(..12), chosen) {
            (0 | 1, Some(subject)) => {
                let is_flagged = &mut self.messages.get_mut(&subject).unwrap().1;
                self.server.admin(
                    if *is_flagged { "flags remove" } else { "flags add" },
                    &["\\Flagged", "subject", &subject],
                );
                *is_flagged ^= true;
            }
            (2..=4, Some(subject)) if self.messages[&subject].0 != folder => {
                self.server.admin(
                    "move",
                    &[&folder, "mailbox", &self.messages[&subject].0, "subject", &subject],
                );
                self.messages.get_mut(&subject).unwrap().0 = folder;
            }
            (5, Some(subject)) => {
                let (folder, _) = self.messages.remove(&subject).unwrap();
                self.server.admin("expunge", &["mailbox", &folder, "subject", &subject]);
            }
            (6, _) if folder != "INBOX" => {
                self.server.admin("mailbox rename", &[&folder, &fresh]);
                self.messages
                    .values_mut()
                    .filter(|it| it.0 == folder)
                    .for_each(|it| it.0 = fresh.clone());
                self.folders[at] = fresh;
            }
            (7, _) => {
                _ = self.server.admin(
                    "mailbox update",
                    &["--uid-validity", &self.last_number.to_string(), &folder],
                )
            }
            _ => {
                self.server.append(&folder, &fresh);
                self.messages.insert(fresh, (folder, false));
            }
        }
    }

    fn expected(&self) -> Vec<[String; 3]> {
        let entry = |(subject, (folder, is_flagged)): (&String, &(String, bool))| {
            [&**subject, &**folder, if *is_flagged { "flagged" } else { "" }].map(str::to_owned)
        };
        self.messages.iter().map(entry).collect()
    }
}

/// Passes connections on to the server. Whatever a client sends is held until the test has said whether to cut the line.
fn relay(host: String) -> (u16, Receiver<Sender<bool>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (port, (ask, questions)) = (listener.local_addr().unwrap().port(), channel());
    thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let (mut server, ask) = (TcpStream::connect((&*host, 10993)).unwrap(), ask.clone());
            let (mut from, mut to) = (server.try_clone().unwrap(), client.try_clone().unwrap());
            [&server, &client].iter().for_each(|socket| socket.set_nodelay(true).unwrap());
            thread::spawn(move || (io::copy(&mut from, &mut to), to.shutdown(Shutdown::Both)));
            thread::spawn(move || {
                let mut bytes = [0; 16384];
                while let Ok(len @ 1..) = client.read(&mut bytes) {
                    let (answer, cuts) = channel();
                    if ask.send(answer).is_err()
                        || cuts.recv() != Ok(false)
                        || server.write_all(&bytes[..len]).is_err()
                    {
                        break;
                    }
                }
                [client, server].map(|socket| socket.shutdown(Shutdown::Both))
            });
        }
    });
    (port, questions)
}

fn run(seed: u64, syncs: usize) {
    let (server, sandbox) = (Dovecot::start(), Sandbox::new());
    server.admin("mailbox create", &["Sent", "Work"]);
    let (port, questions) = relay(server.host.clone());
    let sync = format!(
        "exec hushdex sync imaps://desk@127.0.0.1:{port} {} --batch 4",
        server.login(seed.is_multiple_of(2))
    );
    let folders = ["INBOX", "Sent", "Work"].map(str::to_owned).into();
    let mut account = Account {
        server,
        random: Rng::with_seed(seed),
        folders,
        messages: BTreeMap::new(),
        last_number: 0,
    };
    let mut random = Rng::with_seed(seed + 1000);
    // Runs a sync, with so much trouble in a hundred at each thing that the client sends.
    let mut run_sync = |account: &mut Account, line: &str, trouble: u8| {
        let mut process = sandbox.command(line).stderr(Stdio::piped()).spawn().unwrap();
        while process.try_wait().unwrap().is_none() {
            let Ok(answer) = questions.recv_timeout(Duration::from_millis(5)) else { continue };
            let kind = (random.u8(..100) < trouble).then(|| random.u8(..12));
            match kind {
                Some(0) => process.kill().unwrap(),
                Some(3..) => account.change(),
                _ => {}
            }
            let _ = answer.send(matches!(kind, Some(0..3)));
        }
        process.wait_with_output().unwrap()
    };

    account.server.append("INBOX", "first");
    let mut due = BTreeSet::from(["first".to_owned()]);
    assert!(run_sync(&mut account, &sync, 0).status.success());
    account.messages.insert("first".into(), ("INBOX".into(), false));
    for turn in 0..syncs {
        (0..8).for_each(|_| account.change());
        if turn % 4 == 1 {
            sandbox.ok("rm -rf cache");
        }
        let before = BTreeSet::from_iter(account.messages.keys().cloned());
        let is_quiet = turn % 3 == 2;
        let output = run_sync(&mut account, &sync, if is_quiet { 0 } else { 12 });
        let context =
            format!("seed {seed}, turn {turn}: {}", String::from_utf8_lossy(&output.stderr));
        if output.status.success() {
            due.extend(before.into_iter().filter(|subject| account.messages.contains_key(subject)));
        }
        let stored = subjects(&sandbox);
        assert!(
            stored.windows(2).all(|pair| pair[0] != pair[1]),
            "{stored:?} has a double. {context}"
        );
        assert!(
            due.iter().all(|subject| stored.contains(subject)),
            "{stored:?} lacks some of {due:?}. {context}"
        );
        due.extend(stored);
        if is_quiet {
            let mut present = archived(&sandbox);
            present.retain(|[subject, ..]| account.messages.contains_key(subject));
            assert!(output.status.success(), "{context}");
            assert_eq!(present, account.expected(), "{context}");
        }
    }
    assert!(run_sync(&mut account, &format!("{sync} --delete --force"), 0).status.success());
    assert_eq!(archived(&sandbox), account.expected(), "seed {seed}");
    assert_eq!(account.server.admin("search", &["seen"]), "");
    sandbox.ok("hushdex check");
}

#[test]
#[ignore = "needs Dovecot, openssl and root"]
fn every_message_is_there_once_with_a_password() {
    run(1, 9);
}

#[test]
#[ignore = "needs Dovecot, openssl and root"]
fn every_message_is_there_once_with_a_token() {
    run(2, 9);
}

#[test]
#[ignore = "is a long test, and needs Dovecot, openssl and root"]
fn twenty_more_histories_of_an_account() {
    (3..23).for_each(|seed| run(seed, 15));
}
