//! `hushdex serve` over loopback: a first sync, a new process's search, and many readers at once.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{Context, Result, ensure};
use hushdex_client::{Query, Reader};
use hushdex_corpus::analyzer;
use hushdex_reader::Error;
use hushdex_scheme::{Cell, Hits, Kind, Span, StoredManifest, Trapdoor};
use hushdex_server::{Master, Server};
use hushdex_store::remote::{Remote, Settings};

use crate::collection::Collection;
use crate::mail::{Copies, Mail};
use crate::measure::{heap_of, run as output, seconds, settle};
use crate::report::Table;

const READERS: usize = 200;
const WORDS: usize = 100;
const ADDITIONS: usize = 20;
const LIMIT: usize = 20;

pub fn run(mail: &Mail, copies: u32) -> Result<()> {
    let (mut table, copies) = (Table::new("copies", &[copies]), mail.replicate(copies)?);
    let built = Collection::by_verb("sync", &copies, &[])?;
    table.push("`sync` to a folder, s", built.build_seconds);
    let words = [&mail.even, &mail.commonest].map(|keywords| {
        // A keyword is a stem, which as a query would be stemmed again.
        let is_word = |it: &&String| {
            it.chars().all(|c| c.is_ascii_alphanumeric())
                && analyzer::keyword(it).as_deref() == Some(it)
        };
        Vec::from_iter(keywords.iter().filter(is_word).take(WORDS).cloned())
    });
    single_searches(&built, &words, &mut table)?;
    fs::remove_dir_all(built.path("store"))?;

    let mut openssl = Command::new("openssl");
    openssl.current_dir(built.path("")).args(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench -keyout tls.key \
         -out tls.pem -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
            .split(' '),
    );
    output(&mut openssl)?;
    let served = Served::start(&built, &["--tls-cert", "tls.pem", "--tls-key", "tls.key"])?;
    settle()?;
    let sync = || {
        seconds(|| {
            output(served.command(&built).args(["sync", "--follow-links"]).arg(&copies.folder))
        })
    };
    let ((time, _), heap) = served.with_peak_heap(sync)?;
    table.push("`sync` through the server, s", time);
    table.push("the server's heap meanwhile, MiB", heap);
    let ((), heap) =
        served.with_peak_heap(|| crowd(&served, &built, &copies, &words.concat(), &mut table))?;
    table.push("the server's heap under that load, MiB", heap);
    table.print();
    Ok(())
}

struct Served {
    process: Child,
    url: String,
}

impl Served {
    fn start(built: &Collection, arguments: &[&str]) -> Result<Self> {
        let (mut command, owner) = (built.command(), built.key.owner()?.public_key().to_string());
        command.args(["serve", "--listen", "127.0.0.1:0", "--owner", &owner]).args(arguments);
        let mut process = command.current_dir(built.path("")).stdout(Stdio::piped()).spawn()?;
        let first = process.stdout.take().and_then(|out| BufReader::new(out).lines().next());
        Ok(Self { process, url: first.context("the server did not start")?? })
    }

    fn command(&self, built: &Collection) -> Command {
        let mut command = built.command();
        command.env("HUSHDEX_STORE", &self.url).env("HUSHDEX_SERVER_CA", built.path("tls.pem"));
        command
    }

    /// In MiB.
    fn with_peak_heap<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
        let (is_done, peak) = (AtomicBool::new(false), AtomicU64::new(0));
        let outcome = thread::scope(|scope| {
            scope.spawn(|| {
                while !is_done.load(Relaxed) {
                    peak.fetch_max(heap_of(self.process.id()).unwrap_or(0), Relaxed);
                    thread::sleep(Duration::from_millis(10));
                }
            });
            (work(), is_done.store(true, Relaxed)).0
        });
        Ok((outcome?, peak.into_inner() as f64 / f64::from(1 << 20)))
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

/// What has passed a relay.
#[derive(Default)]
struct Traffic {
    bytes: AtomicU64,
    rounds: AtomicU64,
    is_asking: AtomicBool,
}

fn pass_on(mut from: TcpStream, mut to: TcpStream, is_request: bool, traffic: &Traffic) {
    let mut buffer = vec![0; 1 << 16];
    while let Ok(len @ 1..) = from.read(&mut buffer) {
        let was_asking = traffic.is_asking.swap(is_request, Relaxed);
        traffic.rounds.fetch_add((is_request && !was_asking).into(), Relaxed);
        traffic.bytes.fetch_add(len as u64, Relaxed);
        let _ = to.write_all(&buffer[..len]);
    }
    let _ = to.shutdown(Shutdown::Write);
}

/// In plain HTTP, so that no handshake is counted.
fn single_searches(built: &Collection, words: &[Vec<String>; 2], table: &mut Table) -> Result<()> {
    let (served, relay) = (Served::start(built, &[])?, TcpListener::bind("127.0.0.1:0")?);
    let (url, traffic) = (format!("http://{}", relay.local_addr()?), Arc::new(Traffic::default()));
    let (address, counts) = (served.url.replace("http://", ""), traffic.clone());
    thread::spawn(move || -> Result<()> {
        loop {
            let (client, server) = (relay.accept()?.0, TcpStream::connect(&address)?);
            for (from, to, is_request) in [(&client, &server, true), (&server, &client, false)] {
                let (from, to, counts) = (from.try_clone()?, to.try_clone()?, counts.clone());
                to.set_nodelay(true)?;
                thread::spawn(move || pass_on(from, to, is_request, &counts));
            }
        }
    });
    let absent = ["qzxjvk".to_owned()];
    for (kind, words) in
        [("evenly drawn", &words[0][..]), ("commonest", &words[1]), ("in no document", &absent)]
    {
        let (mut rounds, mut beyond) = (0, 0);
        for word in words {
            let arguments = ["search", word, "--limit", "20"];
            let found = built.command().args(arguments).args(["--store", &url]).output()?;
            let due = built.command().args(arguments).output()?;
            ensure!(
                (found.status, found.stdout) == (due.status, due.stdout),
                "a wrong answer for {word}"
            );
            rounds = rounds.max(traffic.rounds.swap(0, Relaxed));
            beyond = beyond.max(traffic.bytes.swap(0, Relaxed) - payload(built, word)?);
        }
        table.push(&format!("`search --limit 20`, {kind}: most round trips"), rounds as f64);
        table.push(
            &format!("{kind}: most kB beyond the list and the documents"),
            beyond as f64 / 1e3,
        );
    }
    Ok(())
}

/// The bytes of a word's list and of its newest documents.
fn payload(built: &Collection, word: &str) -> Result<u64> {
    struct Counting<'a>(Master<'a>, AtomicU64);

