//! Stands between a client and a real server, to record, to lie, or to cut the line.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

/// A request or a reply.
#[derive(Clone)]
pub struct Message {
    /// Its lines, but for the length.
    pub head: String,
    pub body: Vec<u8>,
}

impl Message {
    pub fn read(from: &mut impl BufRead) -> Option<Self> {
        let (mut head, mut len) = (String::new(), 0);
        for line in from.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty())
        {
            match line.to_lowercase().strip_prefix("content-length: ") {
                Some(number) => len = number.parse().ok()?,
                None => head += &format!("{line}\r\n"),
            }
        }
        let mut body = Vec::new();
        from.take(len).read_to_end(&mut body).ok()?;
        (!head.is_empty() && body.len() as u64 == len).then_some(Self { head, body })
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        [format!("{}content-length: {}\r\n\r\n", self.head, self.body.len()).as_bytes(), &self.body]
            .concat()
    }

    /// The last part of a request's path.
    pub fn route(&self) -> &str {
        self.head.split(' ').nth(1).unwrap().rsplit('/').next().unwrap()
    }

    /// Why a reply refuses; empty if it does not.
    pub fn refusal(&self) -> &str {
        self.head
            .lines()
            .find_map(|line| line.strip_prefix("hushdex-refusal: "))
            .unwrap_or_default()
    }

    /// The reply, on a connection of its own.
    pub fn send(&self, address: &str) -> Self {
        let mut stream = TcpStream::connect(address).unwrap();
        stream.write_all(&self.to_bytes()).unwrap();
        Self::read(&mut BufReader::new(stream)).unwrap()
    }
}

/// Is given a request and the means to pass it on, and returns the reply. With `None` the line is cut.
type Rule = dyn Fn(&Message, &mut dyn FnMut() -> Option<Message>) -> Option<Message> + Send + Sync;

pub struct Relay {
    pub url: String,
    rule: Arc<Mutex<Arc<Rule>>>,
    requests: Arc<Mutex<Vec<Message>>>,
    /// Each open connection has a clone.
    lines: Arc<()>,
}

impl Relay {
    pub fn to(address: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (url, address) =
            (format!("http://{}", listener.local_addr().unwrap()), address.to_owned());
        let relay = Self {
            url,
            rule: Arc::new(Mutex::new(Arc::new(|_, pass| pass()))),
            requests: Arc::default(),
            lines: Arc::default(),
        };
        let (rule, requests) = (relay.rule.clone(), relay.requests.clone());
        let lines = Arc::downgrade(&relay.lines);
        let converse = move |client: TcpStream| {
            let _line = lines.upgrade();
            let (mut client, mut server) =
                (BufReader::new(client), BufReader::new(TcpStream::connect(&address).ok()?));
            while let Some(request) = Message::read(&mut client) {
                requests.lock().unwrap().push(request.clone());
                let rule = rule.lock().unwrap().clone();
                let reply = rule(&request, &mut || {
                    server.get_mut().write_all(&request.to_bytes()).ok()?;
                    Message::read(&mut server)
                })?;
                client.get_mut().write_all(&reply.to_bytes()).ok()?;
            }
            Some(())
        };
        thread::spawn(move || {
            for (client, converse) in listener.incoming().flatten().zip(std::iter::repeat(converse))
            {
                thread::spawn(move || converse(client));
            }
        });
        relay
    }

    pub fn follow(
        &self,
        rule: impl Fn(&Message, &mut dyn FnMut() -> Option<Message>) -> Option<Message>
        + Send
        + Sync
        + 'static,
    ) {
        *self.rule.lock().unwrap() = Arc::new(rule);
    }

    /// Changes the body of each good reply on these routes.
    pub fn edit(
        &self,
        routes: &'static [&str],
        edit: impl Fn(&[u8]) -> Vec<u8> + Send + Sync + 'static,
    ) {
        self.follow(move |request, pass| {
            let reply = pass()?;
            let is_due = routes.contains(&request.route()) && reply.refusal().is_empty();
            Some(if is_due { Message { body: edit(&reply.body), ..reply } } else { reply })
        });
    }

    /// Whether every connection is closed, or gets closed within ten seconds.
    pub fn is_hung_up(&self) -> bool {
        let is_open = || Arc::strong_count(&self.lines) > 1;
        (0..1000).take_while(|_| is_open()).for_each(|_| thread::sleep(Duration::from_millis(10)));
        !is_open()
    }

    /// Since the last call.
    pub fn requests(&self) -> Vec<Message> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }
}
