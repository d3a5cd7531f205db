//! Tables whose rows are documents: CSV, TSV, JSON Lines and JSON arrays.

pub(crate) mod date_column;
mod dialect;
mod json_values;
pub(crate) mod records;

use std::io::{self, Read};

use hushdex_corpus::{Format, MAX_DOCUMENT, Name};
use hushdex_extraction::text::decode;
use serde_json::value::RawValue;

use self::records::{Record, Records};
use crate::peek;

/// Which columns say what. They are found by name, in any case, or by number from 1.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Columns {
    pub name: Option<String>,
    /// All of them, if this is empty.
    pub text: Vec<String>,
    pub group: Option<String>,
    /// The first row is a document too.
    pub no_header: bool,
}

pub struct Row {
    pub name: Option<Name>,
    pub group: Option<String>,
    /// The path that it once had, which groups it in place of its name.
    pub path: Option<Name>,
    /// `None` for one column's own bytes, which may be mail.
    pub format: Option<Format>,
    pub bytes: Vec<u8>,
}

/// What is wrong with one row.
pub type Fault = String;

/// Calls `visit` with each row that is not blank. Returns what it took the layout to be.
pub fn read(
    input: impl Read,
    is_json: bool,
    columns: &Columns,
    visit: impl FnMut(Result<Row, Fault>) -> io::Result<()>,
) -> io::Result<Option<String>> {
    if is_json {
        read_json(input, columns, visit).map(|()| None)
    } else {
        read_separated(input, columns, visit).map(Some)
    }
}

fn read_separated(
    input: impl Read,
    columns: &Columns,
    mut visit: impl FnMut(Result<Row, Fault>) -> io::Result<()>,
) -> io::Result<String> {
    let wanted: Vec<_> = columns.name.iter().chain(&columns.text).chain(&columns.group).collect();
    let mut records = Records::open(input)?;
    let (titles, header) = if columns.no_header { (0, None) } else { records.take_header(&wanted) };
    let header = header.map(|upper| records.take_second_header(upper, &wanted));
    let mut columns = columns.clone();
    let names = header.clone().unwrap_or_default();
    // The Enron corpus is passed around in this form.
    let file =
        find(&names, "file").filter(|_| names.len() == 2 && find(&names, "message").is_some());
    if columns.text.is_empty() && file.is_some() {
        columns.text.push("message".to_owned());
    }
    if let Some(absent) = wanted.iter().find(|column| find(&names, column).is_none()) {
        return Err(io::Error::other(format!(
            "it has no column {absent:?}; its header has {names:?}"
        )));
    }
    while let Some(record) = records.next()? {
        let extra = record.iter().skip(names.len()).any(|field| !field.is_empty());
        visit(if extra && header.is_some() && !columns.text.is_empty() {
            Err("it has more fields than the header; is a quote missing?".to_owned())
        } else {
            let path = file.and_then(|at| record.get(at)).map(|path| Name::from(&path[..]));
            separated_row(&names, record, &columns).map(|row| Row { path, ..row })
        })?;
    }
    let titles = if titles > 0 { format!(", below {titles} title rows") } else { String::new() };
    Ok(header.map_or("no header".to_owned(), |names| {
        format!("the columns {}{titles}", names.join(", "))
    }))
}

fn separated_row(names: &[String], mut record: Record, columns: &Columns) -> Result<Row, Fault> {
    let field = |column: &String| {
        find(names, column).and_then(|at| record.get(at)).map_or(&[][..], Vec::as_slice)
    };
    let (name, group) = labels(columns, |column| Some(decode(field(column), None).into_owned()))?;
    if let [only] = &columns.text[..] {
        let bytes = find(names, only)
            .and_then(|at| record.get_mut(at))
            .map(std::mem::take)
            .unwrap_or_default();
        return Ok(Row { name, group, path: None, format: None, bytes });
    }
    let is_text = |at: usize| {
        columns.text.is_empty() || columns.text.iter().any(|column| find(names, column) == Some(at))
    };
    let pairs =
        records::decode(&record).into_iter().enumerate().filter(|(at, _)| is_text(*at)).map(
            |(at, value)| {
                (
                    names
                        .get(at)
                        .filter(|name| !name.is_empty())
                        .cloned()
                        .unwrap_or((at + 1).to_string()),
                    serde_json::Value::from(value).to_string(),
                )
            },
        );
    Ok(Row { name, group, path: None, format: Some(Format::Row), bytes: object(pairs) })
}