    impl Server for Counting<'_> {
        fn manifest(&self) -> &StoredManifest {
            self.0.manifest()
        }

        fn read(&self, spans: &[Span]) -> hushdex_server::Result<Vec<Cell<'_>>> {
            use Kind::{Bitmap, EliasFano, PackedBody, PackedSummary};
            let cells = self.0.read(spans)?;
            let own = cells.iter().filter(|it| {
                matches!(it.key().column.kind, Bitmap | EliasFano | PackedBody | PackedSummary)
            });
            self.1.fetch_add(own.map(|cell| cell.value().len() as u64).sum(), Relaxed);
            Ok(cells)
        }

        fn search(&self, trapdoor: &Trapdoor) -> hushdex_server::Result<Hits> {
            self.0.search(trapdoor)
        }
    }
    let counting = Counting(Master::open(&built.store)?, 0.into());
    first_page(&Reader::unlock(&counting, &built.key)?, word)?;
    Ok(counting.1.into_inner())
}

/// The names that are shown, and how many documents have the word.
fn first_page(
    reader: &Reader<'_>,
    word: &str,
) -> Result<(Vec<hushdex_client::Name>, usize), Error> {
    reader.expect_documents();
    let newest = reader.newest(&Query::parse(word)?, LIMIT)?;
    let names = reader.documents(&newest.summaries).map(|document| Ok(document?.name));
    Ok((names.collect::<Result<_, Error>>()?, newest.summaries.len() + newest.more))
}

/// Each reader is a user with a connection of their own, who searches without a pause.
fn crowd(
    served: &Served,
    built: &Collection,
    copies: &Copies<'_>,
    words: &[String],
    table: &mut Table,
) -> Result<()> {
    let owner = |arguments: &[&str]| {
        output(served.command(built).current_dir(built.path("")).args(arguments))
    };
    owner(&["grant", "reader", "--group", "default", "--out", "user.key"])?;
    let key = hushdex_client::Key::load(&built.path("user.key"))?;
    let authority = built.path("tls.pem");
    let connect = || {
        let settings = Settings { authority: Some(authority.clone()), ..Settings::of_user()? };
        let remote = Remote::at(&served.url, key.caller(), settings)?;
        let collection = hushdex_client::Collection::of_this_machine()
            .with_open_store(&served.url, Box::new(remote))
            .with_key(key.clone())
            .with_memory(hushdex_client::Memory::in_folder(None));
        Ok::<_, anyhow::Error>(collection)
    };
    let search = |collection: &hushdex_client::Collection, word: &str| {
        Ok::<_, anyhow::Error>(collection.read(|reader| first_page(reader, word))?)
    };
    let (first, mut due) = (connect()?, Vec::new());
    for word in words {
        let (names, count) = search(&first, word)?;
        ensure!(count == copies.having(word).count(), "a wrong count for {word}");
        due.push((word, (names, count)));
    }

    let (is_done, start) = (AtomicBool::new(false), Instant::now());
    let read = |seed: usize| {
        let (remote, mut random, mut times) =
            (connect()?, fastrand::Rng::with_seed(seed as u64), Vec::new());
        while !is_done.load(Relaxed) {
            let (word, answer) = &due[random.usize(..due.len())];
            let (time, found) = seconds(|| search(&remote, word))?;
            ensure!(found == *answer, "a wrong answer for {word}");
            times.push(time);
        }
        Ok(times)
    };
    let change = || {
        for number in 0..ADDITIONS {
            let name = format!("qqadded{number}");
            fs::write(built.path(&name), "qqadded")?;
            owner(&["add", &name])?;
        }
        seconds(|| owner(&["compact"])).map(|(time, _)| time)
    };
    let (compaction, times) = thread::scope(|scope| {
        let readers = Vec::from_iter((0..READERS).map(|seed| scope.spawn(move || read(seed))));
        let compaction = (change(), is_done.store(true, Relaxed)).0;
        (
            compaction,
            readers
                .into_iter()
                .map(|it| it.join().expect("no reader panics"))
                .collect::<Result<Vec<_>>>(),
        )
    });
    let (mut times, whole) = (times?.concat(), start.elapsed().as_secs_f64());
    ensure!(search(&first, "qqadded")?.1 == ADDITIONS, "an addition is lost");
    times.sort_by(f64::total_cmp);
    table.push("200 readers, searches a second", times.len() as f64 / whole);
    table.push("their median, ms", times[times.len() / 2] * 1e3);
    table.push("their 99th percentile, ms", times[times.len() * 99 / 100] * 1e3);
    table.push("`compact` meanwhile, s", compaction?);
    Ok(())
}
