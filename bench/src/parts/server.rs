//! `hushdex serve` over loopback: a first sync, a new process's direct search, and many such readers at once.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{Result, ensure};
use hushdex_client::{Query, Reader};
use hushdex_corpus::analyzer;
use hushdex_reader::Error;
use hushdex_scheme::{Cell, Hits, Kind, Span, StoredManifest, Trapdoor};
use hushdex_server::{Master, Server};
use hushdex_store::remote::{Remote, Settings};

use crate::collection::Collection;
use crate::mail::{Copies, Mail};
use crate::measure::{run as output, seconds, settle};
use crate::report::Table;
use crate::served::{Served, relay};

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
            it.chars().all(|c| c.is_ascii_alphanumeric()) && analyzer::keyword(it) == **it
        };
        Vec::from_iter(keywords.iter().filter(is_word).take(WORDS).cloned())
    });
    single_searches(&built, &words, &mut table)?;
    fs::remove_dir_all(built.path("store"))?;

    let served = Served::start(
        &built,
        &["--self-signed", "127.0.0.1", "--tls-cert", "tls.pem", "--tls-key", "tls.key"],
    )?;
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

/// In plain HTTP, so that no handshake is counted.
fn single_searches(built: &Collection, words: &[Vec<String>; 2], table: &mut Table) -> Result<()> {
    let served = Served::start(built, &[])?;
    let (url, traffic) = relay(&served, Duration::ZERO)?;
    let absent = ["qzxjvk".to_owned()];
    for (kind, words) in
        [("evenly drawn", &words[0][..]), ("commonest", &words[1]), ("in no document", &absent)]
    {
        let (mut rounds, mut beyond) = (0, 0);
        for word in words {
            let arguments = ["search", word, "--limit", "20"];
            let found =
                built.command().args(arguments).args(["--direct", "--store", &url]).output()?;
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
            .with_direct_search()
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
