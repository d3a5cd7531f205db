//! Counting hits by the month of their date.
#![warn(missing_docs)]

use std::collections::BTreeMap;
use std::fmt;

use jiff::Timestamp;
use jiff::tz::TimeZone;

/// How many documents each month has. One that has none is left out.
pub type Months = BTreeMap<Month, usize>;

/// A month, from the year 0 to 9999. It is written as `date:` takes it: `2001-03`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Month(u32);

impl Month {
    /// `None` if there is no such month.
    pub fn new(year: u32, number: u32) -> Option<Self> {
        (year <= 9999 && (1..=12).contains(&number)).then(|| Self(year * 12 + number - 1))
    }

    /// Reads `2001-03`.
    pub fn parse(text: &str) -> Option<Self> {
        let (year, number) = text.split_once('-')?;
        Self::new(year.parse().ok()?, number.parse().ok()?)
    }

    /// The month of a [`crate::Summary`]'s date, in a time zone.
    pub fn of(date: Option<i64>, zone: &TimeZone) -> Option<Self> {
        let time = zone.to_datetime(Timestamp::from_second(date?).ok()?);
        Self::new(time.year().try_into().ok()?, time.month().try_into().ok()?)
    }

    /// Adds one to the month of each date.
    pub fn count(
        dates: impl IntoIterator<Item = Option<i64>>,
        zone: &TimeZone,
        mut months: Months,
    ) -> Months {
        for month in dates.into_iter().filter_map(|date| Self::of(date, zone)) {
            *months.entry(month).or_default() += 1;
        }
        months
    }

    /// Its year.
    pub fn year(self) -> u32 {
        self.0 / 12
    }

    /// January is 1.
    pub fn number(self) -> u32 {
        self.0 % 12 + 1
    }

    /// The months after this one and before `later`.
    pub fn until(self, later: Self) -> impl ExactSizeIterator<Item = Self> {
        (self.0 + 1..later.0).map(Self)
    }
}

impl fmt::Display for Month {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:04}-{:02}", self.year(), self.number())
    }
}
