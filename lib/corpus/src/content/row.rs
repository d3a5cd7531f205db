//! The values of a table's row, which is JSON. Its keys are not searchable.
//!
//! The row is only cut into tokens: a number keeps all its digits, and no depth is too deep.

use super::{Content, append, plain};
use crate::DateOrder;
use crate::dates::Reading;

/// What a row's date may be called, the likeliest first.
const DATE_COLUMNS: [&str; 12] = [
    "date",
    "datetime",
    "date_time",
    "timestamp",
    "sent",
    "date_sent",
    "sent_at",
    "received",
    "date_received",
    "received_at",
    "created",
    "created_at",
];

pub(crate) fn read(json: &str, order: Option<DateOrder>, content: &mut Content) {
    each_value(json, |column, value| add(content, column, value));
    let cell = date_cell(json);
    content.should_have_date = cell.is_some();
    content.date = cell.and_then(|cell| Reading::of_cell(&cell)?.in_order(order));
}

/// The value that dates a row.
pub fn date_cell(json: &str) -> Option<String> {
    let mut best: Option<(usize, String)> = None;
    each_value(json, |column, value| {
        let column = column.replace([' ', '-', '/'], "_");
        if let Some(rank) = DATE_COLUMNS.iter().position(|name| *name == column)
            && best.as_ref().is_none_or(|(best, _)| rank < *best)
        {
            best = Some((rank, value));
        }
    });
    best.map(|(_, value)| value)
}

/// Calls `visit` with each value's column, in lower case, and the value.
fn each_value(mut json: &str, mut visit: impl FnMut(&str, String)) {
    let (mut depth, mut column) = (0, String::new());
    while let Some(first) = json.chars().next() {
        let len = match first {
            '"' => string_len(json),
            '{' | '[' | '}' | ']' | ',' | ':' => 1,
            _ => json.find(['"', '}', ']', ',']).unwrap_or(json.len()),
        };
        let token = &json[..len];
        json = json[len..].trim_start();
        let value = match first {
            '"' => serde_json::from_str(token).unwrap_or_else(|_| token.replace("\\n", "\n")),
            '-' | '0'..='9' => token.trim_end().to_owned(),
            _ => {
                depth += isize::from("{[".contains(first)) - isize::from("}]".contains(first));
                continue;
            }
        };
        if !json.starts_with(':') {
            visit(&column, value);
        } else if depth == 1 {
            column = value.trim().to_lowercase();
        }
    }
}

/// Columns with the names of mail's fields are those fields.
fn add(content: &mut Content, column: &str, value: String) {
    let value = plain::tidy(value.into(), &Default::default());
    match column {
        "from" | "sender" => append(&mut content.from, &value),
        "to" => append(&mut content.to, &value),
        "cc" => [&mut content.to, &mut content.cc].into_iter().for_each(|to| append(to, &value)),
        "bcc" => [&mut content.to, &mut content.bcc].into_iter().for_each(|to| append(to, &value)),
        "subject" => append(&mut content.subject, &value),
        _ => content.body.push(value),
    }
}

fn string_len(json: &str) -> usize {
    let mut is_escaped = false;
    let end = json.bytes().skip(1).position(|byte| {
        let ends = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        ends
    });
    end.map_or(json.len(), |at| at + 2)
}
