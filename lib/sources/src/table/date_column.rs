//! Tells day from month by a whole column of dates.

use hushdex_corpus::{DateOrder, Name, Reading, date_cell, printable};
use hushdex_extraction::text::decode;

#[derive(Default)]
pub(crate) struct DateColumn {
    /// Whether some date can be read only day first, and only month first.
    shows: [bool; 2],
    ambiguous_rows: Vec<usize>,
    /// The first ambiguous date, and whether it has dots.
    example: Option<(String, bool)>,
}

impl DateColumn {
    pub(crate) fn see(&mut self, row: usize, json: &[u8]) {
        let Some(cell) = date_cell(&decode(json, None)) else { return };
        match Reading::of_cell(&cell) {
            Some(Reading::Only(order, _)) => self.shows[order as usize] = true,
            Some(Reading::Either { has_dots, .. }) => {
                self.ambiguous_rows.push(row);
                self.example.get_or_insert((cell, has_dots));
            }
            _ => {}
        }
    }

    pub(crate) fn order(&self) -> Option<DateOrder> {
        match self.shows {
            [true, false] => Some(DateOrder::DayFirst),
            [false, true] => Some(DateOrder::MonthFirst),
            _ => None,
        }
    }

    pub(crate) fn ambiguous_rows(&self) -> &[usize] {
        &self.ambiguous_rows
    }

    /// What to tell the user if no order is known.
    pub(crate) fn doubt(&self, table: &Name) -> Option<String> {
        let (example, has_dots) = self.example.as_ref()?;
        let outcome = if *has_dots { "are taken day first" } else { "are left without a date" };
        Some(format!(
            "the dates of {table} are ambiguous: in \"{}\" the day or the month may come first, so \
             such rows {outcome}. Say which with --date-order day-first or month-first",
            printable(example)
        ))
    }
}
