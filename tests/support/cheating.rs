//! The ways in which a server can cheat on a cell, and the mail and questions that would show it.

use hushdex_client::{Key, Query, Reader};
use hushdex_corpus::Document;
use hushdex_reader::Result;
use hushdex_scheme::{Cell, CellKey};
use hushdex_server::Server;

use crate::{Model, text};

pub const QUERIES: [&str; 7] =
    ["all", "w3", "absent", "w1*", "date:2024-01-05..", "group:a NOT odd", "NOT \"all odd\""];

/// Of a day of January 2024, or with no date for day 0.
pub fn message(name: &str, day: usize, body: &str) -> Document {
    let date =
        if day == 0 { String::new() } else { format!("Date: {day} Jan 2024 12:00:00 +0000\n") };
    text(name, &format!("{date}From: x@example.com\nSubject: it\n\n{body}"))
}

pub fn mail(numbers: std::ops::Range<usize>, word: &str) -> Model {
    let body = |at: usize| format!("all {} w{} {word}", ["even", "odd"][at % 2], at % 20);
    numbers
        .map(|at| (["a", "a", "b"][at % 3], message(&format!("m{at}"), at % 9, &body(at))))
        .collect()
}

/// Everything that a reader can be told, each by a reader of its own.
pub fn answers(server: &dyn Server, keys: &[Key], questions: &[&str]) -> Vec<Result<String>> {
    let answer = |key, question: &str| {
        let reader = Reader::unlock(server, key)?;
        if let Some(name) = question.strip_prefix("get ") {
            return Ok(format!("{:?}", reader.get(&name.into())?));
        }
        let query = Query::parse(question)?;
        let summaries = reader.newest(&query, 40)?.summaries;
        let documents = reader.documents(&summaries).collect::<Result<Vec<_>>>()?;
        Ok(format!("{} {documents:?} {:?}", reader.count(&query)?, reader.suggestions(&query)?))
    };
    keys.iter()
        .flat_map(|key| questions.iter().map(move |question| answer(key, question)))
        .collect()
}

/// Returns how many were errors.
#[track_caller]
pub fn assert_right_or_refused(
    found: Vec<Result<String>>,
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