fn read_json(
    input: impl Read,
    columns: &Columns,
    mut visit: impl FnMut(Result<Row, Fault>) -> io::Result<()>,
) -> io::Result<()> {
    let (start, input) = peek(records::narrow(input), 4096)?;
    let mut visit = |row: &[u8]| visit(json_row(&decode(row, None), columns));
    if json_values::is_laid_out(&start) {
        return json_values::each(input, visit);
    }
    let mut lines = hushdex_streaming::Lines::new(input, MAX_DOCUMENT as usize);
    while let Some((_, line)) = lines.next_line()? {
        // JSON has no raw carriage returns, so any that are left end lines.
        for line in line
            .split(|&byte| byte == b'\r')
            .map(<[u8]>::trim_ascii)
            .filter(|line| !line.is_empty())
        {
            visit(line)?;
        }
    }
    Ok(())
}

fn json_row(line: &str, columns: &Columns) -> Result<Row, Fault> {
    let not_json =
        |error: serde_json::Error| format!("it is not JSON at column {}", error.column());
    let json = json_values::without_non_numbers(line);
    serde_json::from_str::<&RawValue>(&json).map_err(not_json)?;
    let fields: std::collections::BTreeMap<String, &RawValue> =
        serde_json::from_str(&json).unwrap_or_default();
    let raw = |column: &String| {
        fields.get(column).or_else(|| {
            fields.iter().find(|(key, _)| key.eq_ignore_ascii_case(column)).map(|(_, raw)| raw)
        })
    };
    let string = |raw: &&RawValue| serde_json::from_str::<String>(raw.get()).ok();
    let (name, group) = labels(columns, |column| {
        raw(column)
            .filter(|raw| raw.get() != "null")
            .map(|raw| string(raw).unwrap_or(raw.get().to_owned()))
    })?;
    let text: Vec<_> =
        columns.text.iter().filter_map(|column| Some((column.clone(), raw(column)?))).collect();
    let (format, bytes) = match (&columns.text[..], &text[..]) {
        ([], _) => (Some(Format::Row), line.into()),
        ([first, ..], []) => return Err(format!("it has no field {first:?}")),
        ([_], [(_, raw)]) if string(raw).is_some() => {
            (None, string(raw).unwrap_or_default().into_bytes())
        }
        _ => (
            Some(Format::Row),
            object(text.into_iter().map(|(key, raw)| (key, raw.get().to_owned()))),
        ),
    };
    Ok(Row { name, group, path: None, format, bytes })
}

/// The row's name and group, where columns give them.
fn labels(
    columns: &Columns,
    value: impl Fn(&String) -> Option<String>,
) -> Result<(Option<Name>, Option<String>), Fault> {
    let label = |column: &String| {
        let value =
            value(column).map(|value| value.trim().to_owned()).filter(|value| !value.is_empty());
        value.ok_or_else(|| format!("its column {column:?} is empty"))
    };
    let name = columns.name.as_ref().map(label).transpose()?;
    Ok((name.as_deref().map(Name::from), columns.group.as_ref().map(label).transpose()?))
}

fn find(names: &[String], column: &str) -> Option<usize> {
    let named = names.iter().position(|name| name.to_lowercase() == column.trim().to_lowercase());
    named.or_else(|| {
        column
            .parse::<usize>()
            .ok()?
            .checked_sub(1)
            .filter(|&at| names.is_empty() || at < names.len())
    })
}

/// From keys, and values that are JSON already. The order stays, and so does a doubled key.
fn object(pairs: impl Iterator<Item = (String, String)>) -> Vec<u8> {
    let pairs: Vec<_> =
        pairs.map(|(key, value)| format!("{}:{value}", serde_json::Value::from(key))).collect();
    format!("{{{}}}", pairs.join(",")).into_bytes()
}
