//! How names, times and accounts are written in the JSON that programs read.

use std::io::{self, Write};

use hushdex_client::{Account, Name, Spared};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use crate::terminal;

/// Writes an object on a line of its own.
pub fn write(out: &mut impl Write, object: &Value) -> io::Result<()> {
    writeln!(out, "{}", terminal::printable_json(object))
}

/// A name as it is, or with escapes if it is not UTF-8.
pub fn name(name: &Name) -> String {
    str::from_utf8(name.as_bytes()).map_or_else(|_| name.to_string(), str::to_owned)
}

pub fn names(names: &[Name]) -> Vec<String> {
    names.iter().map(name).collect()
}

/// A time in seconds since 1970, in the form of RFC 3339 and with the offset of this machine's zone.
pub fn time(seconds: i64) -> Option<String> {
    let time = Timestamp::from_second(seconds).ok()?;
    let offset = TimeZone::system().to_offset(time);
    // The form has no place for the seconds of a local mean time.
    let has_minutes = offset.seconds() != 0 && offset.seconds() % 60 == 0;
    Some(if has_minutes { time.display_with_offset(offset).to_string() } else { time.to_string() })
}

pub fn account(account: &Account) -> Value {
    json!({
        "time": time(account.time),
        "items": account.items(),
        "archived": account.archived,
        "passed_over": account.passed_over,
        "deleted": account.deleted,
        "failed": account.failed,
    })
}

pub fn spared(spared: &[Spared]) -> Vec<Value> {
    spared.iter().map(|it| json!({ "name": name(&it.name), "holds": it.holds })).collect()
}
