//! A small IMAP server whose replies a test can change, for the faults that Dovecot cannot be made to show.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex, MutexGuard};

use rustls::{ServerConfig, ServerConnection, StreamOwned};

use crate::support::Sandbox;

/// The server closes the connection where a reply has this.
pub const HANG_UP: &str = "HANG UP";
/// What follows this in a reply is repeated for ever.
pub const FOR_EVER: &str = "FOR EVER";

/// Is given a command without its tag, and the usual reply with "TAG" for that. It returns the reply to send.
type Rule = Box<dyn FnMut(&str, String) -> String + Send>;

pub struct State {
    pub capabilities: &'static str,
    pub uid_validity: u32,
    /// The subject and the further attributes of each message by its UID, by its folder's line in a list.
    pub folders: BTreeMap<&'static str, BTreeMap<u32, (String, String)>>,
    pub rule: Rule,
    /// Every line that a client has sent, without its tag.
    pub log: Vec<String>,
}

pub const INBOX: &str = "() \"/\" \"INBOX\"";

pub struct Scripted {
    /// The command that syncs the account.
    pub sync: String,
    pub sandbox: Sandbox,
    state: Arc<Mutex<State>>,
}

impl Scripted {
    /// The inbox has messages with the subjects m1, m2 and so on, whose numbers are their UIDs.
    pub fn with_messages(count: u32) -> Self {
        let inbox =
            (1..=count).map(|uid| (uid, (format!("m{uid}"), "FLAGS ()".to_owned()))).collect();
        let rule = Box::new(|_: &str, usual| usual);
        let state = State {
            capabilities: "",
            uid_validity: 1,
            folders: [(INBOX, inbox)].into(),
            rule,
            log: Vec::new(),
        };
        let (state, sandbox) = (Arc::new(Mutex::new(state)), Sandbox::new());
        let made = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
        sandbox.write("cert.pem", made.cert.pem());
        let settings = ServerConfig::builder_with_provider(hushdex_store::remote::ciphers());
        let settings =
            settings.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let key = made.signing_key.serialize_der().try_into().unwrap();
        let settings =
            Arc::new(settings.with_single_cert(vec![made.cert.der().clone()], key).unwrap());

        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let shared = state.clone();
        std::thread::spawn(move || {
            for socket in listener.incoming().flatten() {
                socket.set_nodelay(true).unwrap();
                let stream =
                    StreamOwned::new(ServerConnection::new(settings.clone()).unwrap(), socket);
                converse(BufReader::new(stream), &shared);
            }
        });
        let sync = format!(
            "hushdex sync imaps://desk@{address} --ca cert.pem --password-command 'echo oak'"
        );
        Self { sync, sandbox, state }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn follow(&self, rule: impl FnMut(&str, String) -> String + Send + 'static) {
        self.state().rule = Box::new(rule);
    }

    /// The sets of UIDs whose text has been asked for since the last call.
    pub fn fetched(&self) -> Vec<String> {
        let log = std::mem::take(&mut self.state().log);
        log.iter()
            .filter(|line| line.contains("BODY"))
            .map(|line| line.split(' ').nth(2).unwrap().to_owned())
            .collect()
    }
}

fn converse<S: std::io::Read + Write>(
    mut stream: BufReader<S>,
    state: &Mutex<State>,
) -> Option<()> {
    let mut reply = "* OK ready\r\n".to_owned();
    let (mut tag, mut open) = (String::new(), INBOX);
    loop {
        let out = stream.get_mut();
        let (start, repeated) = reply.split_once(FOR_EVER).unwrap_or((&reply, ""));
        out.write_all(start.split(HANG_UP).next()?.replace("TAG", &tag).as_bytes())
            .and_then(|()| out.flush())
            .ok()?;
        if !repeated.is_empty() {
            while out.write_all(repeated.repeat(100).as_bytes()).is_ok() {}
        }
        let mut line = String::new();
        if reply.contains(HANG_UP) || stream.read_line(&mut line).ok()? == 0 {
            return None;
        }
        // The answer to a challenge has no tag.
        let (own, command) = line.trim_end().split_once(' ').unwrap_or((&tag, line.trim_end()));
        let state = &mut *state.lock().unwrap();
        state.log.push(command.to_owned());
        let usual = state.usual_reply(command, &mut open);
        (reply, tag) = ((state.rule)(command, usual), own.to_owned());
    }
}

impl State {
    fn usual_reply(&self, command: &str, open: &mut &'static str) -> String {
        let named = || {
            *self
                .folders
                .keys()
                .find(|line| line.ends_with(&format!("\"{}\"", command.split('"').nth(1).unwrap())))
                .unwrap()
        };
        let validity = self.uid_validity;
        let data = match Vec::from_iter(command.split(' '))[..] {
            ["CAPABILITY"] => format!("* CAPABILITY IMAP4rev1 {}\r\n", self.capabilities),
            ["AUTHENTICATE", _] => return "+ \r\n".to_owned(),
            ["LIST", ..] => self.folders.keys().map(|line| format!("* LIST {line}\r\n")).collect(),
            ["EXAMINE", ..] => {
                *open = named();
                let count = self.folders[open].len();
                format!(
                    "* {count} EXISTS\r\n* OK [UIDVALIDITY {validity}] ok\r\n* OK [UIDNEXT 4000000000] ok\r\n"
                )
            }
            ["STATUS", ..] => {
                format!(
                    "* STATUS x (MESSAGES {} UIDNEXT 4000000000 UIDVALIDITY {validity})\r\n",
                    self.folders[named()].len()
                )
            }
            ["UID", "FETCH", set, ..] => {
                let number = |text: &str| text.parse().unwrap_or(u32::MAX);
                let ranges =
                    set.split(',').map(|range| range.split_once(':').unwrap_or((range, range)));
                let asked = ranges.flat_map(|(first, last)| {
                    self.folders[open].range(number(first)..=number(last))
                });
                let reply = |(uid, (subject, attributes)): (&u32, &(String, String))| {
                    let text = super::message(subject);
                    match command.contains("BODY.PEEK[]") {
                        true => {
                            format!("* 1 FETCH (UID {uid} BODY[] {{{}}}\r\n{text})\r\n", text.len())
                        }
                        false => format!(
                            "* 1 FETCH (UID {uid} INTERNALDATE \" 5-Mar-2024 10:00:00 +0100\" {attributes})\r\n"
                        ),
                    }
                };
                asked.map(reply).collect()
            }
            _ => String::new(),
        };
        data + "TAG OK done\r\n"
    }
}
