//! The parts of a query that ask about a document's entry in the ledger, and not about its text.
//!
//! No list answers them. A reader settles them from the summaries of the documents that the rest of the
//! query leaves open.

use hushdex_corpus::DocumentId;
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

use super::dates;
use crate::Summary;

const AGE: &str = "an age is a whole number and d, w, m or y, as in 90d, 18m or 7y";
const SIZE: &str = "a size is an exact number of bytes, or a range such as 10k.., ..2M or 1.5M..5M. Only a range takes units";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fact {
    Id(DocumentId),
    /// The document was received in this range of seconds, whose ends are included.
    Received(i64, i64),
    /// The document's own date is in this range of seconds.
    Dated(i64, i64),
    /// The document's original has so many bytes.
    Size(u64, u64),
    Replaced,
}

impl Fact {
    pub fn id(text: &str) -> Result<Self, &'static str> {
        let advice = "an id has the 24 hexadecimal digits that `search --json` shows";
        DocumentId::parse(text).map(Self::Id).ok_or(advice)
    }

    /// Reads a range of days, as `date:` takes it. Each day begins at midnight in `zone`.
    pub fn received(range: &str, zone: &TimeZone) -> Result<Self, &'static str> {
        let (first, last) = dates::seconds(dates::range(range)?, zone);
        Ok(Self::Received(first, last))
    }

    /// Reads a number of bytes, or a range such as `10k..2M`, of which either end may be left out.
    pub fn size(range: &str) -> Result<Self, &'static str> {
        let Some((least, most)) = range.split_once("..") else {
            return range.parse().map(|bytes| Self::Size(bytes, bytes)).map_err(|_| SIZE);
        };
        let end =
            |text: &str, open| if text.is_empty() { Ok(open) } else { bytes(text).ok_or(SIZE) };
        let (least, most) = (end(least, 0)?, end(most, u64::MAX)?);
        if least <= most {
            Ok(Self::Size(least, most))
        } else {
            Err("this range ends before it begins")
        }
    }

    /// Reads an age such as `7y`, which is counted back on the calendar from `now`.
    pub fn older_than(age: &str, now: Timestamp, zone: &TimeZone) -> Result<Self, &'static str> {
        let (digits, unit) = age.split_at(age.find(|c: char| !c.is_ascii_digit()).ok_or(AGE)?);
        let count: u16 = digits.parse().map_err(|_| AGE)?;
        let span = match unit {
            "d" => Span::new().try_days(count),
            "w" => Span::new().try_weeks(count),
            "m" => Span::new().try_months(count),
            "y" => Span::new().try_years(count),
            _ => return Err(AGE),
        };
        let limit = span.and_then(|span| now.to_zoned_datetime(zone.clone()).checked_sub(span));
        Ok(Self::Received(i64::MIN, limit.map_err(|_| AGE)?.timestamp().as_second()))
    }

    pub fn is_true_of(&self, summary: &Summary) -> bool {
        match *self {
            Self::Id(id) => summary.accession.id == id,
            Self::Received(first, last) => (first..=last).contains(&summary.accession.received),
            Self::Dated(first, last) => {
                summary.date.is_some_and(|date| (first..=last).contains(&date))
            }
            Self::Size(least, most) => (least..=most).contains(&summary.original_len.into()),
            Self::Replaced => summary.filing.is_replaced,
        }
    }
}

fn bytes(text: &str) -> Option<u64> {
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let unit = match &*unit.to_ascii_lowercase() {
        "" | "b" => 1e0,
        "k" | "kb" => 1e3,
        "m" | "mb" => 1e6,
        "g" | "gb" => 1e9,
        "kib" => 1024.0,
        "mib" => 1024.0 * 1024.0,
        _ => return None,
    };
    Some((number.parse::<f64>().ok()? * unit).round() as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_and_ages_follow_the_calendar_of_their_zone() {
        let second = |text: &str| text.parse::<Timestamp>().unwrap().as_second();
        let zone = TimeZone::posix("PST8PDT,M3.2.0,M11.1.0").unwrap();
        assert_eq!(
            Fact::received("2024-03..2024-03-10", &zone),
            Ok(Fact::Received(second("2024-03-01T08:00:00Z"), second("2024-03-11T06:59:59Z")))
        );
        let now = "2024-02-29T20:00:00Z".parse().unwrap();
        for (age, limit) in [("7y", "2017-02-28T20:00:00Z"), ("6m", "2023-08-29T19:00:00Z")] {
            assert_eq!(
                Fact::older_than(age, now, &zone),
                Ok(Fact::Received(i64::MIN, second(limit)))
            );
        }
        for bad in ["", "7", "y", "-7y", "7.5y", "7years", "60000y"] {
            assert_eq!(Fact::older_than(bad, now, &zone), Err(AGE), "{bad}");
        }
    }
}
