//! Dates as mail programs, spreadsheets and people write them.
//!
//! `jiff` does the calendar's arithmetic. Its parsers refuse most of what old mail has in its Date field, such
//! as a missing zone or a German month, and a message without a date escapes every search and rule by date.

mod tokens;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

use self::tokens::{Number, Written};

/// The time of a date that has none. At noon in UTC it is that same day in nearly every zone.
const NOON: Time = Time::constant(12, 0, 0, 0);

/// Which comes first in a date such as 05/03/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    /// It is the fifth of March.
    DayFirst,
    /// It is the third of May.
    MonthFirst,
}

/// What a text says by itself, in seconds since 1970. With no zone it is UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Plain(i64),
    /// Its numbers make a date in only this order.
    Only(DateOrder, i64),
    /// Day first, and month first. Wherever dates have dots, the day comes first.
    Either {
        dates: [i64; 2],
        has_dots: bool,
    },
}

impl Reading {
    pub(crate) fn of(text: &str) -> Option<Self> {
        Written::of(text).and_then(Self::of_written).or_else(|| iso(text.trim()).map(Self::Plain))
    }

    /// A table's cell may also be a bare number.
    pub fn of_cell(text: &str) -> Option<Self> {
        let text = text.trim();
        serial(text).map(Self::Plain).or_else(|| Self::of(text))
    }

    pub(crate) fn in_order(self, order: Option<DateOrder>) -> Option<i64> {
        match self {
            Self::Plain(date) | Self::Only(_, date) => Some(date),
            Self::Either { dates, has_dots } => {
                order.or(has_dots.then_some(DateOrder::DayFirst)).map(|order| dates[order as usize])
            }
        }
    }

    fn of_written(written: Written) -> Option<Self> {
        let at = |year: Number, month: u32, day: Number| {
            let date =
                Date::new(full_year(year)?, month.try_into().ok()?, day.value.try_into().ok()?);
            Some(seconds(date.ok()?.to_datetime(written.time))? - i64::from(written.offset))
        };
        match (written.month, &written.numbers[..]) {
            (Some(month), &[year, day, ..]) if year.digits == 4 => {
                at(year, month, day).map(Self::Plain)
            }
            (Some(month), &[day, year, ..]) => at(year, month, day).map(Self::Plain),
            (None, &[year, month, day, ..]) if year.digits == 4 => {
                at(year, month.value, day).map(Self::Plain)
            }
            (None, &[first, second, year, ..]) if year.digits == 2 || year.digits == 4 => {
                match (at(year, second.value, first), at(year, first.value, second)) {
                    (Some(one), Some(other)) if one == other => Some(Self::Plain(one)),
                    (Some(one), Some(other)) => {
                        Some(Self::Either { dates: [one, other], has_dots: first.is_dotted })
                    }
                    (Some(date), None) => Some(Self::Only(DateOrder::DayFirst, date)),
                    (None, date) => Some(Self::Only(DateOrder::MonthFirst, date?)),
                }
            }
            _ => None,
        }
    }
}

/// RFC 5322's rule for short years. Some programs pad them with zeros.
fn full_year(year: Number) -> Option<i16> {
    match year.value {
        ..50 => Some(year.value as i16 + 2000),
        50..1000 => Some(year.value as i16 + 1900),
        _ => year.value.try_into().ok(),
    }
}

fn seconds(time: DateTime) -> Option<i64> {
    Some(Offset::UTC.to_timestamp(time).ok()?.as_second())
}

/// A spreadsheet's count of days from 1927 on, YYYYMMDD, or Unix time.
fn serial(text: &str) -> Option<i64> {
    const DAYS_TO_1970: f64 = 25569.0;
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    [whole, fraction].concat().bytes().all(|byte| byte.is_ascii_digit()).then_some(())?;
    let number: i64 = whole.parse().ok()?;
    match whole.len() {
        5 => {
            let fraction = if fraction.is_empty() { "5" } else { fraction };
            let days = format!("{whole}.{fraction}").parse::<f64>().ok()? - DAYS_TO_1970;
            Some((days * 86_400.0).round() as i64)
        }
        8 => seconds(Date::strptime("%Y%m%d", whole).ok()?.to_datetime(NOON)),
        9 | 10 => Some(number),
        12 | 13 => Some(number / 1000),
        14 => seconds(DateTime::strptime("%Y%m%d%H%M%S", whole).ok()?),
        16 => Some(number / 1_000_000),
        _ => None,
    }
}

fn iso(text: &str) -> Option<i64> {
    let zoned = text.parse::<Timestamp>().ok().map(|time| time.as_second());
    zoned.or_else(|| seconds(text.parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, order: Option<DateOrder>) -> String {
        let date = Reading::of_cell(text).and_then(|reading| reading.in_order(order));
        date.map_or(String::new(), |date| Timestamp::from_second(date).unwrap().to_string())
    }

    #[test]
    fn one_moment_in_many_spellings() {
        for text in [
            "Tue, 5 Mar 2024 23:00:00 +0100 (CET)",
            "Tue, 5 Mar 2024 23.00.00 CET",
            "Tue, 5 Mar 0024 14:00:00 -0800 (PST)",
            "5 Mar 124 17:00 EST",
            "05-Mar-2024 22:00:00 +0000",
            "5-MAR-24 22:00",
            "Tue Mar  5 22:00:00 2024",
            "Tue Mar 05 17:00:00 -0500 2024",
            "Tue Mar 05 2024 23:00:00 GMT+0100 (Central European Time)",
            "Wed, 6 Mar 2024 03:30:00 UTC+5:30",
            "Tuesday, March 5th, 2024 at 10:00\u{202f}PM",
            "6 March 2024 12:00 a.m. +02",
            "Di, 05 Mrz 2024 23:00:00 MEZ",
            "5. März 2024 um 22:00",
            "mar., 5 de marzo de 2024 22:00",
            "mardi 5 mars 2024 à 22h00",
            "5 марта 2024 г., 22:00",
            "2024年3月6日(水) 7:00 JST",
            "2024-03-05T23:00:00.123+01:00",
            "2024/3/5 22:00Z",
            "20240305T220000Z",
            "05.03.2024 22:00",
            "45356.9166666667",
            "45356,9166666667",
            "1709676000",
            "1709676000000",
        ] {
            assert_eq!(read(text, None), "2024-03-05T22:00:00Z", "{text}");
        }
    }

    #[test]
    fn nothing_is_guessed() {
        for text in ["05/03/2024", "5-3-24", "soon", "31/02/2024", "1.2.3", "March 2024", "77", ""]
        {
            assert_eq!(read(text, None), "", "{text}");
        }
        assert_eq!(read("05/03/24", Some(DateOrder::MonthFirst)), "2024-05-03T12:00:00Z");
        assert_eq!(read("14/03/2024", Some(DateOrder::MonthFirst)), "2024-03-14T12:00:00Z");
    }
}
