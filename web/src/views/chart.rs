//! Hits by month, as bars that narrow the search.

use hushdex_client::{Month, Months};
use maud::{Markup, html};

use super::View;
use super::text::{counted, month_name};
use crate::address::Place;
use crate::answer::Tally;

/// More empty months than this become a break in the axis. One wrong clock would squeeze all the rest.
const MAX_EMPTY: usize = 11;

#[derive(Debug, PartialEq)]
enum Column {
    Bar { month: Month, count: usize, has_year: bool },
    Break,
}

impl View<'_> {
    pub(super) fn chart(&self, tally: &Tally) -> Markup {
        let most = tally.months.values().copied().max().unwrap_or(1);
        let columns = columns(&tally.months);
        let width = columns.len();
        html! {
            // From the newest, so that an axis too long for the window is scrolled to its end.
            nav #chart.narrowed[self.place.month.is_some()] aria-label="Hits by month" {
                @for column in columns.into_iter().rev() {
                    @if let Column::Bar { month, count, has_year } = column {
                        @let on_axis = axis_label(month, has_year, width);
                        @if count == 0 { span.bar data-label=[on_axis] {} }
                        @else { (self.bar(month, count, most, on_axis)) }
                    } @else { span.break {} }
                }
            }
        }
    }

    fn bar(&self, month: Month, count: usize, most: usize, on_axis: Option<String>) -> Markup {
        let is_chosen = self.place.month == Some(month);
        let place = Place { month: (!is_chosen).then_some(month), ..self.place.listing() };
        let label = format!("{}: {}", month_name(month), counted(count, "result"));
        // The least bar must still be seen.
        let percent = (100 * count / most).max(5);
        html! {
            a.bar href=(self.link(&place)) title=(label) aria-label=(label) data-label=[on_axis]
                aria-current=[is_chosen.then_some("true")] {
                svg aria-hidden="true" { rect width="100%" height={ (percent) "%" } y={ (100 - percent) "%" } rx="1.5" {} }
            }
        }
    }
}

/// As much as fits under a bar on a phone, when there are so many columns.
fn axis_label(month: Month, has_year: bool, columns: usize) -> Option<String> {
    let (name, year) = (month_name(month), format!("{:04}", month.year()));
    match columns {
        ..=6 => Some(format!("{name:.3} {year}")),
        _ if has_year => Some(year),
        7..=13 => Some(format!("{name:.3}")),
        _ => None,
    }
}

/// Oldest first. A year is written under each January, and under a run's first month if there is room.
fn columns(months: &Months) -> Vec<Column> {
    let (months, mut columns) = (Vec::from_iter(months), Vec::new());
    for run in months.chunk_by(|a, b| a.0.until(*b.0).len() <= MAX_EMPTY) {
        if !columns.is_empty() {
            columns.push(Column::Break);
        }
        let (first, last) = (*run[0].0, *run[run.len() - 1].0);
        let is_first_labelled = first.number() <= 9 || first.year() == last.year();
        let bar = |month: Month, count| Column::Bar {
            month,
            count,
            has_year: month.number() == 1 || (month == first && is_first_labelled),
        };
        for (at, &(&month, &count)) in run.iter().enumerate() {
            columns.push(bar(month, count));
            columns.extend(
                month
                    .until(run.get(at + 1).map_or(month, |next| *next.0))
                    .map(|empty| bar(empty, 0)),
            );
        }
    }
    columns
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fills_short_gaps_and_breaks_long_ones() {
        let month = |text| Month::parse(text).unwrap();
        let bar = |text, count, has_year| Column::Bar { month: month(text), count, has_year };
        assert_eq!(
            columns(&[(month("0002-12"), 1), (month("2000-12"), 2), (month("2001-02"), 3)].into()),
            [
                bar("0002-12", 1, true),
                Column::Break,
                bar("2000-12", 2, false),
                bar("2001-01", 0, true),
                bar("2001-02", 3, false)
            ]
        );
    }
}
