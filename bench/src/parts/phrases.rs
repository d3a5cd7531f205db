//! Phrases, which hushdex finds by opening documents, beside tantivy with positions.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Result, ensure};
use hushdex_client::{Query, Reader};
use hushdex_scheme::Fields;
use hushdex_server::Master;
use hushdex_sources::Documents;

use crate::collection::Collection;
use crate::mail::Mail;
use crate::measure::{bytes_under, in_turns, run as output_of, seconds, task};
use crate::peers::{Positions, written_words};
use crate::report::{Table, megabytes};

const SHOWN: usize = 20;
/// So many phrases of each length are timed.
const PHRASES: usize = 100;
/// So many of those are also counted, each by a process of its own.
const COUNTED: usize = 20;

pub fn run(mail: &Mail) -> Result<()> {
    let lengths = [2, 3];
    let mut table = Table::new("words in the phrase", &lengths);
    let built = Collection::by_verb("sync", &mail.replicate(1)?, &[])?;
    let tantivy = Positions::build(mail)?;
    let master = Master::open(&built.store)?;
    let reader = Reader::unlock(&master, &built.key)?;
    let newest = |phrase: &str| -> Result<Vec<_>> {
        let summaries = reader.newest(&quoted(phrase)?, SHOWN)?.summaries;
        Ok(summaries.iter().map(|it| it.date).zip(reader.records_at_once(&summaries)?).collect())
    };
    for length in lengths {
        let phrases = commonest_phrases(mail, length as usize)?;
        for phrase in &phrases {
            let due = tantivy.newest(phrase, SHOWN)?.into_iter().map(|(date, _)| date);
            let found = newest(phrase)?.into_iter().map(|(date, _)| date);
            ensure!(found.eq(due), "the newest of {phrase:?} differ");
        }
        let tasks = [task(newest), task(|phrase| tantivy.newest(phrase, SHOWN))];
        let timed = phrases.chunks(1).map(|phrase| in_turns(phrase, &[&tasks[0], &tasks[1]]));
        let times = timed.collect::<Result<Vec<_>>>()?;
        for (system, name) in ["", "tantivy: "].into_iter().enumerate() {
            let mut own = Vec::from_iter(times.iter().map(|times| times[system]));
            own.sort_by(f64::total_cmp);
            table.push(&format!("{name}newest 20, the median phrase, µs"), own[PHRASES / 2]);
            table.push(
                &format!("{name}newest 20, mean, µs"),
                own.iter().sum::<f64>() / PHRASES as f64,
            );
        }
        let within = times.iter().filter(|times| times[0] <= 1.5 * times[1]).count();
        table.push("phrases within 1.5 times tantivy's time", within as f64);

        let (mut time, mut candidates) = (0.0, 0);
        for phrase in phrases.iter().step_by(PHRASES / COUNTED) {
            let mut search = built.command();
            search.args(["search", "-c", &format!("\"{phrase}\"")]);
            let (took, count) = seconds(|| output_of(&mut search))?;
            let due = format!("{}\n", tantivy.count(phrase)?);
            ensure!(count == due.as_bytes(), "the counts of {phrase:?} differ");
            time += took;
            candidates += reader.newest(&quoted(phrase)?, 0)?.unopened;
        }
        table.push("documents that have all the words", candidates as f64 / COUNTED as f64);
        table.push("`search -c`, seconds for 100,000 of those", time * 1e5 / candidates as f64);
        table.push("store on disk, MB", megabytes(bytes_under(&built.path("store"))?));
        table.push("tantivy: on disk, MB", megabytes(tantivy.bytes()?));
    }
    table.print();
    Ok(())
}

fn quoted(phrase: &str) -> Result<Query> {
    Ok(Query::parse(&format!("\"{phrase}\""))?)
}

/// The phrases of this many words that most of every tenth message have in their bodies.
fn commonest_phrases(mail: &Mail, length: usize) -> Result<Vec<String>> {
    let mut counts = HashMap::<String, usize>::new();
    for at in (0..mail.corpus.entries().len()).step_by(10) {
        let mut phrases = BTreeSet::new();
        for text in mail.corpus.prepare(at)?.1.texts(Fields::None, None).map(written_words) {
            let words = Vec::from_iter(text.split_whitespace());
            let plain = words.windows(length).filter(|phrase| !phrase.contains(&"'s"));
            phrases.extend(plain.map(|phrase| phrase.join(" ")));
        }
        phrases.into_iter().for_each(|phrase| *counts.entry(phrase).or_default() += 1);
    }
    let mut all = Vec::from_iter(counts.into_iter().map(|(phrase, count)| (count, phrase)));
    all.sort_unstable();
    Ok(all.into_iter().rev().take(PHRASES).map(|(_, phrase)| phrase).collect())
}
