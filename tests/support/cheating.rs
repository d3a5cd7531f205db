//! The ways in which a server can cheat on a cell, and the mail and questions that would show it.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use hushdex_client::{Key, Query, Reader};
use hushdex_corpus::Document;
use hushdex_reader::Result;
use hushdex_scheme::{Cell, CellKey};
use hushdex_server::Server;

use crate::{Model, text, with_attachment};

pub const QUERIES: [&str; 7] =
    ["all", "w3", "absent", "w1*", "date:2024-01-05..", "group:a NOT odd", "NOT \"all odd\""];

/// Of a day of January 2024, or with no date for day 0.
pub fn message(name: &str, day: usize, body: &str) -> Document {
    let date =
        if day == 0 { String::new() } else { format!("Date: {day} Jan 2024 12:00:00 +0000\n") };
    text(name, &format!("{date}From: x@example.com\nSubject: it\n\n{body}"))
}

/// The message `m1` is large, so in the packed scheme it has bulk.
pub fn mail(numbers: std::ops::Range<usize>, word: &str) -> Model {
    let document = |at: usize| {
        let (name, body) =
            (format!("m{at}"), format!("all {} w{} {word}", ["even", "odd"][at % 2], at % 20));
        if at == 1 {
            text(&name, &with_attachment(&body, 17_000, 1))
        } else {
            message(&name, at % 9, &body)
        }
    };
    numbers.map(|at| (["a", "a", "b"][at % 3], document(at))).collect()
}

/// Everything that a reader can be told, each by a reader of its own.
pub fn answers(server: &dyn Server, keys: &[Key], questions: &[&str]) -> Vec<Result<String>> {
    let ask = |key, question| answer(&Reader::unlock(server, key)?, question);
    keys.iter().flat_map(|key| questions.iter().map(move |question| ask(key, question))).collect()
}

/// All that a reader is told about a query, or about the name after "get".
pub fn answer(reader: &Reader<'_>, question: &str) -> Result<String> {
    let digest = |Document { name, format, bytes }| {
        (name, format, BuildHasherDefault::<DefaultHasher>::default().hash_one(bytes))
    };
    if let Some(name) = question.strip_prefix("get ") {
        return Ok(format!("{:?}", reader.get(&name.into())?.map(digest)));
    }
    let query = Query::parse(question)?;
    let mut summaries = reader.newest(&query, 40)?.summaries;
    // A private reader fetches bulk only for a document that it has found by name.
    for summary in summaries.iter_mut().filter(|_| reader.is_private()) {
        *summary = reader.find(&summary.name)?.expect("a hit has a name");
    }
    let documents = reader
        .documents(&summaries)
        .map(|document| document.map(digest))
        .collect::<Result<Vec<_>>>()?;
    Ok(format!("{} {documents:?} {:?}", reader.count(&query)?, reader.suggestions(&query)?))
}

/// Returns how many were errors.
#[track_caller]
pub fn assert_right_or_refused<E>(
    found: Vec<Result<String, E>>,
    due: &[String],
    cheat: &dyn std::fmt::Debug,
) -> usize {
    for (found, due) in found.iter().zip(due) {
        assert!(found.as_ref().is_ok_and(|found| found == due) || found.is_err(), "{cheat:?}");
    }
    found.iter().filter(|found| found.is_err()).count()
}

/// What a server can make of one cell: the cells that it shows in its place. `others` are all that it
/// has ever held.
pub fn cheats(cell: &Cell<'_>, others: &[Cell<'static>]) -> Vec<Vec<Cell<'static>>> {
    let (key, value) = (*cell.key(), cell.value());
    let flipped = |at: usize| {
        let mut value = value.to_vec();
        value.get_mut(at).into_iter().for_each(|byte| *byte ^= 1);
        value
    };
    let mut values = vec![
        flipped(0),
        flipped(value.len() / 2),
        flipped(value.len().saturating_sub(1)),
        [value, &[0]].concat(),
        Vec::new(),
    ];
    let alike = || {
        others
            .iter()
            .filter(|other| other.key().column.kind == key.column.kind && other.value() != value)
    };
    let neighbour = alike().find(|other| *other.key() > key).or(alike().next());
    let same_position = |other: &&Cell<'_>| other.key().row.tag == key.row.tag;
    values.extend(
        neighbour
            .into_iter()
            .chain(alike().filter(same_position))
            .map(|other| other.value().to_vec()),
    );
    values.retain(|other| other != value);
    let next = CellKey { column: key.column.kind.at(key.column.index + 1), ..key };
    let mut cheats =
        vec![Vec::new(), vec![cell.clone().into_owned(), Cell::new(next, value.to_vec())]];
    cheats.extend(values.into_iter().map(|value| vec![Cell::new(key, value)]));
    cheats
}
