//! From a range of days to the few keywords that cover it.
//!
//! The keywords are of days in UTC. A range of another zone's days may begin and end in the middle of those, and
//! the summaries then settle the documents of these two days.

use hushdex_corpus::analyzer::{DATE_PREFIXES, date_term};
use jiff::SignedDuration;
use jiff::civil::{Date, date};
use jiff::tz::TimeZone;

use super::{Fact, Node};

const SHAPE: &str =
    "a date is 2001, 2001-03, 2001-03-15 or 2001/03/15, and a range is two of them around `..`";
const DAY: &str = "a date is 2001, 2001-03, 2001-03-15 or 2001/03/15";
const BACKWARDS: &str = "this range ends before it begins";
const FIRST: Date = date(0, 1, 1);

const DAY_SECONDS: i64 = 86_400;
/// The seconds from the year 0 to the year 9999, which are those that have keywords.
const SECONDS: (i64, i64) = (-62_167_219_200, 253_402_300_799);

/// The first and the last of some days.
pub type Days = (Date, Date);

/// Reads `A`, `A..B`, `A..` or `..B`. Both ends are included, each with all its days.
pub fn range(range: &str) -> Result<Days, &'static str> {
    let (from, to) = range.split_once("..").unwrap_or((range, range));
    let end = |text: &str, open| {
        if text.is_empty() && range.len() >= 2 { Some((open, open)) } else { days_of(text) }
    };
    let (first, last) = (end(from, FIRST).ok_or(SHAPE)?.0, end(to, Date::MAX).ok_or(SHAPE)?.1);
    if first <= last { Ok((first, last)) } else { Err(BACKWARDS) }
}

/// The days before the first that `text` names.
pub fn before(text: &str) -> Result<Days, &'static str> {
    let last = days_of(text).and_then(|(first, _)| first.yesterday().ok()).ok_or(DAY)?;
    if FIRST <= last { Ok((FIRST, last)) } else { Err(BACKWARDS) }
}

/// The first day that `text` names, and all after it. So Gmail reads `after:`.
pub fn from(text: &str) -> Result<Days, &'static str> {
    Ok((days_of(text).ok_or(DAY)?.0, Date::MAX))
}

/// The first and the last second of some days, each of which begins at midnight in `zone`.
pub fn seconds((first, last): Days, zone: &TimeZone) -> (i64, i64) {
    let start = |day: Date| Some(day.to_zoned_datetime(zone.clone()).ok()?.timestamp().as_second());
    let end = last.tomorrow().ok().and_then(start).map_or(i64::MAX, |next| next - 1);
    (if first == FIRST { i64::MIN } else { start(first).unwrap_or(i64::MAX) }, end)
}

/// Finds the documents that are dated on some days of `zone`.
pub fn node(days: Days, zone: &TimeZone) -> Node {
    let (first, last) = seconds(days, zone);
    let (start, end) = (first.clamp(SECONDS.0, SECONDS.1), last.clamp(SECONDS.0, SECONDS.1) + 1);
    let day = |second: i64| {
        date(1970, 1, 1)
            .saturating_add(SignedDuration::from_hours(24 * second.div_euclid(DAY_SECONDS)))
    };
    let has_whole_day =
        (start + DAY_SECONDS - 1).div_euclid(DAY_SECONDS) < end.div_euclid(DAY_SECONDS);
    let whole = if has_whole_day {
        cover(day(start + DAY_SECONDS - 1), day(end - DAY_SECONDS))
    } else {
        Vec::new()
    };
    let mut nodes = Vec::from_iter(whole.into_iter().map(Node::Keyword));
    let cuts = [start, end].into_iter().filter(|second| second % DAY_SECONDS != 0);
    let cut_days = Vec::from_iter(cuts.map(|second| Node::Keyword(date_term(day(second), 10))));
    if !cut_days.is_empty() {
        nodes.push(Node::All(vec![Node::Any(cut_days), Node::Fact(Fact::Dated(first, last))]));
    }
    Node::Any(nodes)
}

fn cover(mut day: Date, last: Date) -> Vec<String> {
    let mut terms = Vec::new();
    loop {
        let spans = DATE_PREFIXES.iter().map(|&len| (len, span(day, len)));
        let mut fitting = spans.filter(|(_, (first, end))| *first == day && *end <= last);
        let (len, (_, end)) = fitting.next().expect("a single day always fits");
        terms.push(date_term(day, len));
        match end.tomorrow() {
            Ok(next) if next <= last => day = next,
            _ => return terms,
        }
    }
}

/// The first and last day of a year, a month or a day.
fn days_of(text: &str) -> Option<Days> {
    let mut parts: Vec<_> = text.split(['-', '/']).collect();
    // With the year last, only a day above 12 shows which number is the month.
    if let [first, second, year] = parts[..]
        && year.len() == 4
    {
        let numbers = (first.parse::<u8>().ok()?, second.parse::<u8>().ok()?);
        (numbers.0.max(numbers.1) > 12 || numbers.0 == numbers.1).then_some(())?;
        parts = if numbers.0 > 12 { vec![year, second, first] } else { vec![year, first, second] };
    }
    let is_number = |part: &&str| part.bytes().all(|byte| byte.is_ascii_digit());
    (parts.len() <= 3 && parts[0].len() == 4 && parts.iter().all(is_number)).then_some(())?;
    let part = |at: usize| parts.get(at).map_or(Some(1), |part| part.parse().ok());
    let first = Date::new(parts[0].parse().ok()?, part(1)?, part(2)?).ok()?;
    Some(span(first, DATE_PREFIXES[2 + parts.len()]))
}

/// The first and last of the days that share this many characters with `day`.
fn span(day: Date, len: usize) -> Days {
    match len {
        10 => (day, day),
        7 => (day.first_of_month(), day.last_of_month()),
        _ => {
            let years = 10i16.pow(4 - len as u32);
            let first = day.year() / years * years;
            (date(first, 1, 1), date(first + (years - 1), 12, 31))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn covers_a_range_with_the_largest_pieces() {
        let in_zone = |days: Result<Days, _>, zone: &str| {
            let keywords = node(days.unwrap(), &TimeZone::posix(zone).unwrap()).keywords();
            Vec::from_iter(keywords).join(" ").replace("date:", "")
        };
        let pieces = |text| in_zone(range(text), "UTC0");
        assert_eq!(in_zone(range("2023"), "PST8").split(' ').count(), 31 + 11 + 1);
        assert_eq!(in_zone(range("2023-03-01"), "JST-9"), "2023-02-28 2023-03-01");
        assert_eq!(pieces("2001-03..2001-05-02"), "2001-03 2001-04 2001-05-01 2001-05-02");
        assert_eq!(pieces("1998-12-31.."), "1998-12-31 1999 2 3 4 5 6 7 8 9");
        assert_eq!(pieces("..2011/1"), "0 1 200 2010 2011-01");
        assert_eq!(pieces("2000-02-29"), "2000-02-29");
        assert_eq!(pieces("14/3/2001..03/15/2001"), "2001-03-14 2001-03-15");
        assert_eq!(in_zone(before("2001/1/2"), "UTC0"), "0 1 2000 2001-01-01");
        assert_eq!(in_zone(from("8999"), "UTC0"), "8999 9");
        for bad in [
            "",
            "01",
            "5/3/2001",
            "2001-13",
            "2001-02-29",
            "2001-",
            "2002..2001",
            "2001...2002",
            "+200",
        ] {
            assert!(range(bad).is_err(), "{bad}");
        }
    }
}
