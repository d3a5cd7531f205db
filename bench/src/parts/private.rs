//! Private search through a server on loopback: what a search, a first fill and later changes cost, and how large
//! a cache is.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Read, Write};
use std::net::TcpListener;
use std::process::Command;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Result, ensure};
use hushdex_sources::Documents;

use crate::collection::Collection;
use crate::mail::Mail;
use crate::measure::{bytes_under, in_turns, run as output, seconds, settle, task};
use crate::report::{Table, megabytes};
use crate::served::{Served, relay};

const DELAY: Duration = Duration::from_millis(50);
const ADDITIONS: usize = 100;
const WORD: &str = "meeting";

pub fn run(mail: &Mail, copies: u32) -> Result<()> {
    let mut table = Table::new("copies", &[copies]);
    with_attachments(mail, &mut table)?;
    users_of_one_group(mail, &mut table)?;
    let built = Collection::by_verb("sync", &mail.replicate(copies)?, &[])?;
    let served = Served::start(&built, &[])?;
    fill(&built, &served, &mut table)?;
    follow_changes(mail, &built, &served, &mut table)?;
    table.print();
    Ok(())
}

/// Searches as a machine whose cache is the folder `reader`.
fn search(built: &Collection, url: &str, arguments: &[&str]) -> Result<Vec<u8>> {
    let mut command = built.command();
    command.env("XDG_CACHE_HOME", built.path("reader")).current_dir(built.path(""));
    output(command.args(["--store", url, "search", "--limit", "20"]).args(arguments))
}

fn fill(built: &Collection, served: &Served, table: &mut Table) -> Result<()> {
    settle()?;
    table.push("filling the cache, s", seconds(|| search(built, &served.url, &[WORD]))?.0);
    let bytes = bytes_under(&built.path("reader"))?;
    table.push("the cache, MB", megabytes(bytes));

    let listener = TcpListener::bind("127.0.0.1:0")?;
    let url = format!("http://{}", listener.local_addr()?);
    std::thread::spawn(move || -> io::Result<()> {
        let (mut client, zeros) = (listener.accept()?.0, vec![0; 1 << 20]);
        let _ = client.read(&mut [0; 4096])?;
        write!(client, "HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n", bytes >> 20 << 20)?;
        (0..bytes >> 20).try_for_each(|_| client.write_all(&zeros))
    });
    settle()?;
    let mut curl = Command::new("curl");
    curl.args(["--silent", "--noproxy", "*", &url, "--output"]).arg(built.path("fetched"));
    table.push("`curl` of as many bytes, s", seconds(|| output(&mut curl))?.0);
    table.push("`sync` of its file after that, s", seconds(settle)?.0);
    Ok(fs::remove_file(built.path("fetched"))?)
}

fn follow_changes(
    mail: &Mail,
    built: &Collection,
    served: &Served,
    table: &mut Table,
) -> Result<()> {
    // A cache belongs to one address, so this one is filled anew.
    fs::remove_dir_all(built.path("reader"))?;
    let (url, traffic) = relay(served, DELAY)?;
    ensure!(search(built, &url, &[WORD])? == search(built, "store", &[WORD])?, "a wrong answer");
    traffic.rounds.store(0, Relaxed);
    search(built, &url, &[WORD])?;
    table.push("round trips of a warm search", traffic.rounds.load(Relaxed) as f64);
    let tasks = [&*url, "store"].map(|store| task(move |word| search(built, store, &[word])));
    let times = in_turns(&vec![WORD.to_owned(); 5], &tasks.each_ref())?;
    table.push("that search, with 50 ms for each, ms", times[0] / 1e3);
    table.push("the same in a local folder, ms", times[1] / 1e3);

    traffic.bytes.store(0, Relaxed);
    for number in 0..ADDITIONS {
        // A sync makes the same segments. But it first compares all documents, and so does an addition of mail.
        let file = built.path(&format!("added-{number}.txt"));
        fs::write(
            &file,
            [format!("qqadded{number}\n\n").as_bytes(), &mail.corpus.read(number)?.original()]
                .concat(),
        )?;
        output(built.command().args(["add", "--group", "default"]).arg(file))?;
        ensure!(
            search(built, &url, &["-c", &format!("qqadded{number}")])? == b"1\n",
            "an addition is lost"
        );
    }
    table.push(
        "fetched during 100 additions of one message, MB",
        megabytes(traffic.bytes.load(Relaxed)),
    );
    Ok(())
}

/// Every twentieth message gets a file of random bytes, so that those are nine tenths of all bytes.
fn with_attachments(mail: &Mail, table: &mut Table) -> Result<()> {
    let (built, entries) = (Collection::empty()?, mail.corpus.entries());
    let lines =
        entries.iter().map(|entry| entry.size).sum::<u64>() * 9 * 20 / entries.len() as u64 / 77;
    let mut random = fastrand::Rng::with_seed(1);
    fs::create_dir(built.path("mail"))?;
    for at in 0..entries.len() {
        let mut message = mail.corpus.read(at)?.original().to_vec();
        if at.is_multiple_of(20) {
            let head =
                b"From: x@example.com\nContent-Type: multipart/mixed; boundary=zq\n\n--zq\n\n";
            message.splice(..0, *head);
            message.extend(b"\n--zq\nContent-Type: image/png\nContent-Transfer-Encoding: base64\n\niVBORw0KGgoA");
            for _ in 0..lines {
                message.extend(
                    [b'\n'].into_iter().chain((0..76).map(|_| random.alphanumeric() as u8)),
                );
            }
            message.extend(b"\n--zq--\n");
        }
        fs::write(built.path(&format!("mail/{at}")), message)?;
    }
    output(built.command().arg("sync").arg(built.path("mail")))?;
    search(&built, &Served::start(&built, &[])?.url, &[WORD])?;
    let [cache, store] = [bytes_under(&built.path("reader"))?, bytes_under(&built.path("store"))?];
    table.push(
        "with 90% attachments, the cache in % of the store",
        100.0 * cache as f64 / store as f64,
    );
    Ok(())
}

fn users_of_one_group(mail: &Mail, table: &mut Table) -> Result<()> {
    let built = Collection::by_verb("sync", &mail.replicate(1)?, &["--groups", "top-folder"])?;
    let (served, mut sizes) = (Served::start(&built, &[])?, BTreeMap::<_, u64>::new());
    mail.corpus
        .entries()
        .iter()
        .for_each(|entry| *sizes.entry(&*entry.group).or_default() += entry.size);
    let mut ratios = Vec::new();
    for (group, size) in &sizes {
        built.grant([group.to_string()].into())?.save(&built.path(group), None)?;
        search(&built, &served.url, &["--key", group, "*"])?;
        ratios.push((bytes_under(&built.path("reader"))? as f64 / *size as f64, size));
        fs::remove_dir_all(built.path("reader"))?;
    }
    ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
    table.push("a user's cache against their group's mail, median", ratios[ratios.len() / 2].0);
    table.push("the same, at most", ratios[ratios.len() - 1].0);
    let beyond = Vec::from_iter(ratios.iter().filter(|(ratio, _)| *ratio > 2.0));
    table.push("groups for which it is over 2", beyond.len() as f64);
    table.push(
        "the mail of the largest of those, MB",
        megabytes(beyond.iter().map(|it| *it.1).max().unwrap_or(0)),
    );
    Ok(())
}
