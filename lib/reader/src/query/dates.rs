//! From a range of dates to the few keywords that cover it.

use hushdex_corpus::analyzer::{DATE_PREFIXES, date_term};
use jiff::civil::{Date, date};

const SHAPE: &str =
    "a date is 2001, 2001-03, 2001-03-15 or 2001/03/15, and a range is two of them around `..`";
const DAY: &str = "a date is 2001, 2001-03, 2001-03-15 or 2001/03/15";
const BACKWARDS: &str = "this range ends before it begins";
const FIRST: Date = date(0, 1, 1);

/// Reads `A`, `A..B`, `A..` or `..B`. Both ends are included, each with all its days.
pub fn terms(range: &str) -> Result<Vec<String>, &'static str> {
    days(range).and_then(|(first, last)| cover(first, last))
}

/// The first and the last day of such a range.
pub fn days(range: &str) -> Result<(Date, Date), &'static str> {
    let (from, to) = range.split_once("..").unwrap_or((range, range));
    let end = |text: &str, open| {
        if text.is_empty() && range.len() >= 2 { Some((open, open)) } else { days_of(text) }
    };
    let (first, last) = (end(from, FIRST).ok_or(SHAPE)?.0, end(to, Date::MAX).ok_or(SHAPE)?.1);
    if first <= last { Ok((first, last)) } else { Err(BACKWARDS) }
}

/// The days before the first that `text` names.
pub fn terms_before(text: &str) -> Result<Vec<String>, &'static str> {
    cover(FIRST, days_of(text).and_then(|(first, _)| first.yesterday().ok()).ok_or(DAY)?)
}

/// The first day that `text` names, and all after it. So Gmail reads `after:`.
pub fn terms_from(text: &str) -> Result<Vec<String>, &'static str> {
    cover(days_of(text).ok_or(DAY)?.0, Date::MAX)
}

fn cover(mut day: Date, last: Date) -> Result<Vec<String>, &'static str> {
    if day > last {
        return Err(BACKWARDS);
    }
    let mut terms = Vec::new();
    loop {
        let spans = DATE_PREFIXES.iter().map(|&len| (len, span(day, len)));
        let mut fitting = spans.filter(|(_, (first, end))| *first == day && *end <= last);
        let (len, (_, end)) = fitting.next().expect("a single day always fits");
        terms.push(date_term(day, len));
        match end.tomorrow() {
            Ok(next) if next <= last => day = next,
            _ => return Ok(terms),
        }
    }
}

/// The first and last day of a year, a month or a day.
fn days_of(text: &str) -> Option<(Date, Date)> {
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
fn span(day: Date, len: usize) -> (Date, Date) {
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
        let pieces = |range| terms(range).unwrap().join(" ").replace("date:", "");
        assert_eq!(pieces("2001-03..2001-05-02"), "2001-03 2001-04 2001-05-01 2001-05-02");
        assert_eq!(pieces("1998-12-31.."), "1998-12-31 1999 2 3 4 5 6 7 8 9");
        assert_eq!(pieces("..2011/1"), "0 1 200 2010 2011-01");
        assert_eq!(pieces("2000-02-29"), "2000-02-29");
        assert_eq!(pieces("14/3/2001..03/15/2001"), "2001-03-14 2001-03-15");
        assert_eq!(
            terms_before("2001/1/2").unwrap().join(" "),
            "date:0 date:1 date:2000 date:2001-01-01"
        );
        assert_eq!(terms_from("8999").unwrap().join(" "), "date:8999 date:9");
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
            assert!(terms(bad).is_err(), "{bad}");
        }
    }
}
